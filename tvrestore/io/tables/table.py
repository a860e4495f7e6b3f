"""A table with gaps, whatever file it came from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Protocol

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.learning.wording import counted
from tvrestore.limits import MAX_TABLE_ENTRIES

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_SIDE = 20_000_000  # Even an empty row costs memory: a label, an offset and a row of factors.
CHUNK = 1 << 16  # Cells handled at a time, so that memory does not follow the size of a table.

Predictor = Callable[[Array, Array], Array]  # From rows and columns to fills; NaN leaves a gap.
WrittenLine = list[str | float]  # A line of a file to be written.


class FilledNumber(float):
    """A number of a `WrittenLine` that was a gap."""


class FilledWord(str):
    """A word of a `WrittenLine` that was a gap."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What settles a file that can be read in two ways. None leaves the choice to the reader."""

    layout: Literal["wide", "triplets"] | None = None
    header: int | None = None  # Its line, counted from 1; 0 if there is none.
    labels: tuple[str, ...] | None = None  # Names or numbers of columns that are not data.
    gaps: tuple[str, ...] = ()  # Further spellings of a gap, such as -999.
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None  # Of a workbook; or the variable of a MAT file.
    kinds: tuple[tuple[str, str], ...] = ()  # Names or numbers of columns, each with its kind.


@dataclass(frozen=True, eq=False)
class TextColumn:
    """A column of words or ids. `codes` has each row's index among `words`, or -1 for a gap."""

    name: str
    place: int  # Among the columns of the file.
    codes: Array
    words: list[str]
    is_id: bool  # It holds numbers, which name things.


