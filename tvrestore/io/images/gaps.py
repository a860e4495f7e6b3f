"""Gaps that no header marks: the margins that aligning leaves, and codes such as -9999."""

import numpy as np

from tvrestore.arrays import Array

_DEPTHS = (1, 5)  # Pixels in from a margin. The very first may be interpolated with the margin.
_STEP = 0.7  # Of the deeper value. At the edge of a blurred object, the nearer is under half.
_CLEAR = 2  # Typical differences between pixels, by which a sky stands above 0.
_STRAY = 0.001  # Of the other pixels. Where more are 0, so is the margin merely dark.
_LEAST_DATA = 0.4  # Of all pixels. Less is an object on black, such as a kernel.
_CODES = (-999, -9999, -99999, -32767, -32768)
_LEAST_SAMPLES = 256  # Fewer do not show how far the values spread.
_END_OF_FLOATS = 3.4e38  # Tags round the end of single precision in many ways.


def evident_mark(samples: Array) -> float | None:
    """Return a usual code for a gap, if it lies further from the other values than they spread."""
    if samples.dtype.kind not in "if" or samples.size < _LEAST_SAMPLES:
        return None
    low, high = (float(end.reduce(samples, axis=None)) for end in (np.fmin, np.fmax))
    mark = high if _END_OF_FLOATS <= high < np.inf else low
    if mark not in _CODES and not _END_OF_FLOATS <= abs(mark) < np.inf:
        return None
    rest = samples[np.isfinite(samples) & (samples != mark)]
    low, high = (float(rest.min()), float(rest.max())) if rest.size else (0.0, 0.0)
    return mark if 0 < high - low < max(low - mark, mark - high) else None


def empty_margins(pixels: Array) -> Array | None:
    """Return the pixels of NaN, or of 0 beside which the picture starts abruptly, at its edges."""
    channels = np.atleast_3d(pixels)
    rim = np.concatenate([channels[0], channels[-1], channels[:, 0], channels[:, -1]])
    least = max(8, min(channels.shape[:2]) // 2)
    found = None
    if np.isnan(rim).any():
        margins = _from_the_edges(np.asarray(np.isnan(channels).all(axis=2)))
        found = margins if least <= np.count_nonzero(margins) < margins.size else None
    if not rim.any(axis=1).all():
        zeros = ~np.asarray(channels.any(axis=2))
        margins = _from_the_edges(zeros)
        size = np.count_nonzero(margins)
        rest, stray = zeros.size - size, np.count_nonzero(zeros) - size
        plausible = size >= least and rest >= _LEAST_DATA * zeros.size and stray <= _STRAY * rest
        if plausible and _starts_abruptly(channels, zeros):
            found = margins if found is None else found | margins
    return found


def _sides(array: Array) -> tuple[Array, ...]:
    """Return four views, each of whose rows starts at one edge."""
    across = array.swapaxes(0, 1)
    return array, array[:, ::-1], across, across[:, ::-1]


def _from_the_edges(empty: Array) -> Array:
    """Return the empty pixels that a straight, empty run joins to an edge."""
    margins = np.zeros_like(empty)
    for side, marked in zip(_sides(empty), _sides(margins), strict=True):
        lines = np.flatnonzero(side[:, 0])
        marked[lines] |= np.logical_and.accumulate(side[lines], axis=1)
    return margins


def _starts_abruptly(channels: Array, zeros: Array) -> bool:
    """Tell whether noisy values stand at their full height right beside the zeros."""
    nearer: list[Array] = []
    deeper: list[Array] = []
    for side, values in zip(_sides(zeros), _sides(channels), strict=True):
        lines = np.flatnonzero(side[:, 0])
        starts = side[lines].argmin(axis=1)
        usable = (starts > 0) & (starts + _DEPTHS[1] < side.shape[1])
        for found, depth in zip((nearer, deeper), _DEPTHS, strict=True):
            found.append(values[lines[usable], starts[usable] + depth].mean(axis=1))
    near, deep = np.concatenate(nearer), np.concatenate(deeper)
    known = np.isfinite(near) & np.isfinite(deep)
    near, deep = near[known], deep[known]
    if not near.size or np.mean(near == deep) > 0.5:
        return False
    height, noise = np.median(np.abs(near)), np.median(np.abs(near - deep))
    # Noise that was cut off at 0 leaves dark corners of zeros too, but no values below them.
    uncut = near.min() < 0 or height > _CLEAR * noise
    return bool(uncut and height >= _STEP * np.median(np.abs(deep)))
