"""The XML of a workbook: what openpyxl's quick reader leaves out, and putting values into cells.

Writing changes those cells and copies all else, because a round trip through openpyxl would drop
charts and the results of formulas, and round numbers to 16 digits.
"""

import re
from collections import Counter
from xml.sax.saxutils import escape

FILL_COLOUR = "FFDDEBF7"  # Of a filled cell: a pale blue, on which black text stays legible.

_ROW = re.compile(rb"<((?:\w+:)?)row\b([^>]*?)(?:/>|>(.*?)</\1row>)", re.DOTALL)
_CELL = re.compile(rb"<((?:\w+:)?)c\b([^>]*?)(?:/>|>(.*?)</\1c>)", re.DOTALL)
_PLACE = re.compile(rb"""\br=["']([A-Z]*)(\d+)""")
_STYLE = re.compile(rb"""\ss=["'](\d+)["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_FORMULA_CELL = re.compile(
    rb"""\br=["']([A-Z]{1,3})(\d+)["'][^<>]*>\s*<(?:\w+:)?f\b[^<>]*>([^<]*)"""
)
_MERGED = re.compile(
    rb"""mergeCell\b[^<>]*\bref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})["']"""
)
_FILLS = re.compile(rb"<((?:\w+:)?)fills\b[^>]*>(.*?)</\1fills>", re.DOTALL)
_FORMATS = re.compile(rb"<((?:\w+:)?)cellXfs\b[^>]*>(.*?)</\1cellXfs>", re.DOTALL)
_FORMAT = re.compile(rb"<((?:\w+:)?xf)\b([^>]*?)(/>|>.*?</\1>)", re.DOTALL)


def _column(letters: bytes) -> int:
    """Return the number of a column, counted from 1."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def merged_ranges(xml: bytes) -> list[tuple[slice, slice]]:
    """Return the lines and columns of each merged cell, counted from 0."""
    found = _MERGED.findall(xml) if b"mergeCell" in xml else []
    return [
        (slice(max(int(top) - 1, 0), int(bottom)), slice(_column(left) - 1, _column(right)))
        for left, top, right, bottom in found
    ]


def derived_columns(xml: bytes) -> dict[int, int]:
    """Return the number of formulas in each column that is worked out from its own row."""
    counts: Counter[int] = Counter()
    derived = set()
    for letters, row, text in _FORMULA_CELL.findall(xml) if _FORMULA.search(xml) else []:
        column = _column(letters) - 1
        counts[column] += 1
        # A shared formula has its text in its first cell alone.
        if (
            column not in derived
            and b"!" not in text
            and re.search(rb"[A-Z]%b\b|\[@|#This" % row, text)
        ):
            derived.add(column)
    return {column: counts[column] for column in derived}


def recalculating(xml: bytes) -> bytes:
    """Have the spreadsheet work out its formulas again, since their inputs have changed."""
    if b"fullCalcOnLoad" in xml:
        return xml
    return re.sub(rb"<(?:\w+:)?calcPr\b", rb'\g<0> fullCalcOnLoad="1"', xml)


class Shading:
    """Adds to a workbook's styles a shaded twin of each one that a filled cell has."""

    def __init__(self, xml: bytes) -> None:
        self._xml, self._twins = xml, dict[int, int]()
        formats = _FORMATS.search(xml)
        self._formats = _FORMAT.findall(formats[2]) if formats and _FILLS.search(xml) else []

    @property
    def is_possible(self) -> bool:
        return bool(self._formats)

    def twin(self, style: int) -> int:
        if style >= len(self._formats):
            return style
        return self._twins.setdefault(style, len(self._formats) + len(self._twins))

    def styles(self) -> bytes:
        """Return the styles, with the twins that were asked for."""
        fills = _FILLS.search(self._xml)
        if not (self._twins and fills):
            return self._xml
        count = len(re.findall(rb"<(?:\w+:)?fill\b", fills[2]))
        fill = f'<~fill><~patternFill patternType="solid"><~fgColor rgb="{FILL_COLOUR}"/>'
        fill += "</~patternFill></~fill>"
        twins = b"".join(
            b'<%b fillId="%d" applyFill="1"%b%b'
            % (tag, count, re.sub(rb"""\s(?:fillId|applyFill)=["']\w*["']""", b"", rest), end)
            for tag, rest, end in (self._formats[style] for style in self._twins)
        )

        def grown(match: re.Match[bytes], tag: bytes, size: int, more: bytes) -> bytes:
            name = match[1] + tag
            return b'<%b count="%d">%b%b</%b>' % (name, size, match[2], more, name)

        shade, size = fill.encode().replace(b"~", fills[1]), len(self._formats) + len(self._twins)
        xml = _FILLS.sub(lambda match: grown(match, b"fills", count + 1, shade), self._xml, 1)
        return _FORMATS.sub(lambda match: grown(match, b"cellXfs", size, twins), xml, 1)


class CellWriter:
    """Rewrites the rows of a sheet, in order. Rows and columns are counted from 1."""

    def __init__(self, contents: dict[int, dict[int, float | str]], shading: Shading) -> None:
        self._contents, self._shading = contents, shading
        self.formulas = 0  # Gaps that were left, because they hold one.
        self._number = 0
        self._styles: dict[int, int] = {}  # A cell that was never stored looks like one above.

    def sheet(self, xml: bytes) -> bytes:
        return _ROW.sub(self._row, xml)

    def _row(self, match: re.Match[bytes]) -> bytes:
        from openpyxl.utils import get_column_letter

        prefix, attributes, content = match[1], match[2], match[3] or b""
        place = _PLACE.search(attributes)
        self._number = int(place[2]) if place else self._number + 1
        contents = self._contents.get(self._number, {})
        cells, column = {}, 0
        for cell in _CELL.finditer(content):
            place = _PLACE.search(cell[2])
            column = _column(place[1]) if place else column + 1
            cells[column] = cell[0]
            style = _STYLE.search(cell[2])
            self._styles[column] = int(style[1]) if style else 0
        if not contents:
            return match[0]
        for column, value in contents.items():
            if _FORMULA.search(cells.get(column, b"")):  # Other parts of the archive refer to it.
                self.formulas += 1
                continue
            name = f"{get_column_letter(column)}{self._number}"
            cells[column] = _cell(
                prefix.decode(), name, self._shading.twin(self._styles.get(column, 0)), value
            )
        attributes = re.sub(rb"""\sspans=["'][^"']*["']""", b"", attributes)
        content = b"".join(cells[column] for column in sorted(cells))
        return b"<%brow%b>%b</%brow>" % (prefix, attributes, content, prefix)


def _cell(ns: str, name: str, style: int, value: float | str) -> bytes:
    if not isinstance(value, str):
        kind, content = "", f"<{ns}v>{value!r}</{ns}v>"
    elif value in ("True", "False"):  # As a truth value was read.
        kind, content = ' t="b"', f"<{ns}v>{int(value == 'True')}</{ns}v>"
    else:
        kind, content = ' t="inlineStr"', f"<{ns}is><{ns}t>{escape(value)}</{ns}t></{ns}is>"
    styled = f' s="{style}"' if style else ""
    return f'<{ns}c r="{name}"{styled}{kind}>{content}</{ns}c>'.encode(errors="replace")
