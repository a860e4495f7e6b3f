"""A filled spreadsheet: each gap's value in its column's own units, and how far to trust it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvrestore.arrays import Array
from tvrestore.learning.columns.kinds import Column
from tvrestore.learning.completion.result import Completion, CompletionPath
from tvrestore.learning.following import Status

COVERAGE = 0.9  # Of an interval.
LOW_RANK = "low rank"


class Stray(NamedTuple):
    """A value that was kept out of the fit, how often it occurs, and where it first does."""

    value: float
    cells: int
    row: int
    column: int


class Choices(NamedTuple):
    """The likeliest level of a category in each row, and the share of held-out rows it missed."""

    levels: Array
    error: float


@dataclass(frozen=True, eq=False)
class Scales:
    """The way between the modelled columns' own values and those that are fitted.

    Attributes:
        used: the index in the table of each modelled column. The other arrays follow this order.
        places: for each column of the table, its place among the modelled ones, or -1.
        steps: the distance between two possible values, or 0 if any value is possible.
    """

    used: Array
    places: Array
    logged: Array
    lows: Array
    highs: Array
    steps: Array

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Scales":
        chosen = np.array([column.is_modelled for column in columns])
        bounds = [
            (c.low, c.high, c.high - c.low if c.kind == "yes/no" else c.is_whole)
            for c in columns
            if c.is_modelled
        ]
        places, used = np.where(chosen, np.cumsum(chosen) - 1, -1), np.flatnonzero(chosen)
        return cls(used, places, np.zeros(len(used), bool), *np.array(bounds, float).T)

    def forward(self, values: Array, places: Array) -> Array:
        return np.log(values, out=values.copy(), where=self.logged[places])

    def back(self, fitted: Array, places: Array, variance: Array | float = 0.0) -> Array:
        """Return own values within their bounds. An uncertain logarithm gives its mean."""
        if self.logged.any():
            # The mean of a wide lognormal rests on a tail that the table does not show.
            raised = np.minimum(fitted + np.minimum(variance, 1.0) / 2, 700)
            fitted = np.exp(raised, out=fitted.copy(), where=self.logged[places])
        return np.clip(fitted, self.lows[places], self.highs[places])

    def rounded(self, values: Array, places: Array, how: np.ufunc = np.rint) -> Array:
        """Return the possible values nearest to these."""
        if not self.steps.any():
            return values
        steps, lows = self.steps[places], self.lows[places]
        origins = np.where((steps > 0) & np.isfinite(lows), lows, 0)
        counted = how((values - origins) / np.where(steps > 0, steps, 1))
        return np.where(steps > 0, origins + steps * counted, values)


@dataclass(frozen=True, eq=False)
class Doubt:
    """The uncertainty of the fitted values of the modelled columns.

    Attributes:
        by_row: times `by_column`, the variance of a cell. It has one column, or one for each.
        reach: half the width of each column's intervals, in standard deviations.
        errors: the root mean square error to expect of each column's fills, in its own units.
    """

    by_row: Array
    by_column: Array
    reach: Array
    errors: Array

    def variance(self, rows: Array, places: Array) -> Array:
        return self.by_row[rows, places if self.by_row.shape[1] > 1 else 0] * self.by_column[places]


@dataclass(frozen=True, eq=False)
class Filling:
    """The fills for one kappa. A cell that is to be left as it is gets NaN.

    Attributes:
        correction: what the other models add to the low-rank fit, at the best kappa.
        strength: the part of that which is added here. It is 0 at the path's farther end.
        doubt: None while the run goes on, or if too few cells could be held out.
        widening: the held-out error here over that at the best kappa.
    """

    columns: tuple[Column, ...]
    scales: Scales
    fit: Completion
    correction: Array | None = None
    strength: float = 1.0
    doubt: Doubt | None = None
    widening: float = 1.0
    choices: Mapping[int, Choices] = field(default_factory=dict)

    def predict(self, rows: Array, columns: Array) -> Array:
        """Return the cells at these indices, which are broadcast against each other."""
        places = np.maximum(self.scales.places[columns], 0)
        return self._cells(self.fit.predict(rows, places), rows, columns)

    def block(self, rows: Array, columns: Array) -> Array:
        """Return the cells of some rows and columns."""
        places = np.maximum(self.scales.places[columns], 0)
        return self._cells(self.fit.block(rows, places), rows[:, None], columns)

    def interval(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return the ends of the cells' 90% intervals, or NaN where there is none."""
        rows, columns = np.broadcast_arrays(rows, columns)
        values, scales = self.predict(rows, columns), self.scales
        if self.doubt is None:
            return np.full(values.shape, np.nan), np.full(values.shape, np.nan)
        places = np.maximum(scales.places[columns], 0)
        middle = self._corrected(self.fit.predict(rows, places), rows, places)
        half = self.widening * self.doubt.reach[places] * np.sqrt(self.doubt.variance(rows, places))
        low = np.minimum(
            scales.rounded(scales.back(middle - half, places), places, np.ceil), values
        )
        high = np.maximum(
            scales.rounded(scales.back(middle + half, places), places, np.floor), values
        )
        is_modelled, others = scales.places[columns] >= 0, self._constants[columns]
        return np.where(is_modelled, low, others), np.where(is_modelled, high, others)

    @cached_property
    def errors(self) -> Array:
        """Each column's error in its own units. That of a category is the share of wrong fills."""
        errors = 0 * self._constants
        if self.doubt is not None:
            errors[self.scales.used] = self.widening * self.doubt.errors
        for column, choices in self.choices.items():
            errors[column] = choices.error
        return errors

    @cached_property
    def is_filled(self) -> Array:
        """Marks the columns whose gaps are filled."""
        filled = (self.scales.places >= 0) | ~np.isnan(self._constants)
        filled[list(self.choices)] = True
        return filled

    @cached_property
    def _constants(self) -> Array:
        return np.array([c.low if c.kind == "constant" else np.nan for c in self.columns])

    def _corrected(self, fitted: Array, rows: Array, places: Array) -> Array:
        if self.correction is None:
            return fitted
        return fitted + self.strength * self.correction[rows, places]

    def _cells(self, fitted: Array, rows: Array, columns: Array) -> Array:
        scales = self.scales
        places = np.maximum(scales.places[columns], 0)
        variance = self.doubt.variance(rows, places) if self.doubt and scales.logged.any() else 0.0
        values = scales.back(self._corrected(fitted, rows, places), places, variance)
        values = scales.rounded(values, places)
        if len(scales.used) < len(self.columns):
            values = np.where(scales.places[columns] >= 0, values, self._constants[columns])
        for column, choices in self.choices.items():
            values = np.where(columns == column, choices.levels[rows], values)
        return values


