"""The width and elongation of stars and kernels."""

import math
from typing import NamedTuple

import numpy as np

from tvrestore.arrays import Array

WIDTH_PER_SIGMA = math.sqrt(8 * math.log(2))  # Of a Gaussian, at half its height.

_LOBES = 4
_SAMPLES = 64  # Across the core of a star, when its outline is traced.
_MOMENT_STEPS = 12
_LEAST_WINDOW = 0.3  # Square pixels. A narrower window would lock on to one pixel.


class StarShape(NamedTuple):
    """The outline of a star at half its height.

    Attributes:
        width: the diameter of a disc of the same area, in pixels: the FWHM.
        elongation: the long axis over the short one.
        angle: of the long axis, in degrees anticlockwise from the rows, as seen on the screen.
    """

    width: float
    elongation: float
    angle: float


def star_shape(light: Array) -> StarShape:
    """Measure a kernel, or a star that is freed of its background."""
    lit = np.argwhere(light >= light.max() / 2)
    down, across = (
        np.linspace(low - 1.0, high + 1.0, _SAMPLES)
        for low, high in zip(lit.min(axis=0), lit.max(axis=0), strict=True)
    )
    fine = resampler(down, light.shape[0]) @ light @ resampler(across, light.shape[1]).T
    rows, columns = np.nonzero(fine >= fine.max() / 2)
    steps = down[1] - down[0], across[1] - across[0]
    spread = np.cov([down[rows], across[columns]], bias=True) + np.diag(np.square(steps)) / 12
    (short, long), axes = np.linalg.eigh(spread)
    angle = math.degrees(math.atan2(-axes[0, 1], axes[1, 1])) % 180
    area = len(rows) * steps[0] * steps[1]
    return StarShape(2 * math.sqrt(area / math.pi), math.sqrt(long / short), angle)


def shape_map(parts: Array) -> Array:
    """Return rows x columns x (width, elongation, angle) for the kernels of a field's cells."""
    return np.array([[star_shape(cell.mean(axis=0)) for cell in row] for row in parts])


def resampler(places: Array, length: int) -> Array:
    """Return the Lanczos weights that read a line of `length` samples at each place."""
    distances = places[..., None] - np.arange(length)
    return np.sinc(distances) * np.sinc(distances / _LOBES) * (np.abs(distances) < _LOBES)


def shifted(kernel: Array, offsets: Array, size: int) -> Array:
    """Return a square kernel moved by each offset, down and across, with this side and sum 1."""
    line = np.arange(size) - size // 2 + len(kernel) // 2
    down, across = (resampler(line - each[:, None], len(kernel)) for each in offsets.T)
    kernels = np.maximum(down @ kernel @ across.mT, 0)
    return kernels / kernels.sum(axis=(1, 2), keepdims=True)


def windowed_centre(kernel: Array) -> Array:
    """Return the offset at which astrometry places a star: its centroid under a round window."""
    pixels, centre = np.indices(kernel.shape) - len(kernel) // 2, np.zeros(2)
    deviation = star_shape(kernel).width / WIDTH_PER_SIGMA
    for _ in range(_MOMENT_STEPS):
        squares = np.sum((pixels - centre[:, None, None]) ** 2, axis=0)
        light = kernel * np.exp(-0.5 * squares / deviation**2)
        centre = np.sum(pixels * light, axis=(1, 2)) / light.sum()
    return centre


def gaussians(down: Array, across: Array, spreads: Array) -> Array:
    """Return a Gaussian of height 1 for each covariance, at its offsets down and across."""
    inverse = np.linalg.inv(spreads).astype(down.dtype)[..., None, None]
    down, across = down[:, :, None], across[:, None, :]
    squares = inverse[:, 0, 0] * down**2 + inverse[:, 1, 1] * across**2
    return np.exp(-0.5 * squares - inverse[:, 0, 1] * down * across)


def adaptive_moments(stamps: Array) -> tuple[Array, Array, Array]:
    """Return the height, offset and covariance of the Gaussian that suits each square stamp.

    The window follows the star's own shape (Bernstein and Jarvis, 2002), so that neither the
    noise nor a neighbour counts for much.
    """
    count, side = stamps.shape[:2]
    line = np.arange(side, dtype=np.float32) - side // 2
    centres, spreads = np.zeros((count, 2), np.float32), np.tile(np.eye(2) * 2, (count, 1, 1))
    for _ in range(_MOMENT_STEPS):
        down, across = line - centres[:, :1], line - centres[:, 1:]
        window = gaussians(down, across, spreads + _LEAST_WINDOW * np.eye(2))
        light = window * stamps
        total = np.maximum(light.sum(axis=(1, 2)), 1e-20)
        powers = [np.stack([each**0, each, each**2], axis=1) for each in (down, across)]
        sums = (powers[0] @ light @ powers[1].mT).astype(np.float64) / total[:, None, None]
        sums = np.clip(sums, -(side**2), side**2)
        shift = np.stack([sums[:, 1, 0], sums[:, 0, 1]], axis=1)
        second = np.stack([sums[:, 2, 0], sums[:, 1, 1], sums[:, 1, 1], sums[:, 0, 2]], axis=1)
        values, axes = np.linalg.eigh(second.reshape(-1, 2, 2) - shift[:, :, None] * shift[:, None])
        spreads = axes * np.clip(2 * values, 1e-3, side**2)[:, None] @ axes.mT
        centres = np.clip(centres + 1.5 * shift, -side / 4, side / 4).astype(np.float32)
    return total / (window**2).sum(axis=(1, 2)), centres, spreads
