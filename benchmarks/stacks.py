"""How time and memory grow with a stack, and whether its blocks leave seams.

Each run is the command in a process of its own. `--full` restores 1024x1024x100 beside a stack of
a tenth of the voxels; without it both have a sixteenth of that area.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.report import table
from benchmarks.scaling import measure
from benchmarks.scoring import psnr
from tvrestore.imaging.psf.optics.specimen import made_stack
from tvrestore.io.volumes import read_stack

DEPTH = 100
SMALL_LIMIT = 0.5


def tiled(file, counts, side):
    """Write a stack that is equally busy at every size, by mirroring a small one."""
    depths = np.pad(np.arange(len(counts)), (0, DEPTH - len(counts)), "symmetric")
    planes = (np.pad(counts[z], (0, side), "symmetric")[:side, :side] for z in depths)
    tifffile.imwrite(file, planes, shape=(DEPTH, side, side), dtype=counts.dtype)


def restored(folder, spec, *flags):
    """Return the seconds and gigabytes of the command on `in.tif`."""
    files = [folder / "in.tif", "-o", folder / "out.tif"]
    return measure("-m", "tvrestore", "deblur", *files, "-k", spec, *flags)


def growth(folder, made, sides):
    for side in sides:
        tiled(folder / "in.tif", made.counts[0], side)
        seconds, gigabytes = restored(folder, made.specs[0])
        yield f"{side}x{side}x{DEPTH}", seconds, 1e6 * seconds / (side**2 * DEPTH), gigabytes


def seams(folder):
    """Restore a stack in one piece and in blocks, and find the line that differs most."""
    made = made_stack((32, 384, 384))
    truth, results = made.truth[0], []
    tifffile.imwrite(folder / "in.tif", made.counts[0])
    for limit in (8, SMALL_LIMIT):
        gigabytes = restored(folder, made.specs[0], "--memory-limit", limit, "--depth", "float")[1]
        results.append(read_stack(folder / "out.tif").read())
        squares = (results[-1] - results[0]) ** 2
        worst = max(squares.mean(axis=axes).max() for axes in ((0, 1), (0, 2)))
        share = np.sqrt(worst / np.mean((results[0] - truth) ** 2))
        yield limit, gigabytes, psnr(results[-1] / truth.max(), truth / truth.max()), share


def main():
    large = 1024 if "--full" in sys.argv else 256
    with tempfile.TemporaryDirectory() as name:
        folder, made = Path(name), made_stack()
        tifffile.imwrite(folder / "in.tif", made.counts[0, :8, :32, :32])
        restored(folder, made.specs[0])  # Compiles the loops.
        sides = round(large / 10**0.5), large
        header = ["stack", "seconds", "microseconds a voxel", "peak GB"]
        table("Time and memory, with no setting", header, growth(folder, made, sides))
        header = ["limit in GB", "peak GB", "PSNR", "worst line's change over the error"]
        table("One piece against blocks, 384x384x32", header, seams(folder))


if __name__ == "__main__":
    main()
