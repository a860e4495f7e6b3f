"""What is taken out of a table before its low-rank part is fitted: offsets, and units."""

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.learning.completion.result import Offsets
from tvrestore.learning.entries import Entries, column_counts, spread_rows, with_values

_SWEEPS, _SETTLED = 12, 1e-6  # At most so many, or until the misfit moves by this part of it.
_RATING_LEVELS = 21  # No more distinct values than on a scale of 0 to 10 in halves.
_TELLING_COUNT = 10  # Fewer entries say little about a column's spread.
_FEW_COLUMNS = 50
# How far a column's spread must be from the median one to suggest other units. Among many columns
# of one kind, a few are far out by chance.
_SPREAD_RATIO_FEW, _SPREAD_RATIO_MANY = 2.0, 10.0
_PILE = 0.002  # The share of the entries on an extreme value that marks the end of a scale.
_LEAST_PILE = 5
_SAMPLE = 20_000  # Entries that are looked at to count the levels.
_MANY_AMOUNTS = 50  # So many values with no negative one are no accident.


def column_moments(entries: Entries) -> tuple[Array, Array]:
    """Return each column's mean and standard deviation. An empty one has the overall mean."""
    columns, counts = entries.indices, column_counts(entries)
    means = np.bincount(columns, entries.data, len(counts)) / np.maximum(counts, 1)
    means[counts == 0] = entries.data.mean()
    squares = np.bincount(columns, (entries.data - means[columns]) ** 2, len(counts))
    spreads = np.sqrt(squares / np.maximum(counts - 1, 1))
    return means, np.where(spreads > 1e-12 * np.abs(means), spreads, 0.0)


def in_different_units(entries: Entries) -> bool:
    """Say whether the columns look like measurements of different things, unlike ratings."""
    sample = entries.data[:: 1 + entries.nnz // _SAMPLE]
    if len(np.unique(sample)) <= min(_RATING_LEVELS, len(sample) // _TELLING_COUNT):
        return False
    counts, (means, spreads) = column_counts(entries), column_moments(entries)
    telling = counts >= min(_TELLING_COUNT, counts.max() / 2)
    means, spreads = means[telling], spreads[telling & (spreads > 0)]
    if len(spreads) < 2:
        return False
    ratio = _SPREAD_RATIO_FEW if len(spreads) <= _FEW_COLUMNS else _SPREAD_RATIO_MANY
    low, middle = np.quantile(spreads, [0.1, 0.5], method="lower")
    far_apart = np.ptp(means) > ratio**2 * middle
    return bool(spreads.max() > ratio * middle or middle > ratio * low or far_apart)


def scale_limits(entries: Entries, *, scaled: bool = False) -> tuple[float, float]:
    """Return the ends of a bounded scale such as 1 to 5 stars, or infinity where there is none.

    Columns in different units share no scale, but amounts that are never negative stay so.
    """
    values, pile = entries.data, max(_LEAST_PILE, _PILE * entries.nnz)
    low, high = float(values.min()), float(values.max())
    floor = 0.0 if low >= 0 and entries.nnz >= _MANY_AMOUNTS else -np.inf
    if scaled:
        return floor, np.inf
    return (
        low if np.count_nonzero(values == low) >= pile else floor,
        high if np.count_nonzero(values == high) >= pile else np.inf,
    )


def fit_offsets(entries: Entries, *, scaled: bool, limits: tuple[float, float]) -> Offsets:
    """Return row and column offsets, each shrunk by as much as its few entries deserve.

    If `scaled`, each column is first brought to mean 0 and standard deviation 1.
    """
    if scaled:
        centres, scales = column_moments(entries)  # A scale of 0 keeps a constant column constant.
    else:
        centres = np.full(entries.shape[1], entries.data.mean())
        scales = np.ones(entries.shape[1])
    plain = Offsets(np.zeros(entries.shape[0]), centres, scales)
    rows, columns = _random_effects(remove_offsets(entries, plain))
    return Offsets(frozen(rows), frozen(centres + scales * columns), frozen(scales), limits)


def remove_offsets(entries: Entries, offsets: Offsets) -> Entries:
    """Return what is left for the low-rank part to fit."""
    values = entries.data - offsets.columns[entries.indices]
    if (offsets.scales != 1).any():
        values /= np.where(offsets.scales > 0, offsets.scales, 1)[entries.indices]
    if offsets.rows.any():
        values -= spread_rows(entries, offsets.rows)
    return with_values(entries, values)


def _random_effects(entries: Entries) -> tuple[Array, Array]:
    """Fit y = a_i + b_j + noise, with the three variances estimated by empirical Bayes."""
    pattern = with_values(entries, np.ones(entries.nnz))
    sides = (pattern, pattern.T)
    counts = [side @ np.ones(side.shape[1]) for side in sides]
    sums = [side @ np.ones(side.shape[1]) for side in (entries, entries.T)]
    effects = [np.zeros(size) for size in entries.shape]
    total = float(entries.data @ entries.data)
    if total == 0:
        return effects[0], effects[1]
    weights, freedom = [1.0, 1.0], [0.0, 0.0]  # A weight is the noise's variance over the effect's.
    misfit = np.inf
    for _ in range(_SWEEPS):
        for this, other in ((1, 0), (0, 1)):
            crossed = sides[this] @ effects[other]
            effects[this] = (sums[this] - crossed) / (counts[this] + weights[this])
            freedom[this] = float(np.sum(counts[this] / (counts[this] + weights[this])))
        fitted = sum(e @ (n * e - 2 * s) for e, n, s in zip(effects, counts, sums, strict=True))
        before, misfit = misfit, total + fitted + 2 * effects[0] @ crossed
        if abs(before - misfit) <= _SETTLED * misfit:
            break
        noise = max(misfit, 1e-12 * total) / max(entries.nnz - sum(freedom), 1)
        for this in (0, 1):  # MacKay's update, which is much quicker than EM's.
            spread = max(float(effects[this] @ effects[this]), 1e-12 * total)
            weights[this] = max(noise * freedom[this] / spread, 1e-9)
    return effects[0], effects[1]
