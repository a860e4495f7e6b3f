"""CSV, TSV and their kin: finding the cells, and putting values into some of them.

Writing splices the new values into the bytes that were read, so all else stays to the letter.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.atomic import replacing
from tvrestore.io.tables.cells import Cells, Kind
from tvrestore.io.tables.edits import Edits
from tvrestore.io.tables.table import ReadOptions, check_size
from tvrestore.io.text import Encoding, detect_encoding

# In order of preference. A space stands for any run of spaces and tabs; MovieLens uses "::".
SEPARATORS = {
    b"\t": "tabs",
    b";": "semicolons",
    b",": "commas",
    b"|": "bars",
    b"::": "double colons",
    b" ": "spaces",
}
_SAMPLE_BYTES = 1 << 15
_SAMPLE_LINES = 8  # At least; a line of a wide table may be longer than the bytes above.


@dataclass(frozen=True, eq=False)
class DelimitedText:
    """A text file and its cells. `data` is UTF-8, and runs byte for byte beside `cells.flat`."""

    data: bytes
    cells: Cells
    separator: bytes
    encoding: Encoding
    suffix: str

    def accepts(self, suffix: str) -> bool:
        tabs = self.separator == b"\t"
        own = {self.suffix} - {".gz", ".xlsx", ".mtx", ".npy", ".mat"}  # Those would mislead.
        return suffix in {*own, ".txt", ".tsv" if tabs else ".csv"}

    def write(
        self, file: Path, edits: Iterable[Edits], added: Iterable[list[str]] = ()
    ) -> list[str]:
        """Write the text with some cells replaced, and then the `added` lines."""
        newline = re.search(rb"\r\n|\n|\r|$", self.data)
        ending = (newline and newline[0].decode()) or "\n"
        with replacing(file) as stream:
            stream.write(self.encoding.mark)
            done = 0
            for chunk in edits:
                piece, done = self._spliced(chunk, done)
                stream.write(self._encoded(piece))
            stream.write(self._encoded(self.data[done:].rstrip(b"\x1a")))
            lead = "" if self.data.rstrip(b"\x1a").endswith((b"\n", b"\r")) else ending
            for lines in filter(None, added):
                stream.write(self.encoding.encode(lead + ending.join(lines) + ending))
                lead = ""
        return []

    def field(self, text: str, quoted: bool) -> str:
        """Return a number or a word as it must stand in a line."""
        if quoted or self.separator.decode() in text or "\n" in text or text.startswith('"'):
            return '"' + text.replace('"', '""') + '"'
        return text

    def split_at(self, separator: bytes, size: int | None = None) -> Cells:
        """Return the cells that the text, or its first `size` bytes, has with another separator."""
        return _split(self.data[:size], separator, ())

    def _encoded(self, piece: bytes) -> bytes:
        return self.encoding.encode(piece.decode("utf-8", "surrogateescape"))

    def _spliced(self, edits: Edits, done: int) -> tuple[bytes, int]:
        """Return the text from offset `done` through the last edit, and the offset reached."""
        cells = self.cells
        last = cells.lengths[edits.lines] - 1
        index = cells.lines[edits.lines] + np.minimum(edits.columns, last)
        shapes, which = np.unique(cells.shapes[index], return_inverse=True)
        padding = np.array([_padding(cells.raw_shapes[shape]) for shape in shapes], int)
        before, after = padding.reshape(-1, 2)[which].T
        stops = cells.ends[index] - after
        starts = np.where(edits.columns > last, stops, cells.starts[index] + before)
        # A short line is lengthened from its last cell, or from the edit before.
        same_line = np.diff(edits.lines, prepend=-1) == 0
        reached = np.maximum(last, np.where(same_line, np.roll(edits.columns, 1), 0))
        lacking = np.maximum(edits.columns - reached, 0)
        fields, bounds = self._fields(edits), [done, *stops.tolist()]
        for short in np.flatnonzero(lacking).tolist():
            fields[short] = self.separator * int(lacking[short]) + fields[short]
        pieces, data = [b""] * (2 * len(fields)), self.data
        pieces[::2] = [data[a:b] for a, b in zip(bounds[:-1], starts.tolist(), strict=True)]
        pieces[1::2] = fields
        return b"".join(pieces), bounds[-1]

    def _fields(self, edits: Edits) -> list[bytes]:
        """Return the edits' texts as they must stand in a line. Most need no look of their own."""
        joined = "\0".join(edits.texts)
        if edits.quoted.any() or any(sign in joined for sign in (self.separator.decode(), *'\n"')):
            joined = "\0".join(map(self.field, edits.texts, edits.quoted.tolist()))
        return joined.encode(errors="replace").split(b"\0") if edits.texts else []


