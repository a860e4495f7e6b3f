"""The multipliers of the counts and of the floor in `splitting.py`, on flattened arrays.

Each multiplier, like those of `bends.py`, is stored over its penalty. It moves to its proximal
point, and its pull on x is taken twice as far along that move.
"""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled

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
def divergence(blurred: Array, counts: Array, ceiling: Single) -> float:
    """Return the sum of `m - y + y log(y / m)` over the counts y that pull on the light m."""
    total = 0.0
    for i in range(len(counts)):
        light, count = max(np.float64(blurred[i]), _LEAST_LIGHT), np.float64(counts[i])
        if (count < ceiling) | (count > light):
            total += light - count + (count * np.log(count / light) if count > 0 else 0.0)
    return total
