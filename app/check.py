"""Try the built app with no Python on the PATH: xvfb-run -a python app/check.py [FOLDER]"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import data

import tvrestore
from tvrestore.imaging.psf.optics.specimen import made_stack
from tvrestore.workspace.experiments.star_field import made_star_field

BLUR = "motion:13,25"
NOBODY = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
PATIENCE = 900  # Seconds. The first run compiles its loops.


def make_inputs(home: Path) -> tuple[np.ndarray, list[str]]:
    """Write the files, and return the sharp photo and the commands to try."""
    sharp = data.astronaut()[:256, 100:400] / 255
    blurred = ndimage.convolve(sharp, tvrestore.read_kernel(BLUR)[..., None])
    tvrestore.write_image(home / "photo.jpg", blurred)
    tvrestore.write_image(home / "field.fits", made_star_field((160, 200)).pixels[..., 1])
    stack = made_stack((8, 48, 48))
    tvrestore.write_image(home / "stack.tif", stack.counts[0])
    (home / "table.csv").write_text("a,b\n" + "".join(f"{n}.5,{n or ''}\n" for n in range(20)))
    return sharp, [
        "deblur photo.jpg --kernel auto -o found.avif",
        "deblur field.fits --kernel auto -o field.fits.fz",
        f"deblur stack.tif --kernel {stack.specs[0]} -o stack.ome.tif",
        "complete table.csv -o table.xlsx",
        "complete table.csv -o table.parquet",
    ]


def export_from_window(window: subprocess.Popen, file: Path) -> None:
    def xdotool(*words: str, check: bool = True) -> int:
        return subprocess.run(["xdotool", *words], check=check, timeout=PATIENCE).returncode

    shown = "search", "--sync", "--onlyvisible", "--name"
    xdotool(*shown, "photo.*tvrestore", "windowfocus", "--sync")
    deadline = time.monotonic() + PATIENCE
    while xdotool("search", "--onlyvisible", "--name", "^Export", check=False):
        if window.poll() is not None or time.monotonic() > deadline:
            sys.exit("The window gave no result to export.")
        xdotool("key", "ctrl+e", "sleep", "3")  # It does nothing until there is a result.
    xdotool(*shown, "^Export", "windowfocus", "--sync", "key", "ctrl+a", "type", f"{file}\r")
    while not file.exists() and time.monotonic() < deadline:
        time.sleep(0.5)


def main() -> None:
    built = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1] / "dist" / "tvrestore")
    with tempfile.TemporaryDirectory() as name:
        app, home = Path(shutil.copytree(built, Path(name, "app"), True)), Path(name, "home")
        home.mkdir()
        Path(name).chmod(0o755)
        home.chmod(0o777)
        environment = {"HOME": str(home), "PATH": str(home), "DISPLAY": os.environ["DISPLAY"]}
        if authority := os.environ.get("XAUTHORITY"):
            Path(shutil.copyfile(authority, home / ".Xauthority")).chmod(0o644)
        as_user = {"cwd": home, "env": environment, **NOBODY}

        sharp, commands = make_inputs(home)
        for words in commands:
            subprocess.run([app / "tvrestore", *words.split()], check=True, **as_user)
        window = subprocess.Popen([app / "tvrestore-window", "photo.jpg", "-k", BLUR], **as_user)
        try:
            export_from_window(window, home / "exported.png")
        finally:
            window.kill()
        before, after = (
            np.std(tvrestore.read_image(home / file).pixels - sharp)
            for file in ("photo.jpg", "exported.png")
        )
    print(f"The window's export is {20 * np.log10(before / after):.1f} dB nearer the sharp photo.")
    sys.exit(0 if after < before else 1)


if __name__ == "__main__":
    main()
