"""Telling pictures, whose black is 0 and white is 1, from measurements in other units."""

import math

import numpy as np

from tvrestore.arrays import Array

_SAMPLE_PIXELS = 250_000
_OVERSHOOT = 1.0  # Restoring a picture seldom leaves [0, 1] by more than its whole range.
_WIDEST_SPREAD = 16.0  # Between the quartiles. Even wild ringing stays well below it.
_DARKEST_PEAK = 0.01  # Below this, fewer than three of 256 levels would be used.


def finite_range(pixels: Array) -> tuple[float, float]:
    """Return the least and greatest finite value, or (0, 0) if there is none."""
    low, high = float(pixels.min()), float(pixels.max())
    if math.isfinite(low) and math.isfinite(high):
        return low, high
    finite = np.isfinite(pixels)
    if not finite.any():
        return 0.0, 0.0
    return (
        float(pixels.min(where=finite, initial=np.inf)),
        float(pixels.max(where=finite, initial=-np.inf)),
    )


def sample(pixels: Array) -> Array:
    """Return the finite values on an even grid of pixels."""
    stride = max(1, math.isqrt(pixels.shape[0] * pixels.shape[1] // _SAMPLE_PIXELS))
    grid = np.moveaxis(np.atleast_3d(pixels[::stride, ::stride]), 2, 0)
    return grid[np.isfinite(grid)]


def quantiles(pixels: Array, *shares: float) -> list[float]:
    """Return quantiles of a sample of the finite values."""
    values = sample(pixels)
    if not values.size:
        return [0.0] * len(shares)
    return [float(value) for value in np.quantile(values, shares, method="nearest")]


def has_unit_range(pixels: Array, *, overshoot: bool = True) -> bool:
    """Tell whether floats could be a picture in [0, 1], with or without its overshoot."""
    low, high = finite_range(pixels)
    margin = _OVERSHOOT if overshoot else 0.0
    return low >= -margin and high <= 1 + margin and (high >= _DARKEST_PEAK or low == high)


def is_mostly_beyond_unit_range(pixels: Array) -> bool:
    """Tell whether most values are too far from [0, 1] to be a picture's overshoot."""
    low, middle, high = quantiles(pixels, 0.25, 0.5, 0.75)
    return abs(middle - 0.5) > 0.5 + _OVERSHOOT or high - low > _WIDEST_SPREAD


def fills_unit_range(pixels: Array) -> bool:
    """Tell whether the pixels can be made out when 0 is shown as black and 1 as white."""
    low, high = quantiles(pixels, 0.005, 0.995)
    return low >= -0.25 and high <= 1.25 and high - low >= 0.25
