"""The better points that the accelerated method offers under rules (14) and (24).

They come from proximal gradient steps with the step lengths of Barzilai and Borwein. Each step
shrinks singular values, and a `Stepper` finds those in the way that suits the matrix.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.low_rank import LowRank

Threshold = Callable[[Array, float], float]  # Of the singular values and the step length.

_NEGLIGIBLE = 1e-13  # Singular values below this part of the largest are rounding.
_STILL, _PATIENCE = 0.002, 2  # A spare value is settled if it rises less, or lasts so many rises.
_ROUNDING = 10  # The rounding of an objective, in units of the last place.
_LOOK_BACK = 6  # A step may rise, but not above all of this many before it.
_MAX_GROWTH = 10.0  # Of the step length, from one step to the next.


@dataclass(frozen=True, eq=False)
class State:
    """A point with its image, and the loss and its gradient there."""

    point: LowRank
    image: Array
    slopes: Array
    loss: float

    def objective(self, kappa: float) -> float:
        """Return the objective of (9), or a bound from above if the point has several terms."""
        terms = self.point.terms.items()
        return self.loss + kappa * sum(abs(w) * float(t.values.sum(dtype=float)) for t, w in terms)


@dataclass(frozen=True, eq=False)
class Advance:
    """The outcome of one step.

    Attributes:
        distance: the square of the step's Frobenius length.
        bend: the product of the step with the change of the gradient.
        pull: the largest singular value that was left out, over the threshold. It is 0 if all were
            found exactly, so that none can still turn out larger.
    """

    state: State
    distance: float
    bend: float
    pull: float


class Stepper(Protocol):
    """Takes proximal gradient steps on f(x) = loss(Ax)."""

    def begin(self, point: LowRank, *, resumed: bool) -> State:
        """Evaluate a point, which is near the last step's if `resumed`."""

    def advance(self, state: State, step: float, cut: Threshold) -> Advance:
        """Go down the gradient by `step`, and lower the singular values by `cut`."""


class ProximalDescent:
    """Descends f, with a penalty on the nuclear norm or within a ball of it.

    Args:
        step: the first step length, a guess at the inverse of the curvature of f.
        pulse: called at every step.
        polish: given a point and kappa after each penalised step, returns one that is no worse.
    """

    def __init__(
        self,
        stepper: Stepper,
        *,
        step: float,
        pulse: Pulse,
        polish: Callable[[LowRank, float], LowRank] | None = None,
    ) -> None:
        self._stepper, self._step, self._pulse, self._polish = stepper, step, pulse, polish
        self._last: LowRank | None = None

    def penalised(
        self,
        start: LowRank,
        kappa: float,
        *,
        tolerance: float,
        limit: int,
        max_rank: float = np.inf,
    ) -> LowRank:
        """Descend (9). The descent is broken off as soon as the rank is above `max_rank`."""
        return self._descend(start, lambda _, step: step * kappa, kappa, tolerance, limit, max_rank)

    def in_ball(self, start: LowRank, radius: float, *, tolerance: float, limit: int) -> LowRank:
        """Descend (6) from a point of the ball."""

        def cut(values: Array, step: float) -> float:
            excess = (np.cumsum(values) - radius) / np.arange(1, len(values) + 1)
            return max(0.0, excess.max())

        return self._descend(start, cut, 0.0, tolerance, limit, np.inf)

    def _descend(
        self,
        start: LowRank,
        cut: Threshold,
        kappa: float,
        tolerance: float,
        limit: int,
        max_rank: float,
    ) -> LowRank:
        """Step until a step gains at most `tolerance` times the loss, and no more is in sight."""
        state = self._stepper.begin(start, resumed=start is self._last)
        best, least = state.point, state.objective(kappa)
        recent = deque([least], _LOOK_BACK)
        # An error in the last digits of the image moves the objective by this much.
        size = least + np.sqrt(squares(state.image) * squares(state.slopes))
        rounding = _ROUNDING * float(np.finfo(state.slopes.dtype).eps) * size
        last_pull, longest = 0.0, 0.0
        for _ in range(limit):
            self._pulse()
            step = self._step
            move = self._stepper.advance(state, step, cut)
            if move.bend > 0 and move.distance > 0:
                self._step = min(move.distance / move.bend, _MAX_GROWTH * step)
            if move.state.objective(kappa) > max(recent) + rounding:
                self._step = min(self._step, step / 2)
                continue
            state, pull = move.state, move.pull
            if self._polish is not None and kappa:
                state = self._stepper.begin(self._polish(state.point, kappa), resumed=True)
            recent.append(state.objective(kappa))
            if recent[-1] <= least + rounding:
                best, least = state.point, recent[-1]
            # A short step gains little even far from the solution, so judge it as a long one.
            longest = max(longest, step, self._step)
            gain = move.distance / (2 * step) * (longest / step)
            gain += move.state.objective(kappa) - recent[-1]
            # A spare direction that is still turning may be about to pass the threshold.
            rise, last_pull = pull - last_pull, pull
            settled = pull <= 1 and (rise <= _STILL or pull + _PATIENCE * rise <= 1)
            if settled and gain <= tolerance * state.loss:
                break
            if len(best.svd.values) > max_rank:
                break
        self._last = best
        return best


def shrunk(values: Array, step: float, cut: Threshold) -> tuple[Array, float]:
    """Return the values that outlast the threshold, less it, and the next one over it."""
    threshold = max(cut(values, step), _NEGLIGIBLE * abs(values[0]))
    rank = np.count_nonzero(values > threshold)
    pull = np.inf if rank == len(values) else values[rank] / (threshold or 1.0)
    return values[:rank] - threshold, float(pull)


def squares(block: Array) -> float:
    """Return the sum of the squares of a vector or a matrix."""
    return float(block @ block if block.ndim == 1 else np.einsum("ij,ij->i", block, block).sum())
