"""Measures of a plane around each of its pixels."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.scenes.photo.loops import box_mean
from tvrestore.operators.convolution import Grid
from tvrestore.operators.fourier import PairTransform
from tvrestore.threads import thread_pool


def steps(plane: Array) -> Array:
    """Return the differences down and across, with zeros after the last."""
    differences = np.zeros((2, *plane.shape), np.float32)
    np.subtract(plane[1:], plane[:-1], out=differences[0, :-1])
    np.subtract(plane[:, 1:], plane[:, :-1], out=differences[1, :, :-1])
    return differences


def step_energy(plane: Array) -> Array:
    """Return the sum of the squares of the two differences."""
    return np.square(steps(plane)).sum(axis=0)


def smooth(plane: Array, deviation: float) -> Array:
    """Blur by two box filters, which stand in for a Gaussian at a cost that does not grow."""
    side = 2 * round(1.22 * deviation) + 1
    return box_mean(box_mean(plane.astype(np.float32, copy=False), side), side)


def filtered(planes: Array, kernel: Array) -> Array:
    """Convolve along the last two axes, mirrored at the edges."""
    grid = Grid.around(planes.shape[-2:], kernel.shape, "free")
    margins = [(f.start, n - f.stop) for f, n in zip(grid.frame, grid.shape, strict=True)]
    padded = np.pad(
        np.ascontiguousarray(planes, np.float32),
        [(0, 0)] * (planes.ndim - 2) + margins,
        "symmetric",
    )
    fourier, stack = PairTransform(grid.shape), padded.reshape(-1, *grid.shape)
    spectrum = fourier.of_kernel(kernel)
    with thread_pool() as pool:
        results = pool.map(lambda plane: fourier.blurred(plane, spectrum)[grid.frame], stack)
        return np.reshape(list(results), planes.shape)


def ramp(values: Array, start: float, end: float) -> Array:
    """Return 0 up to `start` and 1 from `end` on, and a straight line between them."""
    return np.clip((values - start) / (end - start), 0, 1)
