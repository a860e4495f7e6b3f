"""What is fitted of a spreadsheet: which columns, on which scale, and without which cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.learning.columns.gaussians import unrelated
from tvrestore.learning.columns.kinds import Column
from tvrestore.learning.columns.recognition import recognised, totals, with_ratings
from tvrestore.learning.columns.result import Scales, Stray
from tvrestore.learning.columns.strays import strays
from tvrestore.learning.completion.offsets import in_different_units, scale_limits
from tvrestore.learning.entries import Entries, column_counts, dense, select, with_values

NARROW = 80  # Columns. A wider table of one unit, such as ratings, is left to the low-rank fit.
_MOST_TOLD_APART = 2_000  # The columns of a wider table are all taken to be of one kind.
_LEAST_DENSITY = 0.25  # Below it, too few pairs of columns meet in a row to give a covariance.
_MOST_CELLS, _LEAST_ROWS = 20_000_000, 12  # Of a blended table, which is held whole several times.
_SAMPLE_ROWS, _SAMPLE_CELLS = 1_000, 20_000


@dataclass(frozen=True, eq=False)
class Plan:
    """A spreadsheet, ready to be fitted.

    Attributes:
        cells: all its observed cells, as they were given.
        entries: those of the modelled columns, on their scales and without the strays.
        is_narrow: whether the covariance model and the neighbours can be used.
    """

    cells: Entries
    columns: tuple[Column, ...]
    scales: Scales
    entries: Entries
    strays: tuple[Stray, ...] = ()
    is_narrow: bool = False


def plain_plan(cells: Entries, columns: Sequence[Column]) -> Plan:
    """Return the plan for a matrix whose columns are not told apart, such as a picture."""
    return Plan(cells, tuple(columns), Scales.of(columns), cells)


def make_plan(cells: Entries, columns: Sequence[Column], *, fill_empty: bool = False) -> Plan:
    """Look at each column. With `fill_empty`, an empty one among columns of one unit is filled."""
    numeric = np.array([column.words is None for column in columns])
    numbers = _of_columns(cells, numeric)
    if not numbers.nnz:
        raise InputError("The table has no column of numbers, so there is nothing to go by.")
    is_alike = not in_different_units(numbers)
    if numbers.shape[1] > _MOST_TOLD_APART or (is_alike and _is_wide(numbers)):
        known, is_stray = _as_one_kind(cells, columns, numeric, pooled=is_alike)
    else:
        known, is_stray = _one_by_one(cells, columns)
    if fill_empty and is_alike:
        known = [
            new if new.kind != "empty" else old for new, old in zip(known, columns, strict=True)
        ]
    if not any(column.is_modelled for column in known):
        if not any(column.kind == "constant" for column in known):
            raise InputError(
                "No column holds measurements: each is a code, a category, a total or empty. "
                "Give the right kind of those that should be filled.",
                option="kind",
            )
        known = [replace(c, kind="measurement") if c.kind == "constant" else c for c in known]

    scales = Scales.of(known)
    entries = _of_columns(select(cells, ~is_stray) if is_stray.any() else cells, scales.places >= 0)
    if not entries.nnz:
        raise InputError("The columns that could be filled are empty.", option="kind")
    is_narrow = _is_narrow(entries)
    scales = replace(scales, logged=_logged(entries, [known[j] for j in scales.used], is_narrow))
    if scales.logged.any():
        entries = with_values(entries, scales.forward(entries.data, entries.indices))
    return Plan(cells, tuple(known), scales, entries, _listed(cells, is_stray), is_narrow)


def _is_wide(entries: Entries) -> bool:
    rows, width = entries.shape
    return width > NARROW or entries.nnz < _LEAST_DENSITY * rows * width


def _is_narrow(entries: Entries) -> bool:
    rows, width = entries.shape
    return not _is_wide(entries) and rows >= _LEAST_ROWS and rows * width <= _MOST_CELLS


def _of_columns(entries: Entries, chosen: Array) -> Entries:
    if chosen.all():
        return entries
    kept = select(entries, chosen[entries.indices])
    places = (np.cumsum(chosen) - 1).astype(np.int32)
    return Entries((kept.data, places[kept.indices], kept.indptr), (kept.shape[0], chosen.sum()))


def _one_by_one(cells: Entries, columns: Sequence[Column]) -> tuple[list[Column], Array]:
    by_column = with_values(cells, np.arange(cells.nnz)).tocsc()
    is_stray, known, values = np.zeros(cells.nnz, bool), [], []
    for column, places in zip(
        columns, np.split(by_column.data, by_column.indptr[1:-1]), strict=True
    ):
        own = cells.data[places]
        is_plain = column.words is None and column.kind not in ("category", "code", "total")
        far = strays(own) if is_plain else np.zeros(len(own), bool)
        known.append(recognised(column, own[~far]))
        values.append(own[~far])
        is_stray[places] = far & (known[-1].kind != "code")
    numeric = np.flatnonzero([column.is_modelled or column.kind == "constant" for column in known])
    sample = dense(cells[:: 1 + cells.shape[0] // _SAMPLE_ROWS])[:, numeric]
    for j in numeric[totals(sample, [known[j].name for j in numeric])]:
        if not known[j].is_given:
            known[j] = Column(known[j].name, "total")
            is_stray &= cells.indices != j
    return with_ratings(known, values), is_stray


def _as_one_kind(
    cells: Entries, columns: Sequence[Column], numeric: Array, *, pooled: bool
) -> tuple[list[Column], Array]:
    """Judge the numbers all together, which is quick, and suits columns with few entries each."""
    numbers, is_stray = _of_columns(cells, numeric), np.zeros(cells.nnz, bool)
    sample = numbers.data[:: 1 + numbers.nnz // _SAMPLE_CELLS]
    if pooled:
        sample = np.r_[sample, numbers.data.min(), numbers.data.max()]
        if (far := strays(sample)).any():
            low, high = sample[~far].min(), sample[~far].max()
            # Beyond halfway to a stray, since the sample may have missed the true extremes.
            below, above = sample[sample < low], sample[sample > high]
            is_stray |= cells.data < (low + below.max(initial=-np.inf)) / 2
            is_stray |= cells.data > (high + above.min(initial=np.inf)) / 2
            is_stray &= numeric[cells.indices]
            numbers = _of_columns(select(cells, ~is_stray), numeric)
    is_scale = pooled and np.isfinite(scale_limits(numbers)).all()
    low, high = scale_limits(numbers, scaled=not pooled)
    is_count = not is_scale and low >= 0 and bool((numbers.data == np.round(numbers.data)).all())
    kind, counts = (
        "rating" if is_scale else "count" if is_count else "measurement",
        column_counts(cells),
    )
    known = []
    for j, column in enumerate(columns):
        if column.is_given or column.words is not None or column.kind != "measurement":
            known.append(recognised(column, cells.data[(cells.indices == j) & ~is_stray]))
        else:
            known.append(Column(column.name, kind if counts[j] else "empty", low, high, is_count))
    return known, is_stray


def _logged(entries: Entries, columns: list[Column], is_narrow: bool) -> Array:
    """Mark the skewed columns, if a Gaussian predicts left-out cells better from their logs."""
    skewed = np.array([column.kind == "skewed" for column in columns])
    given = skewed & [column.is_given for column in columns]
    if not is_narrow or (skewed == given).all():
        return skewed
    table = dense(entries[:: 1 + entries.shape[0] // _SAMPLE_ROWS])
    return min((skewed, given), key=lambda logged: _miss(table, logged))


def _miss(table: Array, logged: Array) -> float:
    values, width = table.copy(), table.shape[1]
    values[:, logged] = np.log(values[:, logged])
    centres, spreads = moments(values)
    values = (values - centres) / spreads
    model = unrelated(width).fitted(values, np.eye(width), 0.1 * width, 10)
    guess = model.guess(values, lambda: None).mean * spreads + centres
    guess[:, logged] = np.exp(np.minimum(guess[:, logged], 700))
    return float(np.nansum(np.abs(guess - table) / moments(table)[1]))


def moments(table: Array) -> tuple[Array, Array]:
    """Return the mean and the standard deviation of each column, or 1 where it has no spread."""
    counts = np.maximum(np.count_nonzero(~np.isnan(table), axis=0), 1)
    means = np.nansum(table, axis=0) / counts
    spreads = np.sqrt(np.nansum((table - means) ** 2, axis=0) / counts)
    return means, np.where(spreads > 1e-12 * np.abs(means), spreads, 1.0)


def _listed(cells: Entries, is_stray: Array) -> tuple[Stray, ...]:
    """Return one stray for each distinct value, the most frequent first."""
    places = np.flatnonzero(is_stray)
    values, first, counts = np.unique(cells.data[places], return_index=True, return_counts=True)
    rows = np.searchsorted(cells.indptr, places[first], side="right") - 1
    found = zip(
        values.tolist(),
        counts.tolist(),
        rows.tolist(),
        cells.indices[places[first]].tolist(),
        strict=True,
    )
    return tuple(sorted((Stray(*each) for each in found), key=lambda stray: -stray.cells))
