"""The directions of a specimen at each voxel, and how freely it may bend along each of them.

They are the eigenvectors of the structure tensor: the mean outer product of the slope with itself.
A thread changes little along one of them and a wall along two, so a bend there is probably noise.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.imaging.photon.bends import PAIRS
from tvrestore.imaging.photon.prior import CHUNK, add_multiple
from tvrestore.threads import Share, alone

Single = np.float32

# These three were chosen on made stacks, and benchmarks/microscopy.py checks them.
_REACH = 2.2  # The deviation of the mean, in units of the spacing.
_EVEN = 0.35  # Added to each direction's share of the slope. It bounds the ratio of their weights.
_DEEPER = 1.2  # A lens flattens the slopes along z, so they count this much more.
_TURNS = 6  # Two sweeps of Jacobi's method.


def steering(
    light: Array, spacing: Sequence[float], calm: float, out: Array, share: Share = alone
) -> None:
    """Fill the six rows of `out` as `bends.py` reads them, for a plane or a volume.

    Args:
        light: in photons. It is used up.
        calm: a squared slope of the root of the light. Well below it, no direction is favoured.
    """
    missing = 3 - light.ndim
    strides = [math.prod(light.shape[axis + 1 :]) for axis in range(light.ndim)]
    factors = np.array([_DEEPER, 1, 1])[missing:] / spacing / 2
    root, spare = np.sqrt(light, out=light).ravel(), np.empty(light.size, Single)
    for row, pair in zip(out, PAIRS, strict=True):
        one, other = (axis - missing for axis in pair)
        if min(one, other) < 0:
            row[:] = 0
            continue
        source, target = (row, spare) if missing else (spare, row)  # It must end in the row.
        slopes = strides[one], strides[other], Single(factors[one] * factors[other])
        share(partial(_product_of_slopes, root, source, *slopes, Single(calm)), light.size)
        for stride, step in zip(strides, spacing, strict=True):
            share(partial(_mean, source, target, stride, _bell(_REACH / step)), light.size)
            source, target = target, source
    if missing:
        out[0] = (out[1] + out[2]) / 2  # So a plane without direction gets weights of 1.
    share(partial(_diagonalise, out, Single(_EVEN)), light.size)


def _bell(deviation: float) -> Array:
    reach = round(2.2 * deviation)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    return (bell / bell.sum()).astype(Single)


@compiled
def _product_of_slopes(
    values: Array,
    out: Array,
    one: int,
    other: int,
    factor: Single,
    calm: Single,
    first: int,
    last: int,
) -> None:
    out[first:last] = calm if one == other else 0
    start, end = max(first, one, other), min(last, len(values) - max(one, other))
    a, b, part = values[start + one :], values[start - one :], out[start:]
    c, d = values[start + other :], values[start - other :]
    for i in range(end - start):
        part[i] += factor * (a[i] - b[i]) * (c[i] - d[i])
    if one == other:  # The mean square of both one-sided slopes, which also sees what is thin.
        middle = values[start:]
        for i in range(end - start):
            bend = a[i] + b[i] - middle[i] - middle[i]
            part[i] += factor * bend * bend


@compiled
def _mean(values: Array, out: Array, stride: int, bell: Array, first: int, last: int) -> None:
    """Smooth along one axis. A line runs on into the next, which lies in the gap around a frame."""
    for start in range(first, last, CHUNK):
        end = min(start + CHUNK, last)
        out[start:end] = 0
        for k in range(len(bell)):
            shift = (k - len(bell) // 2) * stride
            low, high = max(start, -shift), min(end, len(values) - shift)
            add_multiple(out[low:], bell[k], values[low + shift :], high - low)


@compiled
def _diagonalise(tensors: Array, even: Single, first: int, last: int) -> None:
    """Replace each tensor by the rotation onto its eigenvectors, and by their weights."""
    rows, one = np.empty((10, CHUNK), Single), Single(1)
    flat = rows.ravel()
    for start in range(first, last, CHUNK):
        count = min(CHUNK, last - start)
        for k in range(6):
            row, given = rows[k], tensors[k, start:]
            for i in range(count):
                row[i] = given[i]
        rows[6], rows[7:] = 1, 0
        for _ in range(_TURNS):
            _turn(flat, count)
        for i in range(count):
            a, b, c = flat[i], flat[CHUNK + i], flat[2 * CHUNK + i]
            scale = one / (a + b + c)
            a, b, c = even + scale * a, even + scale * b, even + scale * c
            mean, real = (a * b + b * c + c * a) / Single(3), flat[6 * CHUNK + i]
            real = np.copysign(max(abs(real), Single(1e-4)), real)
            flat[i] = flat[7 * CHUNK + i] / real
            flat[CHUNK + i] = flat[8 * CHUNK + i] / real
            flat[2 * CHUNK + i] = flat[9 * CHUNK + i] / real
            flat[3 * CHUNK + i] = mean / (a * a)
            flat[4 * CHUNK + i] = mean / (b * b)
            flat[5 * CHUNK + i] = mean / (c * c)
        for k in range(6):
            row, out = rows[k], tensors[k, start:]
            for i in range(count):
                out[i] = row[i]


@compiled
def _turn(flat: Array, count: int) -> None:
    """Rotate away the entry between the first two axes, then make the second axis the first.

    `flat` holds ten chunks: a tensor in the order of `PAIRS`, and the quaternion of all its turns.
    """
    one = Single(1)
    for i in range(count):
        a, b, c = flat[i], flat[CHUNK + i], flat[2 * CHUNK + i]
        ab, bc, ca = flat[3 * CHUNK + i], flat[4 * CHUNK + i], flat[5 * CHUNK + i]
        w, x = flat[6 * CHUNK + i], flat[7 * CHUNK + i]
        y, z = flat[8 * CHUNK + i], flat[9 * CHUNK + i]
        apart, twice = b - a, ab + ab
        twice = (
            twice if abs(twice) > Single(1e-4) * (a + b) else Single(0)
        )  # Or it would underflow.
        wide = abs(apart) + np.sqrt(apart * apart + twice * twice) + Single(1e-20)
        tangent = twice / np.copysign(wide, apart)
        secant = np.sqrt(one + tangent * tangent)
        cosine, half = one / secant, tangent / (one + secant)
        flat[i], flat[CHUNK + i], flat[2 * CHUNK + i] = b + tangent * ab, c, a - tangent * ab
        flat[3 * CHUNK + i] = cosine * (bc + tangent * ca)
        flat[4 * CHUNK + i] = cosine * (ca - tangent * bc)
        flat[5 * CHUNK + i] = 0
        flat[6 * CHUNK + i], flat[7 * CHUNK + i] = w - half * z, y + half * x
        flat[8 * CHUNK + i], flat[9 * CHUNK + i] = z + half * w, x - half * y
