"""A cell from its neighbours: the rows that are most like its own, or those above and below it."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.learning.columns.gaussians import Guess

_NEAREST = 15
_COMPARISONS = 2e8  # Of one row with another, in all. In a long table a sample of rows is searched.
_LEAST_DONORS, _MOST_DONORS, _BATCH = 200, 4_000, 1 << 20
_SOFTNESS = 0.02  # Of the mean squared distance; keeps one equal row from taking all the weight.
_RIDGE = 0.3  # Spreads the relevance over columns that say the same.
_SIGNIFICANT = 3.5  # Standard errors of a correlation between successive rows.
_MOST_CORRELATION = 0.995


def from_like_rows(
    values: Array, base: Guess, groups: list[tuple[Array, Array]], wanted: Array, pulse: Pulse
) -> Guess:
    """Return a weighted mean of the nearest rows for the `wanted` cells, and else `base`.

    For each column, the distance counts the other columns by how much they say about it. That
    follows from a covariance: `groups` has some rows, each time with the one to use for them.
    """
    seen = ~np.isnan(values)
    filled = np.where(seen, values, base.mean).astype(np.float32)
    guess = Guess(base.mean.copy(), base.variance.copy())
    most = np.clip(int(_COMPARISONS) // max(1, int((~seen).sum())), _LEAST_DONORS, _MOST_DONORS)
    order = np.random.default_rng(0).permutation(len(values))
    relevances = np.array([_relevances(covariance) for _, covariance in groups], np.float32)
    group_of = np.zeros(len(values), int)
    for number, (rows, _) in enumerate(groups):
        group_of[rows] = number
    for column in np.flatnonzero(wanted.any(axis=0)).tolist():
        donors = order[seen[order, column]][:most]
        count = min(_NEAREST, len(donors) - 1)
        if count < 2:
            continue
        known = np.hstack([filled[donors] ** 2, -2 * filled[donors]]).T
        truth = values[donors, column]
        place = np.full(len(values), -1)
        place[donors] = np.arange(len(donors))
        asking = np.flatnonzero(wanted[:, column])
        for rows in np.array_split(asking, 1 + len(asking) * len(donors) // _BATCH):
            weights, own = seen[rows] * relevances[group_of[rows], column], filled[rows]
            distances = np.hstack([weights, weights * own]) @ known
            distances += (weights * own * own).sum(axis=1, keepdims=True)
            itself = np.flatnonzero(place[rows] >= 0)
            distances[itself, place[rows[itself]]] = np.inf
            nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
            near = np.maximum(np.take_along_axis(distances, nearest, axis=1), 0).astype(float)
            shares = (near + _SOFTNESS * near.mean(axis=1, keepdims=True) + 1e-6) ** -2
            shares /= shares.sum(axis=1, keepdims=True)
            informed = weights.any(axis=1)
            rows, nearest, shares = rows[informed], nearest[informed], shares[informed]
            guess.mean[rows, column] = (shares * truth[nearest]).sum(axis=1)
            pulse()
    return guess


def _relevances(covariance: Array) -> Array:
    """Return a row for each column, with the share of each other column in predicting it."""
    slopes = np.abs(np.linalg.inv(covariance + _RIDGE * np.eye(len(covariance))))
    np.fill_diagonal(slopes, 0)
    return slopes / np.maximum(slopes.sum(axis=1, keepdims=True), 1e-300)


def from_adjacent_rows(values: Array, base: Guess) -> tuple[Guess, Guess]:
    """Return `base` joined with the values above and below, and corrected by its errors there.

    Each is modelled as a first-order autoregression down the column, so a cell in a long run of
    gaps gets little from it. A column whose successive rows are unrelated is left as it is.
    """
    own = slice(values.shape[1])
    joined, corrected = (Guess(*(side[:, own].copy() for side in base)) for _ in range(2))
    for column, series in enumerate(values.T):
        mean, variance = base.mean[:, column], base.variance[:, column]
        if along := _interpolated(series):
            # Two independent pieces of evidence about a value whose own variance is 1.
            precision = 1 / along.variance + np.maximum(1 / variance - 1, 0)
            joined.mean[:, column] = (along.mean / along.variance + mean / variance) / precision
            joined.variance[:, column] = 1 / precision
        if along := _interpolated((series - mean) / np.sqrt(variance)):
            corrected.mean[:, column] += along.mean * np.sqrt(variance)
            corrected.variance[:, column] *= along.variance
    return joined, corrected


def _interpolated(series: Array) -> Guess | None:
    """Predict each place from the nearest others, with the share of variance that is left."""
    pairs = np.isfinite(series[1:] + series[:-1])
    before, after = series[:-1][pairs], series[1:][pairs]
    correlation = 2 * before @ after / (before @ before + after @ after or 1.0)
    if correlation * np.sqrt(len(before)) < _SIGNIFICANT:
        return None
    correlation = min(correlation, _MOST_CORRELATION)
    places, known = np.arange(len(series)), np.flatnonzero(np.isfinite(series))
    ends, padded = np.r_[-np.inf, known, np.inf], np.r_[0, series[known], 0]
    above, below = np.searchsorted(known, places), np.searchsorted(known, places, "right") + 1
    a, b = correlation ** (places - ends[above]), correlation ** (ends[below] - places)
    both = 1 - (a * b) ** 2
    mean = (a * (1 - b * b) * padded[above] + b * (1 - a * a) * padded[below]) / both
    return Guess(mean, (1 - a * a) * (1 - b * b) / both)
