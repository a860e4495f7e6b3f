"""All that lies between the FFTs of `splitting.py`, on flattened arrays.

Each multiplier is stored over its penalty. It moves to its proximal point, and its pull on x is
taken twice as far along that move.
"""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.imaging.photon.prior import CHUNK, add_multiple

Single = np.float32

_LEAST_LIGHT = 0.01  # In photons. The iterate may dip below 0 before it settles.


@compiled
def pull_of_counts(
    blurred: Array,
    dual: Array,
    counts: Array,
    pull: Array,
    give: Single,
    ceiling: Single,
    relaxation: Single,
) -> None:
    """Move the multiplier of the divergence. `give` is the inverse of its penalty."""
    for i in range(len(dual)):
        state, count = blurred[i] + dual[i], counts[i]
        # The smaller root of (state - d) * (give - d) = give * count, in a form that cannot cancel.
        root = np.sqrt((state - give) * (state - give) + Single(4) * give * count)
        moved = Single(2) * give * (state - count) / max(state + give + root, Single(1e-20))
        moved = moved if state + give > 0 else (state + give - root) / Single(2)
        pulls = (count < ceiling) | (count > state)  # False for NaN.
        change = (moved if pulls else Single(0)) - dual[i]
        pull[i] = dual[i] + Single(2) * change
        dual[i] += relaxation * change


@compiled
def pull_of_floor(
    point: Array, dual: Array, pull: Array, floor: Single, penalty: Single, relaxation: Single
) -> None:
    """Move the multiplier of the lower bound. `penalty` is relative to that on bends."""
    for i in range(len(dual)):
        change = min(point[i] + dual[i] - floor, Single(0)) - dual[i]
        pull[i] = penalty * (dual[i] + Single(2) * change)
        dual[i] += relaxation * change


@compiled
def _add_difference(row: Array, point: Array, at: int, offsets: Array, taps: Array, n: int) -> None:
    for j in range(len(offsets)):
        if taps[j] != 0:
            add_multiple(row, taps[j], point[at + offsets[j] :], n)


@compiled
def add_pull_of_bends(
    point: Array,
    duals: Array,
    weights: Array,
    pull: Array,
    first: int,
    last: int,
    offsets: Array,
    taps: Array,
    radius: Single,
    relaxation: Single,
) -> None:
    """Move a range of the Hessian's multipliers, each in a ball of `radius` times its weight."""
    states, scales = np.empty((len(taps), CHUNK), Single), np.empty(CHUNK, Single)
    end = min(len(point) - offsets[-1], last)
    for start in range(max(-offsets[0], first), end, CHUNK):
        count = min(CHUNK, end - start)
        scales[:] = 1e-30
        for k in range(len(taps)):
            state, dual = states[k], duals[k, start:]
            for i in range(count):
                state[i] = dual[i]
            _add_difference(state, point, start, offsets, taps[k], count)
            for i in range(count):
                scales[i] += state[i] * state[i]
        weight = weights[start:]
        for i in range(count):
            scales[i] = min(radius * weight[i] / np.sqrt(scales[i]), Single(1))
        for k in range(len(taps)):
            state, dual = states[k], duals[k, start:]
            for i in range(count):
                change = state[i] * scales[i] - dual[i]
                state[i] = dual[i] + Single(2) * change
                dual[i] += relaxation * change
            for j in range(len(offsets)):
                if taps[k, j] != 0:
                    add_multiple(pull[start + offsets[j] :], taps[k, j], state, count)


@compiled
def bend_norms(point: Array, offsets: Array, taps: Array) -> Array:
    """Return the norm of the differences at each entry, and 0 where they would leave the array."""
    norms, row = np.zeros_like(point), np.empty(CHUNK, Single)
    end = len(point) - offsets[-1]
    for start in range(-offsets[0], end, CHUNK):
        count, norm = min(CHUNK, end - start), norms[start:]
        for k in range(len(taps)):
            row[:] = 0
            _add_difference(row, point, start, offsets, taps[k], count)
            for i in range(count):
                norm[i] += row[i] * row[i]
        for i in range(count):
            norm[i] = np.sqrt(norm[i])
    return norms


@compiled
def divergence(blurred: Array, counts: Array, ceiling: Single) -> float:
    """Return the sum of `m - y + y log(y / m)` over the counts y that pull on the light m."""
    total = 0.0
    for i in range(len(counts)):
        light, count = max(np.float64(blurred[i]), _LEAST_LIGHT), np.float64(counts[i])
        if (count < ceiling) | (count > light):
            total += light - count + (count * np.log(count / light) if count > 0 else 0.0)
    return total
