"""Build the stand-alone app for this platform: a folder and its archive, in dist/.

Run it with a Python that has `tvrestore[all,app]`, as `scripts/build-app` does.
"""

import platform
import shutil
import sys
from pathlib import Path

from PyInstaller.__main__ import run as pyinstaller
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

import tvrestore

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
ICON = ROOT / "tvrestore" / "gui" / "icons" / "tvrestore.svg"
WORK, DIST = ROOT / "build", ROOT / "dist"


def draw_icon() -> None:
    """Draw the icon as a PNG, from which PyInstaller makes those of Windows and macOS."""
    image = QImage(1024, 1024, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ICON)).render(painter)
    WORK.mkdir(exist_ok=True)
    image.save(str(WORK / "icon.png"))


def main() -> None:
    draw_icon()
    places = ["--workpath", str(WORK), "--distpath", str(DIST)]
    pyinstaller([str(HERE / "tvrestore.spec"), "--noconfirm", "--log-level", "WARN", *places])

    folder = DIST / "tvrestore"
    extras = [ROOT / "LICENSE"]
    if sys.platform == "darwin":  # The bundle holds a copy of the whole folder.
        shutil.rmtree(folder)
        folder.mkdir()
        shutil.move(DIST / "tvrestore.app", folder)
        (folder / "tvrestore").symlink_to("tvrestore.app/Contents/MacOS/tvrestore")
    elif sys.platform == "linux":
        names = "add-to-menu", "tvrestore.desktop", "tvrestore-types.xml"
        extras += [ICON, *(HERE / name for name in names)]
    for file in extras:
        shutil.copy(file, folder)
    shutil.copytree(WORK / "licences", folder / "licences")

    name = f"tvrestore-{tvrestore.__version__}-{platform.system()}-{platform.machine()}".lower()
    kind = "zip" if sys.platform == "win32" else "gztar"  # A zip would lose the links.
    print(f"Built {folder} and {shutil.make_archive(str(DIST / name), kind, DIST, folder.name)}")


if __name__ == "__main__":
    main()
