"""The width of a kernel in voxels, and whether that is enough to gain from restoring."""

import numpy as np

from tvrestore.arrays import Array

_NYQUIST_WIDTH = 2  # A diffraction-limited peak that is sampled well is this many voxels wide.
_FAINT = 1 / 16  # Of the peak: the next voxel of a Gaussian that is one voxel wide.


def peak_widths(values: Array, peak: tuple[int, ...] | None = None) -> Array:
    """Return the full width at half maximum along each axis, through `peak` or the maximum."""
    place = peak or _peak(values)
    widths = np.zeros(values.ndim)
    for axis, index in enumerate(place):
        line = _line(values, place, axis) / values[place]
        for side in (line[index:], line[index::-1]):
            fall = np.append(side, 0)
            below = int(np.argmax(fall < 0.5))
            widths[axis] += below - (0.5 - fall[below]) / (fall[below - 1] - fall[below])
    return widths


def sampling_notices(kernel: Array) -> tuple[str, ...]:
    """Say along which axes the blur is under one voxel wide, so that nothing can be sharpened."""
    place = _peak(kernel)
    coarse = []
    for axis, index in enumerate(place):
        line = _line(kernel, place, axis)
        beside = np.pad(line, 1)[[index, index + 2]]
        coarse.append(len(line) > 1 and beside.max() < _FAINT * line[index])
    notices = []
    if kernel.ndim == 3 and coarse[0]:
        notices.append(
            "The planes are farther apart than the blur is deep, so restoring can remove haze and "
            f"noise but gains no resolution in depth. Record {_NYQUIST_WIDTH} planes or more "
            "within the depth of focus."
        )
    if all(coarse[-2:]):
        notices.append(
            "The pixels are larger than the blur is wide, so restoring can remove haze and noise "
            "but gains no resolution within a plane. Record with more magnification or less "
            "binning."
        )
    return tuple(notices)


def _line(values: Array, place: tuple[int, ...], axis: int) -> Array:
    """Return the values along an axis through a place."""
    return np.moveaxis(values, axis, -1)[place[:axis] + place[axis + 1 :]]


def _peak(values: Array) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(values.argmax(), values.shape)))
