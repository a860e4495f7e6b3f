"""Where a picture has detail: the place to explore, to measure a blur and to judge a kappa."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from tvrestore.arrays import Array, Region

_SAMPLES_PER_SIDE = 48  # Of a region, at most. Noise alone hardly raises so coarse a difference.
_MOST_SAMPLES = 1 << 19
_ALMOST = 0.95  # So coarse a judgement cannot tell regions apart more finely.
_CANDIDATES = 6  # Along each axis.


def richest_region(
    colours: Array,
    sides: Sequence[int],
    observed: Array | None = None,
    *,
    all_directions: bool = False,
) -> Region:
    """Return the region of these sides with the most detail; of equals, the most central.

    Args:
        colours: channels x space.
        all_directions: count a region only by its weakest direction, the least eigenvalue of its
            structure tensor. Parallel edges show no more than a projection of a kernel.
    """
    space = colours.shape[1:]
    sides = [min(side, length) for side, length in zip(sides, space, strict=True)]
    least = np.ceil((np.prod(space, dtype=float) / _MOST_SAMPLES) ** (1 / len(space)))
    steps = [max(1, side // _SAMPLES_PER_SIDE, min(int(least), side // 4)) for side in sides]
    slopes = _slopes(colours, observed, tuple(slice(None, None, step) for step in steps))
    windows = [-(-side // step) for side, step in zip(sides, steps, strict=True)]
    if all_directions:
        tensor = [[_window_sums(a * b, windows) for b in slopes] for a in slopes]
        detail = np.linalg.eigvalsh(np.moveaxis(np.array(tensor), (0, 1), (-2, -1)))[..., 0]
    else:
        detail = _window_sums(np.abs(slopes).sum(axis=0), windows)
    rich = np.argwhere(detail >= min(_ALMOST * detail.max(), detail.max()))
    corner = rich[np.argmin(np.square(rich - (np.array(detail.shape) - 1) / 2).sum(axis=1))]
    starts = np.minimum(corner * steps, np.subtract(space, sides)).tolist()
    return tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))


def regions_by_detail(colours: Array, sides: Sequence[int], observed: Array) -> list[Region]:
    """Return regions spread over the picture, from the plainest to the most detailed."""
    spans = (
        [
            slice(start, min(start + side, length))
            for start in np.unique(np.linspace(0, max(length - side, 0), _CANDIDATES).astype(int))
        ]
        for side, length in zip(sides, observed.shape, strict=True)
    )
    seen = [(region, observed[region].mean()) for region in product(*spans)]
    most = max(part for _, part in seen)

    def detail(region: Region) -> float:
        sparse = tuple(slice(span.start, span.stop, 4) for span in region)
        return float(np.abs(_slopes(colours, observed, sparse, unit=False)).sum())

    return sorted((region for region, part in seen if part >= most / 2), key=detail)


def _slopes(colours: Array, observed: Array | None, sparse: Region, unit: bool = True) -> Array:
    """Return the differences of grey along each axis, with 0 wherever a value is missing."""
    with np.errstate(over="ignore", invalid="ignore"):
        grey = colours[:, *sparse].mean(axis=0, dtype=np.float64)
        grey[~np.isfinite(grey) | (False if observed is None else ~observed[sparse])] = np.nan
        if unit and not np.isnan(grey).all():
            # A few hot pixels must not outweigh the picture.
            low, high = np.nanpercentile(grey, [0.1, 99.9])
            grey = (grey.clip(low, high) - low) / (high - low) if high > low else grey
        slopes = [np.diff(grey, axis=axis, append=np.nan) for axis in range(grey.ndim)]
    return np.nan_to_num(np.array(slopes), posinf=0, neginf=0)


def _window_sums(values: Array, windows: Sequence[int]) -> Array:
    """Sum over each window that fits, weighing its middle most: a rim is faded out or cut off."""
    for axis, window in enumerate(windows):
        for width in (window // 2 + 1, window - window // 2):
            total = np.moveaxis(np.cumsum(np.insert(values, 0, 0, axis), axis), axis, 0)
            values = np.moveaxis(total[width:] - total[:-width], 0, axis)
    return values
