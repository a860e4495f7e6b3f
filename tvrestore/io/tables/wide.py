"""A table with a line for each row and a cell for each column."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Advice, InputError
from tvrestore.io.number_text import NumberStyle
from tvrestore.io.tables.body import Body, numeric_columns
from tvrestore.io.tables.cells import Cells, Kind
from tvrestore.io.tables.edits import (
    CellFile,
    ColumnStyle,
    Edits,
    column_style,
    edited_records,
    merged,
    needed_decimals,
    styled_edits,
)
from tvrestore.io.tables.labels import column_number, id_columns, text_column, twin_notices
from tvrestore.io.tables.parquet import ParquetFile
from tvrestore.io.tables.table import (
    CHUNK,
    Predictor,
    ReadOptions,
    Table,
    TextColumn,
    WrittenLine,
    entries_of,
)
from tvrestore.io.tables.values import read_values
from tvrestore.io.tables.workbook import Workbook
from tvrestore.learning.columns.kinds import TEXT_KINDS, named_kind
from tvrestore.learning.wording import counted, listed


@dataclass(frozen=True, eq=False)
class WideOrigin:
    """Where the rows and columns of a table stand in its file."""

    source: CellFile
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
            band = slice(top, top + height)
            rows, columns = np.nonzero(self.gaps[band])
            values = predict(rows + top, columns)
            numbers = styled_edits(self.lines[rows + top], self.columns[columns], values, styles)
            words = [self._word_edits(table, predict, j, band) for j in table.filled_text]
            yield merged([numbers, *words])

    def _word_edits(self, table: Table, predict: Predictor, column: int, band: slice) -> Edits:
        text, cells = table.text_columns[column - table.shape[1]], self.source.cells
        rows = band.start + np.flatnonzero(text.codes[band] < 0)
        levels, count = predict(rows, np.full(len(rows), column)), len(rows)
        example = cells.lines[self.lines[np.argmax(text.codes >= 0)]] + text.place
        quoted = np.full(count, b'"' in cells.raw(example))
        words = [text.words[level] for level in levels.astype(int)]
        return Edits(
            self.lines[rows], np.full(count, text.place), np.full(count, np.nan), words, quoted
        )

    def _styles(self, table: Table) -> dict[int, ColumnStyle]:
        cells, observed = self.source.cells, table.observed.tocsc()
        overall = needed_decimals(observed.data)
        styles = {}
        for column in np.flatnonzero(self.gaps.any(axis=0)).tolist():
            span = slice(*observed.indptr[column : column + 2])
            place, mark = int(self.columns[column]), self.marks[column]
            numbers = cells.lines[self.lines[observed.indices[span]]] + place
            if len(numbers):
                styles[place] = column_style(
                    cells,
                    numbers,
                    observed.data[span],
                    mark,
                    is_whole=column in table.whole_columns,
                )
            else:
                styles[place] = ColumnStyle(NumberStyle(mark, overall), quoted=False)
        return styles


def read_wide(source: CellFile, body: Body, name: str, options: ReadOptions) -> Table:
    """Return the numeric columns of a file as a table. The other columns are its labels."""
    cells, notices = source.cells, list(body.notices)
    names = body.names or [""] * body.grid.shape[1]
    titles = [title or f"column {column + 1}" for column, title in enumerate(names)]
    numeric, empty = _numeric_and_empty(cells, body)
    is_data = np.zeros(len(names), bool)
    for label, kind in options.kinds:
        is_data[column_number(label, names, name, "kind")] = named_kind(kind) not in TEXT_KINDS
    if isinstance(source, ParquetFile):
        numeric[list(source.text_columns)] = empty[list(source.text_columns)] = False
    else:
        numeric |= is_data & (cells.kinds[body.grid] == Kind.NUMBER).any(axis=0)
    if options.labels is None:
        ids = id_columns(cells, body, numeric) & ~is_data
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
        named = [column_number(label, names, name, "labels") for label in options.labels]
        ids = np.isin(np.arange(len(names)), named) & ~is_data
    labels = ids | ~(numeric | empty)
    if not (numeric & ~ids).any():
        raise InputError(f"{name}: no column holds mostly numbers, apart from labels and ids.")
    margins, remarks = _margins(source, body)
    columns = np.flatnonzero(~labels & ~margins)
    lines, more = (body.lines, []) if labels.any() else _with_empty_rows(source, body)
    grid = cells.grid(lines, len(names))
    values = read_values(cells, grid[:, columns], name, options, source.separator)
    notices += [*remarks, *more, *_wordy_notices(cells, body, titles, labels & ~ids)]
    hidden = _hidden_by_merging(source, lines, np.arange(len(names)))
    gaps = values.gaps & ~hidden[:, columns]
    if count := int(np.count_nonzero(values.gaps & ~gaps)):
        notices.append(
            f"Left empty, as the hidden part of a merged cell: {counted(count, 'cell')}."
        )
    texts = [
        _under_merged(
            text_column(cells, grid[:, j], titles[j], j, is_id=bool(ids[j])), hidden[:, j]
        )
        for j in np.flatnonzero(labels).tolist()
    ]
    notices += twin_notices(*(text.words for text in texts if 2 * len(text.words) <= len(lines)))
    header = f"header on line {body.header}" if body.header else "no header"
    kept = f"; labels in {listed(_chosen(titles, labels))}" if labels.any() else ""
    return Table(
        name=name,
        observed=entries_of(values.numbers),
        row_labels=_row_labels(cells, grid[:, labels]),
        column_labels=[names[column] or number for number, column in enumerate(columns, 1)],
        origin=WideOrigin(source, lines, columns, gaps, values.marks),
        layout="wide",
        reading=header + kept,
        notices=(*notices, *values.notices),
        text_columns=tuple(texts),
        places=columns,
        kept=np.flatnonzero(np.isnan(values.numbers) & ~gaps),
        evident_kinds=_evident_kinds(source, grid, columns),
    )


def _margins(source: CellFile, body: Body) -> tuple[Array, list[str]]:
    """Mark the columns that have no name and no cell, unless they lie within a bare matrix."""
    margins = (source.cells.kinds[body.grid] == Kind.BLANK).all(axis=0)
    if body.names:
        return margins & ~np.array(body.names, bool), []
    used, columns = np.flatnonzero(~margins), np.arange(len(margins))
    margins &= (columns > used[-1]) | (columns < used[0]) & (source.separator is None)
    if not (source.separator and margins.any()):
        return margins, []
    return margins, ["Each line ends in a separator. If a column follows it, write NA in that."]


def _with_empty_rows(source: CellFile, body: Body) -> tuple[Array, list[str]]:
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


def _hidden_by_merging(source: CellFile, lines: Array, columns: Array) -> Array:
    """Mark the cells that a merged one covers. They cannot be seen, but a sum would count them."""
    hidden = np.zeros((len(lines), len(columns)), bool)
    for down, across in source.merged if isinstance(source, Workbook) else ():
        rows = slice(*np.searchsorted(lines, [down.start, down.stop]))
        part = slice(*np.searchsorted(columns, [across.start, across.stop]))
        hidden[rows, part] |= (lines[rows, None] > down.start) | (columns[part] > across.start)
    return hidden


def _under_merged(text: TextColumn, hidden: Array) -> TextColumn:
    """Give the rows that a merged label spans that label."""
    above = np.maximum.accumulate(np.where(hidden, 0, np.arange(len(hidden))))
    return replace(text, codes=text.codes[above])


def _evident_kinds(source: CellFile, grid: Array, columns: Array) -> dict[int, str]:
    """Return the kinds that per cent signs and formulas show."""
    signed = source.cells.having(lambda shape: "%" in shape, grid[:100, columns]).any(axis=0)
    kinds = dict.fromkeys(np.flatnonzero(signed).tolist(), "percent")
    if isinstance(source, Workbook):
        for j, place in enumerate(columns.tolist()):
            if 2 * source.derived.get(place, 0) >= len(grid):
                kinds[j] = "total"
            elif place in source.percentages:
                kinds[j] = "percent"
    return kinds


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
