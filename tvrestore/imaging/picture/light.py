"""Between sRGB values and linear light, in which blur happens (IEC 61966-2-1)."""

import numpy as np

from tvrestore.arrays import Array


def to_linear(pixels: Array) -> Array:
    """Decode sRGB. The straight toe of the curve goes on below 0, and its shoulder above 1."""
    curve = ((np.maximum(pixels, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(pixels <= 0.04045, pixels / 12.92, curve)


def to_encoded(light: Array) -> Array:
    """Encode as sRGB: the inverse of `to_linear`."""
    curve = 1.055 * np.maximum(light, 0.0031308) ** (1 / 2.4) - 0.055
    return np.where(light <= 0.0031308, light * 12.92, curve)
