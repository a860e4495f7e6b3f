"""The largest eigenvalue of a symmetric operator, by Lanczos's method.

ARPACK refuses tiny and zero matrices and tests for convergence only once in a whole cycle; the
oracles meet the first two and are called too often for the third.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from tvrestore.arrays import Array

_CYCLE = 160  # Vectors kept before a restart.
_MAX_CYCLES = 20
_LEAST_STEPS = 12  # A warm start can look converged before a larger eigenvalue has surfaced.
_BREAKDOWN = 1e-13


def largest_eigenpair(
    multiply: Callable[[Array], Array], start: Array, tolerance: float
) -> tuple[float, Array]:
    """Return the largest eigenvalue and a unit vector, to a residual of `tolerance` times it."""
    vector = start / np.linalg.norm(start)
    basis = np.empty((min(_CYCLE, len(start)), len(start)))
    for _ in range(_MAX_CYCLES):
        diagonal, beside, size = [], [], 0.0
        for count in range(1, len(basis) + 1):
            basis[count - 1] = vector
            known = basis[:count]
            product = np.array(multiply(vector), dtype=float)
            size = max(size, float(np.linalg.norm(product)))
            diagonal.append(vector @ product)
            for _ in range(2):  # Twice is enough to be orthogonal to rounding.
                product -= (known @ product) @ known
            length = float(np.linalg.norm(product))
            exhausted = length <= _BREAKDOWN * size or count == len(start)
            if exhausted or count >= _LEAST_STEPS:
                (value,), ritz = eigh_tridiagonal(
                    diagonal, beside, select="i", select_range=(count - 1, count - 1)
                )
                residual = length * abs(ritz[-1, 0])
                if exhausted or residual <= max(tolerance * abs(value), _BREAKDOWN * size):
                    return float(value), ritz[:, 0] @ known
            beside.append(length)
            vector = product / length
        vector = ritz[:, 0] @ basis
    return float(value), vector
