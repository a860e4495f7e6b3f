"""How time and memory grow with a stack, and whether its blocks leave seams.

Each run is the command in a process of its own. `--full` restores 1024x1024x100 beside a stack of
a tenth of the voxels; without it both have a sixteenth of that area. The stack repeats a pattern,
noise and all, so lines that lie one period apart differ only by what the blocks do to them.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from scipy import fft

from benchmarks.microscopy import WATER, psnr
from benchmarks.report import table
from benchmarks.scaling import measure
from tvrestore import read_kernel
from tvrestore.imaging.photon.periodic import PeriodicBlur
from tvrestore.imaging.psf.optics.specimen import filaments

DEPTH, PERIOD = 100, 135  # The period must be a length that the FFT takes as it is.
RIM = 32  # In pixels. Here the frame's own edge differs from the inside.


def pattern():
    """Return the counts and the truth of one period, with 150 photons at the peak."""
    rng, shape = (
        np.random.default_rng(12),
        (DEPTH, PERIOD - 4, PERIOD - 4),
    )  # The grid adds a gap of 4.
    specimen = filaments(shape, rng) + filaments(shape, rng)
    blur = PeriodicBlur(read_kernel(f"{WATER},planes=199"), shape, (DEPTH, 0, 0), (1, 1, 1))
    grid = np.zeros(blur.shape, np.float32)
    grid[blur.frame] = specimen
    light = fft.irfftn(fft.rfftn(blur.folded()) * fft.rfftn(grid), blur.shape).clip(0)
    scale = 150 / light.max()
    truth = np.roll(grid, [-span.start for span in blur.frame], (0, 1, 2))
    return rng.poisson(scale * light[:DEPTH] + 5).astype(np.uint16), scale * truth[:DEPTH] + 5


def repeated(period, side):
    return np.pad(period, [(0, 0), (0, side), (0, side)], "wrap")[:, :side, :side]


def seam(result, truth):
    """Return the most that a line differs from its twin, over the error that is left anyway."""
    inside = result[:, RIM:-RIM, RIM:-RIM]
    if inside.shape[1] <= PERIOD:
        return ""
    turns = inside, inside.swapaxes(1, 2)
    worst = max(((each[:, PERIOD:] - each[:, :-PERIOD]) ** 2).mean((0, 2)).max() for each in turns)
    return np.sqrt(worst / np.mean((result - truth) ** 2))


def row(folder, counts, truth, side):
    files, before = (folder / "in.tif", folder / "out.tif"), os.times().children_user
    tifffile.imwrite(files[0], repeated(counts, side))
    seconds, peak = measure("-m", "tvrestore", "deblur", files[0], "-k", WATER, "-o", files[1])
    per_voxel = 1e6 * (os.times().children_user - before) / (side**2 * DEPTH)
    result, truth = tifffile.imread(files[1]).astype(np.float32), repeated(truth, side)
    quality = psnr(repeated(counts, side), truth), psnr(result, truth), seam(result, truth)
    return f"{side}x{side}x{DEPTH}", seconds, per_voxel, peak, *quality


def main():
    large, made = 1024 if "--full" in sys.argv else 256, pattern()
    header = "stack", "s", "CPU microseconds a voxel", "peak GB", "input dB", "result dB", "seam"
    with tempfile.TemporaryDirectory() as folder:
        rows = (row(Path(folder), *made, side) for side in (round(large / 10**0.5), large))
        table("The command, with no setting", header, rows)


if __name__ == "__main__":
    main()
