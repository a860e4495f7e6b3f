"""Values for the gaps of a file, written as its other numbers are."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.number_text import NumberStyle
from tvrestore.io.tables.cells import Cells, Kind
from tvrestore.io.tables.table import FilledNumber, FilledWord, WrittenLine

# A filled cell is rounded to at most this share of its column's spread. Ratings in whole stars
# thus get decimals: rounding them would add a twelfth of a star squared to the error.
_ROUNDING = 0.02
_SAMPLE = 2000  # Cells of a column that are looked at.
_DIGITS = 15  # What a float holds for sure.


@dataclass(frozen=True)
class Edits:
    """New content for some cells, in the order of the file. A line is never split over two."""

    lines: Array
    columns: Array
    values: Array  # Rounded as in `texts`. NaN where that has a word.
    texts: list[str]
    quoted: Array

    def items(self) -> Iterator[tuple[int, int, float | str]]:
        """Yield the line, the column and the content of each."""
        pairs = zip(self.values.tolist(), self.texts, strict=True)
        contents = (value if value == value else text for value, text in pairs)
        return zip(self.lines.tolist(), self.columns.tolist(), contents, strict=True)


class CellFile(Protocol):
    """A text, a workbook or a Parquet file as it was read, able to change some of its cells."""

    @property
    def cells(self) -> Cells: ...

    @property
    def separator(self) -> bytes | None:
        """What stands between two cells, if it is a text."""

    def accepts(self, suffix: str) -> bool:
        """Tell whether a file with this suffix can have its format."""

    def write(self, file: Path, edits: Iterable[Edits]) -> list[str]:
        """Write it with the edits made, and return notices."""


def merged(parts: Sequence[Edits]) -> Edits:
    """Return edits of different columns as one, in the order of the file."""
    if len(parts) == 1:
        return parts[0]
    sides = zip(*((e.lines, e.columns, e.values, e.quoted) for e in parts), strict=True)
    lines, columns, values, quoted = map(np.concatenate, sides)
    order, texts = np.lexsort([columns, lines]), [text for part in parts for text in part.texts]
    texts = [texts[index] for index in order]
    return Edits(lines[order], columns[order], values[order], texts, quoted[order])


@dataclass(frozen=True)
class ColumnStyle:
    """How the numbers of a column are written."""

    number: NumberStyle
    quoted: bool


def column_style(
    cells: Cells, column: Array, values: Array, mark: str, *, is_whole: bool = False
) -> ColumnStyle:
    """Return the style of the cells `column`, whose values are `values`."""
    step = 1 + len(column) // _SAMPLE
    shapes, counts = np.unique(cells.shapes[column[::step]], return_counts=True)
    styles: Counter[NumberStyle] = Counter()
    quoted = 0
    for shape, count in zip(shapes.tolist(), counts.tolist(), strict=True):
        found = cells.styles[shape]
        styles[found.get(mark) or next(iter(found.values()))] += count
        quoted += count * (b'"' in cells.raw_shapes[shape])
    kinds: Counter[tuple[str, str, str]] = Counter()
    for style, count in styles.items():
        kinds[style.exponent, style.prefix, style.suffix] += count
    exponent, prefix, suffix = kinds.most_common(1)[0][0]
    decimals = max(style.decimals for style in styles if style.exponent == exponent)
    group = max((style.group for style in styles if style.mark == mark), default="")
    if exponent:
        decimals = max(decimals, 3)
    else:
        decimals = max(decimals, 0 if is_whole else needed_decimals(values[::step]))
        decimals = min(decimals, max(0, _DIGITS - _order(np.abs(values).max()) - 1))
    style = NumberStyle(mark, decimals, group, exponent, prefix, suffix)
    return ColumnStyle(style, quoted == counts.sum())


def needed_decimals(values: Array) -> int:
    """Return the decimals that keep rounding small beside the spread of `values`."""
    size = float(np.abs(values).max(initial=0))
    spread = size * float(np.std(values / size)) if size else 0.0
    return max(0, -_order(_ROUNDING * (spread or size or 1.0)))


def styled_edits(
    lines: Array, columns: Array, values: Array, styles: dict[int, ColumnStyle]
) -> Edits:
    """Return the edits that put `values` at some cells, in the style of their columns.

    A cell whose value is NaN is left alone.
    """
    lines, columns, values = (each[~np.isnan(values)] for each in (lines, columns, values))
    texts = np.empty(len(values), object)
    rounded, quoted = np.empty(len(values)), np.empty(len(values), bool)
    codes: dict[ColumnStyle, int] = {}
    present, which = np.unique(columns, return_inverse=True)
    code = np.array([codes.setdefault(styles[c], len(codes)) for c in present.tolist()], int)[which]
    for style, number in codes.items():
        chosen = code == number
        bare = replace(style.number, mark=".", group="", prefix="", suffix="")
        spec = f"{{:z.{bare.decimals}{'e' if bare.exponent else 'f'}}}"
        digits = list(map(spec.format, values[chosen].tolist()))
        rounded[chosen], quoted[chosen] = np.array(digits, float), style.quoted
        is_bare = style.number == bare and bare.exponent in "e"
        texts[chosen] = digits if is_bare else list(map(style.number.write, rounded[chosen]))
    return Edits(lines, columns, rounded, texts.tolist(), quoted)


def edited_records(
    cells: Cells, edits: Iterable[Edits], numbers: Array, values: Array
) -> Iterator[WrittenLine]:
    """Yield every line with the edits made. The cells `numbers` are given as their `values`."""
    known = np.full(len(cells.kinds), np.nan)
    known[numbers] = values
    pending = (edit for chunk in edits for edit in chunk.items())
    edit = next(pending, None)
    for line, first in enumerate(cells.lines[:-1].tolist()):
        record: WrittenLine = [
            value if value == value else _label(cells, cell)
            for cell, value in enumerate(known[first : cells.lines[line + 1]].tolist(), first)
        ]
        while edit and edit[0] == line:
            record += [""] * (edit[1] + 1 - len(record))
            fill = edit[2]
            record[edit[1]] = FilledWord(fill) if isinstance(fill, str) else FilledNumber(fill)
            edit = next(pending, None)
        yield record


def _label(cells: Cells, cell: int) -> str:
    return "" if cells.kinds[cell] == Kind.BLANK else cells.text(cell)


def _order(value: float) -> int:
    return int(np.floor(np.log10(value))) if value > 0 else 0
