"""New CSV, TSV and XLSX files, written from lines of labels and numbers."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from tvrestore.errors import InputError
from tvrestore.io.atomic import replacing
from tvrestore.io.extras import require
from tvrestore.io.number_text import readings
from tvrestore.io.tables.sheet_xml import FILL_COLOUR
from tvrestore.io.tables.table import FilledNumber, FilledWord, WrittenLine
from tvrestore.io.text import excerpt

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
XLSX_SHAPE = (1_048_576, 16_384)  # The most rows and columns of an Excel sheet.

_FORMULA = re.compile(r"[=@].|[-+].*\w", re.DOTALL)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_records(file: Path, records: Iterable[WrittenLine]) -> list[str]:
    """Write a spreadsheet in the format that the suffix of `file` names, and return notices."""
    if file.suffix.lower() == ".xlsx":
        _write_xlsx(file, records)
        return []
    risky: list[str] = []

    def texts(record: WrittenLine) -> Iterator[str]:
        for cell in record:
            if not risky and isinstance(cell, str) and looks_like_formula(cell):
                risky.append(cell)
            yield cell if isinstance(cell, str) else repr(cell).removesuffix(".0")

    with replacing(file) as stream:
        text = io.TextIOWrapper(stream, "utf-8", errors="replace", newline="")
        separator = "," if file.suffix.lower() == ".csv" else "\t"
        try:
            csv.writer(text, delimiter=separator, lineterminator="\n").writerows(
                map(texts, records)
            )
        finally:
            text.detach()
    return formula_notices(risky)


def looks_like_formula(label: str) -> bool:
    return bool(_FORMULA.match(label)) and not readings(label)


def formula_notices(labels: list[str]) -> list[str]:
    """Warn of a label that a text file has no way to mark as text."""
    return [
        f"A spreadsheet may take a label such as {excerpt(label)} for a formula when it opens a "
        "text file. Export as .xlsx, where it stays text."
        for label in labels[:1]
    ]


def check_xlsx(file: Path, rows: int, columns: int) -> None:
    """Refuse what cannot be written as a workbook."""
    require("openpyxl", "xlsx", "Working with XLSX")
    if rows > XLSX_SHAPE[0] or columns > XLSX_SHAPE[1]:
        raise InputError(
            f"{file}: an Excel sheet holds {XLSX_SHAPE[0]:,} rows and {XLSX_SHAPE[1]:,} columns, "
            "and this table needs more. Export it as .csv."
        )


def _write_xlsx(file: Path, records: Iterable[WrittenLine]) -> None:
    openpyxl = require("openpyxl", "xlsx", "Working with XLSX")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Completed")

    shade = openpyxl.styles.PatternFill("solid", fgColor=FILL_COLOUR)

    def written(content: str | float) -> object:
        if type(content) is float or content == "":
            return content if content != "" else None
        is_text = isinstance(content, str)
        value = _NOT_XML.sub("\ufffd", content) if isinstance(content, str) else float(content)
        cell = openpyxl.cell.WriteOnlyCell(sheet, value)
        if is_text:
            cell.data_type = "s"
            if str(content)[0] in "=+-@":
                cell.quotePrefix = True  # So that it stays text when the cell is edited, too.
        if isinstance(content, FilledNumber | FilledWord):
            cell.fill = shade
        return cell

    with replacing(file) as stream:
        try:
            for number, record in enumerate(records, 1):
                if number > XLSX_SHAPE[0] or len(record) > XLSX_SHAPE[1]:
                    check_xlsx(file, number, len(record))
                sheet.append(list(map(written, record)))
        finally:
            book.save(stream)  # Also after a failure: this removes openpyxl's temporary file.
