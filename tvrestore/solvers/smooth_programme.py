"""The small subproblem behind every rule with memory, when the loss is not quadratic."""

from collections.abc import Callable

import numpy as np

from tvrestore.arrays import Array
from tvrestore.solvers.quadratic_programme import minimise_quadratic

_MAX_MOVES = 60
_ROUNDING = 1e-14
_SUFFICIENT_DECREASE = 1e-4  # Armijo's usual constant.
_TOLERANCE = 1e-4  # End when a move promises this part of what has been gained.


def minimise_smooth(
    evaluate: Callable[[Array], tuple[float, Array]], gram: Array, start: Array, *, simplex: bool
) -> Array:
    """Minimise a convex function, given with its gradient, over w >= 0 or over the simplex.

    A series of quadratic programmes with BFGS updates. The first model is a multiple of `gram`,
    which already knows which of the remembered points are collinear. Every move goes downhill.
    """
    weights = start
    value, slope = first, _ = evaluate(weights)
    lengths = np.sqrt(np.diag(gram))
    if not lengths.any() or first <= 0:
        return weights
    # The least curvature at which no model along one point's line promises a negative value.
    curvature = np.max((slope[lengths > 0] / lengths[lengths > 0]) ** 2) / (2 * first)
    model = gram * curvature
    for count in range(_MAX_MOVES):
        move = (
            minimise_quadratic(model, slope - model @ weights, weights, simplex=simplex) - weights
        )
        enough = max(_TOLERANCE * (first - value), _ROUNDING * value)
        while (promise := -slope @ move) > enough:
            new_value, new_slope = evaluate(weights + move)
            if new_value <= value - _SUFFICIENT_DECREASE * promise:
                break
            move *= 0.3
        else:
            break
        change, expected = new_slope - slope, model @ move
        bend, expected_bend = change @ move, expected @ move
        if bend <= 1e-8 * expected_bend:  # Flat here: look further next time.
            model = model / 10
        elif expected_bend > 0:
            model = model - np.outer(expected, expected) / expected_bend
            model *= bend / expected_bend if count == 0 else 1
            model += np.outer(change, change) / bend
        weights, value, slope = np.maximum(weights + move, 0), new_value, new_slope
    return weights
