"""One proximal gradient step on the nuclear norm, with a power iteration in place of its SVD."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from tvrestore.arrays import Array
from tvrestore.low_rank import Svd

Threshold = Callable[[Array, float], float]  # Of the singular values and the step length.

_NEGLIGIBLE = 1e-13  # Singular values below this part of the largest are rounding.
_WELL_CONDITIONED = 0.05  # The least sine between columns for which Cholesky's QR is accurate.


@dataclass(frozen=True, eq=False)
class Move:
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


def general_step(point: Svd, basis: Array, gradient: Any, step: float, cut: Threshold) -> Move:
    """Shrink Z = x - step*gradient within the span of Z @ basis."""
    known, dtype = len(point.values), basis.dtype
    sketch = gradient @ (-step * basis)
    pushed = squares(sketch[:, :known])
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
    outside = max(0.0, pushed - squares(push_inside)) if len(span) > span.shape[1] else 0.0
    distance = squares((new.right * kept) @ back - before) + outside
    return Move(new, right @ turn[:, rank:], distance, pull)


def symmetric_step(point: Svd, basis: Array, gradient: Any, step: float, cut: Threshold) -> Move:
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
    distance = squares((turn * kept) @ turn.T - before)
    return Move(Svd(vectors, kept, vectors), span @ spare, distance, pull)


def _shrunk(values: Array, step: float, cut: Threshold) -> tuple[Array, float]:
    """Return the values that outlast the threshold, less it, and the next one over it."""
    threshold = max(cut(values, step), _NEGLIGIBLE * abs(values[0]))
    rank = np.count_nonzero(values > threshold)
    pull = np.inf if rank == len(values) else values[rank] / (threshold or 1.0)
    return values[:rank] - threshold, float(pull)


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


def squares(block: Array) -> float:
    return float(block @ block if block.ndim == 1 else np.einsum("ij,ij->i", block, block).sum())
