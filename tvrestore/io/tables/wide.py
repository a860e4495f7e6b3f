"""A table with a line for each row and a cell for each column."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Advice, InputError
from tvrestore.io.number_text import NumberStyle
from tvrestore.io.tables.body import Body, numeric_columns
from tvrestore.io.tables.cells import Cells, Kind
from tvrestore.io.tables.delimited import DelimitedText
from tvrestore.io.tables.edits import (
    ColumnStyle,
    Edits,
    column_style,
    edited_records,
    needed_decimals,
    styled_edits,
)
from tvrestore.io.tables.header import ID_NAME
from tvrestore.io.tables.table import (
    CHUNK,
    Predictor,
    ReadOptions,
    Table,
    WrittenLine,
    entries_of,
    listed,
)
from tvrestore.io.tables.values import read_values, rough_values
from tvrestore.io.tables.workbook import Workbook

_DATE_NAME = re.compile(r"(?:.*[ _.])?(?:date|day|datum)", re.IGNORECASE)  # 45322 or 20240131.
_ZERO_PADDED = re.compile(r"09+")
# Fewer rows than these may count up from 1 by chance, as in a multiplication table.
_COUNTING_ROWS = {"with a header": 8, "without": 20}


@dataclass(frozen=True, eq=False)
class WideOrigin:
    """Where the rows and columns of a table stand in its file."""

    source: DelimitedText | Workbook
    lines: Array
    columns: Array
    gaps: Array
    marks: list[str]

    def accepts(self, suffix: str) -> bool:
        return self.source.accepts(suffix)

    def write(self, file: Path, table: Table, predict: Predictor) -> list[str]:
        return self.source.write(file, self._edits(table, predict))

    def records(self, table: Table, predict: Predictor) -> Iterator[WrittenLine]:
        cells, entries = self.source.cells, table.observed.tocoo()
        numbers = cells.lines[self.lines[entries.row]] + self.columns[entries.col]
        return edited_records(cells, self._edits(table, predict), numbers, entries.data)

    def _edits(self, table: Table, predict: Predictor) -> Iterator[Edits]:
        styles = self._styles(table)
        height = max(1, CHUNK // len(self.columns))
        for top in range(0, len(self.lines), height):
            rows, columns = np.nonzero(self.gaps[top : top + height])
            values = predict(rows + top, columns)
            yield styled_edits(self.lines[rows + top], self.columns[columns], values, styles)

    def _styles(self, table: Table) -> dict[int, ColumnStyle]:
        cells, observed = self.source.cells, table.observed.tocsc()
        overall = needed_decimals(observed.data)
        styles = {}
        for column in np.flatnonzero(self.gaps.any(axis=0)).tolist():
            span = slice(*observed.indptr[column : column + 2])
            place, mark = int(self.columns[column]), self.marks[column]
            numbers = cells.lines[self.lines[observed.indices[span]]] + place
            if len(numbers):
                styles[place] = column_style(cells, numbers, observed.data[span], mark)
            else:
                styles[place] = ColumnStyle(NumberStyle(mark, overall), quoted=False)
        return styles


def read_wide(
    source: DelimitedText | Workbook, body: Body, name: str, options: ReadOptions
) -> Table:
    """Return the numeric columns of a file as a table. The other columns are its labels."""
    cells, notices = source.cells, list(body.notices)
    names = body.names or [""] * body.grid.shape[1]
    titles = [title or f"column {column + 1}" for column, title in enumerate(names)]
    numeric, empty = _numeric_and_empty(cells, body)
    if options.labels is None:
        ids = _id_columns(cells, body, numeric)
        if ids.any():
            notices.append(
                Advice(
                    f"Kept as labels, not as data: {listed(_chosen(titles, ids))}. "
                    "If that is wrong, name the label columns, or",
                    "labels",
                    "none",
                )
            )
    else:
        ids = _named_columns(options.labels, names, name)
    labels = ids | ~(numeric | empty)
    if not (numeric & ~ids).any():
        raise InputError(f"{name}: no column holds mostly numbers, apart from labels and ids.")
    margins, remarks = _margins(source, body)
    columns = np.flatnonzero(~labels & ~margins)
    lines, more = (body.lines, []) if labels.any() else _with_empty_rows(source, body)
    grid = cells.grid(lines, len(names))
    values = read_values(cells, grid[:, columns], name, options, source.separator)
    notices += [*remarks, *more, *_wordy_notices(cells, body, titles, labels & ~ids)]
    words = grid[:, labels]
    header = f"header on line {body.header}" if body.header else "no header"
    kept = f"; labels in {listed(_chosen(titles, labels))}" if labels.any() else ""
    return Table(
        name=name,
        observed=entries_of(values.numbers),
        row_labels=_row_labels(cells, words),
        column_labels=[names[column] or number for number, column in enumerate(columns, 1)],
        origin=WideOrigin(source, lines, columns, values.gaps, values.marks),
        layout="wide",
        reading=header + kept,
        notices=(*notices, *values.notices),
        row_text=lambda row: ", ".join(filter(None, map(cells.text, words[row]))),
    )


def _margins(source: DelimitedText | Workbook, body: Body) -> tuple[Array, list[str]]:
    """Mark the columns that have no name and no cell, unless they lie within a bare matrix."""
    margins = (source.cells.kinds[body.grid] == Kind.BLANK).all(axis=0)
    if body.names:
        return margins & ~np.array(body.names, bool), []
    used, columns = np.flatnonzero(~margins), np.arange(len(margins))
    margins &= (columns > used[-1]) | (columns < used[0]) & (source.separator is None)
    if not (source.separator and margins.any()):
        return margins, []
    return margins, ["Each line ends in a separator. If a column follows it, write NA in that."]


def _with_empty_rows(source: DelimitedText | Workbook, body: Body) -> tuple[Array, list[str]]:
    """Add the lines of bare separators that stand for rows with nothing observed.

    They do so if they lie within the data of a text that does not spell out its other gaps.
    """
    if source.separator is None:
        return body.lines, []
    above = np.setdiff1d(np.arange(body.header, body.lines[0]), body.empty_lines)
    lines = body.empty_lines[body.empty_lines >= body.header]
    if len(above):  # Those between a title and the first row are spacing.
        lines = lines[lines > body.lines[0]]
    is_row = (lines < body.lines[-1]) & ~(source.cells.kinds[body.grid] == Kind.GAP).any()
    notice = f"Left empty: line {listed(lines[~is_row] + 1)}. To have it filled, write NA in it."
    return np.union1d(body.lines, lines[is_row]), [] if is_row.all() else [notice]


def _numeric_and_empty(cells: Cells, body: Body) -> tuple[Array, Array]:
    kinds = cells.kinds[body.grid]
    numeric = numeric_columns(cells, body.grid)[0]
    numeric &= (kinds == Kind.NUMBER).sum(axis=0) >= (kinds[:2] == Kind.TEXT).sum(axis=0)
    return numeric, np.asarray((kinds <= Kind.GAP).all(axis=0))


def _id_columns(cells: Cells, body: Body, numeric: Array) -> Array:
    """Mark the columns whose numbers name things instead of measuring them."""
    names = body.names or []
    ids = np.zeros_like(numeric)
    ids[: len(names)] = [bool(ID_NAME.fullmatch(name)) for name in names]
    # NO may be a gas, and an index may be measured.
    for column in np.flatnonzero(ids & numeric).tolist():
        is_whole = cells.having(str.isdecimal, body.grid[:, column]).all()
        ids[column] = is_whole or names[column].lower().endswith("id")
    if 2 * (ids & numeric).sum() > max(numeric.sum(), 2):  # "item_id" may head every column.
        ids[1:] = False
    ids |= cells.having(_ZERO_PADDED.fullmatch, body.grid[:1000]).any(axis=0)
    for column, name in enumerate(names):
        if _DATE_NAME.fullmatch(name):
            ids[column] |= np.fmin.reduce(rough_values(cells, body.grid[:1000, [column]]))[0] > 9999
    first = int(np.argmax((cells.kinds[body.grid[:1000]] != Kind.BLANK).any(axis=0)))
    if numeric[first] and numeric.sum() > 1:
        values = rough_values(cells, body.grid[:, [first]])[:, 0]
        distinct = np.isfinite(values).all() and len(np.unique(values)) == len(values)
        enough = len(values) >= _COUNTING_ROWS["with a header" if names else "without"]
        counts = (np.diff(values) == 1).all() and values[0] in (0, 1) and enough
        # Names of which some are numbers, such as the films 1917 and 300.
        kinds = cells.kinds[body.grid[:, first]]
        if (kinds == Kind.TEXT).sum() > 1 and (kinds > Kind.GAP).all():
            ids[first] |= len(cells.distinct(body.grid[:, first])[1]) == len(kinds)
        ids[first] |= counts or (distinct and bool(names) and not names[first])
    return ids & numeric


def _named_columns(labels: tuple[str, ...], names: list[str], name: str) -> Array:
    chosen = np.zeros(len(names), bool)
    for label in labels:
        if label in names:
            chosen[names.index(label)] = True
        elif label.isdecimal() and len(label) < 10 and 1 <= int(label) <= len(names):
            chosen[int(label) - 1] = True
        else:
            known = f"{listed([each for each in names if each])}, or " if any(names) else ""
            raise InputError(
                f'{name}: there is no column "{label}". Give {known}1 to {len(names)}.'
            )
    return chosen


def _wordy_notices(cells: Cells, body: Body, titles: list[str], text: Array) -> list[str]:
    """Notice text columns that hold a fair share of numbers: they may have been meant as data."""
    kinds = cells.kinds[body.grid]
    mixed = text & (4 * (kinds == Kind.NUMBER).sum(axis=0) > (kinds == Kind.TEXT).sum(axis=0))
    if not mixed.any():
        return []
    return [
        Advice(
            f"Kept as text, though some cells are numbers: {listed(_chosen(titles, mixed))}. "
            "If a word there marks a gap,",
            "gap",
        )
    ]


def _row_labels(cells: Cells, words: Array) -> list[str] | range:
    """Return the first label column that tells all rows apart, or else the rows' numbers."""
    for column in words.T:
        if len(cells.distinct(column)[1]) == len(column):
            return [cells.text(cell) for cell in column.tolist()]
    return range(1, len(words) + 1)


def _chosen(titles: list[str], flags: Array) -> list[str]:
    return [titles[column] for column in np.flatnonzero(flags)]
