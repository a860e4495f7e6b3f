"""The small subproblem behind every rule with memory, when the loss is quadratic."""

import numpy as np

from tvrestore.arrays import Array

# The remembered points are nearly collinear. This damping of the unit diagonal turns a singular
# direction into a long step, which ends at a bound; it does not move the solution.
_DAMPING = 1e-11
_SLOPE_TOLERANCE = 1e-11


def minimise_quadratic(gram: Array, linear: Array, start: Array, *, simplex: bool = False) -> Array:
    """Minimise `0.5*w'Gw + <linear, w>` over w >= 0, with sum(w) = 1 if `simplex`.

    A primal active-set method: every move goes downhill from the feasible `start`.
    """
    lengths = np.sqrt(np.abs(np.diag(gram)))
    # A point at 0 counts as the shortest, or the damping would hold its weight back.
    scale = 1 / np.where(lengths > 0, lengths, min(lengths[lengths > 0], default=1.0))
    gram, linear, weights = gram * np.outer(scale, scale), linear * scale, start / scale
    normal = scale / np.linalg.norm(scale) if simplex else None
    tolerance = _SLOPE_TOLERANCE * max(np.abs(gram @ weights).max(), -linear.min())
    free = weights > 0
    for _ in range(10 * len(weights) + 20):
        index = np.flatnonzero(free)
        slope = gram @ weights + linear
        move = _newton_move(gram, slope, normal, index)
        falling = move < 0
        room = weights[index[falling]] / -move[falling]
        if room.size and room.min() < 1:
            weights[index] = np.maximum(weights[index] + room.min() * move, 0)
            blocked = index[falling][room.argmin()]
            weights[blocked], free[blocked] = 0, False
            continue
        weights[index] += move
        slope = gram @ weights + linear
        if normal is not None:
            slope -= normal * (normal[index] @ slope[index]) / (normal[index] @ normal[index])
        slope[free] = 0
        if slope.min() >= -tolerance:
            break
        free[slope.argmin()] = True
    weights *= scale
    return weights / weights.sum() if simplex else weights


def _newton_move(gram: Array, slope: Array, normal: Array | None, index: Array) -> Array:
    """Return the step to the minimum over the variables `index`, orthogonal to `normal`."""
    block = gram[np.ix_(index, index)] + _DAMPING * np.eye(len(index))
    if normal is None:
        return np.linalg.solve(block, -slope[index])
    border = normal[index, None] / np.linalg.norm(normal[index])
    system = np.block([[block, border], [border.T, np.zeros((1, 1))]])
    return np.linalg.solve(system, np.append(-slope[index], 0))[:-1]
