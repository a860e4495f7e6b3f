"""How a detector's values count photons, from the noise of the picture itself."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array

_WINDOW = 128  # The picture is sampled in windows of this side, at most 3 along each axis.
_MOST_SAMPLES = 1 << 20
_BINS = 12
_ENOUGH = 2000  # Ripples in a bin. With more, the error of the model exceeds that of the sample.
_FILTERED = 3  # White noise has the same variance at a wider step; filtered noise, this much more.
_WIDEST_STEP = 3
_LEAST_SIGNAL = 0.1  # In photons.
_PATCH = 5  # The side of the squares whose mean stands for the light at their centre.
_OUTLIER = 16  # Of the variance: four deviations.
_MOST_PHOTONS = 1e5  # Over the picture's range. Less noise than that is not believed.
_FARTHEST_ZERO = 10  # In ranges below the darkest level. The noise is then as good as even.
_DARK = 2  # The percentile of the smoothed picture that is taken as its background.
_DARK_DEVIATIONS = 2  # Noise puts that percentile so far below a flat background.
_DARK_SIDE = 9


@dataclass(frozen=True)
class Counting:
    """A value is `zero + gain * photons`, so that its variance is `gain * (value - zero)`.

    Read noise counts as photons too, so `zero` lies below the camera's offset.

    Attributes:
        background: the value where there is no specimen.
        signal: the root mean square of the height above it, in photons.
        ceiling: the value at which the detector saturates.
        filtered: whether the noise is smooth, as that of raw counts is not.
        dehazed: whether it also lacks its kernel's haze, so that only the core is left to remove.
    """

    gain: float
    zero: float
    background: float
    signal: float
    ceiling: float
    filtered: bool
    dehazed: bool = False

    @property
    def clarity(self) -> float:
        """The squared ratio of the signal to its noise."""
        return self.signal**2 / (self.signal + (self.background - self.zero) / self.gain)

    def photons(self, values: Array) -> Array:
        return (values - np.float64(self.zero)) / self.gain

    def for_part(self, values: Array, observed: Array) -> tuple[Array, Self]:
        """Return a part of a picture with its gaps filled, and its counting.

        A part that is darker than the background, as after bleaching, gets a background of its own.
        """
        if not observed.any():
            return np.full(values.shape, self.background), self
        stride = -(-values.size // _MOST_SAMPLES) if values.ndim == 3 else 1
        dark = _dark_level([np.where(observed[::stride], values[::stride].astype(float), np.nan)])
        background = min(self.background, dark)
        counting = replace(self, background=background, zero=min(self.zero, background))
        if not observed.all():
            nearest = ndimage.distance_transform_edt(~observed, None, False, True)
            values = values[tuple(nearest)]
        return values, counting


def learn_counting(values: Array, observed: Array, saturation: float | None = None) -> Counting:
    """Measure one channel of a plane or a volume."""
    windows = _windows(values, observed)
    ceiling = saturation or _plateau(windows)
    background = _dark_level(windows)
    heights = [_smoothed(window, _PATCH) - background for window in windows]
    known = np.concatenate([height[np.isfinite(height)] for height in heights])
    span = float(np.abs(known).max())
    if span <= 1e-9 * abs(background):  # The picture is flat, and any unit serves.
        span = abs(background) or 1.0
    unclipped = [np.where(window < ceiling, window, np.nan) for window in windows]
    table, step = _noise_table(unclipped, heights, span)
    gain, dark_variance = _noise_line(table, span)
    signal = max(float(np.sqrt(np.mean((known / gain) ** 2))), _LEAST_SIGNAL)
    return Counting(gain, background - dark_variance / gain, background, signal, ceiling, step > 1)


def _dark_level(windows: list[Array]) -> float:
    """Return the level of the darkest parts. Noise around 0 does not take it below 0."""
    level = np.inf
    for window in windows:
        smooth = _smoothed(window, _DARK_SIDE)[..., ::2, ::2]
        if (known := smooth[np.isfinite(smooth)]).size:
            dark, dim = np.percentile(known, [_DARK, 25])
            noise = (window[..., ::2, ::2] - smooth)[smooth <= dim].std()
            dark += _DARK_DEVIATIONS * noise / _DARK_SIDE
            level = min(level, 0.0 if -noise < dark < 0 else float(dark))
    return level if level < np.inf else min(float(np.nanmin(w, initial=np.inf)) for w in windows)


def _windows(values: Array, observed: Array) -> list[Array]:
    """Return copies of parts of the picture as planes x rows x columns, with NaN in the gaps."""
    values, observed = (part.reshape(-1, *part.shape[-2:]) for part in (values, observed))
    starts = [
        np.linspace(0, max(side - _WINDOW, 0), min(3, -(-side // _WINDOW))).astype(int).tolist()
        for side in values.shape[1:]
    ]
    corners = list(product(*starts))
    if len(corners) > 1:  # Where the specimen is sparse, these might all miss it.
        brightness = np.max(values[::2, ::2, ::2], axis=0, where=observed[::2, ::2, ::2], initial=0)
        place = np.unravel_index(brightness.argmax(), brightness.shape)
        corners.append(tuple(max(2 * int(at) - _WINDOW // 2, 0) for at in place))
    stride = -(-len(values) * len(corners) * _WINDOW**2 // _MOST_SAMPLES)
    regions = [np.s_[::stride, y : y + _WINDOW, x : x + _WINDOW] for y, x in corners]
    regions = [region for region in regions if observed[region].any()] or [np.s_[::1, 0:, 0:]]
    return [np.where(observed[at], values[at].astype(np.float64), np.nan) for at in regions]


def _smoothed(values: Array, side: int) -> Array:
    """Return the mean of the known values in squares within each plane."""
    known, size = np.isfinite(values), (1,) * (values.ndim - 2) + (side, side)
    if known.all():
        return ndimage.uniform_filter(values, size)
    total = ndimage.uniform_filter(np.where(known, values, 0), size)
    share = ndimage.uniform_filter(known.astype(values.dtype), size)
    return np.divide(total, share, out=np.full_like(total, np.nan), where=known)


def _plateau(windows: list[Array]) -> float:
    """Return the greatest value if far more voxels have it than the values just below it."""
    values = np.concatenate([window[np.isfinite(window)] for window in windows])
    top = values.max()
    at_top, below = np.count_nonzero(values == top), values[values < top]
    is_flat = below.size > at_top > 10 + 5 * np.count_nonzero(below == below.max(initial=-np.inf))
    return float(top) if is_flat else np.inf


def _noise_line(table: Array, span: float) -> tuple[float, float]:
    """Fit the variance as a line in the height; return its slope, and its value at height 0."""
    least_gain = span / _MOST_PHOTONS
    heights, variances, counts = table[table[:, 2] > 0].T
    if counts.sum() < 4 * _BINS:
        return least_gain, 0.0
    terms = np.stack([np.maximum(heights, 0) / span, np.ones(len(heights))], axis=1)
    expected = np.maximum.accumulate(variances)  # A bin of a few ripples may be calm by chance.
    for _ in range(3):  # Weights from a bin's own variance would favour those that are low.
        weights = np.sqrt(np.minimum(counts, _ENOUGH)) / np.maximum(expected, least_gain**2)
        targets = np.minimum(variances, 2 * expected)  # What lies far above the line is detail.
        rise, dark = _pair_not_negative(terms * weights[:, None], targets * weights)
        expected = np.maximum(terms @ [rise, dark], variances.min())
    return float(max(rise / span, dark / (_FARTHEST_ZERO * span), least_gain)), float(dark)


def _pair_not_negative(terms: Array, targets: Array) -> Array:
    """Fit two factors that are not negative. The `nnls` of older SciPy fails on such scales."""
    both = np.linalg.lstsq(terms, targets, rcond=None)[0]
    alone = np.diag(targets @ terms / np.maximum((terms**2).sum(axis=0), np.finfo(float).tiny))
    fits = np.maximum([both, *alone], 0)
    best: Array = fits[((fits @ terms.T - targets) ** 2).sum(axis=1).argmin()]
    return best


def _noise_table(windows: list[Array], heights: list[Array], span: float) -> tuple[Array, int]:
    """Return the noise by height, and the step in pixels at which it is as good as white."""
    table = _variances(windows, heights, span, 1)
    for step in range(1, _WIDEST_STEP):
        wider = _variances(windows, heights, span, step + 1)
        full = (wider[:, 2] > _ENOUGH / 4) & (table[:, 1] > 0)
        # Detail also grows with the step, but not at every height, since the dark holds little.
        if not full.any() or (wider[full, 1] < _FILTERED * table[full, 1]).any():
            return table, step
        table = wider
    return table, _WIDEST_STEP


def _variances(windows: list[Array], heights: list[Array], span: float, step: int) -> Array:
    """Return rows of a height, the variance of the ripples at that height, and their number."""
    pairs = [
        _ripples(window[:, ::step, ::step], height[:, ::step, ::step])
        for window, height in zip(windows, heights, strict=True)
    ]
    levels, squares = (np.concatenate(part) for part in zip(*pairs, strict=True))
    # Even steps in the root give the few bright voxels bins of their own.
    bins = np.minimum(np.sqrt(np.maximum(levels, 0) / span) * _BINS, _BINS - 1).astype(int)
    table = np.zeros((_BINS, 3))
    for index in np.flatnonzero(np.bincount(bins)):
        chosen = bins == index
        part = squares[chosen]
        variance = part.mean()
        for _ in range(3):  # Without hot pixels and sharp edges.
            variance = part[part <= _OUTLIER * variance].mean()
        table[index] = levels[chosen].mean(), variance, part.size
    return table


def _ripples(window: Array, height: Array) -> tuple[Array, Array]:
    """Return heights, and squares of second differences along y and x, which no lens passes."""
    ripple = window
    for axis in (1, 2):
        if window.shape[axis] >= 3:
            ripple = np.diff(ripple, 2, axis) / np.sqrt(6)
            height = height[(slice(None),) * axis + (slice(1, -1),)]
    known = np.isfinite(ripple) & (ripple is not window)
    return height[known], ripple[known] ** 2
