"""A list of the cells to predict: a line for each, with the label of its row and of its column."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.tables.cells import Cells, Kind, unquoted
from tvrestore.io.tables.delimited import SEPARATORS, DelimitedText
from tvrestore.io.tables.reading import read_content, read_source
from tvrestore.io.tables.table import ReadOptions, Table, WrittenLine
from tvrestore.io.tables.triplets import canonical_id, named_roles
from tvrestore.io.text import excerpt
from tvrestore.learning.wording import counted, listed

UNKNOWN = -1  # The row or column of a label that the table lacks.
_SAMPLE_BYTES = 4096


@dataclass(frozen=True, eq=False)
class Pairs:
    """Rows and columns of a table, and the lines that named them."""

    rows: Array
    columns: Array
    notices: tuple[str, ...]
    cells: Cells
    header: list[str] | None
    lines: Array

    def records(self, values: Array) -> Iterator[WrittenLine]:
        """Yield the lines, each with its value added."""
        width = max(int(self.cells.lengths[self.lines].max()), len(self.header or ()))
        if self.header:
            yield [*self.header, *[""] * (width - len(self.header)), "prediction"]
        for line, value in zip(self.lines.tolist(), values.tolist(), strict=True):
            texts = self.cells.line(line)
            yield [
                *texts,
                *[""] * (width - len(texts)),
                float(f"{value:.10g}") if value == value else "",
            ]


def read_pairs(file: Path, table: Table) -> Pairs:
    """Read the pairs in the first two columns of a text or a workbook, or in those so named."""
    source = read_source(read_content(file), str(file), ReadOptions())
    cells = _by_labels(source, table) if isinstance(source, DelimitedText) else source.cells
    lines = np.flatnonzero(cells.count(cells.kinds != Kind.BLANK) >= 2)
    if not len(lines):
        raise InputError(f"{file}: there are no pairs in it. Give a row and a column on each line.")
    top = cells.line(lines[0])
    named = named_roles(top)[:2]
    is_named = all(len(found) == 1 for found in named)
    places = [found[0] for found in named] if is_named else [0, 1]
    grid = cells.grid(lines, max(places) + 1)[:, places]
    rows = _indices(cells, grid[:, 0], table.row_labels)
    columns = _indices(cells, grid[:, 1], table.column_labels)
    is_text = (cells.kinds[grid[0]] == Kind.TEXT).all()
    has_header = is_text and rows[0] == columns[0] == UNKNOWN
    lines, grid, rows, columns = (each[int(has_header) :] for each in (lines, grid, rows, columns))
    unknown = np.stack([rows, columns], axis=1) == UNKNOWN
    if not len(lines):
        raise InputError(f"{file}: none of its labels is in {table.name}.")
    notices: tuple[str, ...] = ()
    if unknown.any():
        first = int(grid[unknown][0])
        example = f"{excerpt(cells.text(first))} on line {cells.line_of(first)}"
        is_numbered = isinstance(table.row_labels, range) and unknown[:, 0].any()
        is_numbered |= isinstance(table.column_labels[0], int) and unknown[:, 1].any()
        if is_numbered or unknown.any(axis=1).all():
            raise InputError(
                f"{file}: {example} is not in the table, whose rows are "
                f"{listed(table.row_labels)} and whose columns are {listed(table.column_labels)}."
            )
        notices = (
            f"Averages stand in for {counted(int(unknown.any(axis=1).sum()), 'pair')} with a "
            f"label that the table lacks, such as {example}.",
        )
    return Pairs(rows, columns, notices, cells, top if has_header else None, lines)


def _by_labels(text: DelimitedText, table: Table) -> Cells:
    """Split at the separator that gives the most labels. A list of pairs need hold no number."""
    labels = {canonical_id(str(label)) for label in (*table.row_labels, *table.column_labels)}

    def found(separator: bytes) -> int:
        cells = text.split_at(separator, _SAMPLE_BYTES)
        return sum(canonical_id(cells.text(cell)) in labels for cell in range(len(cells.kinds)))

    best = max([text.separator, *(each for each in SEPARATORS if each in text.data)], key=found)
    return text.cells if best == text.separator else text.split_at(best)


def _indices(cells: Cells, column: Array, labels: Sequence[str | int]) -> Array:
    codes, spellings = cells.distinct(column)
    place = {canonical_id(str(label)): index for index, label in enumerate(labels)}
    return np.array([place.get(canonical_id(unquoted(each)), UNKNOWN) for each in spellings])[codes]
