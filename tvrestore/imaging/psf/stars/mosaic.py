"""The colour mosaic of a raw frame: which pixel sees which colour, and how to tell one."""

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array, Region

TENT = np.array([0.25, 0.5, 0.25], np.float32)  # Mixes red, two greens and blue at every pixel.
TENT_VARIANCE = 0.5  # What that adds to a star along each axis, in square pixels.

_WINDOW = 1024
_BLOCK = 8  # Cells of 2 x 2 pixels along a side, over which a colour is taken as even.
_CLEAR = 3.0  # How many times stronger than its neighbours in frequency the pattern must be.


def colour_sites(pattern: str, region: Region) -> Array:
    """Return for red, green and blue the pixels of a bounded region that see it."""
    cell = np.array(["RGB".index(letter) for letter in pattern]).reshape(2, 2)
    rows, columns = (np.arange(span.start, span.stop) % 2 for span in region)
    return (cell == np.arange(3)[:, None, None])[:, rows][:, :, columns]


def first_site(pattern: str, channel: int) -> Region:
    """Return one lattice of every other row and column whose pixels all see one colour."""
    row, column = divmod(pattern.index("RGB"[channel]), 2)
    return slice(row, None, 2), slice(column, None, 2)


def without_pattern(mosaic: Array) -> Array:
    """Return the brightness of a mosaic, which is slightly softer than the mosaic itself."""
    for axis in (-2, -1):
        mosaic = ndimage.correlate1d(mosaic, TENT, axis, mode="mirror")
    return mosaic


def interpolated(values: Array, sites: Array) -> Array:
    """Return channels whose values at their `sites` are spread bilinearly to the other pixels."""
    shares = without_pattern(sites.astype(np.float32))
    return np.where(sites, values, without_pattern(values * sites) / np.maximum(shares, 1e-6))


def guess_pattern(pixels: Array) -> str | None:
    """Return a pattern that fits a grey picture if it is a mosaic, and otherwise None.

    The greens are the diagonal whose two pixels agree. Red cannot be told from blue.
    """
    if pixels.ndim != 2 or min(pixels.shape) < 8 * _BLOCK:
        return None
    rows, columns = (min(side, _WINDOW) // (2 * _BLOCK) for side in pixels.shape)
    top, left = (max(side - _WINDOW, 0) // 4 * 2 for side in pixels.shape)
    part = pixels[top:, left:][: 2 * _BLOCK * rows, : 2 * _BLOCK * columns].astype(np.float64)
    cells = np.where(np.isfinite(part), part, 0).reshape(rows, _BLOCK, 2, columns, _BLOCK, 2)
    along = cells[:, :, 0, :, :, 0] - cells[:, :, 1, :, :, 1]
    across = cells[:, :, 0, :, :, 1] - cells[:, :, 1, :, :, 0]
    checks = cells[:, :, 0, :, :, 0] + cells[:, :, 1, :, :, 1]
    checks -= cells[:, :, 0, :, :, 1] + cells[:, :, 1, :, :, 0]
    # A slope also sets the pixels of a cell apart, by half of what it sets two cells apart.
    level = cells.mean(axis=(2, 5))
    down, right = np.gradient(level, axis=1) / 2, np.gradient(level, axis=3) / 2
    strengths = [_strength(each) for each in (along + down + right, across + down - right, checks)]
    # Banded rows or columns set both diagonals apart, which no mosaic does.
    if max(strengths) < _CLEAR or min(strengths[:2]) > max(strengths[:2]) / 2 > _CLEAR / 2:
        return None
    if max(strengths[:2]) < _CLEAR:  # Red and blue agree too; green is the more sensitive.
        return "RGGB" if np.median(checks) < 0 else "GRBG"
    return "RGGB" if strengths[0] > strengths[1] else "GRBG"


def _strength(differences: Array) -> float:
    """Return the usual mean of a block, over what it is with every other sign turned."""
    signs = (-1.0) ** np.arange(_BLOCK)
    steady = np.abs(np.median(differences.mean(axis=(1, 3))))
    chance = np.median(np.abs((differences * signs).mean(axis=(1, 3))))
    return float(steady / max(chance, 1e-3 * np.abs(differences).mean(), 1e-300))
