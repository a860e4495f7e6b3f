"""The noise of a picture, from the median absolute Laplacian of its luma."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.picture.capture import Capture, luma_and_chroma

_WINDOW_PIXELS = 256**2
_WINDOWS = 4  # Along each axis, at most.
_MEDIAN_OF_NORMAL = 0.6745


@dataclass(frozen=True)
class Noise:
    """Standard deviations in the units of kappa: overall, and where the picture is bright.

    Under photon noise a planet is far noisier than the sky that fills most of the frame.
    """

    level: float
    bright: float


def estimate_noise(capture: Capture) -> Noise:
    """Estimate white noise in windows spread over the picture, leaving out unobserved pixels."""
    window = round(_WINDOW_PIXELS ** (1 / len(capture.axes)))
    starts = (
        np.linspace(0, max(side - window, 0), min(_WINDOWS, -(-side // window))).astype(int)
        for side in capture.space
    )
    ripples, levels = [], []
    for corner in product(*starts):
        region = tuple(slice(start, start + window) for start in corner)
        ripple = level = luma_and_chroma(capture.channels(region))[0]
        ripple[~capture.observed[region]] = np.nan
        for axis in np.flatnonzero(np.array(ripple.shape) >= 3):
            ripple = np.diff(ripple, 2, axis=axis) / np.sqrt(6)
            level = np.moveaxis(level, axis, 0)
            level = np.moveaxis(level[:-2] + level[1:-1] + level[2:], 0, axis)
        known = np.isfinite(ripple)
        ripples.append(np.abs(ripple[known]))
        levels.append(level[known])
    ripple, level = np.concatenate(ripples), np.concatenate(levels)
    if ripple.size < 9:
        return Noise(0.0, 0.0)
    overall = _deviation(ripple)
    bright = max(overall, _deviation(ripple[level > level.mean()]))
    return Noise(capture.scale * overall, capture.scale * bright)


def _deviation(magnitudes: Array) -> float:
    return float(np.median(magnitudes)) / _MEDIAN_OF_NORMAL if magnitudes.size else 0.0
