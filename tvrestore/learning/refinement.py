"""The better points that the accelerated method offers under rules (14) and (24).

They come from proximal gradient steps with the step lengths of Barzilai and Borwein. A step would
need a full SVD. Here it takes one power iteration on a subspace that holds the iterate and a few
spare directions, and that is carried from each step to the next.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import lapack

from tvrestore.arrays import Array
from tvrestore.losses import Loss
from tvrestore.operators import Operator
from tvrestore.oracles.low_rank import LowRank, Svd

Shrink = Callable[[Array, float], Array]

_LEAST_SPARE = 4
_WIDTH_MULTIPLE = 8  # The compiled loops are fastest on whole vector registers.
_LOOK_BACK = 6  # A step may rise, but not above all of this many before it.
_MAX_GROWTH = 10.0  # Of the step length, from one step to the next.
_WELL_CONDITIONED = 0.05  # The least sine between columns for which Cholesky's QR is accurate.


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
        dtype: type = np.float64,
        interrupt: Callable[[], bool] = lambda: False,
    ) -> None:
        self._loss, self._operator, self._interrupt = loss, operator, interrupt
        self._step, self._symmetric, self._dtype = step, symmetric, dtype
        self._random = np.random.default_rng(0)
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

        def shrink(values: Array, step: float) -> Array:
            return values - step * kappa

        return self._descend(start, shrink, kappa, tolerance, limit, max_rank)

    def in_ball(self, start: LowRank, radius: float, *, tolerance: float, limit: int) -> LowRank:
        """Descend (6) from a point of the ball."""

        def shrink(values: Array, step: float) -> Array:
            excess = (np.cumsum(values) - radius) / np.arange(1, len(values) + 1)
            return values - max(0.0, excess.max())

        return self._descend(start, shrink, 0.0, tolerance, limit, np.inf)

    def _descend(
        self,
        start: LowRank,
        shrink: Shrink,
        kappa: float,
        tolerance: float,
        limit: int,
        max_rank: float,
    ) -> LowRank:
        """Step until two steps in a row gain at most `tolerance` times the loss."""
        left, right = (f.astype(self._dtype, copy=False) for f in (start.svd.left, start.svd.right))
        point = best = Svd(left, start.svd.values.astype(self._dtype), right)
        image = self._operator.apply(LowRank.of(point))
        slopes = self._loss.gradient(image)
        least = self._loss.value(image) + kappa * float(point.values.sum(dtype=float))
        recent = deque([least], _LOOK_BACK)
        rounding = 1 + 20 * float(np.finfo(self._dtype).eps)
        advance = _symmetric_step if self._symmetric else _step
        calm = 0
        for _ in range(limit):
            if calm == 2 or len(best.values) > max_rank or self._interrupt():
                break
            basis, step = self._basis(point), self._step
            gradient = self._operator.adjoint(slopes)
            new, self._spare, distance = advance(point, basis, gradient, step, shrink)
            new_image = self._operator.apply(LowRank.of(new))
            loss, new_slopes = self._loss.value(new_image), self._loss.gradient(new_image)
            objective = loss + kappa * float(new.values.sum(dtype=float))
            bend = float((new_slopes - slopes) @ (new_image - image))
            if bend > 0 and distance > 0:
                self._step = min(distance / bend, _MAX_GROWTH * step)
            if objective > max(recent) * rounding:
                self._step = min(self._step, step / 2)
                continue
            has_room = self._spare.shape[1] > 0 or basis.shape[1] == min(start.shape)
            calm = calm + 1 if has_room and distance / (2 * step) <= tolerance * loss else 0
            point, image, slopes = new, new_image, new_slopes
            recent.append(objective)
            if objective <= least * rounding:
                best, least = point, min(least, objective)
        return LowRank.of(best)

    def _basis(self, point: Svd) -> Array:
        """Return the right factor, followed by spare directions that are orthogonal to it."""
        rank, known = len(point.values), self._spare
        # With no spare direction left the rank may have far to go.
        wanted = rank + max(_LEAST_SPARE, rank // (8 if known.shape[1] else 2))
        width = min(wanted + -wanted % _WIDTH_MULTIPLE, len(point.left), len(point.right))
        missing = max(0, width - rank - known.shape[1])
        fresh = self._random.standard_normal((len(known), missing)) / np.sqrt(len(known))
        spare = np.hstack([known[:, : width - rank], fresh], dtype=self._dtype)
        return np.hstack([point.right, spare - point.right @ (point.right.T @ spare)])


def _step(
    point: Svd, basis: Array, gradient: Any, step: float, shrink: Shrink
) -> tuple[Svd, Array, float]:
    """Shrink Z = x - step*gradient within the span of Z @ basis.

    Returns the new point, the directions that were shrunk to 0, and the square of the distance.
    """
    scaled = point.left * point.values
    sketch = gradient @ (-step * basis)
    sketch[:, : len(point.values)] += scaled
    span, _ = _qr(sketch)
    inside = span.T @ scaled
    before = point.right @ inside.T  # x' span, as the next line is Z' span.
    right, core = _qr(before - step * (gradient.T @ span))
    turn, values, back = np.linalg.svd(core)
    values = shrink(values, step)
    rank = np.count_nonzero(values > 0)
    values, turn, back = (a.astype(basis.dtype) for a in (values[:rank], turn, back[:rank]))
    new = Svd(span @ back.T, values, right @ turn[:, :rank])
    distance = _squares((new.right * values) @ back - before) + _squares(scaled - span @ inside)
    return new, right @ turn[:, rank:], distance


def _symmetric_step(
    point: Svd, basis: Array, gradient: Any, step: float, shrink: Shrink
) -> tuple[Svd, Array, float]:
    """The same for the symmetric part of Z, within the span of the basis and of its product."""

    def times_gradient(block: Array) -> Array:
        return (gradient @ block + gradient.T @ block) / 2

    span, _ = np.linalg.qr(np.hstack([basis, times_gradient(basis)]))
    inside = span.T @ point.right
    before = (inside * point.values) @ inside.T
    values, turn = np.linalg.eigh(before - step * (span.T @ times_gradient(span)))
    values, turn = shrink(values[::-1], step), turn[:, ::-1]
    rank = np.count_nonzero(values > 0)
    values, kept = values[:rank].astype(basis.dtype), turn[:, :rank]
    vectors = span @ kept
    distance = _squares((kept * values) @ kept.T - before)
    return Svd(vectors, values, vectors), span @ turn[:, rank : basis.shape[1]], distance


def _qr(block: Array) -> tuple[Array, Array]:
    """Return a thin QR decomposition, by Cholesky's much faster way wherever that is accurate."""
    gram = (block.T @ block).astype(float)
    core, failed = lapack.dpotrf(gram)
    if failed or (np.diag(core) <= _WELL_CONDITIONED * np.sqrt(np.diag(gram))).any():
        span, core = np.linalg.qr(block)
        return span, core.astype(float)
    return block @ lapack.dtrtri(core)[0].astype(block.dtype), core


def _squares(block: Array) -> float:
    return float(np.vdot(block, block))