@dataclass(frozen=True, eq=False)
class FillingPath:
    """The fills for each kappa of a path.

    Attributes:
        path: the low-rank fits of the modelled columns. Its errors are those of the fills.
        chosen: the fills at the best kappa.
        shares: the weight of each model in them, averaged over the gaps.
        gaps: how many each column has.
        weak_rows: those with gaps and with too few observed cells to go on.
    """

    path: CompletionPath
    chosen: Filling
    shares: Mapping[str, float]
    gaps: Array
    strays: tuple[Stray, ...]
    weak_rows: Array
    status: Status

    def shares_at(self, index: int) -> dict[str, float]:
        """Return the weight of each model for one of the path's kappas."""
        strength = strength_at(index, self.path.best, len(self.path.fits))
        shares = {name: strength * share for name, share in self.shares.items()}
        return shares | {LOW_RANK: shares[LOW_RANK] + 1 - strength}

    def at(self, index: int) -> Filling:
        """Return the fills for one of the path's kappas."""
        path = self.path
        if index == path.best:
            return self.chosen
        least, error = path.errors[path.best], path.errors[index]
        return replace(
            self.chosen,
            fit=path.fits[index],
            strength=strength_at(index, path.best, len(path.fits)),
            widening=error / least if least > 0 else 1.0,
        )


def strength_at(index: int, best: int, count: int) -> float:
    """Return how much of the other models' correction the fit at `index` gets."""
    return 1 - abs(index - best) / max(best, count - 1 - best, 1)
