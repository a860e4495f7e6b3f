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
from scipy.linalg import lapack

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.losses import Loss
from tvrestore.losses.quadratic import Quadratic
from tvrestore.low_rank import LowRank, Svd
from tvrestore.operators import Operator
from tvrestore.operators.lanes import LINE_BYTES

Threshold = Callable[[Array, float], float]  # Of the singular values and the step length.

_LEAST_SPARE, _CROWD_SPARE = 4, 12
_CROWDED = 0.95
_DIGITS_LOST = 10
_NEGLIGIBLE = 1e-13
_PATIENCE, _STILL = 2, 0.002
_LOOK_BACK = 6  # A step may rise, but not above all of this many before it.
_MAX_GROWTH = 10.0  # Of the step length, from one step to the next.
_WELL_CONDITIONED = 0.05  # The least sine between columns for which Cholesky's QR is accurate.


@dataclass(frozen=True, eq=False)
class _State:
    """A point with its image, and the loss and its gradient there."""

    point: Svd
    image: Array
    slopes: Array
    loss: float

    def objective(self, kappa: float) -> float:
        return self.loss + kappa * float(self.point.values.sum(dtype=float))


@dataclass(frozen=True, eq=False)
class _Move:
    """The outcome of one step.

    Attributes:
        spare: the right singular vectors that were shrunk to 0.
        distance: the square of the step's Frobenius length.
        pull: the largest of their singular values over the threshold; infinite if there is none.
    """

    point: Svd
    spare: Array
    distance: float
    pull: float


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
        best = state = self._evaluate(Svd(left, start.svd.values.astype(self._dtype), right))
        recent = deque([state.objective(kappa)], _LOOK_BACK)
        # An error in the last digits of the image moves the objective by this much.
        size = recent[0] + np.sqrt(_squares(state.image) * _squares(state.slopes))
        rounding = _DIGITS_LOST * float(np.finfo(self._dtype).eps) * size
        advance = _symmetric_step if self._symmetric else _step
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
            if recent[-1] <= best.objective(kappa) + rounding:
                best = state
            # A short step gains little even far from the solution, so judge it as a long one.
            longest = max(longest, step, self._step)
            gain = move.distance / (2 * step) * (longest / step)
            # A spare direction that is still turning may be about to pass the threshold.
            rise = move.pull - pull
            settled = move.pull <= 1 and (rise <= _STILL or move.pull + _PATIENCE * rise <= 1)
            pull = move.pull
            settled |= basis.shape[1] == min(start.shape)
            if (settled and gain <= tolerance * state.loss) or len(best.point.values) > max_rank:
                break
        self._last = best.point
        return LowRank.of(best.point)

    def _evaluate(self, point: Svd) -> _State:
        image = self._operator.apply(LowRank.of(point))
        slopes = self._loss.gradient(image)
        quadratic = isinstance(self._loss, Quadratic)
        loss = _squares(slopes) / 2 if quadratic else self._loss.value(image)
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


def _step(point: Svd, basis: Array, gradient: Any, step: float, cut: Threshold) -> _Move:
    """Shrink Z = x - step*gradient within the span of Z @ basis."""
    known, dtype = len(point.values), basis.dtype
    sketch = gradient @ (-step * basis)
    pushed = _squares(sketch[:, :known])
    sketch[:, :known] += point.left * point.values
    span, mix, triangle = _qr(sketch)
    push = (gradient.T @ span) @ (-step * mix)
    push_inside = push.T @ point.right
    before = point.right @ (triangle[:, :known].astype(dtype) - push_inside).T  # x'Q.
    right, right_mix, core = _qr(before + push)
    turn, values, back = np.linalg.svd(core)
    kept, pull = _shrunk(values, step, cut)
    rank = len(kept)
    kept, turn, back = (array.astype(dtype) for array in (kept, turn, back[:rank]))
    turn = right_mix @ turn
    new = Svd(span @ (mix @ back.T), kept, right @ turn[:, :rank])
    # What x has outside the span cancels what the push has there, and the push is the smaller.
    outside = max(0.0, pushed - _squares(push_inside)) if len(span) > span.shape[1] else 0.0
    distance = _squares((new.right * kept) @ back - before) + outside
    return _Move(new, right @ turn[:, rank:], distance, pull)


def _symmetric_step(point: Svd, basis: Array, gradient: Any, step: float, cut: Threshold) -> _Move:
    """The same for the symmetric part of Z, within the span of the basis and of its product."""

    def times_gradient(block: Array) -> Array:
        return (gradient @ block + gradient.T @ block) / 2

    span, _ = np.linalg.qr(np.hstack([basis, times_gradient(basis)]))
    inside = span.T @ point.right
    before = (inside * point.values) @ inside.T
    values, turn = np.linalg.eigh(before - step * (span.T @ times_gradient(span)))
    values, turn = values[::-1][: basis.shape[1]], turn[:, ::-1][:, : basis.shape[1]]
    kept, pull = _shrunk(values, step, cut)
    kept, turn, spare = kept.astype(basis.dtype), turn[:, : len(kept)], turn[:, len(kept) :]
    vectors = span @ turn
    distance = _squares((turn * kept) @ turn.T - before)
    return _Move(Svd(vectors, kept, vectors), span @ spare, distance, pull)


def _shrunk(values: Array, step: float, cut: Threshold) -> tuple[Array, float]:
    """Return the values that outlast the threshold, less it, and the next one over it."""
    threshold = max(cut(values, step), _NEGLIGIBLE * abs(values[0]))
    rank = np.count_nonzero(values > threshold)
    pull = np.inf if rank == len(values) else values[rank] / (threshold or 1.0)
    return values[:rank] - threshold, float(pull)


@compiled
def _bend(image: Array, slopes: Array, new_image: Array, new_slopes: Array) -> float:
    total = 0.0
    for i in range(len(image)):
        total += (new_slopes[i] - slopes[i]) * (new_image[i] - image[i])
    return total


def _qr(block: Array) -> tuple[Array, Array, Array]:
    """Return a thin QR decomposition as B, M and R, where Q is B @ M.

    Cholesky's way is much faster than Householder's, more so as Q need not be formed.
    """
    gram = (block.T @ block).astype(float)
    core, failed = lapack.dpotrf(gram)
    if failed or (np.diag(core) <= _WELL_CONDITIONED * np.sqrt(np.diag(gram))).any():
        span, core = np.linalg.qr(block)
        return span, np.eye(len(core), dtype=block.dtype), core.astype(float)
    return block, lapack.dtrtri(core)[0].astype(block.dtype), core


def _squares(block: Array) -> float:
    return float(block @ block if block.ndim == 1 else np.einsum("ij,ij->i", block, block).sum())
