"""A spreadsheet from Python: an array or a pandas DataFrame goes in, and the same comes back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.learning.columns.filling import fill_spreadsheet
from tvrestore.learning.columns.kinds import Column, named_kind
from tvrestore.learning.columns.notices import notices_of
from tvrestore.learning.columns.plan import make_plan
from tvrestore.learning.columns.result import FillingPath
from tvrestore.learning.entries import Entries, dense, is_frame, observed_entries
from tvrestore.learning.following import Status
from tvrestore.learning.wording import listed
from tvrestore.limits import MAX_TABLE_ENTRIES

_SAMPLE, _FEW_LEVELS = 200, 10  # So few different numbers may well be the levels of a category.


@dataclass(frozen=True, eq=False)
class FilledSpreadsheet:
    """A table with its gaps filled, and how far to trust each fill.

    Tables come as DataFrames with their labels if a DataFrame was given, and else as arrays.

    Attributes:
        filled: the table. Observed cells are as they were; codes and totals keep their gaps.
        low, high: the ends of each fill's 90% interval, and NaN in all other cells.
        kinds: the kind of each column, by its label or its index.
        errors: likewise the root mean square error to expect, in the column's own units. For a
            category it is the share of wrong fills, and for a column that is not filled NaN.
        shares: the weight of each model in the fills.
        weak_rows: the positions of the rows that had too little to go on.
        notices: what you should know about this table, a sentence or two each.
    """

    _source: Any = field(repr=False)
    _cells: Entries = field(repr=False)
    _result: FillingPath = field(repr=False)
    kinds: dict[Any, str]
    errors: dict[Any, float]
    shares: Mapping[str, float]
    weak_rows: Array
    notices: tuple[str, ...]
    status: Status

    @cached_property
    def filled(self) -> Any:
        values = dense(self._cells)
        gaps = np.isnan(values)
        values[gaps] = self._result.chosen.predict(*np.nonzero(gaps))
        if not is_frame(self._source):
            return values
        frame = self._source.copy()
        for j, column in enumerate(self._result.chosen.columns):
            rows = np.flatnonzero(gaps[:, j] & ~np.isnan(values[:, j]))
            if len(rows):
                frame.isetitem(j, _with_fills(frame.iloc[:, j], rows, values[rows, j], column))
        return frame

    @property
    def low(self) -> Any:
        return self._intervals[0]

    @property
    def high(self) -> Any:
        return self._intervals[1]

    @cached_property
    def _intervals(self) -> list[Any]:
        gaps, ends = np.isnan(dense(self._cells)), np.full((2, *self._cells.shape), np.nan)
        ends[:, gaps] = self._result.chosen.interval(*np.nonzero(gaps))
        if not is_frame(self._source):
            return list(ends)
        import pandas as pd

        return [pd.DataFrame(end, self._source.index, self._source.columns) for end in ends]


def fill_in_memory(
    observed: Any,
    kinds: Mapping[Any, str] | None,
    callback: Callable[[FilledSpreadsheet], object] | None,
    **settings: Any,
) -> FilledSpreadsheet:
    """Do the work of `complete_matrix(spreadsheet=True)`."""
    if is_frame(observed):
        labels, (numbers, columns) = list(observed.columns), _from_frame(observed)
        cells, remarks = observed_entries(numbers)
        remarks += _numbers_as_text(columns)
    else:
        cells, remarks = observed_entries(observed)
        labels = list(range(cells.shape[1]))
        columns = [Column(f"column {j}") for j in labels]
    if cells.shape[0] * cells.shape[1] > MAX_TABLE_ENTRIES:
        raise InputError(
            f"Filled, the table has over {MAX_TABLE_ENTRIES:,} cells. Leave out spreadsheet=True, "
            "and predict the cells that you need.",
            option="spreadsheet",
        )
    if not isinstance(kinds, Mapping | None):
        raise InputError('Give the kinds as a dictionary, such as {"zip": "code"}.', option="kinds")
    for label, kind in (kinds or {}).items():
        if label not in labels:
            raise InputError(f"There is no column {label!r} to give a kind to.", option="kinds")
        j = labels.index(label)
        columns[j] = replace(columns[j], kind=named_kind(kind), is_given=True)
    plan = make_plan(cells, columns)
    rows = observed.index if is_frame(observed) else range(cells.shape[0])

    def shown(result: FillingPath) -> FilledSpreadsheet:
        return FilledSpreadsheet(
            observed,
            cells,
            result,
            kinds={label: c.kind for label, c in zip(labels, plan.columns, strict=True)},
            errors=dict(zip(labels, result.chosen.errors.tolist(), strict=True)),
            shares=result.shares,
            weak_rows=result.weak_rows,
            notices=(*remarks, *(n.text for n in notices_of(result, rows))),
            status=result.status,
        )

    report = (lambda result: callback(shown(result))) if callback else None
    return shown(fill_spreadsheet(plan, refit_all=False, callback=report, **settings))


def _from_frame(frame: Any) -> tuple[Array, list[Column]]:
    """Return numbers for all cells. Text, dates and the like are numbered by their levels."""
    import pandas as pd

    numbers, columns = np.empty(frame.shape), []
    for j, label in enumerate(frame.columns):
        series, words = frame.iloc[:, j].infer_objects(), None
        content = pd.api.types.infer_dtype(series, skipna=True)
        if content in ("floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"):
            numbers[:, j] = series.to_numpy(float, na_value=np.nan)
        else:
            try:
                codes, levels = pd.factorize(series)
            except TypeError:
                raise InputError(f"{label} holds lists or the like. Drop that column.") from None
            numbers[:, j], words = np.where(codes < 0, np.nan, codes), list(levels)
        column = Column(str(label), words=words)
        if content == "boolean" and series.notna().any():
            column = replace(column, kind="yes/no", is_given=True)
        columns.append(column)
    return numbers, columns


def _numbers_as_text(columns: list[Column]) -> tuple[str, ...]:
    """Notice the columns that a few words, such as "n/a", have turned into text."""
    import pandas as pd

    names = []
    for column in columns:
        words = [str(word) for word in (column.words or ())[:_SAMPLE]]
        if len(words) > _FEW_LEVELS and np.isfinite(pd.to_numeric(words, "coerce")).mean() > 0.5:
            names.append(column.name)
    if not names:
        return ()
    return (
        f"Kept as text, though most cells are numbers: {listed(names)}. If they are data, convert "
        'them with pandas.to_numeric(column, errors="coerce").',
    )


def _with_fills(series: Any, rows: Array, values: Array, column: Column) -> Any:
    """Return a column with values in some rows, in its own type if that can hold them."""
    import pandas as pd

    if isinstance(series.dtype, pd.SparseDtype):
        return _with_fills(series.sparse.to_dense(), rows, values, column).astype(series.dtype)
    fills: Any = values
    if column.words is not None:
        fills = [column.words[level] for level in values.astype(int)]
    elif pd.api.types.infer_dtype(series, skipna=True) == "boolean":
        fills = values.astype(bool)
    elif series.dtype.kind in "iu":
        limits = np.iinfo(series.dtype.numpy_dtype)
        fits = limits.min <= values.min() and values.max() <= limits.max
        series = series if fits and (values == np.round(values)).all() else series.astype("Float64")
    array = series.array.copy()
    array[rows] = pd.array(fills, dtype=series.dtype)
    return pd.Series(array, series.index, series.dtype)
