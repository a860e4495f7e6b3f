"""Excel workbooks: reading one sheet, and putting values into some of its cells.

Writing changes those cells in the sheet's XML and copies all else, because a round trip through
openpyxl would drop charts and the results of formulas, and round numbers to 16 digits.
"""

import datetime
import io
import re
import shutil
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.errors import Advice, InputError
from tvrestore.io.atomic import replacing
from tvrestore.io.extras import require
from tvrestore.io.tables.cells import Cells, Kind
from tvrestore.io.tables.edits import Edits
from tvrestore.io.tables.table import ReadOptions, check_size, counted, listed

MAX_UNPACKED_BYTES = 4 << 30  # About 100 million cells.

_ROW = re.compile(rb"<((?:\w+:)?)row\b([^>]*?)(?:/>|>(.*?)</\1row>)", re.DOTALL)
_CELL = re.compile(rb"<((?:\w+:)?)c\b([^>]*?)(?:/>|>(.*?)</\1c>)", re.DOTALL)
_PLACE = re.compile(rb"""\br=["']([A-Z]*)(\d+)""")
_STYLE = re.compile(rb"""\ss=["']\d+["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")


@dataclass(frozen=True, eq=False)
class Workbook:
    """A workbook as it was read, and the cells of one sheet."""

    content: bytes
    cells: Cells
    part: str  # Where the sheet lies in the archive.
    sheet: str
    sheets: tuple[str, ...]
    notices: tuple[str, ...]
    suffix: str
    separator = None

    def accepts(self, suffix: str) -> bool:
        return suffix == self.suffix

    def write(self, file: Path, edits: Iterable[Edits]) -> list[str]:
        """Write the workbook with some cells of the sheet replaced, and return notices."""
        values: dict[int, dict[int, float]] = defaultdict(dict)
        for chunk in edits:
            places = zip(chunk.lines.tolist(), chunk.columns.tolist(), strict=True)
            for (line, column), value in zip(places, chunk.values.tolist(), strict=True):
                values[line + 1][column + 1] = value
        patch = _Patch(values)
        with (
            zipfile.ZipFile(io.BytesIO(self.content)) as source,
            replacing(file) as stream,
            zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as target,
        ):
            for part in source.namelist():
                if part == self.part:
                    target.writestr(part, _ROW.sub(patch.row, source.read(part)))
                elif part == "xl/workbook.xml" and values:
                    target.writestr(part, _recalculating(source.read(part)))
                else:
                    with source.open(part) as old, target.open(part, "w") as new:
                        shutil.copyfileobj(old, new)
        if not patch.formulas:
            return []
        return [
            f"Formulas were left in {counted(patch.formulas, 'gap')}. To have them filled, "
            "export as CSV or paste the sheet as values first."
        ]


def read_workbook(content: bytes, name: str, options: ReadOptions) -> Workbook:
    """Read the sheet that the options name, or else the first that holds a table of numbers."""
    openpyxl = require("openpyxl", "xlsx", "Working with XLSX")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{name}: the workbook unpacks to over 4 GB. Save it as CSV.")
            if archive.testzip():
                raise zipfile.BadZipFile
        with warnings.catch_warnings(action="ignore"):  # They tell of features that we only copy.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet, cells = _choose_sheet(book.worksheets, name, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive fails in zlib, XML or openpyxl, in many ways.
        raise InputError(f"{name}: this is not a whole XLSX workbook. Save it again.") from error
    titles = tuple(each.title for each in book.worksheets)
    notices = []
    if len(titles) > 1 and options.sheet is None:
        notices.append(
            Advice(f'Sheet "{sheet.title}" of {listed(titles)} was read. For another,', "sheet")
        )
    suffix = ".xlsm" if Path(name).suffix.lower() == ".xlsm" else ".xlsx"
    part = sheet._worksheet_path
    return Workbook(content, cells, part, sheet.title, titles, tuple(notices), suffix)


def _choose_sheet(sheets: list[Any], name: str, options: ReadOptions) -> tuple[Any, Cells]:
    if options.sheet is not None:
        titles = [sheet.title for sheet in sheets]
        if options.sheet not in titles:
            raise InputError(
                f'{name}: there is no sheet "{options.sheet}". It has {listed(titles)}.'
            )
        sheets = [sheets[titles.index(options.sheet)]]
    seen = []
    for sheet in sorted(sheets, key=lambda sheet: sheet.sheet_state != "visible"):
        cells = _cells(sheet, name, options)
        numbers = cells.count(cells.kinds == Kind.NUMBER)
        if (numbers > 1).sum() > 1:
            return sheet, cells
        seen.append((numbers.sum(), sheet, cells))
    return max(seen, key=lambda each: each[0])[1:]


def _cells(sheet: Any, name: str, options: ReadOptions) -> Cells:
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    rows, width = [], 1
    for values in sheet.iter_rows(values_only=True):
        texts = [_text(value) for value in values]
        while texts and not texts[-1]:
            texts.pop()
        width = max(width, len(texts))
        rows.append(texts)
        check_size(name, len(rows), width, len(rows) * width if texts else 0)
    while rows and not rows[-1]:
        rows.pop()
    rows = rows or [[]]
    flat = "".join("\0".join(texts + [""] * (width - len(texts))) + "\0" for texts in rows)
    return Cells(flat.encode(errors="replace"), np.arange(len(rows) + 1) * width, options.gaps)


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." else text  # 1.2340 cannot be read as thousands.
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    text = "" if value is None else str(value).replace("\0", " ")
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def _recalculating(xml: bytes) -> bytes:
    """Have the spreadsheet work out its formulas again, since their inputs have changed."""
    if b"fullCalcOnLoad" in xml:
        return xml
    return re.sub(rb"<(?:\w+:)?calcPr\b", rb'\g<0> fullCalcOnLoad="1"', xml)


class _Patch:
    """Rewrites the rows of a sheet, in order. Rows and columns are counted from 1."""

    def __init__(self, values: dict[int, dict[int, float]]) -> None:
        self.values = values
        self.formulas = 0
        self._number = 0
        self._styles: dict[int, bytes] = {}  # A cell that was never stored looks like one above.

    def row(self, match: re.Match[bytes]) -> bytes:
        from openpyxl.utils import column_index_from_string, get_column_letter

        prefix, attributes, content = match[1], match[2], match[3] or b""
        place = _PLACE.search(attributes)
        self._number = int(place[2]) if place else self._number + 1
        values = self.values.get(self._number, {})
        cells, column = {}, 0
        for cell in _CELL.finditer(content):
            place = _PLACE.search(cell[2])
            column = column_index_from_string(place[1].decode()) if place else column + 1
            cells[column] = cell[0]
            style = _STYLE.search(cell[2])
            self._styles[column] = style[0] if style else b""
        if not values:
            return match[0]
        for column, value in values.items():
            if _FORMULA.search(cells.get(column, b"")):  # Other parts of the archive refer to it.
                self.formulas += 1
                continue
            name = f"{get_column_letter(column)}{self._number}".encode()
            parts = (prefix, name, self._styles.get(column, b""), prefix, value, prefix, prefix)
            cells[column] = b'<%bc r="%b"%b><%bv>%r</%bv></%bc>' % parts
        attributes = re.sub(rb"""\sspans=["'][^"']*["']""", b"", attributes)
        content = b"".join(cells[column] for column in sorted(cells))
        return b"<%brow%b>%b</%brow>" % (prefix, attributes, content, prefix)
