"""The lengths that follow from a kernel: how to weigh each axis, and how far to look around."""

from collections.abc import Sequence

import numpy as np

from tvrestore.arrays import Array

_USUAL_WIDTH = 2.2  # In pixels, of a peak that is sampled well. It is the prior's unit of length.
_USUAL_DEPTH = 2.8  # A lens's peak is about so many times deeper than it is wide.
_LIGHT_WITHIN = 0.9
_LIGHT_WITHIN_DEPTH = 0.985  # Haze that came round the grid along z would show as a sheet.


def core_widths(kernel: Array) -> Array:
    """Return the width of the bright part along each axis, as that of a Gaussian like it."""
    excess = np.maximum(kernel - kernel.max() / 4, 0)
    widths = []
    for axis, side in enumerate(kernel.shape):
        shares = _along(excess, axis)
        places = np.arange(side) - shares @ np.arange(side)
        # A Gaussian's excess over a quarter of its peak has a deviation of 0.27 of its width.
        widths.append(max(np.sqrt(shares @ places**2) / 0.27, 1))
    return np.array(widths)


def prior_spacing(kernel: Array, spacing: Sequence[float]) -> list[float]:
    """Return the sides of a voxel, in a unit that makes kappa mean the same at any magnification.

    Equal sides are what a caller gives who knows none, so the kernel then tells the depth.
    """
    widths, sides = core_widths(kernel), np.array(spacing) / spacing[-1]
    width = float(widths[-2:].min())
    if kernel.ndim == 3 and len(set(spacing)) == 1:
        sides[0] = max(_USUAL_DEPTH * width / widths[0], 1)
    return (sides * min(_USUAL_WIDTH / width, 1)).tolist()


def gaps(kernel: Array) -> list[int]:
    """Return the room that each axis needs around a frame, for light from both sides of it."""
    found = []
    for axis, (side, width) in enumerate(zip(kernel.shape, core_widths(kernel), strict=True)):
        shares = np.bincount(np.abs(np.arange(side) - side // 2), _along(np.abs(kernel), axis))
        within = _LIGHT_WITHIN_DEPTH if axis == 0 and kernel.ndim == 3 else _LIGHT_WITHIN
        wings = int(np.searchsorted(np.cumsum(shares), within)) + 1
        found.append(max(wings, min(side - 1, int(4 * width) + 4)))
    return found


def _along(light: Array, axis: int) -> Array:
    """Return the share of the light at each index of an axis."""
    sums = light.sum(axis=tuple(other for other in range(light.ndim) if other != axis))
    return sums / sums.sum()
