"""Writing a completion: the filled table, or predictions for a list of pairs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Cancelled, InputError
from tvrestore.io.tables import spreadsheets
from tvrestore.io.tables.pairs import UNKNOWN, Pairs
from tvrestore.io.tables.table import Table
from tvrestore.io.tables.writing import write_table
from tvrestore.learning.completion.result import Completion


def export_table(
    file: Path, table: Table, fit: Completion, callback: Callable[[float], object] | None = None
) -> list[str]:
    """Write the table with its gaps filled. `callback` is given the part done, and may cancel."""
    done = 0

    def predict(rows: Array, columns: Array) -> Array:
        nonlocal done
        if callback and callback(min(1.0, done / max(table.gaps, 1))):
            raise Cancelled
        done += len(rows)
        top, height = (rows.min(), np.ptp(rows) + 1) if len(rows) else (0, 0)
        if 0 < height * table.shape[1] <= 20 * len(rows):  # A product of matrices is far quicker.
            return fit.block(slice(top, top + height))[rows - top, columns]
        return fit.predict(rows, columns)

    return write_table(file, table, predict)


def check_predictions_output(file: Path, pairs: Pairs) -> None:
    """Raise now what `export_predictions` would raise for this name after a long run."""
    if file.suffix.lower() not in spreadsheets.SUFFIXES:
        suffixes = ", ".join(spreadsheets.SUFFIXES)
        raise InputError(f"{file}: for predictions, end the name in one of {suffixes}.")
    if file.suffix.lower() == ".xlsx":
        spreadsheets.check_xlsx(file, len(pairs.rows) + 1, 3)


def export_predictions(file: Path, table: Table, fit: Completion, pairs: Pairs) -> list[str]:
    """Write the list of pairs with the fit's value for each."""
    check_predictions_output(file, pairs)
    rows, columns = pairs.rows, pairs.columns
    values = fit.predict(np.maximum(rows, 0), np.maximum(columns, 0))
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
