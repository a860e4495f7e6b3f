"""From the errors on held-out cells to the uncertainty of the cells that are filled.

A model says which cells are less certain than others. The held-out errors say by how much, so the
intervals do not rest on any model being right.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tvrestore.arrays import Array
from tvrestore.learning.columns.result import COVERAGE, Doubt, Scales

_POOLED_CELLS = 30  # A column's figures lean on those of the whole table as on so many cells.
_LEAST_CELLS = 9  # Fewer errors have no 90th percentile.
_OWN_QUANTILE = 200  # The most columns that get a quantile each.


class Tried(NamedTuple):
    """Held-out cells of the modelled columns: their values, and the errors of their guesses."""

    rows: Array
    places: Array
    values: Array
    errors: Array


def row_variances(tried: Tried, counts: Array, spreads: Array) -> tuple[Array, Array]:
    """Return factors by row and by column for a fit that gives no variances of its own.

    A row's is `a + b / (1 + its number of observed cells)`.
    """
    squares, scarcity = (tried.errors / spreads[tried.places]) ** 2, 1 / (1 + counts)
    if not len(squares):
        return np.ones((len(counts), 1)), spreads**2
    own, level = scarcity[tried.rows], squares.mean() or 1.0
    slope = np.mean((own - own.mean()) * squares) / (own.var() + 1e-9)
    slope = np.clip(slope, 0, 0.9 * level / own.mean())
    return (1 + slope / level * (scarcity - own.mean()))[:, None], spreads**2


def calibrated(
    tried: Tried, by_row: Array, by_column: Array, scales: Scales, gaps: Tried | None
) -> Doubt | None:
    """Scale the variances to the errors. `gaps` has the cells to be filled, with their guesses."""
    if len(tried.errors) < _LEAST_CELLS:
        return None
    width, places = len(by_column), tried.places
    counts = np.bincount(places, minlength=width)
    doubt = Doubt(by_row, by_column, np.ones(width), np.ones(width))
    squares = tried.errors**2 / doubt.variance(tried.rows, places)
    lean = _POOLED_CELLS if gaps is None else 3  # The blend's variances already differ by column.
    factors = (np.bincount(places, squares, width) + lean * squares.mean()) / (counts + lean)
    factors = np.maximum(factors, 1e-30)
    scores = np.sqrt(squares / factors[places])
    reach = np.full(width, _quantile(scores))
    for j in np.flatnonzero(counts >= _LEAST_CELLS) if width <= _OWN_QUANTILE else ():
        trust = counts[j] / (counts[j] + _POOLED_CELLS)
        reach[j] += trust * (_quantile(scores[places == j]) - reach[j])
    doubt = replace(doubt, by_column=by_column * factors, reach=reach)
    return replace(doubt, errors=_own_errors(tried, gaps, doubt, scales))


def _quantile(scores: Array) -> float:
    """Return the score that a new one stays below with the chance `COVERAGE`."""
    return float(np.quantile(scores, COVERAGE, method="weibull"))


def _own_errors(tried: Tried, gaps: Tried | None, doubt: Doubt, scales: Scales) -> Array:
    """Return each column's error in its own units, for cells as uncertain as its gaps are."""
    width = len(doubt.by_column)

    def filled(cells: Tried) -> tuple[Array, Array]:
        """Return the fills, and roughly their variance in their own units."""
        places, variance = cells.places, doubt.variance(cells.rows, cells.places)
        values = scales.back(cells.values + cells.errors, places, variance)
        slopes = np.where(scales.logged[places], values, 1.0)
        return scales.rounded(values, places), variance * slopes**2 + scales.steps[places] ** 2 / 12

    def mean(places: Array, values: Array, otherwise: Array | float) -> Array:
        counts = np.bincount(places, minlength=width)
        return np.where(
            counts, np.bincount(places, values, width) / np.maximum(counts, 1), otherwise
        )

    fills, variances = filled(tried)
    truth = np.exp(tried.values, out=tried.values.copy(), where=scales.logged[tried.places])
    squares = (fills - truth) ** 2
    typical = mean(tried.places, variances, np.where(scales.logged, np.nan, doubt.by_column))
    if gaps is None:  # With few held-out cells in a column, the pooled variance is the safer.
        is_plain = ~scales.logged & (scales.steps == 0)
        return np.sqrt(np.where(is_plain, typical, mean(tried.places, squares, typical)))
    expected = mean(gaps.places, filled(gaps)[1], typical)
    return np.sqrt(mean(tried.places, squares / np.maximum(variances, 1e-300), 1.0) * expected)
