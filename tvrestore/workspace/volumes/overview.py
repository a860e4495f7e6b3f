"""Where a stack has something to see, judged from a thin sample of its voxels."""

import math

import numpy as np

from tvrestore.arrays import Array, Region, whole
from tvrestore.imaging.picture.detail import richest_region
from tvrestore.io.images import Picture
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.volumes import Stack

_PLANES = 32  # At most so many are read, at about so many pixels each.
_PIXELS = 256 * 256


def richest_box(stack: Stack, time: int, channel: int, voxels: float) -> Region:
    """Return the box of about so many voxels with the most detail, or the whole if it is less."""
    space = stack.sizes[2:]
    if math.prod(space) <= voxels:
        return whole(space)
    sides, left = list(space), float(voxels)
    for count, axis in zip((3, 2, 1), np.argsort(space, kind="stable"), strict=True):
        sides[axis] = max(1, min(space[axis], round(left ** (1 / count))))
        left /= sides[axis]
    thin, steps = _thinned(stack, time, channel)
    found = richest_region(thin[None], np.maximum(np.floor_divide(sides, steps), 1).tolist())
    return tuple(
        slice(start := min(span.start * step, length - side), start + side)
        for span, step, side, length in zip(found, steps, sides, space, strict=True)
    )


def richest_plane(stack: Stack, time: int, channel: int) -> int:
    """Return the z at which the values vary most."""
    thin, steps = _thinned(stack, time, channel)
    return int(np.argmax([_spread(plane) for plane in thin])) * steps[0]


def richest_time(stack: Stack, channel: int) -> int:
    """Return the first, the middle or the last time point: the one whose values vary most."""
    times = sorted({0, stack.sizes.time // 2, stack.sizes.time - 1})
    if len(times) == 1:
        return 0
    return max(times, key=lambda time: _spread(_thinned(stack, time, channel)[0]))


def plane_picture(stack: Stack, time: int, channel: int, z: int) -> Picture:
    """Return one plane as a picture."""
    return as_picture(stack, stack.read(time, channel, (slice(z, z + 1),))[0])


def as_picture(stack: Stack, pixels: Array) -> Picture:
    """Return values of a stack as a picture, from which its scene and its clipping follow."""
    for_eyes = stack.rgb and stack.encoding.normalised
    return Picture(
        pixels,
        format=stack.format,
        display_referred=for_eyes,
        encoding=stack.encoding,
        sensor=stack.sensor,
        metadata=stack.kept.get("metadata") or Metadata(),
    )


def _thinned(stack: Stack, time: int, channel: int) -> tuple[Array, tuple[int, ...]]:
    depth, rows, columns = stack.sizes[2:]
    across = math.ceil(math.sqrt(rows * columns / _PIXELS))
    steps = math.ceil(depth / _PLANES), across, across
    return stack.read(time, channel, tuple(slice(None, None, step) for step in steps)), steps


def _spread(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.std(dtype=np.float64)) if finite.size else 0.0
