"""The level and the noise of the sky."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvrestore.arrays import Array
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.imaging.psf.stars.finding import known_median

_BLOCK, _MOST_BLOCKS = 12, 6000
_QUIET = 30  # The darkest blocks, in percent, are taken for sky.
_BRIGHT, _LEAST_BRIGHT = 5.0, 4  # Deviations above the sky, and blocks, that show photon noise.
_MOST_CORRELATION = 0.5  # Of neighbours, as bilinear resampling by half a pixel leaves it.
_CHANCE_CORRELATION = 0.05
_STACKED = 0.6  # With less than this part of the noise that the header implies, it is a stack.
_GAPS, _LEAST_GAPS = 0.2, 400  # The darkest of the sky's ripples: their part, and their number.
_CROWDED = 0.88  # Where those are smaller than this part of the rest, the rest holds faint stars.


@dataclass(frozen=True)
class Sky:
    """One channel's sky, in the picture's units.

    Attributes:
        noise: the deviation of the white noise that would hide a star as well as the real one does.
            Stacking and resampling make it larger than that of a single pixel.
        growth: how much the variance, in units of the sky's, grows for each deviation of light.
    """

    level: float
    noise: float
    growth: float


def sample_blocks(plane: Array, hidden: Array) -> Array:
    """Return squares from all over a plane, with NaN where it is hidden."""
    tall, wide = (min(side, _BLOCK) for side in plane.shape)
    rows, columns = plane.shape[0] // tall, plane.shape[1] // wide
    chosen = np.linspace(0, rows * columns - 1, min(rows * columns, _MOST_BLOCKS)).astype(int)
    top, left = np.divmod(chosen[:, None, None], columns)
    where = top * tall + np.arange(tall)[:, None], left * wide + np.arange(wide)
    return np.where(hidden[where], np.nan, plane[where].astype(np.float64))


def measure_sky(blocks: Array, least_noise: float, sensor: Sensor | None = None) -> Sky:
    """Measure the noise in the darkest blocks, and how it grows in the brightest.

    The sensor's gain gives the growth, but not the sky's own noise, since a header does not say
    what was subtracted. A stack keeps the header of one frame, so the data overrule it.
    """
    gain, read_noise = (sensor.gain, sensor.read_noise or 0) if sensor else (None, 0)
    levels, means, near, far = _darkest_ripples(blocks)
    spreads = known_median(np.abs(near), 1) / 0.6745
    usable = spreads > 0  # Neither hidden, nor clipped to black or white.
    if not usable.any():
        return Sky(float(np.nan_to_num(known_median(levels, 0))), max(least_noise, read_noise), 0.0)
    levels, means, near, far, spreads = (x[usable] for x in (levels, means, near, far, spreads))
    quiet = levels <= np.percentile(levels, _QUIET)
    level, fine = float(np.median(levels[quiet])), _deviation(near[quiet])
    coarse = _deviation(far[quiet])
    gaps = np.argsort(means, axis=None)[: max(round(_GAPS * far[quiet].size), _LEAST_GAPS)]
    if is_crowded := 0 < _deviation(far.flat[gaps]) < _CROWDED * coarse:
        fine, coarse = (_deviation(each.flat[gaps]) for each in (near, far))
    coarse = max(coarse, fine)
    correlation = np.clip(0.75 * (1 - fine / coarse) - _CHANCE_CORRELATION, 0, _MOST_CORRELATION)
    noise = max(coarse * (1 + 2 * float(correlation)), least_noise)
    heights = (levels - level) / noise
    bright = heights > _BRIGHT
    stated = 1 / (gain * noise) if gain and noise > _STACKED * read_noise else None
    if bright.sum() >= _LEAST_BRIGHT:
        if not is_crowded:  # In a crowd the brightest blocks are all stars, and show no noise.
            bright &= heights >= np.sort(heights)[-_LEAST_BRIGHT] / 3
        excess = (spreads[bright] ** 2 - fine**2) / max(fine, least_noise) ** 2
        growth = max(float(np.percentile(excess / heights[bright], 20 if is_crowded else 50)), 0.0)
        growth = stated if stated and growth > _STACKED * stated else growth
    else:  # Failing a gain, as if all of the sky were light, and all its noise that of photons.
        growth = stated or noise / max(level, 5 * noise)
    return Sky(level, noise, growth)


def _darkest_ripples(blocks: Array) -> tuple[Array, Array, Array, Array]:
    """Return each block's level, and where it is darkest its means and ripples at lags 1 and 2.

    In a crowded field, only the gaps between the stars show the noise. The choice does not bias
    the ripples, which are second differences along both axes and so independent of the mean.
    """
    near = far = means = blocks
    for _ in range(2):
        if means.shape[1] > 4:
            near = (near[:, 1:-3] - 2 * near[:, 2:-2] + near[:, 3:-1]) / 6**0.5
            far = (far[:, :-4] - 2 * far[:, 2:-2] + far[:, 4:]) / 6**0.5
            means = sliding_window_view(means, 5, axis=1).mean(axis=3)
        near, far, means = near.mT, far.mT, means.mT
    near, far, means = (each.reshape(len(blocks), -1) for each in (near, far, means))
    darkest = np.argsort(means, axis=1)[:, : -(-means.shape[1] // 3)]
    means, near, far = (np.take_along_axis(each, darkest, 1) for each in (means, near, far))
    return known_median(blocks.reshape(len(blocks), -1), 1), means, near, far


def _deviation(ripples: Array) -> float:
    """Return the deviation of the bulk, from the mean square of what lies within three of them."""
    sizes = np.abs(ripples[~np.isnan(ripples)])
    if not sizes.size:
        return 0.0
    return float(np.sqrt(np.mean(sizes[sizes <= 3 * np.median(sizes) / 0.6745] ** 2) / 0.973))
