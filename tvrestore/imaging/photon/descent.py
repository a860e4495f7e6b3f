"""Accelerated projected gradient steps, each entry scaled by its own curvature."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.compiled import compiled

_RISE = 1e-5  # Of the objective. A smaller rise is the rounding of single precision.
_EARLY = 4  # So few steps gather too little momentum to explain a rise.


class Slope(NamedTuple):
    """An objective at a point, its gradient, and a positive diagonal that bounds its Hessian.

    The arrays are contiguous and of single precision; the solver overwrites the gradient. An entry
    of infinite curvature does not move.
    """

    objective: float
    gradient: Array
    curvature: Array


class Iterate(NamedTuple):
    """A feasible point and its objective."""

    point: Array
    objective: float


def scaled_steps(
    slope_at: Callable[[Array], Slope], start: Array, pulse: Pulse, floor: float = 0.0
) -> Iterator[Iterate]:
    """Yield `start`, then points that approach the minimum over all entries `>= floor`.

    A rise of the objective drops the momentum, and an early rise also halves the steps, so
    the curvature may be somewhat too low. No point is changed after it was yielded.
    """
    point = np.maximum(start, floor, dtype=np.float32, order="C")
    anchor = point.copy()  # Where the last gradient step ended; `point` lies beyond it.
    last, run, length = np.inf, 0, 1.0
    while True:
        pulse()
        objective, gradient, curvature = slope_at(point)
        yield Iterate(point, objective)
        if objective > last + _RISE * abs(last):
            length /= 2 if run <= _EARLY else 1
            run = 0
        numbers = np.float32(length), np.float32(run / (run + 3)), np.float32(floor)
        _advance(point.ravel(), anchor.ravel(), gradient.ravel(), curvature.ravel(), *numbers)
        point, last, run = gradient, objective, run + 1


def descend(
    slope_at: Callable[[Array], Slope], start: Array, steps: int, pulse: Pulse, floor: float = 0.0
) -> Iterate:
    """Return the point of `scaled_steps` after so many steps."""
    return next(islice(scaled_steps(slope_at, start, pulse, floor), steps, None))


@compiled
def _advance(
    point: Array,
    anchor: Array,
    gradient: Array,
    curvature: Array,
    length: np.float32,
    momentum: np.float32,
    floor: np.float32,
) -> None:
    """Move the anchor, and write the next point over the gradient."""
    for i in range(len(point)):
        moved = max(point[i] - length * gradient[i] / curvature[i], floor)
        gradient[i] = max(moved + momentum * (moved - anchor[i]), floor)
        anchor[i] = moved
