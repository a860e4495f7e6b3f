"""The covariance models of a table, each judged on rows that its fit has not seen."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.learning.columns.gaussians import Gaussians, Guess, grouped, unrelated

_FOLDS, _FEW_ROWS = 5, 1_500  # A longer table has enough rows to be judged on with two folds.
_TRAINING_ROWS, _JUDGING_ROWS = 5_000, 2_000  # Of a fold. More would move the error by under 1%.
_FINAL_SHARE = 8  # The one Gaussian is fitted again on this many times the rows of a fold.
# Multiplications for one pass of EM over a fold. They limit its rows, though not below ten for
# each column, and the groups of its mixtures.
_WORK, _GROUP_WORK, _ROWS_PER_COLUMN = 1e7, 6e7, 10
# How many rows the belief that the columns are unrelated counts for, for each column, in the order
# in which they are tried. The search ends when the held-out error rises.
_PULLS = (3.0, 1.0, 0.3, 0.1, 0.02, 0.002, 0.0001)
_STEPS, _GROUP_STEPS = 20, 6  # Further steps of a mixture gain nothing on held-out cells.
_GROUP_COUNTS = (2, 3, 5, 8)  # Their guesses are averaged, which does better than the best of them.
_ROWS_PER_GROUP = 8
_GROUP_PULL = 0.7  # Likewise, of each group's covariance towards the one that all share.


def _like_the_gaps(gaps: Array) -> Array:
    """Mark the rows in which a left-out cell has no less to go on than any true gap, if many are.

    Otherwise the large errors of a case that never arises would choose the models.
    """
    counts = gaps.sum(axis=1)
    fair = counts < counts.max()
    is_enough = fair.mean() > 0.5 and not gaps[fair].all(axis=0).any()
    return fair if is_enough else np.ones(len(gaps), bool)


class CovarianceModel:
    """One Gaussian with a shrunk covariance, and mixtures of several.

    Attributes:
        judged: marks the rows whose observed cells are predicted from other rows' fits.
        single: the one Gaussian's guess for every cell.
        covariance: that Gaussian's.
        fold_covariances: the judged rows of each fold, with the covariance of the other rows.
    """

    def __init__(self, values: Array, scored: Array, pulse: Pulse) -> None:
        """`scored` marks the columns whose errors choose the shrinkage."""
        self._values, self._pulse = values, pulse
        self._random = np.random.default_rng(0)
        order, width = self._random.permutation(len(values)), values.shape[1]
        self._cost = width**2 + float(np.mean(np.isnan(values).sum(axis=1) ** 3.0))  # Of one row.
        most = int(np.clip(_WORK / self._cost, _ROWS_PER_COLUMN * width, _TRAINING_ROWS))
        count = min(_FOLDS, len(values)) if len(values) <= min(_FEW_ROWS, most) else 2
        parts = np.array_split(order[: 2 * most], count)
        fair = _like_the_gaps(np.isnan(values[:, scored]))
        self._folds = [
            (values[np.concatenate(parts[:k] + parts[k + 1 :])], part[fair[part]][:_JUDGING_ROWS])
            for k, part in enumerate(parts)
        ]
        rows = np.concatenate([part for _, part in self._folds])
        self.judged = np.isin(np.arange(len(values)), rows)

        models, least = [unrelated(width)] * count, np.inf
        for pull in _PULLS:
            tried = [
                model.fitted(training, np.eye(width), pull * width, _STEPS, pulse)
                for model, (training, _) in zip(models, self._folds, strict=True)
            ]
            guess = self._crossed([[model] for model in tried])
            error = np.nansum((guess.mean - values[rows])[:, scored] ** 2)
            if error >= least:
                break
            models, least, crossed, best_pull = tried, error, guess, pull * width
        final = models[0].fitted(
            values[order[: _FINAL_SHARE * most]], np.eye(width), best_pull, _STEPS, pulse
        )
        self._rows, self.covariance = rows, final.covariances[0]
        self.single = final.guess(values, pulse)
        is_seen = ~np.isnan(values[rows])
        for whole, part in zip(self.single, crossed, strict=True):
            whole[rows] = np.where(is_seen, part, whole[rows])
        folds = list(zip(models, self._folds, strict=True))
        self.fold_covariances = [(part, model.covariances[0]) for model, (_, part) in folds]
        self._mixtures = [self._fit_mixtures(training, model) for model, (training, _) in folds]

    def mixed(self, wanted: Array, *, held_out: bool, without: slice = slice(0)) -> Guess:
        """Return the mixtures' guess: for judged rows by their own fold's, or else by all.

        It is worked out for the rows that have a `wanted` cell, with the columns `without` hidden.
        """
        guess = Guess(self.single.mean.copy(), self.single.variance.copy())
        if held_out:
            rows, part = self._rows, self._crossed(self._mixtures, without)
        else:
            rows = np.flatnonzero(wanted.any(axis=1))
            part = self._averaged([m for fold in self._mixtures for m in fold], rows, without)
        guess.mean[rows], guess.variance[rows] = part
        return guess

    def _fit_mixtures(self, training: Array, single: Gaussians) -> list[Gaussians]:
        """`single` is the fold's own. One that had seen the judged rows would give them away."""
        filled = single.guess(training, self._pulse).mean
        filled = np.where(np.isnan(training), filled, training)
        width, mixtures = training.shape[1], list[Gaussians]()
        for count in _GROUP_COUNTS:
            is_costly = count * len(training) * self._cost > _GROUP_WORK
            if mixtures and (is_costly or len(training) < count * _ROWS_PER_GROUP):
                break
            start = grouped(filled, min(count, len(training)), self._random)
            prior = start.covariances[0]
            mixtures.append(
                start.fitted(training, prior, _GROUP_PULL * width, _GROUP_STEPS, self._pulse)
            )
        return mixtures

    def _crossed(self, models: list[list[Gaussians]], without: slice = slice(0)) -> Guess:
        pairs = zip(models, self._folds, strict=True)
        parts = [self._averaged(own, rows, without) for own, (_, rows) in pairs]
        return Guess(*(np.concatenate(side) for side in zip(*parts, strict=True)))

    def _averaged(self, models: list[Gaussians], rows: Array, without: slice) -> Guess:
        values = self._values[rows]
        values[:, without] = np.nan
        total = Guess(np.zeros(values.shape), np.zeros(values.shape))
        for model in models:
            for whole, part in zip(total, model.guess(values, self._pulse), strict=True):
                whole += part / len(models)
        return total