class Origin(Protocol):
    """The file that a table came from, able to write it back with its gaps filled."""

    def accepts(self, suffix: str) -> bool:
        """Tell whether a file with this suffix can have the format of the original."""

    def write(self, file: Path, table: Table, predict: Predictor) -> list[str]:
        """Write the filled table in the original's format, and return notices."""

    def records(self, table: Table, predict: Predictor) -> Iterator[WrittenLine]:
        """Yield the lines of the filled table, for a spreadsheet of another format."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """The observed entries of a table, with its labels and the way back to its file.

    Its shape and its entries are those of the columns of numbers. Where a column may also be one
    of text, those are numbered after them.

    Attributes:
        places: where each column of numbers stands in the file, if not side by side.
        kept: the cells that hold no number and yet are no gaps, as flat indices.
        evident_kinds, given_kinds: of some columns, as the file shows or as the user said.
        whole_columns, filled_text: for writing, the columns whose fills have no decimals, and
            the columns of text whose gaps are filled.
    """

    name: str
    observed: csr_array  # A stored zero is data.
    row_labels: Sequence[str | int]
    column_labels: Sequence[str | int]
    origin: Origin
    layout: Literal["wide", "triplets", "matrix", "picture", "generated"]
    reading: str  # In words, how the file was understood.
    notices: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()  # What `ReadOptions.sheet` may name.
    channels: int = 1  # Of a picture; each takes an equal share of the columns.
    text_columns: tuple[TextColumn, ...] = ()
    places: Array | None = None
    kept: Array = field(default_factory=lambda: np.empty(0, int))
    evident_kinds: Mapping[int, str] = field(default_factory=dict)
    given_kinds: Mapping[int, str] = field(default_factory=dict)
    whole_columns: frozenset[int] = frozenset()
    filled_text: tuple[int, ...] = ()

    @property
    def has_kinds(self) -> bool:
        """Tell whether its columns may hold different things, unlike pixels or rated items."""
        return self.layout in ("wide", "matrix")

    @cached_property
    def order(self) -> Array:
        """All columns, in the order of the file."""
        if self.places is None:
            return np.arange(self.shape[1])
        return np.argsort([*self.places, *(text.place for text in self.text_columns)])

    @cached_property
    def with_text(self) -> csr_array:
        """The entries of all columns. Those of text hold their codes."""
        if not self.text_columns:
            return self.observed
        from scipy.sparse import hstack

        codes = np.column_stack([text.codes for text in self.text_columns])
        return hstack([self.observed, entries_of(np.where(codes < 0, np.nan, codes))], "csr")

    @cached_property
    def gap_counts(self) -> Array:
        """The number of gaps in each of all columns."""
        cells = self.with_text
        taken = np.concatenate([cells.indices, self.kept % self.shape[1]])
        return self.shape[0] - np.bincount(taken, minlength=cells.shape[1])

    def text_column(self, column: int) -> TextColumn | None:
        return self.text_columns[column - self.shape[1]] if column >= self.shape[1] else None

    def place(self, column: int) -> int:
        """Return where a column stands in the file, counted from 0."""
        if text := self.text_column(column):
            return text.place
        return column if self.places is None else int(self.places[column])

    def title(self, column: int) -> str:
        if text := self.text_column(column):
            return text.name
        label = self.column_labels[column]
        return label if isinstance(label, str) else f"column {self.place(column) + 1}"

    @property
    def shape(self) -> tuple[int, int]:
        return self.observed.shape

    @property
    def gaps(self) -> int:
        return self.shape[0] * self.shape[1] - self.observed.nnz

    @property
    def size(self) -> str:
        """Its shape and how much of it is missing, in words."""
        share = self.gaps / (self.gaps + self.observed.nnz)
        percent = f" ({share:.{0 if 0.01 < share < 0.99 else 2}%})" if self.gaps else ""
        return f"{self.shape[0]:,} × {self.shape[1]:,} with {counted(self.gaps, 'gap')}{percent}"

    def block(self, rows: slice | Array, columns: slice | Array = slice(None)) -> Array:
        """Return some rows and columns as a dense array, with NaN in the gaps."""
        cells = self.observed if isinstance(columns, slice) else self.with_text
        entries = cells[rows][:, columns].tocoo()
        block = np.full(entries.shape, np.nan)
        block[entries.row, entries.col] = entries.data
        return block

    def blocks(self) -> Iterator[tuple[int, Array]]:
        """Yield the first row and the dense values of one band of rows after another."""
        height = max(1, CHUNK // self.shape[1])
        for top in range(0, self.shape[0], height):
            yield top, self.block(slice(top, top + height))

    def filled_blocks(self, predict: Predictor) -> Iterator[Array]:
        """Yield one band of rows after another, with the gaps filled."""
        for top, block in self.blocks():
            rows, columns = np.nonzero(np.isnan(block))
            block[rows, columns] = predict(rows + top, columns)
            yield block


def check_size(name: str, rows: int, columns: int, entries: int) -> None:
    """Refuse a table beyond the limits, from the sizes that its header gives."""
    if entries > MAX_TABLE_ENTRIES or max(rows, columns) > MAX_SIDE:
        raise InputError(
            f"{name}: {rows:,} × {columns:,} with {entries:,} entries is over the limit of "
            f"{MAX_TABLE_ENTRIES:,} entries and {MAX_SIDE:,} rows or columns. Split the table."
        )


def entries_of(values: Array) -> csr_array:
    """Return the finite cells of a dense array, zeros included."""
    from scipy.sparse import csr_array

    known = np.isfinite(values)
    starts = np.concatenate([[0], np.cumsum(known.sum(axis=1))])
    columns = np.broadcast_to(np.arange(values.shape[1], dtype=np.int32), values.shape)[known]
    data = values[known].astype(np.float64, copy=False)
    return csr_array((data, columns, starts.astype(np.int32)), shape=values.shape)


def entries_at(
    rows: Array, columns: Array, values: Array, shape: tuple[int, int]
) -> tuple[csr_array, list[str]]:
    """Return the finite values at their places, with repeats averaged, and a notice of repeats."""
    from scipy.sparse import csr_array

    known = np.isfinite(values)
    keys = rows[known].astype(np.int64) * shape[1] + columns[known]
    keys, place, counts = np.unique(keys, return_inverse=True, return_counts=True)
    means = np.bincount(place, values[known], len(keys)) / counts
    starts = np.searchsorted(keys, np.arange(shape[0] + 1) * shape[1]).astype(np.int32)
    observed = csr_array((means, (keys % shape[1]).astype(np.int32), starts), shape=shape)
    repeats = int((counts > 1).sum())
    notice = f"Repeats were averaged for {counted(repeats, 'pair')} given more than once."
    return observed, [notice] if repeats else []
