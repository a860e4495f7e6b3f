"""A kernel typed, pasted or saved as text."""

import csv
import re
from contextlib import suppress

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.number_text import MARKS, plain, readings
from tvrestore.io.text import detect_encoding, excerpt
from tvrestore.limits import MAX_KERNEL_SIDE

# A kernel of the largest size in a frame of zeros four times as wide, at 25 letters a number.
MAX_TEXT_BYTES = 25 * (4 * MAX_KERNEL_SIDE) ** 2

_COMMENT = re.compile(r"(?:#(?![A-Z/0]+[!?]|N/A)|//|(?<![0-9])(?<![0-9] )%).*|^\s*```.*")
_BRACKETED = re.compile(r"[\[{][\s\[{]*[-+.0-9][-+.,;/0-9eE\s\[\]{}]*[\]}]")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE)
_SHAPES = str.maketrans("2345678", "9999999")
_Line = tuple[int, list[str]]  # Its number in the file, and its cells.


def parse_kernel_text(content: bytes | str, name: str) -> Array:
    """Return the numbers of a text as a 2-D array, as they stand.

    Cells are separated by commas, semicolons, tabs, bars or spaces. Comments, titles, a header and
    row labels are passed over. The brackets of Python, NumPy, MATLAB and C are understood.
    """
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(f"{name}: this is too large for a kernel. Crop it to the blur itself.")
    if isinstance(content, bytes):
        content = detect_encoding(content, name).decode(content)
    texts = [_COMMENT.sub("", line) for line in content.strip("\ufeff\0\x1a").splitlines()]
    texts = _without_brackets(texts)
    separator = max(["\t", ";", "|", ",", None], key=lambda each: _digits_found(texts, each))
    lines = [(number, _split(text, separator)) for number, text in enumerate(texts, 1)]
    lines = _numeric_block([line for line in lines if any(line[1])], name)
    mark = _decimal_mark(lines, separator, name)
    return np.array([_values(line, mark, name) for line in lines], dtype=np.float64)


def _without_brackets(texts: list[str]) -> list[str]:
    """Rewrite an array literal as one line a row. Other text is left as it is."""
    whole = "\n".join(texts)
    literals = _BRACKETED.findall(whole) if "[" in whole or "{" in whole else []
    literal = "\n".join(literals)
    if 2 * sum(map(str.isdigit, literal)) <= (sum(map(str.isdigit, whole)) if literals else 0):
        return texts
    rows = re.findall(r"[\[{]([^\[\]{}]*)[\]}]", literal)
    if len(rows) == 1:  # MATLAB separates its rows by semicolons or lines, inside one pair.
        rows = re.split(r"[;\n]", rows[0])
    return [" ".join(row.replace(",", " ").split()) for row in rows]


def _split(text: str, separator: str | None) -> list[str]:
    if separator is None:
        if " " not in text.strip():
            text = text.replace("\xa0", " ")  # Copied from a web page.
        text = text.replace("\t", " ").replace("\u3000", " ")
    parts = text.split(separator or " ")
    if '"' in text:
        with suppress(csv.Error):  # An open quote is followed by more than any cell holds.
            parts = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
    cells = [part.strip() for part in parts]
    return cells if separator else [cell for cell in cells if cell]


def _digits_found(texts: list[str], separator: str | None) -> int:
    """Score a separator by how much of the last lines it turns into numbers."""
    lines = [_split(text[:400], separator) for text in [t for t in texts if t.strip()][-40:]]
    if separator is not None and all(len(cells) == 1 for cells in lines):
        return -1
    numbers = [cell for cells in lines for cell in cells if _is_number(cell)]
    # Spaces also stand in titles and thousands, so they must do clearly better.
    return sum(map(len, numbers)) * (3 if separator else 2)


def _is_number(cell: str) -> bool:
    return all(readings(part) or _NOT_FINITE.fullmatch(part) for part in cell.split("/", 1))


def _numeric_block(lines: list[_Line], name: str) -> list[_Line]:
    """Drop titles, headers, footers, labels and empty margins, and check what is left."""
    numeric = [index for index, (_, cells) in enumerate(lines) if _is_row(cells)]
    if not numeric:
        raise InputError(f"{name}: there are no numbers in it. A kernel is a grid of numbers.")
    header = lines[numeric[0] - 1][1] if numeric[0] else []
    lines = lines[numeric[0] : numeric[-1] + 1]
    while len(lines) > 1 and _is_caption(lines[0][1], lines[-1][1]):
        lines = lines[1:]
    if len(lines) > 2 and _is_total(lines[-1][1], lines[-2][1]):
        lines = lines[:-1]
    lines = _without_index(lines, header)
    while all(cells and not _is_number(cells[0]) for _, cells in lines):
        lines = [(number, cells[1:]) for number, cells in lines]
    for _, cells in lines:
        while cells and not _is_number(cells[-1]) and not any(map(str.isdigit, cells[-1])):
            cells.pop()
    first, width = lines[0][0], len(lines[0][1])
    for number, cells in lines:
        if len(cells) != width:
            raise InputError(
                f"{name}: line {number} has {len(cells)} numbers but line {first} has {width}. "
                "Give every row of the kernel the same length."
            )
    return lines


