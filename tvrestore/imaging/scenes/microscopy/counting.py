"""How a detector's values count photons, from the noise of the picture itself."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage
from scipy.optimize import nnls

from tvrestore.arrays import Array

_WINDOW = 128  # The picture is sampled in windows of this side, at most 3 along each axis.
_MOST_SAMPLES = 1 << 21
_BINS = 12
_PATCH = 5  # The side of the squares whose mean stands for the light at their centre.
_OUTLIER = 16  # Of the variance: four deviations.
_MOST_PHOTONS = 1e5  # Over the picture's range. Less noise than that is not believed.
_FARTHEST_ZERO = 10  # In ranges below the darkest level. The noise is then as good as even.
_DARK = 2  # The percentile of the smoothed picture that is taken as its background.
_DARK_SIDE = 9


@dataclass(frozen=True)
class Counting:
    """A value is `zero + gain * photons`, so that its variance is `gain * (value - zero)`.

    Read noise counts as photons too, so `zero` lies below the camera's offset.

    Attributes:
        background: the value where there is no specimen.
        signal, peak: the root mean square and the greatest height above it, in photons.
        ceiling: the value at which the detector saturates.
    """

    gain: float
    zero: float
    background: float
    signal: float
    peak: float
    ceiling: float = np.inf


def learn_counting(values: Array, observed: Array, saturation: float | None = None) -> Counting:
    """Measure one channel of a plane or a volume."""
    windows = _windows(values, observed)
    ceiling = saturation or _plateau(windows)
    levels = np.concatenate([_smoothed(window, _PATCH).ravel() for window in windows])
    levels = levels[np.isfinite(levels)]
    background = min(dark_level(window) for window in windows)
    span = float(levels.max() - min(levels.min(), background)) or abs(background) or 1.0
    gain, zero = _noise_line(windows, ceiling, background, span)
    heights = (levels - background) / gain
    signal, peak = np.sqrt(np.mean(heights**2)), heights.max()
    return Counting(gain, zero, background, max(float(signal), 0.1), max(float(peak), 1), ceiling)


def dark_level(values: Array) -> float:
    """Return the level of the darkest parts, which NaN does not count among."""
    smooth = _smoothed(values, _DARK_SIDE)[..., ::2, ::2]
    smooth = smooth[np.isfinite(smooth)]
    return float(np.percentile(smooth, _DARK)) if smooth.size else np.inf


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
    regions = [region for region in regions if observed[region].any()] or [np.s_[:]]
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


def _noise_line(
    windows: list[Array], ceiling: float, background: float, span: float
) -> tuple[float, float]:
    """Fit the variance of the finest ripples as a line in the level; return its slope and zero."""
    least_gain = span / _MOST_PHOTONS
    pairs = [_ripples(np.where(window < ceiling, window, np.nan)) for window in windows]
    levels, squares = (np.concatenate(part) for part in zip(*pairs, strict=True))
    if levels.size < 4 * _BINS:
        return least_gain, background - least_gain
    # Even steps in the root give the few bright voxels bins of their own.
    roots = np.sqrt(np.maximum(levels - background, 0) / span)
    bins = np.minimum(roots * _BINS / max(roots.max(), 1e-9), _BINS - 1).astype(int)
    rows = []
    for index in np.unique(bins):
        part = squares[bins == index]
        variance = part.mean()
        for _ in range(3):  # Without hot pixels and sharp edges.
            variance = part[part <= _OUTLIER * variance].mean()
        rows.append((levels[bins == index].mean() - background, variance, min(part.size, 2000)))
    heights, variances, counts = np.array(rows).T
    variances = np.maximum(variances, least_gain**2)
    weights = np.sqrt(counts) / variances
    terms = np.stack([np.maximum(heights, 0) / span, np.ones(len(heights))], axis=1)
    (rise, dark), _ = nnls(terms * weights[:, None], variances * weights)
    gain = max(rise / span, dark / (_FARTHEST_ZERO * span), least_gain)
    return float(gain), float(background - dark / gain)


def _ripples(window: Array) -> tuple[Array, Array]:
    """Return levels, and squares of second differences along both axes, which no lens passes."""
    ripple, level = window, _smoothed(window, _PATCH)
    for axis in (1, 2):
        if window.shape[axis] >= 3:
            ripple = np.diff(ripple, 2, axis) / np.sqrt(6)
            level = level[(slice(None),) * axis + (slice(1, -1),)]
    known = np.isfinite(ripple) & (ripple is not window)
    return level[known], ripple[known] ** 2
