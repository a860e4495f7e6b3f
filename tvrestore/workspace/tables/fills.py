"""A table's gaps as one result fills them, with what is known about each fill."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.tables.table import Table
from tvrestore.learning.columns.kinds import Column
from tvrestore.learning.columns.result import Filling, FillingPath
from tvrestore.learning.completion.result import Completion

WEAK = "too little to go on"
MOST_REPORTED = 40  # Columns that are listed for people to read.


@dataclass(frozen=True)
class ColumnReport:
    """One column of the file. `error` is in its own units, or the share of wrong categories."""

    name: str
    kind: str
    gaps: int
    filled: bool
    error: float

    @property
    def trust(self) -> str:
        """Say what happened to its gaps, in a few words."""
        if not self.gaps or not self.filled:
            return f"{self.gaps:,} left" if self.gaps else "no gaps"
        if self.error != self.error:
            return f"{self.gaps:,} filled"
        if self.kind == "category":
            return f"{self.gaps:,} filled, about {self.error:.0%} wrong"
        return f"{self.gaps:,} filled, typical error {float(f'{self.error:.3g}'):,.12g}"


@dataclass(frozen=True, eq=False)
class Fills:
    """One fit of a run. Columns are numbered as in `Table.with_text`; NaN means "leave it".

    With a given kappa or delta there is no `spreadsheet`, and the fit alone fills the numbers.
    """

    table: Table
    fit: Completion
    spreadsheet: FillingPath | None = None
    index: int = 0

    @cached_property
    def _filling(self) -> Filling | None:
        return self.spreadsheet.at(self.index) if self.spreadsheet else None

    @property
    def columns(self) -> tuple[Column, ...]:
        return self._filling.columns if self._filling else ()

    @property
    def is_of_raw_values(self) -> bool:
        """Tell whether `fit` is that of all numbers as they stand, as exported factors are."""
        if self.spreadsheet is None:
            return True
        scales = self.spreadsheet.chosen.scales
        is_whole = np.array_equal(scales.used, np.arange(self.table.shape[1]))
        return is_whole and not (scales.logged.any() or self.spreadsheet.strays)

    def predict(self, rows: Array, columns: Array) -> Array:
        values = (self._filling or self.fit).predict(rows, self._known(columns))
        return self._where_allowed(values, rows, columns)

    def block(self, rows: Array, columns: Array) -> Array:
        values = (self._filling or self.fit).block(rows, self._known(columns))
        return self._where_allowed(values, rows[:, None], columns)

    def interval(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return the ends of the 90% intervals, or NaN where there is none."""
        if self._filling is None:
            return np.full(len(rows), np.nan), np.full(len(rows), np.nan)
        return self._filling.interval(rows, columns)

    def are_weak(self, rows: Array) -> Array:
        """Mark those of the rows that have too little to go on."""
        return np.isin(rows, self.spreadsheet.weak_rows if self.spreadsheet else [])

    def report(self, column: int) -> ColumnReport | None:
        filling = self._filling
        if filling is None:
            return None
        return ColumnReport(
            self.table.title(column),
            filling.columns[column].kind,
            int(self.table.gap_counts[column]),
            bool(filling.is_filled[column]),
            float(filling.errors[column]),
        )

    def reports(self) -> list[ColumnReport]:
        """Return one for each column, in the order of the file."""
        return [report for j in self.table.order.tolist() if (report := self.report(j))]

    def _known(self, columns: Array) -> Array:
        return columns if self._filling else np.minimum(columns, self.table.shape[1] - 1)

    def _where_allowed(self, values: Array, rows: Array, columns: Array) -> Array:
        width, kept = self.table.shape[1], self.table.kept
        if self._filling is None and self.table.text_columns:
            values = np.where(columns < width, values, np.nan)
        if len(kept):
            values = np.where(
                np.isin(rows * width + columns, kept) & (columns < width), np.nan, values
            )
        return values
