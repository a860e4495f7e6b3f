"""Excel workbooks: reading one sheet, and putting values into some of its cells."""

import io
import shutil
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.errors import Advice, InputError
from tvrestore.io.atomic import replacing
from tvrestore.io.extras import require
from tvrestore.io.tables.cells import Cells, Kind, cell_text
from tvrestore.io.tables.edits import Edits
from tvrestore.io.tables.sheet_xml import (
    CellWriter,
    Shading,
    derived_columns,
    merged_ranges,
    recalculating,
)
from tvrestore.io.tables.table import ReadOptions, check_size
from tvrestore.learning.wording import counted, listed

MAX_UNPACKED_BYTES = 4 << 30  # About 100 million cells.

_STYLES = "xl/styles.xml"
_SAMPLE_ROWS = 100


@dataclass(frozen=True, eq=False)
class Workbook:
    """A workbook as it was read, and the cells of one sheet."""

    content: bytes
    cells: Cells
    part: str  # Where the sheet lies in the archive.
    sheets: tuple[str, ...]
    notices: tuple[str, ...]
    suffix: str
    merged: list[tuple[slice, slice]]  # The lines and columns of each merged cell.
    derived: dict[int, int]  # The number of formulas in each column that follows from its row.
    percentages: set[int]  # The columns whose numbers are shown with a per cent sign.
    separator = None

    def accepts(self, suffix: str) -> bool:
        return suffix == self.suffix

    def write(self, file: Path, edits: Iterable[Edits]) -> list[str]:
        """Write the workbook with some cells replaced and shaded, and return notices."""
        contents: dict[int, dict[int, float | str]] = defaultdict(dict)
        for chunk in edits:
            for line, column, content in chunk.items():
                contents[line + 1][column + 1] = content
        with (
            zipfile.ZipFile(io.BytesIO(self.content)) as source,
            replacing(file) as stream,
            zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as target,
        ):
            shading = Shading(source.read(_STYLES) if _STYLES in source.namelist() else b"")
            writer = CellWriter(contents, shading)
            sheet = writer.sheet(source.read(self.part))
            for part in source.namelist():
                if part == self.part:
                    target.writestr(part, sheet)
                elif part == _STYLES:
                    target.writestr(part, shading.styles())
                elif part == "xl/workbook.xml" and contents:
                    target.writestr(part, recalculating(source.read(part)))
                else:
                    with source.open(part) as old, target.open(part, "w") as new:
                        shutil.copyfileobj(old, new)
        notices = []
        if writer.formulas:
            notices.append(
                f"Formulas were left in {counted(writer.formulas, 'gap')}. To have them filled, "
                "export as CSV or paste the sheet as values first."
            )
        if contents and not shading.is_possible:
            notices.append("The workbook has no styles, so its filled cells are not shaded.")
        return notices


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
            percentages = _percentages(sheet)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            xml = archive.read(sheet._worksheet_path)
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
    columns = (merged_ranges(xml), derived_columns(xml), percentages)
    return Workbook(content, cells, sheet._worksheet_path, titles, tuple(notices), suffix, *columns)


def _percentages(sheet: Any) -> set[int]:
    signs: Counter[int] = Counter()
    for row in islice(sheet.iter_rows(), _SAMPLE_ROWS):
        for column, cell in enumerate(row):
            if isinstance(cell.value, int | float):
                signs[column] += 1 if "%" in cell.number_format else -1
    return {column for column, majority in signs.items() if majority > 0}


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
        texts = [cell_text(value) for value in values]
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
