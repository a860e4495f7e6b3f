"""The cells of a text or a sheet, and what kind of thing each holds.

Cells stay in one buffer and are handled as arrays of indices. To judge millions of them quickly,
each is reduced to its *shape*, the text with its digits made alike: -12.75 and -30.25 are both
-99.99. There are few shapes, so each can be examined at leisure.
"""

import datetime
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from enum import IntEnum

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.number_text import plain, readings
from tvrestore.io.tables.table import CHUNK
from tvrestore.io.text import printable

ABSENT = -1  # The index of an empty cell that stands for whatever a short line lacks.

_GAP = re.compile(
    r"[-+]?nan(?:\(ind\))?|n[./]? ?[ad]\.?|<na>|nat|null|\(?(?:null|none|missing|blank|empty)\)?"
    r"|nil|\\n|\?+|[-–—−]+|\.{1,3}|…|:|\*+|unknown|undefined|no data|not available|k\. ?a\."
    r"|#(?:n/a(?: n/a)?|na|nv|n/[bd]|н/д|div/0!|value!|wert!|ref!|name\?|num!|null!)"
    r"|-?9\.#(?:ind|qnan)|н/д",
    re.IGNORECASE,
)


class Kind(IntEnum):
    BLANK = 0
    GAP = 1  # Spelled out: NA, ?, #N/A.
    NUMBER = 2
    TEXT = 3


class Cells:
    """Lines of cells. `flat` is UTF-8, with a zero byte after each cell.

    `lines` holds the index of each line's first cell, and then the number of cells.
    """

    def __init__(self, flat: bytes, lines: Array, gaps: tuple[str, ...] = ()) -> None:
        self.flat = flat + b"\0"  # The cell ABSENT.
        self._bytes = np.frombuffer(self.flat, np.uint8)
        self._index = np.int32 if len(self.flat) < 2**31 else np.int64
        self.lines: Array = lines.astype(self._index)
        self.lengths = np.diff(self.lines)
        self.ends = np.flatnonzero(self._bytes == 0).astype(self._index)
        self.starts = np.concatenate([np.zeros(1, self._index), self.ends[:-1] + 1])
        self.shapes, self.raw_shapes = self.distinct(np.arange(len(self.ends)), _shape)
        self.spellings = [unquoted(shape) for shape in self.raw_shapes]
        self.styles = [readings(spelling) for spelling in self.spellings]
        given = {_shape(gap.strip().lower().encode(errors="replace")).decode() for gap in gaps}
        kinds = [
            _kind(spelling, bool(styles), given)
            for spelling, styles in zip(self.spellings, self.styles, strict=True)
        ]
        self.kinds = np.array(kinds, np.uint8)[self.shapes]

    def raw(self, cell: int) -> bytes:
        return self.flat[self.starts[cell] : self.ends[cell]]

    def text(self, cell: int) -> str:
        """Return what a cell says, without quotes and padding."""
        return unquoted(self.raw(cell))

    def line(self, line: int) -> list[str]:
        return [self.text(cell) for cell in range(self.lines[line], self.lines[line + 1])]

    def line_of(self, cell: int) -> int:
        """Return the number of a cell's line as an editor shows it, counted from 1."""
        return int(np.searchsorted(self.lines, cell, side="right"))

    def count(self, flags: Array) -> Array:
        """Return how many cells of each line have their flag set."""
        return np.add.reduceat(flags[:-1], self.lines[:-1], dtype=np.int32)

    def grid(self, lines: Array, width: int) -> Array:
        """Return the indices of the first `width` cells of some lines."""
        columns: Array = np.arange(width, dtype=self._index)
        grid = self.lines[lines, None] + columns
        grid[columns >= self.lengths[lines, None]] = ABSENT
        return grid

    def having(self, test: Callable[[str], object], cells: Array) -> Array:
        """Return which cells have a shape that passes `test`."""
        shapes = self.shapes[cells]
        passed = np.zeros(len(self.spellings), bool)
        passed[shapes] = True
        present = np.flatnonzero(passed)
        passed[present] = [bool(test(self.spellings[shape])) for shape in present]
        return passed[shapes]

    def floats(self, cells: Array, mark: str) -> Array:
        """Return the values of cells that are numbers under the decimal `mark`."""
        parts = [
            np.array(plain(piece.decode(), mark).split("\0")[:-1], np.float64)
            for piece in self._pieces(cells)
        ]
        return np.concatenate([np.empty(0), *parts])

    def distinct(
        self, cells: Array, reduce: Callable[[bytes], bytes] = bytes
    ) -> tuple[Array, list[bytes]]:
        """Return a code for each cell and the text of each code, in the order of first sight."""
        codes: dict[bytes, int] = defaultdict(itertools.count().__next__)
        parts = [
            np.fromiter(map(codes.__getitem__, reduce(piece).split(b"\0")[:-1]), np.int32)
            for piece in self._pieces(cells)
        ]
        return np.concatenate([np.empty(0, np.int32), *parts]), list(codes)

    def _pieces(self, cells: Array) -> Iterator[bytes]:
        """Yield the texts of the cells, a chunk at a time, each with its zero byte."""
        for first in range(0, len(cells), CHUNK):
            chunk = cells[first : first + CHUNK]
            starts, stops = self.starts[chunk], self.ends[chunk] + 1
            if np.array_equal(starts[1:], stops[:-1]):
                yield self.flat[starts[0] : stops[-1]]
            else:
                sizes = stops - starts
                ends = np.cumsum(sizes)
                yield self._bytes[np.repeat(stops - ends, sizes) + np.arange(ends[-1])].tobytes()


def unquoted(raw: bytes) -> str:
    """Return what a cell says, without quotes and padding."""
    text = raw.decode("utf-8", "surrogateescape").strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        text = text[1:-1].replace('""', '"').strip()
    return text if text.isascii() else printable(text)


def cell_text(value: object) -> str:
    """Return the cell that stands for a typed value of a workbook or a Parquet file."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." else text  # 1.2340 cannot be read as thousands.
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    text = "" if value is None else str(value).replace("\0", " ")
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def _shape(text: bytes) -> bytes:
    """Turn each digit into 9, but for leading zeros: they tell 0,125 from 1,125 and 007 from 7."""
    letters = np.frombuffer(text, np.uint8).copy()
    digits = letters - np.uint8(ord("0")) < 10
    alike = digits & (letters != ord("0"))
    alike[1:] |= digits[1:] & digits[:-1]
    np.putmask(letters, alike, ord("9"))
    return letters.tobytes()


def _kind(spelling: str, is_number: bool, gaps: set[str]) -> Kind:
    if not spelling:
        return Kind.BLANK
    if is_number:
        return Kind.NUMBER
    return Kind.GAP if _GAP.fullmatch(spelling) or spelling.lower() in gaps else Kind.TEXT
