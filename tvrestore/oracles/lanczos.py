"""The largest eigenvalue of a symmetric operator, by Lanczos's method, with a bound from above.

ARPACK stops at a small residual, which shows only that some eigenvalue is near. Close to a
solution the gradient has a cluster of them, and a lower bound on the objective needs the largest.

After k steps the next unit vector is p(A) @ start, where p is the characteristic polynomial of the
tridiagonal matrix over the product of its off-diagonal entries. So |p(largest)| is at most 1/c,
where c is the start's component along the leading eigenvector, and a random start is very unlikely
to have a tiny c. Beyond its last root p rises steeply, which confines the largest eigenvalue.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal, eigvalsh_tridiagonal

from tvrestore.arrays import Array

_RISK = 1e-4  # The chance that c is smaller than the bound assumes.
_MAX_STEPS = 500
_FIRST_ROOM = 32  # Vectors of the basis. The room doubles whenever they fill it.
_STEPS_PER_CHECK = 4
_BREAKDOWN = 1e-13
_MARGINS = 2.0 ** np.arange(-44, 12, 0.25)  # The margins that are tried, over the operator's size.


def largest_eigenpair(
    multiply: Callable[[Array], Array],
    start: Array,
    tolerance: float,
    interrupt: Callable[[], bool],
) -> tuple[float, Array, float]:
    """Return the largest Ritz value, its unit vector, and how far above it an eigenvalue may be.

    It ends when that margin is `tolerance` times the value, or when `interrupt` says so. `start`
    must be a standard normal vector, to which a guess of at most half its length may be added.
    """
    most = min(_MAX_STEPS, len(start))
    basis = np.empty((_FIRST_ROOM, len(start)))
    basis[0] = start / np.linalg.norm(start)
    least_component = _RISK / np.sqrt(len(start))
    diagonal: list[float] = []
    beside: list[float] = []
    for count in range(1, most + 1):
        if count == len(basis):
            basis = np.pad(basis, [(0, min(count, most + 1 - count)), (0, 0)])
        product, known = np.array(multiply(basis[count - 1]), dtype=float), basis[:count]
        diagonal.append(float(known[-1] @ product))
        for _ in range(2):  # Twice is enough to be orthogonal to rounding.
            product -= (known @ product) @ known
        beside.append(float(np.linalg.norm(product)))
        if beside[-1] <= _BREAKDOWN * np.abs(diagonal).max():  # The start has nothing more in it.
            margin = beside[-1]
            break
        basis[count] = product / beside[-1]
        if count % _STEPS_PER_CHECK == 0 or count == most:
            values = eigvalsh_tridiagonal(diagonal, beside[:-1])
            margin = _margin(values, beside, least_component)
            if margin <= max(tolerance * abs(values[-1]), -values[-1]) or interrupt():
                break
    last = (count - 1, count - 1)
    (value,), ritz = eigh_tridiagonal(diagonal, beside[:-1], select="i", select_range=last)
    return float(value), ritz[:, 0] @ known, margin


def _margin(values: Array, beside: list[float], least_component: float) -> float:
    """Return how far beyond the last of `values` p is sure to have passed 1/c."""
    margins = _MARGINS * max(np.abs(values).max(), *beside)
    logarithms = np.log(margins[:, None] + (values[-1] - values)).sum(axis=1)
    index = np.searchsorted(logarithms, np.log(beside).sum() - np.log(least_component))
    return float(margins[index]) if index < len(margins) else np.inf
