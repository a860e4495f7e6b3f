"""Proximal gradient steps on the nuclear norm, with a power iteration in place of each SVD.

The iteration is on a subspace that holds the iterate and a few spare directions, and that is
carried from each step to the next.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.learning.proximal.descent import Advance, State, Threshold, shrunk, squares
from tvrestore.losses import Loss
from tvrestore.losses.quadratic import Quadratic
from tvrestore.low_rank import LowRank, Svd
from tvrestore.operators import Operator
from tvrestore.operators.lanes import LINE_BYTES

_LEAST_SPARE, _CROWD_SPARE = 4, 12
_CROWDED = 0.95  # A spare value this near the threshold is usually one of many.
_WELL_CONDITIONED = 0.05  # The least sine between columns for which Cholesky's QR is accurate.


class SubspaceStepper:
    """A `Stepper` that only multiplies by the gradient. If `symmetric`, x stays semidefinite."""

    def __init__(
        self,
        loss: Loss,
        operator: Operator[LowRank, Any],
        *,
        symmetric: bool = False,
        dtype: Any = np.float64,
    ) -> None:
        self._loss, self._operator, self._dtype = loss, operator, dtype
        self._move = _symmetric_step if symmetric else _general_step
        self._random = np.random.default_rng(0)
        self._pull = 0.0
        # The last step's right singular vectors. It may have been refused, or be of a higher rank.
        self._directions: Array = np.zeros((operator.zero().shape[1], 0), dtype)

    def begin(self, point: LowRank, *, resumed: bool) -> State:
        if not resumed:  # What was learnt elsewhere says nothing of this point.
            self._pull = 0.0
        return self._evaluate(point.svd.astype(self._dtype))

    def advance(self, state: State, step: float, cut: Threshold) -> Advance:
        basis = self._basis(state.point.svd)
        move = self._move(state.point.svd, basis, self._operator.adjoint(state.slopes), step, cut)
        self._directions, self._pull = np.hstack([move.point.right, move.spare]), move.pull
        new = self._evaluate(move.point)
        bend = _bend(state.image, state.slopes, new.image, new.slopes)
        exact = basis.shape[1] == min(state.point.shape)
        return Advance(new, move.distance, bend, 0.0 if exact else move.pull)

    def _evaluate(self, svd: Svd) -> State:
        point = LowRank.of(svd)
        image = self._operator.apply(point)
        slopes = self._loss.gradient(image)
        quadratic = isinstance(self._loss, Quadratic)
        loss = squares(slopes) / 2 if quadratic else self._loss.value(image)
        return State(point, image, slopes, loss)

    def _basis(self, point: Svd) -> Array:
        """Return the right factor, followed by spare directions that are orthogonal to it."""
        rank = len(point.values)
        known = self._directions[:, rank:]
        wanted = rank + _LEAST_SPARE
        if self._pull > _CROWDED:  # Close singular values are found much faster together.
            wanted += max(_CROWD_SPARE, rank // 3)
        lanes = LINE_BYTES // known.itemsize  # The compiled loops pay for whole lines anyway.
        width = min(wanted + -wanted % lanes, len(point.left), len(point.right))
        missing = max(0, width - rank - known.shape[1])
        fresh = self._random.standard_normal((len(known), missing)) / np.sqrt(len(known))
        spare = np.hstack([known[:, : width - rank], fresh], dtype=self._dtype)
        return np.hstack([point.right, spare - point.right @ (point.right.T @ spare)])


@dataclass(frozen=True, eq=False)
class _Move:
    """As `Advance`, with the right singular vectors that were shrunk to 0."""

    point: Svd
    spare: Array
    distance: float
    pull: float


def _general_step(point: Svd, basis: Array, gradient: Any, step: float, cut: Threshold) -> _Move:
    """Shrink Z = x - step*gradient within the span of Z @ basis."""
    known, dtype = len(point.values), basis.dtype
    sketch = gradient @ (-step * basis)
    pushed = squares(sketch[:, :known])
    sketch[:, :known] += point.left * point.values
    span, mix, triangle = thin_qr(sketch)
    push = (gradient.T @ span) @ (-step * mix)
    push_inside = push.T @ point.right
    before = point.right @ (triangle[:, :known].astype(dtype) - push_inside).T  # x'Q.
    right, right_mix, core = thin_qr(before + push)
    turn, values, back = np.linalg.svd(core)
    kept, pull = shrunk(values, step, cut)
    rank = len(kept)
    kept, turn, back = (array.astype(dtype) for array in (kept, turn, back[:rank]))
    turn = right_mix @ turn
    new = Svd(span @ (mix @ back.T), kept, right @ turn[:, :rank])
    # What x has outside the span cancels what the push has there, and the push is the smaller.
    outside = max(0.0, pushed - squares(push_inside)) if len(span) > span.shape[1] else 0.0
    distance = squares((new.right * kept) @ back - before) + outside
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
    kept, pull = shrunk(values, step, cut)
    kept, turn, spare = kept.astype(basis.dtype), turn[:, : len(kept)], turn[:, len(kept) :]
    vectors = span @ turn
    distance = squares((turn * kept) @ turn.T - before)
    return _Move(Svd(vectors, kept, vectors), span @ spare, distance, pull)


def thin_qr(block: Array) -> tuple[Array, Array, Array]:
    """Return a thin QR decomposition as B, M and R, where Q is B @ M.

    Cholesky's way is much faster than Householder's, more so as Q need not be formed.
    """
    gram = (block.T @ block).astype(float)
    core, failed = lapack.dpotrf(gram)
    if failed or (np.diag(core) <= _WELL_CONDITIONED * np.sqrt(np.diag(gram))).any():
        span, core = np.linalg.qr(block)
        return span, np.eye(len(core), dtype=block.dtype), core.astype(float)
    return block, lapack.dtrtri(core)[0].astype(block.dtype), core


@compiled
def _bend(image: Array, slopes: Array, new_image: Array, new_slopes: Array) -> float:
    total = 0.0
    for i in range(len(image)):
        total += (new_slopes[i] - slopes[i]) * (new_image[i] - image[i])
    return total
