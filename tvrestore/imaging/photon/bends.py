"""The steered norm of the Hessian H on a flattened grid, and the moves of its multipliers.

The norm is the root of the sum of `a[i] a[j] (R H R')[i, j]^2`. A steering holds R and a for each
voxel in six rows: first the vector part of R's quaternion over its real part, then a. With no
steering, which is an array of no columns, it is the plain norm of Frobenius.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled, inlined
from tvrestore.imaging.photon.prior import CHUNK, add_multiple

Single = np.float32
Numbers = tuple[Single, ...]

#: The entries of a symmetric matrix. The last three stand twice, so H holds them times root 2.
PAIRS = (0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (2, 0)
_NEWTON_STEPS = 2
# A chunk is worked on in one array, whose rows lie at fixed distances, so that it is vectorised.
_STEERING, _SCALAR, _ROWS = 6, 12, 13


class Hessian(NamedTuple):
    """Central differences: rising offsets, each entry's factors at those, and its row in PAIRS."""

    offsets: Array
    taps: Array
    entries: Array


def hessian(shape: Sequence[int], spacing: Sequence[float]) -> Hessian:
    """Return the Hessian per unit of `spacing`. A grid of fewer than three axes lacks the first."""
    missing, stencils = 3 - len(shape), {}
    for entry, pair in enumerate(PAIRS):
        if min(pair) >= missing:
            a, b = (math.prod(shape[axis - missing + 1 :]) for axis in pair)
            factor = 1 / math.prod(spacing[axis - missing] for axis in pair)
            corner = factor * 2**0.5 / 4
            stencils[entry] = (
                {-a: factor, 0: -2 * factor, a: factor}
                if a == b
                else {a + b: corner, -a - b: corner, a - b: -corner, b - a: -corner}
            )
    offsets = sorted({offset for taps in stencils.values() for offset in taps})
    factors = [[taps.get(offset, 0) for offset in offsets] for taps in stencils.values()]
    return Hessian(np.array(offsets), np.array(factors, Single), np.array(list(stencils)))


@compiled
def add_pull_of_bends(
    point: Array,
    duals: Array,
    weights: Array,
    steering: Array,
    pull: Array,
    first: int,
    last: int,
    offsets: Array,
    taps: Array,
    entries: Array,
    radius: Single,
    relaxation: Single,
) -> None:
    """Move a range of the multipliers, each within `radius` times its weight in the dual norm."""
    rows, end = np.zeros((_ROWS, CHUNK), Single), min(len(point) - offsets[-1], last)
    for start in range(max(-offsets[0], first), end, CHUNK):
        count = min(CHUNK, end - start)
        for k in range(len(taps)):
            _copy(rows[entries[k]], duals[k, start:], count)
        _gather(rows, point, steering, start, count, offsets, taps, entries)
        rows[_SCALAR] = 1e-6
        add_multiple(rows[_SCALAR], radius, weights[start:], count)
        if steering.size:
            _onto_ellipsoids(rows.ravel(), count)
        else:
            _onto_balls(rows.ravel(), count)
        for k in range(len(taps)):
            state, dual = rows[entries[k]], duals[k, start:]
            for i in range(count):
                change = state[i] - dual[i]
                state[i] += change
                dual[i] += relaxation * change
            for j in range(len(offsets)):
                if taps[k, j] != 0:
                    add_multiple(pull[start + offsets[j] :], taps[k, j], state, count)


@compiled
def bend_norms(
    point: Array,
    steering: Array,
    out: Array,
    offsets: Array,
    taps: Array,
    entries: Array,
    first: int,
    last: int,
) -> None:
    """Write the norms of a range, but not those whose differences would leave the array."""
    rows, end = np.zeros((_ROWS, CHUNK), Single), min(len(point) - offsets[-1], last)
    rows[_STEERING + 3 : _SCALAR] = 1
    flat = rows.ravel()
    for start in range(max(-offsets[0], first), end, CHUNK):
        count = min(CHUNK, end - start)
        rows[:_STEERING] = 0
        _gather(rows, point, steering, start, count, offsets, taps, entries)
        for i in range(count):
            x, y, z, a, b, c = _six(flat, _STEERING * CHUNK + i)
            turned = _turned(_six(flat, i), _rotation(x, y, z))
            flat[_SCALAR * CHUNK + i] = np.sqrt(_dot(_times(_paired(a, b, c), turned), turned))
        _copy(out[start:], rows[_SCALAR], count)


