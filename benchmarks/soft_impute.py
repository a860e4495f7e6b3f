"""Two versions of soft-impute (Mazumder, Hastie and Tibshirani, 2010), one iteration at a time."""

import numpy as np
from scipy import sparse

from tvrestore.arrays import Array

SPARE_RANK = 10  # Singular values computed beyond the current rank.
FULL_SVD_SIDE = 500  # Up to this shorter side, LAPACK's SVD beats a randomised one.
BATCH = 8192  # Entries whose factor rows fit in the cache.


def sampled(left: Array, right: Array, rows: Array, columns: Array) -> Array:
    """Return the entries of `left @ right.T` at these cells."""
    batches = (slice(start, start + BATCH) for start in range(0, len(rows), BATCH))
    return np.concatenate(
        [np.einsum("ij,ij->i", left[rows[b]], right[columns[b]]) for b in batches]
    )


class Published:
    """fancyimpute's SoftImpute, which works on the dense matrix.

    Its public call starts cold each time, so this drives the step inside its loop, from a warm
    start and without its test for convergence.
    """

    name = "fancyimpute"

    def __init__(self, shape: tuple[int, int]) -> None:
        from fancyimpute import SoftImpute

        self._solver = SoftImpute(n_power_iterations=2, verbose=False)
        self._dense, self._rank = np.zeros(shape), 0

    def step(self, entries: sparse.coo_array, kappa: float) -> None:
        self._dense[entries.row, entries.col] = entries.data
        limit = None if min(entries.shape) <= FULL_SVD_SIDE else self._rank + SPARE_RANK
        self._dense, self._rank = self._solver._svd_step(self._dense, kappa, max_rank=limit)

    def at(self, rows: Array, columns: Array) -> Array:
        return self._dense[rows, columns]


class PlainSparse:
    """Sparse plus low rank in NumPy and SciPy, with one warm-started power iteration per step."""

    name = "plain sparse"

    def __init__(self, shape: tuple[int, int]) -> None:
        self._random = np.random.default_rng(0)
        self._left, self._right = np.zeros((shape[0], 0)), np.zeros((shape[1], 0))
        self._basis = self._right

    def step(self, entries: sparse.coo_array, kappa: float) -> None:
        left, right, cells = self._left, self._right, (entries.row, entries.col)
        residual = sparse.coo_array((entries.data - self.at(*cells), cells), entries.shape).tocsr()
        width = min(left.shape[1] + SPARE_RANK, *entries.shape)
        fresh = self._random.standard_normal((len(right), max(0, width - self._basis.shape[1])))
        basis = np.hstack([self._basis[:, :width], fresh])
        span, _ = np.linalg.qr(residual @ basis + left @ (right.T @ basis))
        product = residual.T @ span + right @ (left.T @ span)
        self._basis, values, turn = np.linalg.svd(product, full_matrices=False)
        rank = np.count_nonzero(values > kappa)
        self._left = span @ turn[:rank].T * (values[:rank] - kappa)
        self._right = np.ascontiguousarray(self._basis[:, :rank])

    def at(self, rows: Array, columns: Array) -> Array:
        return sampled(self._left, self._right, rows, columns)
