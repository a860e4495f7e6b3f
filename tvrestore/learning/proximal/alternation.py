"""Ridge regressions on each factor in turn, for a very sparse table.

There a gradient step must be short, for the sake of directions that sit on a few entries, and so
it barely moves the others. But (9) is also the least of `0.5*misfit + kappa*(|L|^2 + |R|^2)/2` over
x = LR', in which every row of a factor can move as far as its own entries allow.
"""

from concurrent.futures import Executor

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.learning.entries import Entries
from tvrestore.learning.proximal.subspace_step import thin_qr
from tvrestore.low_rank import LowRank, Svd
from tvrestore.operators.sampling import even_runs
from tvrestore.threads import core_count, side_by_side

_MAX_DENSITY = 0.04  # Above it, gradient steps alone are quicker.
_PASSES = 2
_ENTRIES_PER_THREAD = 10_000


def suits_alternation(entries: Entries) -> bool:
    """Say whether `Alternation` saves more than it costs on this table."""
    return entries.nnz <= _MAX_DENSITY * entries.shape[0] * entries.shape[1]


class Alternation:
    """Lowers the objective of (9) without adding a direction, in the precision of `entries`."""

    def __init__(self, entries: Entries, pool: Executor) -> None:
        self._by_row, self._by_column, self._pool = entries, entries.T.tocsr(), pool

    def __call__(self, point: LowRank, kappa: float) -> LowRank:
        svd = point.svd.astype(self._by_row.dtype)
        if not len(svd.values):
            return point
        left, right = svd.left * np.sqrt(svd.values), svd.right * np.sqrt(svd.values)
        self._refit(self._by_row, left, right, kappa)
        self._refit(self._by_column, right, left, kappa)
        (left, left_mix, left_core), (right, right_mix, right_core) = thin_qr(left), thin_qr(right)
        turn, values, back = np.linalg.svd(left_core @ right_core.T)
        rank = np.count_nonzero(values > np.finfo(left.dtype).eps * max(values[0], kappa))
        core = Svd(left_mix @ turn[:, :rank], values[:rank], right_mix @ back[:rank].T)
        core = core.astype(left.dtype)
        return LowRank.of(Svd(left @ core.left, core.values, right @ core.right))

    def _refit(self, table: Entries, factor: Array, other: Array, kappa: float) -> None:
        """Improve `factor` in place, in runs of rows that hold equal numbers of entries."""
        count = max(1, min(table.nnz // _ENTRIES_PER_THREAD, core_count()))
        weight = factor.dtype.type(kappa)

        def regress(rows: slice, starts: Array) -> None:
            _regress(starts, table.indices, table.data, other, weight, factor[rows])

        side_by_side(self._pool, lambda run: regress(*run), even_runs(table.indptr, count))


@compiled
def _regress(
    starts: Array, columns: Array, values: Array, other: Array, kappa: float, factor: Array
) -> None:
    """Take each row of `factor` towards its ridge solution, one coordinate at a time."""
    rank, most = factor.shape[1], 0
    for row in range(len(factor)):
        most = max(most, starts[row + 1] - starts[row])
    design, errors = np.empty((rank, most), factor.dtype), np.empty(most, factor.dtype)
    for row in range(len(factor)):
        first, count = starts[row], starts[row + 1] - starts[row]
        for e in range(count):
            error, partner = values[first + e], other[columns[first + e]]
            for k in range(rank):
                design[k, e] = partner[k]
                error -= partner[k] * factor[row, k]
            errors[e] = error
        for _ in range(_PASSES):
            for k in range(rank):
                slope, curvature = -kappa * factor[row, k], kappa
                for e in range(count):
                    slope += design[k, e] * errors[e]
                    curvature += design[k, e] * design[k, e]
                change = slope / curvature
                factor[row, k] += change
                for e in range(count):
                    errors[e] -= change * design[k, e]