@compiled
def _copy(target: Array, source: Array, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@compiled
def _gather(
    rows: Array,
    point: Array,
    steering: Array,
    start: int,
    count: int,
    offsets: Array,
    taps: Array,
    entries: Array,
) -> None:
    """Add a chunk's Hessian to the first rows, and put its steering in the next."""
    for k in range(len(taps)):
        for j in range(len(offsets)):
            if taps[k, j] != 0:
                add_multiple(rows[entries[k]], taps[k, j], point[start + offsets[j] :], count)
    for k in range(len(steering) if steering.size else 0):
        _copy(rows[_STEERING + k], steering[k, start:], count)


@compiled
def _onto_balls(flat: Array, count: int) -> None:
    for i in range(count):
        state = _six(flat, i)
        length = np.sqrt(_dot(state, state) + Single(1e-30))
        s = min(flat[_SCALAR * CHUNK + i] / length, Single(1))
        _put(flat, i, _times(state, (s, s, s, s, s, s)))


@compiled
def _onto_ellipsoids(flat: Array, count: int) -> None:
    """Move each state s to the nearest p whose `sum(p^2 / c)` is within the squared radius.

    That is `s c / (c + m)`. The inverse of its norm is nearly linear in m, so Newton's method finds
    m at once (Moré and Sorensen, 1983). It stays below the root, and the rest is scaled away.
    """
    one = Single(1)
    for i in range(count):
        x, y, z, a, b, c = _six(flat, _STEERING * CHUNK + i)
        r, radius = _rotation(x, y, z), flat[_SCALAR * CHUNK + i]
        state, weights = _turned(_six(flat, i), r), _paired(a, b, c)
        weighted = _times(state, weights)
        squares, inverses, m = (
            _times(weighted, state),
            _paired(one / a, one / b, one / c),
            Single(0),
        )
        for _ in range(_NEWTON_STEPS):
            shares = _times(squares, inverses)
            norm, slope = _dot(shares, inverses), _dot(_times(shares, inverses), inverses)
            m = max(
                m + norm * (np.sqrt(norm) - radius) / (radius * slope + Single(1e-30)), Single(0)
            )
            inverses = _inverses(weights, m)
        norm = _dot(_times(squares, inverses), inverses)
        s = min(radius / np.sqrt(norm + Single(1e-30)), one)
        nearest = _times(_times(weighted, inverses), (s, s, s, s, s, s))
        _put(flat, i, _turned(nearest, (r[0], r[3], r[6], r[1], r[4], r[7], r[2], r[5], r[8])))


@inlined
def _six(flat: Array, i: int) -> Numbers:
    n = CHUNK
    return flat[i], flat[i + n], flat[i + 2 * n], flat[i + 3 * n], flat[i + 4 * n], flat[i + 5 * n]


@inlined
def _put(flat: Array, i: int, six: Numbers) -> None:
    n = CHUNK
    flat[i], flat[i + n], flat[i + 2 * n], flat[i + 3 * n], flat[i + 4 * n], flat[i + 5 * n] = six


@inlined
def _times(u: Numbers, v: Numbers) -> Numbers:
    return u[0] * v[0], u[1] * v[1], u[2] * v[2], u[3] * v[3], u[4] * v[4], u[5] * v[5]


@inlined
def _dot(u: Numbers, v: Numbers) -> Single:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2] + u[3] * v[3] + u[4] * v[4] + u[5] * v[5]


@inlined
def _paired(a: Single, b: Single, c: Single) -> Numbers:
    return a * a, b * b, c * c, a * b, b * c, c * a


@inlined
def _inverses(u: Numbers, m: Single) -> Numbers:
    one = Single(1)
    a, b, c, d, e, f = u[0] + m, u[1] + m, u[2] + m, u[3] + m, u[4] + m, u[5] + m
    return one / a, one / b, one / c, one / d, one / e, one / f


@inlined
def _rotation(x: Single, y: Single, z: Single) -> Numbers:
    """Return the matrix of the quaternion (1, x, y, z), row by row."""
    one = Single(1)
    s = Single(2) / (one + x * x + y * y + z * z)
    return (
        *(one - s * (y * y + z * z), s * (x * y - z), s * (x * z + y)),
        *(s * (x * y + z), one - s * (x * x + z * z), s * (y * z - x)),
        *(s * (x * z - y), s * (y * z + x), one - s * (x * x + y * y)),
    )


@inlined
def _turned(h: Numbers, r: Numbers) -> Numbers:
    """Return R H R'."""
    half, twice = Single(0.5**0.5), Single(2**0.5)
    plain = h[0], h[1], h[2], half * h[3], half * h[4], half * h[5]
    u, v, w = _applied(plain, r, 0), _applied(plain, r, 3), _applied(plain, r, 6)
    return (
        *(_along(u, r, 0), _along(v, r, 3), _along(w, r, 6)),
        *(twice * _along(u, r, 3), twice * _along(v, r, 6), twice * _along(w, r, 0)),
    )


@inlined
def _applied(h: Numbers, r: Numbers, row: int) -> Numbers:
    a, b, c, ab, bc, ca = h
    return _along((a, ab, ca), r, row), _along((ab, b, bc), r, row), _along((ca, bc, c), r, row)


@inlined
def _along(u: Numbers, r: Numbers, row: int) -> Single:
    return u[0] * r[row] + u[1] * r[row + 1] + u[2] * r[row + 2]
