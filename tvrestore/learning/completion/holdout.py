"""The error of each kappa on entries that its fit has not seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.learning.completion.offsets import column_moments, remove_offsets
from tvrestore.learning.completion.result import Offsets
from tvrestore.learning.completion.solver import MatrixSolver, Run
from tvrestore.learning.entries import Entries, select, spread_rows, with_values
from tvrestore.low_rank import LowRank
from tvrestore.operators.sampling import Sampling

_PARTS = 10
_ENOUGH = 1_500  # Held-out entries. A small table holds out several parts in turn to reach them.
_MAX_FOLDS = 5
_KEPT = 100_000  # The most held-out entries whose single errors are kept, for the intervals.
_MAX_GAIN = 2.0  # Beyond it, a smaller kappa is the safer way to the same fit.


@dataclass(frozen=True, eq=False)
class Fold:
    """A solver for most of the entries, and the rest to judge it by.

    Attributes:
        share: the part of the entries that the solver has.
        base, scales: the fold's offsets and column scales at each held-out entry.
        weights: one for each held-out entry, which puts its error in the common unit.
    """

    solver: MatrixSolver
    share: float
    held_out: Entries
    sampling: Sampling
    base: Array
    scales: Array
    limits: tuple[float, float]
    weights: Array
    averages: Array

    def kappa_for(self, kappa: float) -> float:
        """Return the kappa that is to this fold what `kappa` is to all entries."""
        return kappa * self.share**0.5  # The noise that kappa must outweigh grows as this root.

    def errors(self, values: Array) -> Array:
        """Return the errors on the held-out entries, given the low-rank part there."""
        cells = np.clip(self.base + self.scales * values, *self.limits)
        return self.weights * (cells - self.held_out.data)

    def average_errors(self) -> Array:
        """Return the errors of the plain average of each column."""
        return self.weights * (self.averages[self.held_out.indices] - self.held_out.data)


def make_folds(
    entries: Entries, run: Run, offsets_of: Callable[[Entries], Offsets], scales: Array
) -> list[Fold]:
    """Split the entries at random, the same way every time. Too few entries give no fold."""
    parts = _deal(entries, run.covariance)
    weights = np.divide(1, scales, out=np.zeros(len(scales)), where=scales > 0)
    folds = []
    for part in range(min(_MAX_FOLDS, -(-_ENOUGH * _PARTS // entries.nnz))):
        hidden = parts == part
        if hidden.all() or not hidden.any():
            continue
        kept, held_out = select(entries, ~hidden), select(entries, hidden)
        offsets = offsets_of(kept)
        columns, row_offsets = held_out.indices, spread_rows(held_out, offsets.rows)
        folds.append(
            Fold(
                solver=MatrixSolver(remove_offsets(kept, offsets), run, np.float32),
                share=kept.nnz / entries.nnz,
                held_out=held_out,
                sampling=Sampling(with_values(held_out, np.empty(held_out.nnz, np.float32))),
                base=offsets.columns[columns] + offsets.scales[columns] * row_offsets,
                scales=offsets.scales[columns],
                limits=offsets.limits,
                weights=weights[columns],
                averages=column_moments(kept)[0],
            )
        )
    return folds


def _deal(entries: Entries, symmetric: bool) -> Array:
    """Return the part of each entry."""
    random = np.random.default_rng(0)
    if not symmetric:
        if entries.nnz > _ENOUGH * _PARTS:
            return random.integers(_PARTS, size=entries.nnz, dtype=np.int8)
        return random.permutation(entries.nnz) % _PARTS
    # An entry would give its mirror image away, and nothing predicts a variance.
    rows, columns = spread_rows(entries, np.arange(entries.shape[0])), entries.indices
    cells = np.minimum(rows, columns) * entries.shape[0] + np.maximum(rows, columns)
    pairs, pair_of = np.unique(cells[rows != columns], return_inverse=True)
    parts = np.full(entries.nnz, -1)
    parts[rows != columns] = random.permutation(len(pairs))[pair_of] % _PARTS
    return parts


def judge(folds: list[Fold], points: tuple[LowRank, ...]) -> tuple[float, float, Array]:
    """Return the best gain for the folds' fits, their held-out error with it, and single errors.

    The penalty that keeps noise out also shrinks what it lets in. The gain undoes part of that.
    """
    if not folds:
        return 1.0, np.nan, np.empty(0, np.float32)
    values = [fold.sampling.apply(x).astype(float) for fold, x in zip(folds, points, strict=True)]
    pairs = list(zip(folds, values, strict=True))
    fitted = np.concatenate([fold.weights * fold.scales * x for fold, x in pairs])
    wanted = np.concatenate([fold.weights * (fold.held_out.data - fold.base) for fold in folds])
    energy = fitted @ fitted
    gain = float(np.clip(fitted @ wanted / energy, 1, _MAX_GAIN)) if energy else 1.0
    errors = [fold.errors(gain * x) for fold, x in pairs]
    return gain, root_mean_square(errors), _sample(errors).astype(np.float32)


def held_out_cells(folds: list[Fold]) -> tuple[Array, Array, Array]:
    """Return the rows, columns and values of the cells whose single errors `judge` gives."""
    cells = [fold.held_out.tocoo() for fold in folds]
    rows, columns = _sample([c.row for c in cells]), _sample([c.col for c in cells])
    return rows, columns, _sample([c.data for c in cells]).astype(float)


def _sample(parts: list[Array]) -> Array:
    joined = np.concatenate(parts) if parts else np.empty(0, int)
    return joined[:: 1 + len(joined) // _KEPT].copy()


def root_mean_square(errors: list[Array]) -> float:
    """Pool the errors of the folds. NaN if there are none."""
    count = sum(map(len, errors))
    return float(np.sqrt(sum(each @ each for each in errors) / count)) if count else np.nan