def _is_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:20] if cell] or [cell for cell in cells if cell]
    return 2 * sum(map(_is_number, filled)) >= len(filled)


def _is_caption(cells: list[str], row: list[str]) -> bool:
    """Tell a line such as "Size, 5" or "Created, today" from a row of the kernel."""
    count = sum(map(_is_number, cells))
    words = sum(cell != "" for cell in cells) - count
    is_short = count <= 1 < sum(map(_is_number, row))
    has_words = words > 1 + sum(cell != "" and not _is_number(cell) for cell in row)
    return cells[0] != "" and not _is_number(cells[0]) and (is_short or has_words)


def _is_total(cells: list[str], row: list[str]) -> bool:
    return cells[0].lower() in {"total", "sum"} and cells[0] != row[0]


def _without_index(lines: list[_Line], header: list[str]) -> list[_Line]:
    """Drop the row and column numbers that pandas and R write."""

    def counts(cells: list[str]) -> bool:
        return any(cells == [str(n) for n in range(s, s + len(cells))] for s in (0, 1))

    top, rest = lines[0][1], lines[1:]
    names = top[1:] if top[0] == "" else top
    indexed = len(rest) > 1 and counts([cells[0] for _, cells in rest])
    if indexed and counts(names) and len(names) == len(rest[0][1]) - 1:
        return [(number, cells[1:]) for number, cells in rest]
    has_fractions = any(not cell.isdigit() for _, cells in rest[:50] for cell in cells)
    if len(top) > 2 and top[0] == "0" and counts(top) and has_fractions:
        return rest
    unnamed = len(header) == len(top) - 1 or (len(header) == len(top) and header[0] == "")
    if len(lines) > 1 and header and unnamed and counts([cells[0] for _, cells in lines]):
        return [(number, cells[1:]) for number, cells in lines] if _are_names(header) else lines
    return lines


def _are_names(header: list[str]) -> bool:
    """Tell V1, V2, V3 from a title that happens to have one word fewer than there are columns."""
    return len({name.rstrip("0123456789") for name in header if name}) == 1 < len(header)


def _decimal_mark(lines: list[_Line], separator: str | None, name: str) -> str:
    """Return the mark of numbers such as 1,234 that can be read both ways."""
    shapes = {cell.translate(_SHAPES) for _, cells in lines for cell in cells if "," in cell}
    if not shapes:
        return "."
    shapes |= {cell.translate(_SHAPES) for _, cells in lines for cell in cells if "." in cell}
    certain = {next(iter(found)) for found in map(readings, shapes) if len(found) == 1}
    if len(certain) == 1:
        return certain.pop()
    for number, cells in lines:
        for cell in cells:
            if separator != "," and "," in cell and len(readings(cell)) == 2:
                raise InputError(
                    f"{name}: line {number}: the comma in {excerpt(cell)} may mark decimals or "
                    "thousands. Save the kernel with decimal points and no thousands marks."
                )
    return "."


def _values(line: _Line, mark: str, name: str) -> list[float]:
    number, cells = line
    if not set("".join(cells)) & {"_", MARKS.replace(mark, "")}:
        with suppress(ValueError):  # Most lines are plain.
            return [float(cell.replace(",", ".")) for cell in cells]
    values = []
    for cell in cells:
        if not _is_number(cell):
            what = f"{excerpt(cell)} is not a number" if cell else "a cell is empty"
            raise InputError(f"{name}: line {number}: {what}. Write 0 where there is no light.")
        top, *bottom = (_value(part, mark) for part in cell.split("/", 1))
        values.append(top / (bottom[0] or np.nan) if bottom else top)
    return values


def _value(cell: str, mark: str) -> float:
    found = readings(cell)
    if not found:
        return float(cell)  # NaN or infinity, which the kernel's own checks refuse.
    value = float(plain(cell, mark if mark in found else MARKS.replace(mark, "")))
    return value / 100 if "%" in cell else value
