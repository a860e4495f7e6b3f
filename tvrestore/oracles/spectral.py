"""The nuclear norm, and the trace norm on the positive semidefinite cone (section 6.1).

A linear form is any matrix that has `shape`, `T` and `@`: dense, sparse or implicit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.oracles.lanczos import largest_eigenpair
from tvrestore.oracles.low_rank import LowRank, Svd

# A small residual shows that some eigenvalue is near. Among close ones it need not be the largest,
# so the residual is driven this far below the error that the bounds allow for.
_RESIDUAL_PER_ERROR = 0.1


class _Spectral:
    """A seeded Lanczos run that starts from its last answer."""

    def __init__(self, *, error: float = 1e-6) -> None:
        self.error = error
        self._random = np.random.default_rng(0)
        self._last = np.zeros(0)

    def norm(self, point: LowRank) -> float:
        """Return the sum of the singular values."""
        return float(point.svd.values.sum(dtype=float))

    def _leading(self, multiply: Callable[[Array], Array], size: int) -> tuple[float, Array]:
        start = self._random.standard_normal(size)
        if len(self._last) == size:  # The random part keeps every eigenvector within reach.
            start += 0.5 * np.linalg.norm(start) * self._last
        value, self._last = largest_eigenpair(multiply, start, _RESIDUAL_PER_ERROR * self.error)
        return value, self._last


class NuclearNorm(_Spectral):
    """The sum of the singular values. `error` is the relative accuracy of the leading one."""

    def atom(self, eta: Any) -> LowRank:
        """Return minus the product of the leading singular vectors, or 0 if `eta` is 0."""
        wide = eta.shape[0] < eta.shape[1]
        tall = eta.T if wide else eta
        _, short = self._leading(lambda vector: tall.T @ (tall @ vector), tall.shape[1])
        long = np.asarray(tall @ short, dtype=float)
        length = np.linalg.norm(long)
        if length == 0:
            return LowRank(eta.shape)
        left, right = (short, -long / length) if wide else (-long / length, short)
        return LowRank.of(Svd(left[:, None], np.ones(1), right[:, None]))


class TraceNorm(_Spectral):
    """The trace, on the cone of positive semidefinite matrices. `error` is as for the nuclear."""

    cone = True

    def atom(self, eta: Any) -> LowRank:
        """Return ee' for the most negative eigenvalue of `eta + eta.T`, or 0 if there is none."""
        value, vector = self._leading(lambda v: -(eta @ v + eta.T @ v), eta.shape[0])
        if value <= 0:
            return LowRank(eta.shape)
        return LowRank.of(Svd(vector[:, None], np.ones(1), vector[:, None]))
