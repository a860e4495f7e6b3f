"""What the window shows of a table, worked out only for the cells on screen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.tables.table import Table
from tvrestore.learning.columns.kinds import KINDS, Column
from tvrestore.learning.columns.strays import strays
from tvrestore.workspace.tables.fills import WEAK, Fills

BlockPredictor = Callable[[Array, Array], Array]  # The completed values of rows x columns.

_SAMPLE = 200_000  # Entries that set the colour scale.
_MOST_SEARCHED = 80  # Columns that are searched for codes and slips, one by one.
_UNLIKE = 3.0  # Columns whose spreads or means differ this much get a colour scale each.


@dataclass(frozen=True, eq=False)
class TableView:
    """A table with its colour scale: `low` and `high` of each column map to 0 and 1."""

    table: Table
    low: Array
    high: Array
    is_per_column: bool
    fills: Fills | None = None  # What the fills on show know about the columns and themselves.

    @staticmethod
    def of(table: Table) -> "TableView":
        width = table.shape[1]
        values, columns = table.observed.data, table.observed.indices
        if len(values) > _SAMPLE:
            chosen = np.random.default_rng(0).integers(len(values), size=_SAMPLE)
            values, columns = values[chosen], columns[chosen]
        if table.has_kinds and width <= _MOST_SEARCHED:  # One 999 would wash out its column.
            is_far = np.zeros(len(values), bool)
            for j in range(width):
                own = columns == j
                is_far[own] = strays(values[own])
            values, columns = values[~is_far], columns[~is_far]
        low, high = np.percentile(values, [0.5, 99.5])
        lows, highs = np.full(width, low), np.full(width, high)
        counts = np.bincount(columns, minlength=width)
        means = np.bincount(columns, values, width) / np.maximum(counts, 1)
        squares = np.bincount(columns, (values - means[columns]) ** 2, width)
        spreads = np.sqrt(squares / np.maximum(counts, 1))
        known = (counts >= 3) & (spreads > 0)
        is_per_column = table.layout in ("wide", "matrix") and known.sum() > 1
        if is_per_column:
            typical = np.median(spreads[known])
            is_per_column = max(spreads.max(), means[known].std()) > _UNLIKE * typical
        if is_per_column:
            seen = counts > 0
            lows[seen], highs[seen] = (means - 2.5 * spreads)[seen], (means + 2.5 * spreads)[seen]
        return TableView(table, lows, highs, bool(is_per_column))

    @cached_property
    def shown(self) -> Array:
        """The columns of the grid, in the order of the file. That of the rows' names is not one."""
        table, labels = self.table, self.table.row_labels
        names = [
            j
            for j, text in enumerate(table.text_columns, table.shape[1])
            if not text.is_id and text.words == labels
        ]
        return table.order[~np.isin(table.order, names[:1])]

    def cells(
        self, rows: Array, columns: Array, predict: BlockPredictor | None
    ) -> tuple[Array, Array]:
        """Return the observed values of some rows and columns, and the same with gaps filled."""
        observed = self.table.block(rows, columns)
        if predict is None:
            return observed, observed
        return observed, np.where(np.isnan(observed), predict(rows, columns), observed)

    def shades(self, values: Array, columns: Array) -> Array:
        """Return values on the colour scale, from 0 to 1. NaN stays."""
        low, span = self.low[columns], (self.high - self.low)[columns]
        return np.clip((values - low) / np.where(span > 0, span, 1) + 0.5 * (span <= 0), 0, 1)

    def text(self, value: float, column: int, *, is_filled: bool) -> str:
        """Return a value as it was typed, or a computed one with the digits that can matter."""
        if value != value:
            return ""
        if words := self.table.text_column(column):
            return words.words[int(value)]
        if is_filled and (known := self.column(column)) and known.is_whole:
            return f"{value:z.0f}"
        span = self.high[column] - self.low[column]
        if span <= 1e-12 * abs(value) or (not is_filled and float(f"{value:.10g}") == value):
            return f"{value:.10g}"
        decimals = 2 - int(np.floor(np.log10(span / 2)))
        return f"{value:z.{max(decimals, 0)}f}" if -9 < decimals < 9 else f"{value:.4g}"

    def describe(self, row: int, column: int, predict: BlockPredictor | None) -> str:
        """Return the place and the content of one cell, in words."""
        cells = self.cells(np.array([row]), np.array([column]), predict)
        observed, value = (block.item() for block in cells)
        is_gap = bool(np.isnan(observed))
        text = self._exact(value, column, is_gap)
        content = f"{text}, {'filled' if is_gap else 'observed'}" if text else "a gap"
        if text and is_gap:
            content += self._doubt(row, column)
        return f"{self.row_title(row)}  ·  {self.column_title(column)}  ·  {content}"

    def _doubt(self, row: int, column: int) -> str:
        if self.fills is None:
            return ""
        ends = self.fills.interval(np.array([row]), np.array([column]))
        low, high = (self.text(end.item(), column, is_filled=True) for end in ends)
        interval = f"; 90% interval {low} to {high}" if low else ""
        return interval + (f"; {WEAK}" if self.fills.are_weak(np.array(row)) else "")

    def _exact(self, value: float, column: int, is_gap: bool) -> str:
        is_number = not is_gap and column < self.table.shape[1]
        return f"{value:.15g}" if is_number else self.text(value, column, is_filled=is_gap)

    def as_text(self, rows: Array, columns: Array, predict: BlockPredictor | None) -> str:
        """Return some cells as lines of numbers separated by tabs."""
        observed, completed = self.cells(rows, columns, predict)
        lines = (
            [
                self._exact(value, column, is_gap)
                for value, column, is_gap in zip(values, columns, gaps, strict=True)
            ]
            for values, gaps in zip(completed.tolist(), np.isnan(observed).tolist(), strict=True)
        )
        return "".join("\t".join(line) + "\n" for line in lines)

    def row_title(self, row: int) -> str:
        return str(self.table.row_labels[row])

    def column_title(self, column: int) -> str:
        text = self.table.text_column(column)
        return text.name if text else str(self.table.column_labels[column])

    def column(self, column: int) -> Column | None:
        """Return what the fills on show take a column for, if they tell the columns apart."""
        columns = self.fills.columns if self.fills and self.table.has_kinds else ()
        return columns[column] if columns else None

    def column_tip(self, column: int) -> str:
        title, known = self.column_title(column), self.column(column)
        report = self.fills.report(column) if self.fills else None
        if known is None or report is None:
            return title
        name, meaning = KINDS[known.kind]
        return f"{title}: {report.trust}\n{name.capitalize()}. {meaning}\nClick to change its kind."


@dataclass(frozen=True)
class Span:
    """The part of one side of a table that is on screen, in cells."""

    start: float
    length: float
    total: int

    def sample(self, most: int) -> tuple[Array, float, float]:
        """Return at most about `most` evenly spaced indices, and the range that they stand for."""
        step = max(1, int(np.ceil(self.length / most)))
        # On a fixed lattice, so that panning does not flicker.
        first = int(self.start) // step * step
        indices = np.arange(first, min(self.total, int(np.ceil(self.start + self.length))), step)
        return indices, first, first + step * len(indices)

    def index_at(self, share: float) -> int:
        return int(np.clip(self.start + share * self.length, 0, self.total - 1))

    def moved(self, share: float) -> "Span":
        start = min(max(self.start + share * self.length, 0), self.total - self.length)
        return Span(start, self.length, self.total)

    def resized(self, length: float, anchor: float) -> "Span":
        """Show `length` cells, keeping in place the one at the share `anchor` of the screen."""
        length = min(length, self.total)
        return Span(self.start + anchor * (self.length - length), length, self.total).moved(0)
