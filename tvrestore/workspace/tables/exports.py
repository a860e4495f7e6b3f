"""Writing a completion: the filled table, a list of its fills, the factors, or chosen pairs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Cancelled, InputError
from tvrestore.io.tables import spreadsheets
from tvrestore.io.tables.factors import write_factors
from tvrestore.io.tables.pairs import UNKNOWN, Pairs
from tvrestore.io.tables.table import CHUNK, Table, WrittenLine
from tvrestore.io.tables.writing import write_table
from tvrestore.limits import MAX_TABLE_ENTRIES
from tvrestore.workspace.tables.fills import WEAK, Fills
from tvrestore.workspace.tables.jobs import complete
from tvrestore.workspace.tables.settings import CompletionSettings


def export_table(
    file: Path, fills: Fills, callback: Callable[[float], object] | None = None
) -> list[str]:
    """Write the table with its gaps filled. `callback` is given the part done, and may cancel."""
    table, done = fills.table, 0

    def predict(rows: Array, columns: Array) -> Array:
        nonlocal done
        if callback and callback(min(1.0, done / max(table.gaps, 1))):
            raise Cancelled
        done += len(rows)
        top, height = (rows.min(), np.ptp(rows) + 1) if len(rows) else (0, 0)
        width = table.shape[1]
        if 0 < height * width <= 20 * len(rows) and columns.max() < width:  # Far quicker.
            return fills.block(np.arange(top, top + height), np.arange(width))[rows - top, columns]
        return fills.predict(rows, columns)

    whole = frozenset(j for j, column in enumerate(fills.columns) if column.is_whole)
    texts = range(table.shape[1], len(table.order))
    filled = tuple(j for j in texts if (report := fills.report(j)) and report.filled)
    return write_table(file, replace(table, whole_columns=whole, filled_text=filled), predict)


def check_intervals_output(file: Path, table: Table) -> None:
    """Raise now what `export_intervals` would raise for this name after a long run."""
    _check_list(file, "a list of the fills", table.gaps)
    if table.gaps > MAX_TABLE_ENTRIES:
        raise InputError(f"{table.name}: its {table.gaps:,} gaps are too many to list.")


def export_intervals(
    file: Path, fills: Fills, callback: Callable[[float], object] | None = None
) -> list[str]:
    """Write a line for each filled cell, with its 90% interval."""
    check_intervals_output(file, fills.table)
    notices = spreadsheets.write_records(file, _interval_lines(fills, callback))
    if fills.spreadsheet is None:
        notices.append("The list has no intervals: a fit of the numbers as they stand gives none.")
    elif fills.spreadsheet.chosen.doubt is None:
        notices.append("The list has no intervals: there are too few cells to judge the fills by.")
    return notices


def _interval_lines(
    fills: Fills, callback: Callable[[float], object] | None
) -> Iterator[WrittenLine]:
    table = fills.table
    yield ["row", "column", "value", "low_90", "high_90", "note"]
    height = max(1, CHUNK // len(table.order))
    for top in range(0, table.shape[0], height):
        if callback and callback(top / table.shape[0]):
            raise Cancelled
        rows, places = np.nonzero(np.isnan(table.block(slice(top, top + height), table.order)))
        rows, columns = rows + top, table.order[places]
        found = (fills.predict(rows, columns), *fills.interval(rows, columns), fills.are_weak(rows))
        cells = zip(*(each.tolist() for each in (rows, columns, *found)), strict=True)
        for row, column, value, low, high, is_weak in cells:
            if value != value:
                continue
            text = table.text_column(column)
            label = text.name if text else str(table.column_labels[column])
            # To a thousandth of the interval or the value. More would only suggest precision.
            size = min(abs(value) or math.inf, high - low if high > low else abs(value) / 100)
            decimals = 3 - math.floor(math.log10(size)) if 0 < size < math.inf else 15
            ends = (value, 0), (low, -1), (high, 1)
            numbers: WrittenLine = [_rounded(*each, max(decimals, 0)) for each in ends]
            if text:
                numbers[0] = text.words[int(value)]
            yield [str(table.row_labels[row]), label, *numbers, WEAK if is_weak else ""]


def _rounded(number: float, outwards: int, decimals: int) -> float | str:
    """Round, but never against the sign of `outwards`: many cells may lie on a column's bound."""
    near = round(number, decimals)
    if (near - number) * outwards < 0:
        near = round(near + outwards * 10.0**-decimals, decimals)
    return near if near == near else ""


def export_factors(
    file: Path,
    fills: Fills,
    settings: CompletionSettings,
    callback: Callable[[float], object] | None = None,
) -> list[str]:
    """Write the factors of all numbers as they stand, which may take a fit of their own."""
    fit, table = fills.fit, fills.table
    if not fills.is_of_raw_values:
        plain = replace(settings, low_rank_only=True)
        outcome = complete(
            table, plain, lambda now: callback and callback(now.progress), refit_all=False
        )
        if outcome.result.status == "cancelled":
            raise Cancelled
        fit = outcome.fits[outcome.best]
    notices = write_factors(file, table, fit)
    if fills.spreadsheet and (fit is not fills.fit or len(fills.spreadsheet.shares) > 1):
        notices.append("The factors are a low-rank fit alone, so they differ from the fills shown.")
    return notices


def _check_list(file: Path, what: str, lines: int) -> None:
    if file.suffix.lower() not in spreadsheets.SUFFIXES:
        suffixes = ", ".join(spreadsheets.SUFFIXES)
        raise InputError(f"{file}: for {what}, end the name in one of {suffixes}.")
    if file.suffix.lower() == ".xlsx":
        spreadsheets.check_xlsx(file, lines + 1, 6)


def check_predictions_output(file: Path, pairs: Pairs) -> None:
    """Raise now what `export_predictions` would raise for this name after a long run."""
    _check_list(file, "predictions", len(pairs.rows))


def export_predictions(file: Path, fills: Fills, pairs: Pairs) -> list[str]:
    """Write the list of pairs with the fit's value for each."""
    check_predictions_output(file, pairs)
    table, rows, columns = fills.table, pairs.rows, pairs.columns
    values = fills.predict(np.maximum(rows, 0), np.maximum(columns, 0))
    if (rows == UNKNOWN).any() or (columns == UNKNOWN).any():
        entries = table.observed.tocoo()
        by_row = _averages(entries.row, entries.data, table.shape[0])
        by_column = _averages(entries.col, entries.data, table.shape[1])
        values = np.where(columns == UNKNOWN, by_row[rows], values)
        values = np.where(rows == UNKNOWN, by_column[columns], values)
    return [*pairs.notices, *spreadsheets.write_records(file, pairs.records(values))]


def _averages(groups: Array, values: Array, count: int) -> Array:
    """Return the mean of each group, and last, at the index UNKNOWN, the mean of all."""
    sizes = np.bincount(groups, minlength=count + 1)
    sums = np.bincount(groups, values, count + 1)
    return np.where(sizes > 0, sums / np.maximum(sizes, 1), values.mean())
