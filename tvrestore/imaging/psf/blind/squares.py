"""Kernels held in square frames while they are being estimated."""

import math

import numpy as np
from scipy import ndimage, signal

from tvrestore.arrays import Array

BENT = 2.5  # The deviation in pixels across a path that is far from straight.
THIN = 0.3  # A path fills less than this of the ellipse of its spread.


def reach(kernel: Array) -> int:
    """Return how far from its centre a kernel has light, along rows or columns."""
    return int(np.abs(np.argwhere(kernel) - np.array(kernel.shape) // 2).max())


def deviations(kernel: Array) -> tuple[float, float]:
    """Return the least and the greatest standard deviation of a kernel's light."""
    places = np.indices(kernel.shape).reshape(2, -1)
    least, most = np.linalg.eigvalsh(np.cov(places, aweights=kernel.ravel(), bias=True)).clip(0)
    return math.sqrt(least), math.sqrt(most)


def deviation(kernel: Array) -> float:
    """Return the standard deviation of a kernel's light, in the direction where it is greatest."""
    return deviations(kernel)[1]


def is_winding(kernel: Array) -> bool:
    """Tell whether a kernel is a thin path that is far from straight, as only a shake is."""
    least, most = deviations(kernel)
    return least > BENT and 1 / np.square(kernel).sum() < THIN * 4 * math.pi * least * most


def likeness(first: Array, second: Array) -> float:
    """Return the cosine between two kernels, at the shift where it is greatest."""
    overlap = signal.correlate(first, second, method="fft").max()
    return float(overlap / np.linalg.norm(first) / np.linalg.norm(second))


def framed(kernel: Array, side: int) -> Array:
    """Pad or crop a kernel about its centre to a square."""
    return _cut(kernel, np.array(kernel.shape) // 2, side)


def centred(kernel: Array, side: int) -> Array:
    """Pad or crop a kernel to a square about the pixel nearest to its centre of mass."""
    return _cut(kernel, np.round(ndimage.center_of_mass(kernel)).astype(int), side)


def _cut(kernel: Array, centre: Array, side: int) -> Array:
    top, left = centre + side - side // 2
    square = np.pad(kernel, side)[top : top + side, left : left + side].astype(np.float64)
    if not square.any():  # All of the light lies further out.
        square[side // 2, side // 2] = 1
    return square / square.sum()


def rescaled(kernel: Array, factor: float) -> Array:
    """Enlarge or shrink an odd square kernel about its centre, with linear weights."""
    half = len(kernel) // 2
    new_half = math.ceil((half + 1) * factor) - 1
    places = np.arange(-new_half, new_half + 1) / factor
    distances = np.abs(places[:, None] - np.arange(-half, half + 1)) * min(factor, 1)
    weights = np.maximum(1 - distances, 0)
    result = weights @ kernel @ weights.T
    return result / result.sum()


def enlarged(kernel: Array, factor: float) -> Array:
    """Enlarge an odd square kernel, keeping its path thin, and cut away its empty margin."""
    if factor > 1.001:
        half = len(kernel) // 2
        places = np.arange(-math.ceil((half + 1) * factor), math.ceil((half + 1) * factor) + 1)
        grid = np.meshgrid(*[places / factor + half] * 2, indexing="ij")
        # Linear weights would widen the path, and a kernel that is too wide makes halos.
        cubic = ndimage.map_coordinates(kernel, grid, mode="grid-constant")
        kernel = np.maximum(cubic, 0) * (
            ndimage.map_coordinates(kernel, grid, order=1, mode="grid-constant") > 0
        )
    kernel = centred(kernel, 2 * len(kernel) + 1)
    return framed(kernel, 2 * reach(kernel) + 1)
