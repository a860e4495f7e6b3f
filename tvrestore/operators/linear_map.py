"""Any matrix as the operator A, for unknowns that are plain vectors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tvrestore.arrays import Array


@dataclass(frozen=True, eq=False)
class LinearMap:
    """`x -> matrix @ x`, for a dense or sparse matrix or a SciPy `LinearOperator`."""

    matrix: Any

    def zero(self) -> Array:
        return np.zeros(self.matrix.shape[1])

    def apply(self, point: Array) -> Array:
        return self.matrix @ point

    def adjoint(self, vector: Array) -> Array:
        return self.matrix.T @ vector
