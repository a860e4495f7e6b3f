"""Where a photo shows nothing but its grain, as in a night sky. There it is best left as it came.

A camera's grain is blotchy, and undoing a blur draws the blotches out into worms. The echoes of a
bright thing nearby also show most in such a place.
"""

import math
from functools import cache

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.squares import deviation
from tvrestore.imaging.scenes.photo.local import filtered, ramp, smooth, step_energy

# These were set on the photos of benchmarks/photos.py.
_CALMEST = 15  # The percentile of the activity that is taken for that of the grain alone.
_LOUDEST = 0.03  # The deviation of white noise, in unit range, above which that is a texture.
_CALM = 8.0, 2.5  # Times the grain's activity, from where the photo begins to return.
_ALONG = 0.35, 0.7  # The share of the kernel's light that must fall on calm places.


def grain_activity(windows: list[Array], kernel: Array) -> float:
    """Return the activity of the grain alone, from windows with NaN in their gaps."""
    whole = [window for window in windows if np.isfinite(window).all()]
    if not whole:
        return 0.0
    values = np.concatenate([_activity(window, kernel)[::4, ::4].ravel() for window in whole])
    return min(float(np.percentile(values, _CALMEST)), _LOUDEST**2)


def calm_places(plane: Array, kernel: Array, grain: float) -> Array:
    """Return from 0 to 1 where neither the photo nor the scene behind it has a feature.

    A feature leaves its trace all along the kernel, which need not pass through its own centre.
    """
    calm = ramp(_activity(plane, kernel) / max(grain, 1e-12), *_CALM)
    return smooth(calm * ramp(filtered(calm, kernel[::-1, ::-1]), *_ALONG), 2)


def _activity(plane: Array, kernel: Array) -> Array:
    """Return the variance of white noise with such steps: the fine ones, and the blur's ramps."""
    scales = 1, max(2, math.ceil(deviation(np.abs(kernel)) / 3))
    fine, coarse = (
        smooth(_energy(plane, scale), 2 + scale) / _of_white_noise(scale) for scale in scales
    )
    return fine + coarse


def _energy(plane: Array, scale: int) -> Array:
    """Return the squared steps at one scale, without those of a shading or a glow."""
    near = smooth(plane, scale)
    return step_energy(near - smooth(near, 3 * scale))


@cache
def _of_white_noise(scale: int) -> float:
    return float(_energy(np.pad(np.ones((1, 1)), 12 * scale), scale).sum())
