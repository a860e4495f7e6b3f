"""The values of numeric cells: decimal marks, and numbers that stand for a gap."""

from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Advice, InputError
from tvrestore.io.number_text import plain, readings
from tvrestore.io.tables.cells import Cells, Kind
from tvrestore.io.tables.table import ReadOptions
from tvrestore.io.text import excerpt
from tvrestore.learning.wording import counted

# What a cell tells of the decimal mark. EITHER is 1.234 or 1,234; WHOLE has no mark at all.
_OTHER, _WHOLE, _POINT, _COMMA, _EITHER_POINT, _EITHER_COMMA = range(6)
_STAND_INS = (-9999999, -99999, -9999, -999.9, -999, -99.99, -99.9, -99, 99, 999, 9999, 99999)


@dataclass(frozen=True)
class Values:
    """The numbers of a grid of cells."""

    numbers: Array  # NaN where there is none.
    gaps: Array  # The cells to be filled. Text among the numbers is neither a number nor a gap.
    marks: list[str]  # The decimal mark of each column.
    notices: list[str]


def read_values(
    cells: Cells, grid: Array, name: str, options: ReadOptions, separator: bytes | None
) -> Values:
    """Return the numbers in the cells `grid`."""
    forms = _forms(cells)[cells.shapes[grid]]
    commas, notices = _comma_columns(cells, grid, forms, name, options, separator)
    numbers = _numbers(cells, grid, forms, commas)
    stand_ins = np.isin(numbers, gap_numbers(options))
    gaps = (cells.kinds[grid] <= Kind.GAP) | stand_ins
    numbers[stand_ins | np.isinf(numbers)] = np.nan
    if (odd := np.isnan(numbers) & ~gaps).any():
        first = int(grid[odd][0])
        notices.append(
            Advice(
                f"{counted(int(odd.sum()), 'cell')} among the numbers cannot be read and will stay "
                f"unchanged, such as {excerpt(cells.text(first))} on line {cells.line_of(first)}. "
                "If that marks a gap,",
                "gap",
            )
        )
    if any("%" in spelling for spelling in cells.spellings):
        notices += _mixed_percentages(cells, grid, np.isfinite(numbers))
    notices += stand_in_notices(numbers)
    return Values(numbers, gaps, ["," if comma else "." for comma in commas], notices)


def rough_values(cells: Cells, grid: Array) -> Array:
    """Return the numbers in `grid`, well enough to judge a layout by."""
    forms = _forms(cells)[cells.shapes[grid]]
    numbers = _numbers(cells, grid, forms, np.full(grid.shape[-1], (forms == _COMMA).any()))
    numbers[np.abs(numbers) > 1e300] = np.nan
    return numbers


def gap_numbers(options: ReadOptions) -> list[float]:
    """Return the numbers that the user named as gaps."""
    return [float(plain(gap, next(iter(readings(gap))))) for gap in options.gaps if readings(gap)]


def stand_in_notices(numbers: Array) -> list[str]:
    """Notice a value such as -999 that lies far from all others."""
    if np.isnan(numbers).all():
        return []
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    if numbers.ndim == 2 and len(numbers) > 20:  # Another column may well hold larger values.
        extremes = np.concatenate([np.fmin.reduce(numbers), np.fmax.reduce(numbers)])
    else:
        extremes = np.array([low, high])
    for value in np.intersect1d(extremes, _STAND_INS).tolist():
        found = numbers == value
        beside = found.any(axis=0) if numbers.ndim == 2 else True
        others = np.abs(numbers[~found & beside & np.isfinite(numbers)])
        if len(others) and abs(value) > 3 * others.max():
            return [
                Advice(
                    f"The value {value:g} stands far from all others, in "
                    f"{counted(int(found.sum()), 'cell')}. If it marks a gap,",
                    "gap",
                    f"{value:.15g}",
                )
            ]
    return []


def _forms(cells: Cells) -> Array:
    def form(spelling: str, marks: list[str]) -> int:
        if len(marks) < 2:
            return {"": _OTHER, ".": _POINT, ",": _COMMA}["".join(marks)]
        return _EITHER_COMMA if "," in spelling else _EITHER_POINT if "." in spelling else _WHOLE

    pairs = zip(cells.spellings, cells.styles, strict=True)
    return np.array(
        [form(text, list(styles)) if styles else _OTHER for text, styles in pairs], "u1"
    )


def _numbers(cells: Cells, grid: Array, forms: Array, commas: Array) -> Array:
    numbers = np.full(grid.shape, np.nan)
    by_comma = (forms == _COMMA) | ((forms >= _EITHER_POINT) & commas)
    by_point = (forms != _OTHER) & ~by_comma
    numbers[by_comma] = cells.floats(grid[by_comma], ",")
    numbers[by_point] = cells.floats(grid[by_point], ".")
    return numbers


def _comma_columns(
    cells: Cells,
    grid: Array,
    forms: Array,
    name: str,
    options: ReadOptions,
    separator: bytes | None,
) -> tuple[Array, list[str]]:
    """Return which columns have decimal commas: as their own cells show, or else the others'."""
    if options.decimal:
        return np.full(grid.shape[1], options.decimal == "comma"), []
    whole, point, comma, either_point, either_comma = (
        (forms == form).any(axis=0) for form in range(_WHOLE, _EITHER_COMMA + 1)
    )
    settled = (point != comma) | (~point & (point.any() != comma.any()))
    commas = comma & ~point | ~point & (comma.any() and not point.any())
    # Points are decimal unless they stand beside whole numbers in a file of Europe's semicolons.
    doubtful = (forms == _EITHER_POINT) & (comma.any() | whole & (separator == b";"))
    doubtful |= (forms == _EITHER_COMMA) & (comma.any() or separator != b",")
    if (doubtful & ~settled).any():
        first = int(grid[doubtful & ~settled][0])
        raise InputError(
            Advice(
                f"{name}: line {cells.line_of(first)}: {excerpt(cells.text(first))} can be read "
                "with decimals or with thousands.",
                "decimal",
                "point",
                "comma",
            )
        )
    unproven = np.where(commas, either_point & ~comma, either_comma & ~point)
    if unproven.any():
        grouped = forms == np.where(commas, _EITHER_POINT, _EITHER_COMMA)
        text = cells.text(grid[grouped & unproven][0])
        value = plain(text, "," if "." in text else ".")
        return commas, [
            Advice(f"{excerpt(text)} was read as {value}. If that is wrong,", "decimal")
        ]
    return commas, []


def _mixed_percentages(cells: Cells, grid: Array, known: Array) -> list[str]:
    signed = cells.having(lambda shape: "%" in shape, grid) & known
    mixed = signed & (known & ~signed).any(axis=0)
    if not mixed.any():
        return []
    first = int(grid[mixed][0])
    return [
        f"Only some numbers of a column have a per cent sign, such as {excerpt(cells.text(first))} "
        f"on line {cells.line_of(first)}. The sign was ignored: 12% was read as 12."
    ]
