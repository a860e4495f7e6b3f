# PyInstaller's recipe for the window and the command in one folder. build.py runs it.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

sys.path.insert(0, SPECPATH)
from bundled import modules_of_extras, needed_distributions, unneeded_modules, write_licences

import tvrestore
from tvrestore.io.images import READABLE_SUFFIXES

root, icon = Path(SPECPATH).parent, str(Path(workpath).parent / "icon.png")
analysis = Analysis(
    [str(root / "tvrestore" / "__main__.py")],
    pathex=[str(root)],
    # These import their parts by name, which no analysis can follow.
    hiddenimports=[
        *collect_submodules("tvrestore"),
        *collect_submodules("imagecodecs"),
        *modules_of_extras(root / "tvrestore"),
    ],
    datas=[
        *collect_data_files("tvrestore"),
        *collect_data_files("skimage", includes=["data/*.png", "data/*.jpg"]),
        *(entry for name in needed_distributions() for entry in copy_metadata(name)),
    ],
    excludes=[*unneeded_modules(), "readline", "tkinter"],  # readline is GPL only.
    # numba keeps its compiled loops only for source files that it can see.
    module_collection_mode={"tvrestore": "py"},
)
write_licences(Path(workpath).parent / "licences", [source for _, source, _ in analysis.binaries])

archive = PYZ(analysis.pure)
window, command = (
    EXE(
        archive,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=has_console,
        argv_emulation=not has_console,
        icon=None if sys.platform == "linux" else icon,
    )
    for name, has_console in (("tvrestore-window", False), ("tvrestore", True))
)
folder = COLLECT(window, command, analysis.binaries, analysis.datas, name="tvrestore")

if sys.platform == "darwin":
    suffixes = [suffix[1:] for suffix in (".tvproject", ".tvrecipe", *READABLE_SUFFIXES)]
    BUNDLE(
        folder,
        name="tvrestore.app",
        icon=icon,
        version=tvrestore.__version__,
        info_plist={
            "CFBundleExecutable": "tvrestore-window",
            "LSBackgroundOnly": False,
            "CFBundleDocumentTypes": [
                {"CFBundleTypeExtensions": suffixes, "CFBundleTypeRole": "Viewer"}
            ],
        },
    )
