"""The noise of a photo. A camera smooths the finest of it away, and leaves the coarser grain."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.picture.capture import Capture
from tvrestore.imaging.scenes.photo.binning import Binning, bin_means
from tvrestore.threads import thread_pool

_WINDOW, _WINDOWS = 256, 4  # In bins, and how many along each axis at most.
_SCALES = {1: 16, 2: 8, 4: 6, 8: 4}  # For ripples of each width, how many span a block.
_FLATTEST = 20  # The percentile of the blocks that is taken to hold no detail.
_AMPLIFIED = 0.12  # Noise matters most at the scale that the blur weakens to this part.
_FALL = 0.6  # What is left of a sharp photo's ripples at half their width.
_STEEPEST = 2.5  # Grain grows by less than this from the finest scale. More is detail.
_EXTREMES = 0.04  # Of the range. Near black and white, clipping hides the noise.
_FEW = 0.2  # Of the blocks. If fewer lie between those extremes, they are lamps and not flat.


@dataclass(frozen=True)
class Grain:
    """Standard deviations of white noise that is as strong, in the mean of the unit channels.

    Attributes:
        fine: between neighbouring pixels.
        coarse: at the scale that undoing the blur amplifies most. It is never below `fine`.
    """

    fine: float
    coarse: float


def sampled_windows(capture: Capture, binning: Binning) -> list[Array]:
    """Return grey windows of bins that are spread over the picture, with NaN in their gaps."""
    side = _WINDOW * binning.side
    starts = (
        np.linspace(0, max(length - side, 0), min(_WINDOWS, -(-length // side))).astype(int)
        for length in capture.space
    )
    windows = []
    for top, left in product(*starts):
        region = slice(top, top + side), slice(left, left + side)
        grey = capture.channels(region).mean(axis=0)
        windows.append(binning.shrink(np.where(capture.observed[region], grey, np.nan)))
    return windows


def measure_grain(windows: list[Array], kernel: Array, black: float) -> Grain:
    """Measure the noise in the flattest blocks of the windows."""
    with thread_pool() as pool:
        levels = np.array(list(pool.map(lambda scale: _level(windows, scale, black), _SCALES)))
    gains = np.maximum.accumulate([_gain(kernel, scale) for scale in _SCALES]) + 1e-9
    # Where nothing is flat, each scale holds some detail, which the next one shows more of.
    detail = _FALL * levels[1:] * gains[:-1] / gains[1:]
    levels = np.sqrt(np.maximum(levels[:-1] ** 2 - detail**2, (levels[:-1] / 2) ** 2))
    coarse = np.interp(np.log(_AMPLIFIED), np.log(gains[:-1]), levels)
    return Grain(float(levels[0]), float(np.clip(coarse, levels[0], _STEEPEST * levels[0])))


def _level(windows: list[Array], scale: int, black: float) -> float:
    strengths, tones, block = [], [], _SCALES[scale]
    for window in windows:
        bins = bin_means(window, scale)
        ripples = np.diff(np.diff(bins, 2, axis=0), 2, axis=1) * (scale / 6)
        if ripples.size:
            strengths.append(np.sqrt(bin_means(ripples**2, block)).ravel())
            tones.append(bin_means(bins[1:-1, 1:-1], block).ravel())
    if not strengths:
        return 0.0
    strength, tone = np.concatenate(strengths), np.concatenate(tones)
    known = np.isfinite(strength)
    between = known & (tone > black + _EXTREMES) & (tone < 1 - _EXTREMES)
    chosen = between if between.sum() > _FEW * known.sum() else known
    return float(np.percentile(strength[chosen], _FLATTEST)) if chosen.any() else 0.0


def _gain(kernel: Array, scale: int) -> float:
    """Return what the kernel multiplies the ripples of one scale by, as a root mean square."""
    taps = np.repeat([1.0, -2.0, 1.0], scale) / np.sqrt(6 * scale)
    for axis in (0, 1):
        kernel = np.apply_along_axis(np.convolve, axis, kernel, taps)
    return float(np.linalg.norm(kernel))
