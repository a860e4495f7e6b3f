"""The better points that the accelerated method offers under rules (14) and (24).

They come from proximal gradient steps with the step lengths of Barzilai and Borwein. A step would
need a full SVD. Here it takes one power iteration on a subspace that holds the iterate and a few
spare directions, and that is carried from each step to the next.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.learning.subspace_step import Threshold, general_step, squares, symmetric_step
from tvrestore.losses import Loss
from tvrestore.losses.quadratic import Quadratic
from tvrestore.low_rank import LowRank, Svd
from tvrestore.operators import Operator
from tvrestore.operators.lanes import LINE_BYTES

_LEAST_SPARE, _CROWD_SPARE = 4, 12
_CROWDED = 0.95  # A spare value this near the threshold is usually one of many.
_STILL, _PATIENCE = 0.002, 2  # A spare value is settled if it rises less, or lasts so many rises.
_ROUNDING = 10  # The rounding of an objective, in units of the last place.
_LOOK_BACK = 6  # A step may rise, but not above all of this many before it.
_MAX_GROWTH = 10.0  # Of the step length, from one step to the next.


@dataclass(frozen=True, eq=False)
class _State:
    """A point with its image, and the loss and its gradient there."""

    point: Svd
    image: Array
    slopes: Array
    loss: float

    def objective(self, kappa: float) -> float:
        return self.loss + kappa * float(self.point.values.sum(dtype=float))


class Refinement:
    """Descends f(x) = loss(Ax), with a penalty on the nuclear norm or within a ball of it.

    Args:
        step: the first step length, a guess at the inverse of the curvature of f.
        symmetric: keep x positive semidefinite.
        interrupt: asked at every step; a true value ends the descent with the best point so far.
    """

    def __init__(
        self,
        loss: Loss,
        operator: Operator[LowRank, Any],
        *,
        step: float,
        symmetric: bool = False,
        dtype: Any = np.float64,
        interrupt: Callable[[], bool] = lambda: False,
    ) -> None:
        self._loss, self._operator, self._interrupt = loss, operator, interrupt
        self._step, self._symmetric, self._dtype = step, symmetric, dtype
        self._random = np.random.default_rng(0)
        self._pull = 0.0
        self._last: Svd | None = None
        self._spare: Array = np.zeros((operator.zero().shape[1], 0), dtype)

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
        left, right = (f.astype(self._dtype, copy=False) for f in (start.svd.left, start.svd.right))
        state = self._evaluate(Svd(left, start.svd.values.astype(self._dtype), right))
        best, least = state.point, state.objective(kappa)
        recent = deque([least], _LOOK_BACK)
        # An error in the last digits of the image moves the objective by this much.
        size = least + np.sqrt(squares(state.image) * squares(state.slopes))
        rounding = _ROUNDING * float(np.finfo(self._dtype).eps) * size
        advance = symmetric_step if self._symmetric else general_step
        pull, longest = 0.0, 0.0
        if start.svd is not self._last:  # What was learnt there says nothing of this point.
            self._pull = 0.0
        for _ in range(limit):
            if self._interrupt():
                break
            basis, step = self._basis(state.point), self._step
            move = advance(state.point, basis, self._operator.adjoint(state.slopes), step, cut)
            self._spare, self._pull = move.spare, move.pull
            new = self._evaluate(move.point)
            bend = _bend(state.image, state.slopes, new.image, new.slopes)
            if bend > 0 and move.distance > 0:
                self._step = min(move.distance / bend, _MAX_GROWTH * step)
            if new.objective(kappa) > max(recent) + rounding:
                self._step = min(self._step, step / 2)
                continue
            state = new
            recent.append(state.objective(kappa))
            if recent[-1] <= least + rounding:
                best, least = state.point, recent[-1]
            # A short step gains little even far from the solution, so judge it as a long one.
            longest = max(longest, step, self._step)
            gain = move.distance / (2 * step) * (longest / step)
            # A spare direction that is still turning may be about to pass the threshold.
            rise = move.pull - pull
            settled = move.pull <= 1 and (rise <= _STILL or move.pull + _PATIENCE * rise <= 1)
            pull = move.pull
            settled |= basis.shape[1] == min(start.shape)
            if (settled and gain <= tolerance * state.loss) or len(best.values) > max_rank:
                break
        self._last = best
        return LowRank.of(best)

    def _evaluate(self, point: Svd) -> _State:
        image = self._operator.apply(LowRank.of(point))
        slopes = self._loss.gradient(image)
        quadratic = isinstance(self._loss, Quadratic)
        loss = squares(slopes) / 2 if quadratic else self._loss.value(image)
        return _State(point, image, slopes, loss)

    def _basis(self, point: Svd) -> Array:
        """Return the right factor, followed by spare directions that are orthogonal to it."""
        rank, known = len(point.values), self._spare
        wanted = rank + _LEAST_SPARE
        if self._pull > _CROWDED:  # Close singular values are found much faster together.
            wanted += max(_CROWD_SPARE, rank // 3)
        lanes = LINE_BYTES // known.itemsize  # The compiled loops pay for whole lines anyway.
        width = min(wanted + -wanted % lanes, len(point.left), len(point.right))
        missing = max(0, width - rank - known.shape[1])
        fresh = self._random.standard_normal((len(known), missing)) / np.sqrt(len(known))
        spare = np.hstack([known[:, : width - rank], fresh], dtype=self._dtype)
        return np.hstack([point.right, spare - point.right @ (point.right.T @ spare)])


@compiled
def _bend(image: Array, slopes: Array, new_image: Array, new_slopes: Array) -> float:
    total = 0.0
    for i in range(len(image)):
        total += (new_slopes[i] - slopes[i]) * (new_image[i] - image[i])
    return total
