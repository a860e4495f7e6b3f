"""A table with a line for each entry: row, column, value."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Advice, InputError
from tvrestore.io.tables import parquet
from tvrestore.io.tables.body import Body, numeric_columns
from tvrestore.io.tables.cells import Cells, Kind, unquoted
from tvrestore.io.tables.delimited import DelimitedText
from tvrestore.io.tables.edits import (
    CellFile,
    ColumnStyle,
    Edits,
    column_style,
    edited_records,
    styled_edits,
)
from tvrestore.io.tables.labels import twin_notices
from tvrestore.io.tables.spreadsheets import write_records
from tvrestore.io.tables.table import (
    FilledNumber,
    Predictor,
    ReadOptions,
    Table,
    WrittenLine,
    check_size,
    entries_at,
)
from tvrestore.io.tables.values import read_values
from tvrestore.limits import MAX_TABLE_ENTRIES

_SUFFIX = r"s?(?:[ _.-]?(?:id|idx|index|name|no))?"
_NAMES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?:i|u|row|user|customer|person|reviewer|rater|student|source|from){_SUFFIX}",
        rf"(?:j|col|column|item|movie|film|product|book|joke|song|question|target|to){_SUFFIX}"
        "|isbn|asin|iid",
        r"(?:book.)?(?:x|v|r|val|value|entry|data|rating|score|stars|weight|count)s?",
    )
]
_WHOLE = re.compile(r"[09]+(?:\.09*)?")
_TIME = re.compile(r"9{9,13}|9999-.*")  # Seconds or milliseconds since 1970, or a date.
_TAKEN_AS_TRIPLETS = Advice(
    "Read as lines of row, column and value. If it is wide,", "layout", "wide"
)
_TAKEN_AS_WIDE = Advice(
    "Read as wide. If its lines are row, column and value,", "layout", "triplets"
)
Roles = tuple[int, int, int]  # The columns that hold the row, the column and the value.


@dataclass(frozen=True, eq=False)
class TripletOrigin:
    """The lines of a list of entries. The pairs that it lacks are added below them."""

    source: CellFile
    body: Body
    roles: Roles
    rows: Array  # Of each line; and likewise the next three.
    columns: Array
    values: Array
    gaps: Array
    mark: str

    def accepts(self, suffix: str) -> bool:
        return suffix != parquet.SUFFIX and self.source.accepts(suffix)

    def write(self, file: Path, table: Table, predict: Predictor) -> list[str]:
        if isinstance(self.source, DelimitedText):
            added = self._added_lines(self.source, table, predict)
            return self.source.write(file, [self._edits(predict)], added)
        notices = write_records(file, self.records(table, predict))
        return [*notices, "The entries are in a new workbook, without the formatting of the old."]

    def records(self, table: Table, predict: Predictor) -> Iterator[WrittenLine]:
        numbers = self.body.grid[:, self.roles[2]]
        yield from edited_records(self.source.cells, [self._edits(predict)], numbers, self.values)
        for rows, columns, edits in self._unlisted(table, predict):
            for row, column, value in zip(rows, columns, edits.values.tolist(), strict=True):
                record: WrittenLine = [""] * self.body.grid.shape[1]
                record[self.roles[0]] = str(table.row_labels[row])
                record[self.roles[1]] = str(table.column_labels[column])
                record[self.roles[2]] = FilledNumber(value)
                yield record

    def _style(self) -> dict[int, ColumnStyle]:
        known = np.isfinite(self.values)
        numbers = self.body.grid[known, self.roles[2]]
        style = column_style(self.source.cells, numbers, self.values[known], self.mark)
        return {self.roles[2]: style}

    def _edits(self, predict: Predictor) -> Edits:
        values = predict(self.rows[self.gaps], self.columns[self.gaps])
        place = np.full(len(values), self.roles[2])
        return styled_edits(self.body.lines[self.gaps], place, values, self._style())

    def _unlisted(self, table: Table, predict: Predictor) -> Iterator[tuple[Array, Array, Edits]]:
        """Yield the pairs that have no line, with their values. Too many are left out."""
        width = table.shape[1]
        if table.shape[0] * width > MAX_TABLE_ENTRIES:
            return
        style, blank = self._style(), ~np.isfinite(self.values)
        lined = np.unique(self.rows[blank].astype(np.int64) * width + self.columns[blank])
        for top, block in table.blocks():
            first, last = np.searchsorted(lined, [top * width, top * width + block.size])
            block.flat[lined[first:last] - top * width] = 0
            rows, columns = np.nonzero(np.isnan(block))
            rows += top
            place = np.full(len(rows), self.roles[2])
            yield rows, columns, styled_edits(rows, place, predict(rows, columns), style)

    def _added_lines(
        self, text: DelimitedText, table: Table, predict: Predictor
    ) -> Iterator[list[str]]:
        row_ids, column_ids = (
            _as_written(text, self.body.grid[first, role])
            for codes, role in ((self.rows, self.roles[0]), (self.columns, self.roles[1]))
            for first in [np.unique(codes, return_index=True)[1]]
        )
        fields = ["NA" if text.separator == b" " else ""] * self.body.grid.shape[1]
        for position, role in enumerate(self.roles):
            fields[role] = f"{{{position}}}"
        line = text.separator.decode().join(fields).format
        for rows, columns, edits in self._unlisted(table, predict):
            values = map(text.field, edits.texts, edits.quoted.tolist())
            yield list(map(line, row_ids[rows], column_ids[columns], values))


def find_roles(
    cells: Cells, body: Body, name: str, options: ReadOptions
) -> tuple[Roles | None, list[str]]:
    """Return the columns of row, column and value, or None for a wide table, and notices."""
    if options.layout == "wide":
        return None, []
    names = body.names or []
    named = named_roles(names)
    used = np.flatnonzero((cells.kinds[body.grid] != Kind.BLANK).any(axis=0)).tolist()
    by_name = all(len(found) == 1 for found in named)
    if by_name:
        used = [found[0] for found in named] + [each for each in used if [each] not in named]
    elif len(used) == 3 and len(named[2]) == 1 and len(names[named[2][0]]) > 1:
        used.sort(key=lambda column: column == named[2][0])
    elif len(used) == 3 and (numeric := numeric_columns(cells, body.grid)[0]).sum() == 1:
        used.sort(key=lambda column: numeric[column])
    if len(used) < 3:
        if options.layout == "triplets":
            raise InputError(f"{name}: triplets need three columns: row, column and value.")
        return None, []
    roles = (used[0], used[1], used[2])
    if options.layout == "triplets":
        return roles, []
    return _judged(cells, body, roles, used[3:], by_name, name)


def named_roles(names: list[str]) -> list[list[int]]:
    """Return the columns whose names suit the row, the column and the value of an entry."""
    return [[i for i, name in enumerate(names) if pattern.fullmatch(name)] for pattern in _NAMES]


def _judged(
    cells: Cells, body: Body, roles: Roles, others: list[int], by_name: bool, name: str
) -> tuple[Roles | None, list[str]]:
    is_full = bool((cells.kinds[body.grid[:, [*roles, *others]]] > Kind.GAP).all())
    if len(others) > (3 if by_name or is_full else 1):
        return None, []
    ids, values = body.grid[:, roles[:2]], cells.kinds[body.grid[:, roles[2]]]
    is_text = cells.kinds[ids] == Kind.TEXT
    is_id = is_text | cells.having(_WHOLE.fullmatch, ids)
    is_id |= (cells.kinds[ids] == Kind.GAP) & is_text.any(axis=0)  # NA is Namibia, too.
    is_numeric = (values == Kind.NUMBER).sum() > (values == Kind.TEXT).sum()
    if by_name and is_numeric and (is_id | (cells.kinds[ids] == Kind.NUMBER)).mean() > 0.9:
        return roles, []
    # A time, or in a file without a gap, one value that stands in for it.
    has_time = len(others) <= 1 and bool(cells.having(_TIME.fullmatch, body.grid[:, others]).all())
    has_time |= (
        is_full and len(others) == 1 and len(cells.distinct(body.grid[:, others[0]])[1]) == 1
    )
    if not is_numeric or not is_id.all() or not (has_time or is_full):
        return None, []
    (rows, row_ids), (columns, column_ids) = (cells.distinct(column) for column in ids.T)
    pairs = len(np.unique(rows.astype(np.int64) * len(column_ids) + columns))
    count = len(rows)
    fewest, most = sorted([len(row_ids), len(column_ids)])
    recurring = most < count or (fewest < count and count > 50 and (values > Kind.GAP).all())
    if not has_time:
        return None, [_TAKEN_AS_WIDE] if most < count == pairs else []
    if is_text.any(axis=0).all() and most < count <= 2 * pairs:  # As a wide table: one column.
        return roles, [_TAKEN_AS_TRIPLETS]
    if not recurring or pairs < 0.75 * count or fewest < 2 or count <= 3:
        return None, [_TAKEN_AS_WIDE] if (values > Kind.GAP).all() else []
    if (values <= Kind.GAP).any():
        raise InputError(
            Advice(
                f"{name}: these may be lines of row, column and value, or a wide table with gaps "
                "in its last column.",
                "layout",
                "triplets",
                "wide",
            )
        )
    return roles, [_TAKEN_AS_TRIPLETS]


def read_triplets(
    source: CellFile, body: Body, roles: Roles, name: str, options: ReadOptions
) -> Table:
    """Return the table whose entries the lines list. Ids are mapped to rows and columns."""
    cells = source.cells
    nameless = (cells.kinds[body.grid[:, roles[:2]]] == Kind.BLANK).any(axis=1)
    if nameless.any():
        line = body.lines[nameless][0] + 1
        raise InputError(
            f"{name}: line {line} lacks the id of its row or column. Add or remove it."
        )
    rows, row_labels = _coded(cells, body.grid[:, roles[0]])
    columns, column_labels = _coded(cells, body.grid[:, roles[1]])
    if set(row_labels) == set(column_labels):  # One order for both keeps a covariance symmetric.
        place = {label: row for row, label in enumerate(row_labels)}
        columns = np.array([place[label] for label in column_labels])[columns]
        column_labels = row_labels
    shape = (len(row_labels), len(column_labels))
    check_size(name, *shape, len(rows))
    values = read_values(cells, body.grid[:, [roles[2]]], name, options, source.separator)
    numbers, gaps = values.numbers[:, 0], values.gaps[:, 0]
    observed, repeats = entries_at(rows, columns, numbers, shape)
    titles = ", ".join((body.names and body.names[role]) or f"column {role + 1}" for role in roles)
    return Table(
        name=name,
        observed=observed,
        row_labels=row_labels,
        column_labels=column_labels,
        origin=TripletOrigin(source, body, roles, rows, columns, numbers, gaps, values.marks[0]),
        layout="triplets",
        reading=f"lines of row, column and value, from {titles}",
        notices=(
            *body.notices,
            *values.notices,
            *repeats,
            *twin_notices(row_labels, column_labels),
        ),
    )


def canonical_id(text: str) -> str:
    """Return one spelling for ids that mean the same: 12 and 12.0, or an accent in either form."""
    if text.isascii():
        return re.sub(r"^(\d+)\.0+$", r"\1", text) if text.endswith("0") and "." in text else text
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _coded(cells: Cells, column: Array) -> tuple[Array, list[str]]:
    """Return the index of each cell's id, and the ids: numbers in order, else as first seen."""
    codes, spellings = cells.distinct(column)
    ids = [canonical_id(unquoted(spelling)) for spelling in spellings]
    labels = list(dict.fromkeys(ids))
    if all(map(str.isdecimal, labels)):
        labels.sort(key=lambda label: (len(label), label))
    place = {label: index for index, label in enumerate(labels)}
    return np.array([place[each] for each in ids], np.int32)[codes], labels


def _as_written(text: DelimitedText, cells: Array) -> Array:
    spans = zip(text.cells.starts[cells].tolist(), text.cells.ends[cells].tolist(), strict=True)
    # Of a separator of two colons, the first counts as padding.
    raw = (text.data[a : a + len(text.cells.flat[a:b].rstrip())].strip() for a, b in spans)
    return np.array([each.decode("utf-8", "surrogateescape") for each in raw], object)
