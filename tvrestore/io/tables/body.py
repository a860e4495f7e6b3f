"""The lines of a file that hold data, apart from titles, headers, notes and totals."""

import re
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Advice, InputError
from tvrestore.io.tables.cells import Cells, Kind
from tvrestore.io.tables.header import HEAD_LINES, Header, find_header
from tvrestore.io.tables.table import ReadOptions, check_size
from tvrestore.io.tables.values import rough_values
from tvrestore.io.text import excerpt
from tvrestore.learning.wording import listed

_TOTAL = re.compile(
    r"(?:grand )?(?:totals?|totale|sum|summe|somme|gesamt|mean|average|итого|合计|合計):?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Body:
    """The data of a file as a rectangle of cells."""

    lines: Array  # Counted from 0.
    grid: Array
    names: list[str] | None  # One for each column, if there is a header.
    header: int  # Its line, counted from 1; 0 if there is none.
    empty_lines: Array  # Those of bare separators, which may stand for rows with nothing observed.
    notices: list[str]


def find_body(cells: Cells, name: str, options: ReadOptions, separator: bytes | None) -> Body:
    """Return the rectangle of data, or say why the lines do not form one."""
    numbers = cells.count(cells.kinds == Kind.NUMBER)
    filled = cells.count(cells.kinds != Kind.BLANK)
    if not numbers.any():
        raise InputError(f"{name}: there are no numbers in it, so there is nothing to complete.")
    if not numbers[cells.lengths > 1].any():
        raise InputError(
            f"{name}: no two columns were found. Separate them "
            "by commas, semicolons, tabs or spaces."
        )
    counts = np.bincount(cells.lengths[(numbers > 0) & (cells.lengths > 1)])
    usual = len(counts) - 1 - int(counts[::-1].argmax())
    notes = _notes(cells, numbers, usual, separator)
    lines = np.flatnonzero((filled > 0) & ~notes)
    width = int(cells.lengths[lines].max(initial=1))
    check_size(name, 1, width, len(lines) * width)
    grid = cells.grid(lines, width)
    numeric, stand_ins = numeric_columns(cells, grid[np.argmax(numbers[lines] > 0) :])
    header = _header(cells, lines, grid, numeric, stand_ins, name, options)
    top = None if header.names is None else int(lines[header.names])
    notes[lines[: header.start]] = top is None  # A title, or a row with only a label.
    lines, grid = lines[header.start :], grid[header.start :]
    if not numbers[lines].any():
        raise InputError(
            Advice(
                f"{name}: there are no numbers below the header. If that is not the header,",
                "header",
            )
        )

    wordy = _are_words(cells, grid, numeric, stand_ins) & (numbers[lines] == 0)
    wordy[0] |= top is not None and _is_rule(cells.line(lines[0]))
    wordy[-1] |= _is_total(cells, grid, numeric)
    notes[lines[wordy]] = True
    notes[: top or 0] = False
    lines, grid = lines[~wordy], grid[~wordy]
    if not len(lines):
        raise InputError(f"{name}: there are no lines of data in it.")
    names = _names(cells, top, grid, usual, separator)
    width, notices = _width(cells, lines, grid, names, usual, name, separator)
    notices += [header.notice] if header.notice else []
    if notes.any():
        found = np.flatnonzero(notes)
        notices.append(
            f"Not taken as data, and left unchanged: line {listed(found + 1)}, which begins "
            f"{excerpt(next(filter(None, cells.line(found[0])), ''))}."
        )
    names = None if names is None else (names + [""] * width)[:width]
    empty = np.flatnonzero((filled == 0) & (cells.lengths == usual))
    header_line = 0 if top is None else top + 1
    return Body(lines, grid[:, :width], names, header_line, empty, notices)


def numeric_columns(cells: Cells, grid: Array) -> tuple[Array, Array]:
    """Return which columns hold numbers, and which shapes are words that recur among numbers."""
    kinds = cells.kinds[grid]
    numbers, is_text = (kinds == Kind.NUMBER).sum(axis=0), kinds == Kind.TEXT
    texts = is_text[1:].sum(axis=0)
    stand_ins = np.zeros(len(cells.spellings), bool)
    mixed = (numbers > 1) & (texts > 0)
    if mixed.any():
        # One word for "not known" may outnumber the numbers, as in a sparse table of ratings.
        shapes = np.where(is_text[:, mixed], cells.shapes[grid[:, mixed]], -1)
        word = np.bincount(shapes[shapes >= 0]).argmax()
        if (shapes == word).any(axis=1).sum() >= 3 and "9" not in cells.spellings[word]:
            stand_ins[word] = True
            texts[mixed] -= (shapes[1:] == word).sum(axis=0)
    return (numbers > 0) & (numbers >= texts), stand_ins


def _notes(cells: Cells, numbers: Array, usual: int, separator: bytes | None) -> Array:
    """Mark the lines that their length shows to be titles, comments or footnotes."""
    first = cells.lines[:-1]
    is_text = cells.kinds[first] == Kind.TEXT
    comments = is_text & cells.having(lambda shape: shape.startswith(("#", "%", "//")), first)
    early = np.arange(len(first)) < np.argmax((numbers > 0) & (cells.lengths >= usual))
    notes = (is_text | early & (cells.kinds[first] == Kind.NUMBER)) & (cells.lengths == 1)
    notes |= comments & (cells.lengths != usual)
    notes |= is_text & early & (numbers == 0) & (cells.lengths < usual - 1)
    if separator == b" ":
        prose = is_text & (2 * numbers < cells.lengths) & (early | (numbers == 0))
        notes |= prose & ((cells.lengths > usual) | (cells.lengths < usual - 1))
    return notes


def _header(
    cells: Cells,
    lines: Array,
    grid: Array,
    numeric: Array,
    stand_ins: Array,
    name: str,
    options: ReadOptions,
) -> Header:
    if options.header is None:
        head = grid[: 2 * HEAD_LINES]
        return find_header(cells, head, numeric, stand_ins[cells.shapes[head]])
    if options.header == 0:
        return Header(None, 0)
    if options.header - 1 not in lines:
        raise InputError(
            f"{name}: line {options.header} cannot be the header: it has no columns.",
            option="header",
        )
    position = int(np.searchsorted(lines, options.header - 1))
    return Header(position, position + 1)


def _names(
    cells: Cells, top: int | None, grid: Array, usual: int, separator: bytes | None
) -> list[str] | None:
    if top is None:
        return None
    names = cells.line(top)
    if len(names) == usual - 1 and separator:  # R leaves out the corner above its row names.
        is_used = (cells.kinds[grid[:, usual - 1]] != Kind.BLANK).any()
        if is_used and len(cells.distinct(grid[:, 0])[1]) == len(grid):
            return ["", *names]
    return names


def _width(
    cells: Cells,
    lines: Array,
    grid: Array,
    names: list[str] | None,
    usual: int,
    name: str,
    separator: bytes | None,
) -> tuple[int, list[str]]:
    """Return the number of columns, and a notice of short lines. Long lines are refused."""
    lengths = cells.lengths[lines]
    regular = np.mean(lengths == usual) >= 0.5
    width = len(names) if names else usual if regular else int(lengths.max())
    odd = (cells.kinds[grid[:, width:]] != Kind.BLANK).any(axis=1)
    if separator == b" ":  # Nothing shows which cell of a short line is the missing one.
        odd |= lengths < width
    if odd.any():
        cure = "Write NA in each gap" if separator == b" " else "Put quotes around such a cell"
        cause = "is empty or holds a space" if separator == b" " else "holds the separator"
        raise InputError(
            f"{name}: line {lines[odd][0] + 1} has {lengths[odd][0]} cells but the "
            f"{'header has' if names else 'others have'} {width}: a cell {cause}. {cure}."
        )
    used = len(np.trim_zeros(np.array([bool(each) for each in names]), "b")) if names else width
    short = lines[lengths < used]
    if not len(short):
        return width, []
    return width, [f"Cells are missing at the end of line {listed(short + 1)}; they count as gaps."]


def _are_words(cells: Cells, grid: Array, numeric: Array, stand_ins: Array) -> Array:
    """Mark the lines with words in place of numbers: a header again, or the title of a part."""
    words = (cells.kinds[grid] == Kind.TEXT) & ~stand_ins[cells.shapes[grid]]
    count, filled = words[:, numeric].sum(axis=1), (cells.kinds[grid] != Kind.BLANK).sum(axis=1)
    return (count > max(1, numeric.sum() / 2)) | (count == 1) & (filled == 1)


def _is_rule(texts: list[str]) -> bool:
    """Tell whether a line underlines the header, or gives a dash as the unit of some columns."""
    marks = set(texts)
    return marks == {"", "-"} or all(re.fullmatch(r"(:?-{2,}:?)?", mark) for mark in marks)


def _is_total(cells: Cells, grid: Array, numeric: Array) -> bool:
    """Tell whether the last line sums up the others."""
    if len(grid) < 3:
        return False
    words = grid[-1][cells.kinds[grid[-1]] == Kind.TEXT]
    if len(words) == 1 and _TOTAL.fullmatch(cells.text(words[0])):
        return True
    columns = np.flatnonzero(numeric & (cells.kinds[grid[-1]] == Kind.NUMBER))[-4:]
    if len(grid) < 6 or len(columns) < 2:
        return False
    head = rough_values(cells, grid[np.r_[: min(len(grid) - 1, HEAD_LINES), -1]][:, columns])
    if not (np.abs(head[-1]) > np.fmax.reduce(np.abs(head[:-1]))).all():
        return False
    values = rough_values(cells, grid[:, columns])
    return bool(np.allclose(np.nansum(values[:-1], axis=0), values[-1], rtol=1e-6, atol=0))
