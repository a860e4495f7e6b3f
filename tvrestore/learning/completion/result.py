"""The results of completion: one completed matrix, and 25 of them along a path of kappas."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array, frozen
from tvrestore.errors import InputError
from tvrestore.learning.following import Status
from tvrestore.low_rank import LowRank

_VALUES_PER_BATCH = 1 << 20  # Bounds the rows of the factors that `predict` copies at once.


@dataclass(frozen=True, eq=False)
class Offsets:
    """A cell is `columns[j] + scales[j] * (rows[i] + x[i, j])`, held within `limits`."""

    rows: Array
    columns: Array
    scales: Array
    limits: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def none(cls, shape: tuple[int, int]) -> "Offsets":
        """Return the offsets that leave x as it is."""
        return cls(
            frozen(np.zeros(shape[0])), frozen(np.zeros(shape[1])), frozen(np.ones(shape[1]))
        )

    def restore(self, values: Array, rows: Array, columns: Array) -> Array:
        """Return the cells at these positions, given the values of x there."""
        cells = self.columns[columns] + self.scales[columns] * (self.rows[rows] + values)
        return np.clip(cells, *self.limits)


@dataclass(frozen=True, eq=False)
class Completion:
    """A completed matrix: `offsets` around the low-rank part x = left @ diag(s) @ right.T.

    Attributes:
        kappa: the weight of the norm, or None if the misfit was given.
        gain: x is the solution of (9) times this. It is 1 unless kappa was chosen on held-out
            entries, which then also choose it, from 1 to 2.
        misfit: the sum of squares of x less its targets, over the observed entries.
        lower_bound: with a kappa, a bound on the least `0.5*misfit + kappa*nuclear_norm`.
            Otherwise a bound on the least nuclear norm that fits.
        iterations: the number of conditional gradient steps, each with one call of the oracle.
        trace: rows of seconds, objective, lower bound and kappa. If the misfit was given, rows
            of seconds, misfit, a lower bound on it within the stage's radius, and that radius.
        notices: what the user should know about this table, a sentence or two each.
    """

    low_rank: LowRank = field(repr=False)
    offsets: Offsets = field(repr=False)
    kappa: float | None
    gain: float
    misfit: float
    lower_bound: float
    iterations: int
    status: Status
    trace: Array = field(repr=False)
    notices: tuple[str, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.low_rank.shape

    @property
    def left(self) -> Array:
        """Orthonormal columns, with a row for each row of the table."""
        return frozen(self.low_rank.svd.left)

    @property
    def right(self) -> Array:
        """Orthonormal columns, with a row for each column of the table."""
        return frozen(self.low_rank.svd.right)

    @property
    def singular_values(self) -> Array:
        return frozen(self.low_rank.svd.values)

    @property
    def rank(self) -> int:
        return len(self.singular_values)

    @property
    def nuclear_norm(self) -> float:
        return float(self.singular_values.sum(dtype=float))

    def predict(self, rows: ArrayLike, columns: ArrayLike) -> Array:
        """Return the cells at these indices, which are broadcast against each other."""
        down, across = self._indices(rows, 0), self._indices(columns, 1)
        try:
            down, across = np.broadcast_arrays(down, across)
        except ValueError:
            raise InputError(
                f"There are {down.size} rows but {across.size} columns. Give one of each per cell."
            ) from None
        svd, values = self.low_rank.svd, np.empty(down.size)
        size = max(1, _VALUES_PER_BATCH // max(1, self.rank))
        for start in range(0, down.size, size):
            batch = slice(start, start + size)
            left, right = svd.left[down.flat[batch]], svd.right[across.flat[batch]]
            values[batch] = np.einsum("ij,ij->i", left * svd.values, right)
        return self.offsets.restore(values.reshape(down.shape), down, across)

    def block(
        self, rows: slice | Array = slice(None), columns: slice | Array = slice(None)
    ) -> Array:
        """Return a dense block, by default the whole. Each side is a slice or a list of indices."""
        down, across = self._indices(rows, 0), self._indices(columns, 1)
        svd = self.low_rank.svd
        values = (svd.left[down] * svd.values) @ svd.right[across].T
        return self.offsets.restore(values, down[:, None], across)

    def _indices(self, chosen: ArrayLike | slice, axis: int) -> Array:
        name, size = ("row", "column")[axis], self.shape[axis]
        if isinstance(chosen, slice):
            return np.arange(*chosen.indices(size))
        indices = np.asarray(chosen)
        if not indices.size:
            return indices.astype(int)
        if indices.dtype.kind not in "iu" or indices.min() < -size or indices.max() >= size:
            raise InputError(f"There is no such {name}. Use whole numbers from 0 to {size - 1}.")
        return indices


@dataclass(frozen=True, eq=False)
class CompletionPath:
    """The completions for 25 kappas. There are fewer while the run goes on, or if it is cancelled.

    Attributes:
        fits: for each kappa, ascending, the completion from all observed entries.
        errors: the root mean square error of each on entries that were held out from a like fit.
            NaN if the table has too few entries to hold any out.
        held_out: the rows, columns and values of those entries, or of a sample of them.
        misses: for each kappa, the error on each of them, in the table's units.
        average_error: the root mean square error of the plain average of each column.
        scaled: whether the columns were scaled. The errors are then in standard deviations.
        best: the index of the least error.
        empty_rows, empty_columns: the indices of those with nothing observed.
        trace: rows of seconds, objective, lower bound and kappa, in the order of the work.
        progress: the part of the run that is done, from 0 to 1.
    """

    fits: tuple[Completion, ...] = field(repr=False)
    errors: Array
    held_out: tuple[Array, Array, Array] = field(repr=False)
    misses: tuple[Array, ...] = field(repr=False)
    average_error: float
    scaled: bool
    best: int
    empty_rows: Array = field(repr=False)
    empty_columns: Array = field(repr=False)
    notices: tuple[str, ...]
    trace: Array = field(repr=False)
    progress: float
    status: Status

    @property
    def best_fit(self) -> Completion:
        """The fit with the least error. Unless the run has finished, it has the path's status."""
        fit = self.fits[self.best]
        status = fit.status if self.status == "converged" else self.status
        return replace(fit, status=status, trace=self.trace)

    @property
    def kappas(self) -> Array:
        return np.array([fit.kappa for fit in self.fits])

    @property
    def ranks(self) -> Array:
        return np.array([fit.rank for fit in self.fits])