def read_delimited(content: bytes, name: str, options: ReadOptions) -> DelimitedText:
    """Decode a text file and split it at the separator that gives the most numbers."""
    encoding = detect_encoding(content, name, options.encoding)
    data = encoding.decode(content).encode("utf-8", "surrogateescape")
    if not data.strip():
        raise InputError(f"{name}: the file is empty.")
    separator = _find_separator(data)
    lines = max(data.count(b"\n"), data.count(b"\r")) + 1
    if separator != b" ":
        count = data.count(separator) + lines
        check_size(name, min(lines, 1), count // lines, count)
    cells = _split(data, separator, options.gaps)
    return DelimitedText(data, cells, separator, encoding, Path(name).suffix.lower())


def _padding(raw: bytes) -> tuple[int, int]:
    """Return the number of bytes before and after what a cell says."""
    before = len(raw) - len(raw.lstrip(b" \t"))
    return before, min(len(raw) - len(raw.rstrip(b" \t\r")), len(raw) - before)


def _find_separator(data: bytes) -> bytes:
    if declared := re.match(rb'"?sep=([\t;,|])"?[\r\n]', data):
        return declared[1]
    # The first lines may all be comments, so some from the middle are judged with them.
    sample = _lines_from(data, 0)
    if len(data) > 4 * len(sample):
        sample += re.sub(rb"^[^\r\n]*", b"", _lines_from(data, len(data) // 2))
    present = [separator for separator in SEPARATORS if separator in sample]
    return max(present, key=lambda separator: _score(sample, separator), default=b",")


def _lines_from(data: bytes, start: int) -> bytes:
    more = re.compile(rb"(?:[^\r\n]*+[\r\n]*+){1,%d}" % _SAMPLE_LINES)
    match = more.match(data, min(start + _SAMPLE_BYTES, len(data)))
    return data[start : match.end() if match else None]


def _score(sample: bytes, separator: bytes) -> tuple[float, int]:
    """Return how much of a text a separator turns into numbers and gaps, in regular lines."""
    cells = _split(sample, separator, ())
    sizes = np.array([len(spelling) for spelling in cells.spellings])[cells.shapes]
    is_data = (cells.kinds == Kind.NUMBER) | (cells.kinds == Kind.GAP)
    found = cells.count(sizes * is_data) * (cells.lengths > 1)
    widths = Counter(cells.lengths[cells.lengths > 1].tolist())
    if not widths:
        return -1, 0
    width, regular = widths.most_common(1)[0]
    score = (found.sum() + found[cells.lengths == width].sum()) / 2
    # Spaces also stand in labels, dates and thousands, so they must do clearly better.
    return (score / 1.9, 0) if separator == b" " else (score, regular)


def _split(data: bytes, separator: bytes, gaps: tuple[str, ...]) -> Cells:
    text = data.replace(b"\0", b" ").replace(b"\x1a", b" ")  # Padding, and the end mark of DOS.
    if not text.endswith((b"\n", b"\r")):
        text += b"\n"
    flat = np.frombuffer(text, np.uint8).copy()
    if separator == b"::":
        flat = np.frombuffer(text.replace(b"::", b" \0"), np.uint8).copy()
    breaks = flat == ord("\n")
    if b"\r" in text:
        breaks |= (flat == ord("\r")) & ~np.append(breaks[1:], False)
    if separator == b" ":
        ends = _ends_of_words(flat, breaks)
    else:
        ends = flat == (0 if separator == b"::" else separator[0])
    if b'"' in text:
        outside = ~_quoted(text, separator)
        breaks &= outside
        ends &= outside
        flat[(flat == 0) & ~outside] = ord(":")
    ends |= breaks
    np.putmask(flat, ends, 0)
    lines = np.concatenate([[0], np.flatnonzero(breaks[ends]) + 1])
    return Cells(flat.tobytes(), lines, gaps)


def _ends_of_words(flat: Array, breaks: Array) -> Array:
    """Mark the first blank after each word that another word follows on its line."""
    blank = (flat == ord(" ")) | (flat == ord("\t")) | ((flat == ord("\r")) & ~breaks)
    edges = np.flatnonzero(np.diff(blank, prepend=False, append=False))
    first, after = edges[::2], edges[1::2]
    inside = ~breaks[first - 1] & ~breaks[after]  # The text ends with a break.
    ends = np.zeros(len(flat), bool)
    ends[first[inside]] = True
    return ends


def _quoted(text: bytes, separator: bytes) -> Array:
    """Mark the bytes inside quoted cells. A quote elsewhere, as in 5" nail, is a letter."""
    edge = rb" \t\r\n" if separator == b" " else re.escape(separator[:1]) + rb"\r\n"
    cell = rb'(?<![^%b]) *+("(?:[^"]++|"")*+")(?= *[%b])' % (edge, edge)
    spans = np.fromiter((match.span(1) for match in re.finditer(cell, text)), (np.int64, 2))
    steps = np.zeros(len(text), np.int8)
    steps[spans[:, 0]], steps[spans[:, 1]] = 1, -1
    return np.cumsum(steps, dtype=np.int8).astype(bool)
