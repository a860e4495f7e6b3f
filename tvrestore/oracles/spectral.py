"""The nuclear norm, and the trace norm on the positive semidefinite cone (section 6.1).

A linear form is any matrix that has `shape`, `T` and `@`: dense, sparse or implicit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.low_rank import LowRank, Svd
from tvrestore.oracles.lanczos import largest_eigenpair

# With a side this short, the whole eigenproblem is quicker than Lanczos's run, and exact.
_SHORT_SIDE, _FEW_CELLS = 128, 4_000_000
_ROUNDING = 1e-13


class _Spectral:
    """Finds the leading eigenvector, by a seeded Lanczos run that starts near its last answer."""

    def __init__(
        self, *, tolerance: float = 1e-6, interrupt: Callable[[], bool] = lambda: False
    ) -> None:
        self._tolerance, self._interrupt = tolerance, interrupt
        self._random = np.random.default_rng(0)
        self._last = np.zeros(0)
        self.error = 0.0  # Of the last atom; see `Oracle`.

    def norm(self, point: LowRank) -> float:
        """Return the sum of the singular values."""
        return float(point.svd.values.sum(dtype=float))

    def _leading(
        self,
        multiply: Callable[[Array], Array],
        whole: Callable[[], Array],
        shape: tuple[int, int],
        power: int,
    ) -> Array | None:
        """Return the leading eigenvector of `whole()`, or None if no eigenvalue is positive.

        The largest eigenvalue is the dual norm to this `power`.
        """
        size, self.error = min(shape), 0.0
        if size <= _SHORT_SIDE and shape[0] * shape[1] <= _FEW_CELLS:
            values, vectors = np.linalg.eigh(whole())
            value, vector, margin = values[-1], vectors[:, -1], 0.0
            if value <= -_ROUNDING * values[0]:
                return None
        else:
            start = self._random.standard_normal(size)
            if len(self._last) == size:
                start += 0.5 * np.sqrt(size) * self._last
            tolerance = power * self._tolerance
            value, vector, margin = largest_eigenpair(multiply, start, tolerance, self._interrupt)
            self._last = vector
            if value + margin <= 0:
                return None
        self.error = float(1 + margin / value) ** (1 / power) - 1 if value > 0 else np.inf
        return vector


class NuclearNorm(_Spectral):
    """The sum of the singular values.

    Args:
        tolerance: the relative accuracy to which the leading singular value is found.
        interrupt: asked every few products. A true value ends the search with a rougher atom.
    """

    def atom(self, eta: Any) -> LowRank:
        """Return minus the product of the leading singular vectors, or 0 if `eta` is 0."""
        wide = eta.shape[0] < eta.shape[1]
        tall, flat = (eta.T, eta) if wide else (eta, eta.T)

        def gram() -> Array:
            cells = _cells(tall)
            return cells.T @ cells

        short = self._leading(lambda vector: flat @ (tall @ vector), gram, eta.shape, 2)
        if short is None:
            return LowRank(eta.shape)
        long = np.asarray(tall @ short, dtype=float)
        long /= -np.linalg.norm(long)
        left, right = (short, long) if wide else (long, short)
        return LowRank.of(Svd(left[:, None], np.ones(1), right[:, None]))


class TraceNorm(_Spectral):
    """The trace, on the cone of positive semidefinite matrices. The arguments are as above."""

    cone = True

    def atom(self, eta: Any) -> LowRank:
        """Return ee' for the most negative eigenvalue of `eta + eta.T`, or 0 if there is none."""
        flipped = eta.T
        vector = self._leading(
            lambda v: -(eta @ v + flipped @ v), lambda: -_cells(eta) - _cells(flipped), eta.shape, 1
        )
        if vector is None:
            return LowRank(eta.shape)
        return LowRank.of(Svd(vector[:, None], np.ones(1), vector[:, None]))


def _cells(form: Any) -> Array:
    cells = form.toarray() if hasattr(form, "toarray") else form @ np.eye(form.shape[1])
    return np.asarray(cells, dtype=float)
