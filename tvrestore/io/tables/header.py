"""Where the titles and the header of a table end, and its data begin."""

import re
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Advice
from tvrestore.io.tables.cells import Cells, Kind
from tvrestore.io.tables.values import rough_values

HEAD_LINES = 60  # A header is sought this far down; the lines below show what data look like.
ID_NAME = re.compile(
    r"(?i:(?:.*[ _.-])?(?:id|idx|index|key|code|nr|no|#|№)\.?|(?:user|item|movie|row|sample)id"
    r"|user|item|row|rownames?|row\.names|sample|subject|name|zip|timestamp|unnamed: 0)"
    r"|.*[a-z]I[dD]"
)
_YEARS = (1700, 2200)


@dataclass(frozen=True)
class Header:
    """Positions among the lines that were examined."""

    names: int | None  # The line that names the columns.
    start: int  # The first line of data.
    notice: str | None = None


def find_header(cells: Cells, grid: Array, numeric: Array, stand_ins: Array) -> Header:
    """Find the header among the first lines, given as cells in `grid`.

    `numeric` marks the columns that hold numbers further down, and `stand_ins` the words that
    recur among those numbers, which are no sign of a header.
    """
    margin = int(np.argmax((cells.kinds[grid] != Kind.BLANK).any(axis=0)))
    numbered = [cells.line_of(cell) for cell in grid[:, 0]]
    grid, numeric, stand_ins = grid[:, margin:], numeric[margin:], stand_ins[:, margin:]
    kinds = np.where(stand_ins, Kind.GAP, cells.kinds[grid])
    values = rough_values(cells, grid)
    texts = (kinds[:, numeric] == Kind.TEXT).sum(axis=1)
    numbers = (kinds[:, numeric] == Kind.NUMBER).sum(axis=1)
    filled = (kinds != Kind.BLANK).sum(axis=1)
    # A title, or a detail of the export such as "Rows, 344".
    thin = (kinds[:, 0] == Kind.TEXT) & (filled <= 2) & (filled < filled.max())
    thin |= (texts + numbers == 0) & (kinds == Kind.TEXT).any(axis=1) & (kinds != Kind.GAP).all(1)
    headings: list[int] = []
    notice = None
    for line in range(min(len(grid), HEAD_LINES)):
        named = any(not thin[heading] for heading in headings)
        number = numbered[line]
        if texts[line] > numbers[line]:
            headings.append(line)
            continue
        sign = _header_sign(cells, grid[line:], values[line:], kinds[line:], numeric, named)
        if sign and not (thin[line] and numeric.sum() > 1):
            headings.append(line)
            notice = Advice(
                f"Line {number} holds numbers but was taken as the header, for {sign}. "
                "If it is data,",
                "header",
                0,
            )
            break
        if named or not thin[line]:
            if not named and _may_be_header(values[line:, numeric]):
                notice = Advice(
                    f"Line {number} was read as data. If it is a header,", "header", number
                )
            break
    start = headings[-1] + 1 if headings else 0
    is_full = (2 * (texts + numbers) >= numeric.sum()) & ~(thin & (filled == 1))
    full = [line for line in headings if is_full[line]]
    if full:
        names = max(full, key=lambda line: len({cells.text(cell) for cell in grid[line]} - {""}))
        return Header(names, start, notice)
    spelled = (kinds == Kind.GAP).any(axis=1) | (numbers > 0) & ~numeric[0]
    while start < len(grid) - 1 and thin[start] and not spelled[start]:
        start += 1
    return Header(None, start, notice)


def _header_sign(
    cells: Cells, grid: Array, values: Array, kinds: Array, numeric: Array, named: bool
) -> str | None:
    """Return what shows that the first of these lines is a header, though it holds numbers."""
    is_number = kinds[0] == Kind.NUMBER
    if len(grid) < 2 or not is_number[numeric].any():
        return None
    corner = cells.text(grid[0, 0])
    columns = numeric & is_number
    top, below = values[0, columns], values[1:, columns]
    distinct = len(np.unique(top)) == len(top) and (kinds[0, 1:][numeric[1:]] > Kind.GAP).all()
    if distinct and _are_years(top, below):
        return "they are years"
    if named:
        return None
    words = grid[0, numeric & (kinds[0] == Kind.TEXT)]
    if any(not re.search(r"\d|^[-+]?inf", cells.text(cell), re.IGNORECASE) for cell in words):
        return "it also has words where the other lines have numbers"
    if not distinct or len(top) < 2:
        return None
    if not numeric[0] and (kinds[1:, 0] == Kind.TEXT).all():
        if not corner or ID_NAME.fullmatch(corner):
            return "it has no row label"
        is_unlike = _lies_far(top, below) or (len(top) > 2 and not _are_whole(below[:, :-1]))
        if is_unlike and _are_whole(top) and _is_ordered(top):
            return "they are in order and unlike those below"
    elif not corner and _counts(values[1:, 0]) and (_counts(top) or len(grid) > 6):
        return "the corner is empty, and the rows are numbered below it"
    quoted = [b'"' in cells.raw(cell) for cell in grid[:2, columns].ravel()]
    if all(quoted[: len(top)]) and not any(quoted[len(top) :]) and _are_whole(top):
        return "only they are in quotes"
    return _order_sign(top, below)


def _order_sign(top: Array, below: Array) -> str | None:
    """Notice numbers that are in order, above lines that are not."""
    ordered = np.mean([_is_ordered(line) for line in below])
    has_fractions = not _are_whole(below[:, :-1])  # In triplets, the last column alone has them.
    if _counts(top) and len(top) >= 3 and has_fractions and (top[0] == 0 or ordered < 0.5):
        return "they number the columns"
    # Seven numbers fall in order by chance once in 2,520 times.
    is_unique = len(top) >= 7 and _is_ordered(top) and len(below) >= 3 and ordered < 0.25
    if is_unique and (_counts(top) or _lies_outside(top, below)):
        return "they are in order and unlike those below"
    return None


def _may_be_header(values: Array) -> bool:
    top, below = values[0], values[1:]
    if len(top) < 3 or len(below) < 2 or len(np.unique(top)) < len(top) or np.isnan(top).any():
        return False
    unlike = _are_whole(top) and not _are_whole(below[:, :-1])
    unlike |= _lies_far(top, below)
    return unlike or _counts(top) or (len(below) >= 5 and _lies_outside(top, below))


def _are_years(top: Array, below: Array) -> bool:
    def in_range(values: Array) -> Array:
        return (values >= _YEARS[0]) & (values <= _YEARS[1]) & (values == np.round(values))

    if len(top) < 2 or not in_range(top).all() or not _is_ordered(top):
        return False
    known = below[np.isfinite(below)]
    return np.median(np.abs(np.diff(top))) <= 10 and 2 * in_range(known).sum() < len(known)


def _lies_outside(top: Array, below: Array) -> bool:
    outside = (top < np.fmin.reduce(below)) | (top > np.fmax.reduce(below))
    return bool(outside.mean() > 0.9)


def _lies_far(top: Array, below: Array) -> bool:
    """Tell whether all of `top` is further from the values below than thrice their range."""
    known = below[np.isfinite(below)]
    return len(known) > 3 and bool((np.abs(top - known.mean()) > 3 * np.ptp(known)).all())


def _is_ordered(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).all() or (steps < 0).all())


def _counts(values: Array) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _are_whole(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return bool((known == np.round(known)).all())
