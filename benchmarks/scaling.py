"""How time and memory grow with the picture and with the kernel, and whether tiles leave seams.

Each run is a process of its own, so that its peak memory is its own. `--full` adds 25 megapixels.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
from scipy.signal import oaconvolve
from skimage import data as samples

from benchmarks.report import table
from benchmarks.scoring import psnr
from tvrestore import read_kernel, restore, write_image
from tvrestore.imaging.deblur import warm_up
from tvrestore.imaging.scenes import scene as scenes

BLUR = "motion:15,30"
KAPPA = 0.001
PATH = "import sys, tvrestore as t; t.deblur(t.read_image(sys.argv[1]).pixels, t.read_kernel('%s'))"


def photograph(megapixels, spec=BLUR):
    """Return a 4:3 colour capture of a scene that is equally busy at every size."""
    kernel = read_kernel(spec).astype(np.float32)
    rows = round(np.sqrt(megapixels * 1e6 * 3 / 4))
    extent = np.add((rows, rows * 4 // 3), kernel.shape) - 1
    scene = np.pad(samples.astronaut(), [(0, extent.max()), (0, extent.max()), (0, 0)], "symmetric")
    scene = scene[: extent[0], : extent[1]] / np.float32(255)
    blurred = oaconvolve(scene, kernel[..., None], "valid", axes=(0, 1))
    blurred += 0.01 * np.random.default_rng(0).standard_normal(blurred.shape, np.float32)
    return blurred.clip(0, 1)


def measure(*arguments):
    """Run Python, and return its seconds and its peak resident memory in GB."""
    start, peak = time.perf_counter(), 0
    child = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while child.poll() is None:
        peak = max(peak, child.memory_info().rss)
        time.sleep(0.01)
    if child.returncode:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, peak / 1e9


def command(folder, megapixels, spec=BLUR):
    source, target = folder / "blurred.tif", folder / "sharp.tif"
    write_image(source, photograph(megapixels, spec), depth=8)
    target.unlink(missing_ok=True)
    options = "--kernel", spec, "--kappa", KAPPA, "-o", target
    return measure("-m", "tvrestore", "deblur", source, *options)


def by_size(folder, sizes):
    for megapixels in sizes:
        seconds, peak = command(folder, megapixels)
        path = ["", ""]
        if megapixels < 2:
            path_seconds, path_peak = measure("-c", PATH % BLUR, folder / "blurred.tif")
            path = [f"{path_seconds:.1f}", f"{path_peak:.2f}"]
        yield megapixels, f"{seconds:.1f}", f"{seconds / megapixels:.1f}", f"{peak:.2f}", *path


def by_kernel(folder):
    for radius in (2, 7, 15, 30, 60):
        seconds, peak = command(folder, 1.2, f"disc:{radius}")
        yield f"`disc:{radius}`", f"{seconds:.1f}", f"{peak:.2f}"


def seams():
    for spec, kappa in ((BLUR, KAPPA), ("disc:15", KAPPA / 4), ("disc:28", KAPPA / 10)):
        picture, kernel = photograph(2.2, spec), read_kernel(spec)
        tiled = restore(picture, kernel, kappa)
        with patch.object(scenes, "_TILE_SIDE", 10**6):
            whole = restore(picture, kernel, kappa)
        rows, columns = (slice(side // 2 - 16, side // 2 + 16) for side in picture.shape[:2])
        border = min(psnr(tiled[rows], whole[rows]), psnr(tiled[:, columns], whole[:, columns]))
        yield f"`{spec}`", f"{border:.1f}", f"{psnr(tiled, whole):.1f}"


def main():
    warm_up()
    sizes = [0.25, 1.2, 4, 12, *([25] if "--full" in sys.argv else [])]
    with tempfile.TemporaryDirectory() as name:
        header = ["MP", "one kappa, s", "s per MP", "GB", "25 kappas, s", "GB"]
        table("A colour photo by command, with start-up", header, by_size(Path(name), sizes))
        table("1.2 MP, by kernel", ["kernel", "s", "GB"], by_kernel(Path(name)))
    table("Tiled against untiled, dB", ["kernel", "within 16 px of a cut", "whole"], seams())


if __name__ == "__main__":
    main()
