"""The covariance model: each row is drawn from a Gaussian, or from one of a few, fitted by EM.

Given a row's other cells, a Gaussian predicts any cell in closed form, so every observed cell can
be left out in turn for the price of one prediction. The columns have mean 0 and variance 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.compiled import compiled

_SETTLED = 2e-3  # EM ends when no moment moves by more than this.
_LEAST_VARIANCE = 1e-6  # Keeps a covariance invertible where columns depend on each other exactly.
_BAND = 4096  # Rows between two pulses.
_NO_OUTPUT = np.empty((0, 0))


class Guess(NamedTuple):
    """For each cell, observed or not, a prediction that did not use it, and its variance."""

    mean: Array
    variance: Array


@dataclass(frozen=True, eq=False)
class Gaussians:
    """The share, mean and covariance of each group of rows."""

    shares: Array
    means: Array
    covariances: Array

    def guess(self, values: Array, pulse: Pulse) -> Guess:
        """Predict each cell from the other observed cells of its row."""
        guess = Guess(np.empty(values.shape), np.empty(values.shape))
        for top in range(0, len(values), _BAND):
            band = slice(top, top + _BAND)
            self._expect(values[band], guess.mean[band], guess.variance[band])
            pulse()
        return guess

    def fitted(
        self, values: Array, prior: Array, pull: float, steps: int, pulse: Pulse = lambda: None
    ) -> "Gaussians":
        """Take steps of EM from here. The covariance `prior` counts for as much as `pull` rows."""
        model, floor = self, _LEAST_VARIANCE * np.eye(values.shape[1])
        for _ in range(steps):
            pulse()
            filled, belonging, doubt = model._expect(values)
            counts = belonging.sum(axis=1) + 1e-6
            means = (belonging[:, None, :] @ filled)[:, 0] / counts[:, None]
            filled -= means[:, None]
            filled *= np.sqrt(belonging)[:, :, None]
            scatter = np.array([group.T @ group for group in filled]) + doubt
            covariances = (scatter + pull * prior) / (counts + pull)[:, None, None] + floor
            moved = np.abs(covariances - model.covariances).max()
            model = Gaussians(counts / counts.sum(), means, covariances)
            if moved < _SETTLED:
                break
        return model

    def _expect(
        self, values: Array, mean: Array = _NO_OUTPUT, variance: Array = _NO_OUTPUT
    ) -> tuple[Array, Array, Array]:
        groups, width = self.means.shape
        filled, belonging = np.empty((groups, *values.shape)), np.empty((groups, len(values)))
        doubt = np.zeros((groups, width, width))
        levels = np.log(self.shares) - np.linalg.slogdet(self.covariances)[1] / 2
        model = (levels, self.means, np.linalg.inv(self.covariances))
        values = np.ascontiguousarray(values)
        _condition(values, *model, filled, belonging, doubt, mean, variance)
        return filled, belonging, doubt


def unrelated(width: int) -> Gaussians:
    """Return the model in which no column says anything about another: a start for EM."""
    return Gaussians(np.ones(1), np.zeros((1, width)), np.eye(width)[None])


def grouped(filled: Array, count: int, random: np.random.Generator) -> Gaussians:
    """Return a start for EM with `count` groups, from a few rounds of k-means on filled rows."""
    centres = filled[random.choice(len(filled), count, replace=False)]
    for _ in range(4):
        nearest = np.argmax(filled @ centres.T - np.square(centres).sum(axis=1) / 2, axis=1)
        members = np.arange(count)[:, None] == nearest
        sizes = members.sum(axis=1) + 1e-3
        centres = members @ filled / sizes[:, None]
    rest = filled - centres[nearest]
    within = rest.T @ rest / len(rest) + 0.01 * np.eye(filled.shape[1])
    return Gaussians(sizes / sizes.sum(), centres, np.repeat(within[None], count, axis=0))


@compiled
def _condition(
    values: Array,
    levels: Array,
    means: Array,
    precisions: Array,
    filled: Array,
    belonging: Array,
    doubt: Array,
    mean: Array,
    variance: Array,
) -> None:
    """The E step, and the predictions if `mean` has room for them.

    It works with the precision P, so that only the block of a row's gaps is inverted. That inverse
    is the covariance of the gaps, and `doubt` sums it up for each group.
    """
    groups, width = means.shape
    gaps, offset, slope = np.empty(width, np.int64), np.empty(width), np.empty(width)
    inverses, scores = np.empty((groups, width, width)), np.empty(groups)
    own_mean, own_variance = np.empty((groups, width)), np.empty((groups, width))
    own_score = np.empty((groups, width))
    for row in range(len(values)):
        x, count = values[row], 0
        for j in range(width):
            if np.isnan(x[j]):
                gaps[count] = j
                count += 1
        for k in range(groups):
            precision, inverse = precisions[k], inverses[k]
            for j in range(width):
                offset[j] = 0.0 if np.isnan(x[j]) else x[j] - means[k, j]
            for j in range(width):
                product = 0.0
                for i in range(width):
                    product += precision[j, i] * offset[i]
                slope[j] = product
            score = levels[k] - _invert_block(precision, gaps, count, inverse) / 2
            for a in range(count):
                for b in range(count):
                    offset[gaps[a]] -= inverse[a, b] * slope[gaps[b]]
            for a in range(count):
                for j in range(width):
                    slope[j] += precision[gaps[a], j] * offset[gaps[a]]
            for j in range(width):
                score -= slope[j] * offset[j] / 2
                filled[k, row, j] = means[k, j] + offset[j]
            scores[k] = score
            if not len(mean):
                continue
            for j in range(width):
                if np.isnan(x[j]):
                    continue
                alone = precision[j, j]  # The cell's precision, given the observed others.
                for a in range(count):
                    for b in range(count):
                        alone -= precision[j, gaps[a]] * inverse[a, b] * precision[j, gaps[b]]
                alone = max(alone, 1e-9)
                own_mean[k, j], own_variance[k, j] = x[j] - slope[j] / alone, 1 / alone
                own_score[k, j] = score + (slope[j] * slope[j] / alone - np.log(alone)) / 2
            for a in range(count):
                j = gaps[a]
                own_mean[k, j], own_variance[k, j] = filled[k, row, j], inverse[a, a]
                own_score[k, j] = score
        _to_shares(scores)
        for k in range(groups):
            belonging[k, row] = scores[k]
            for a in range(count):
                for b in range(count):
                    doubt[k, gaps[a], gaps[b]] += scores[k] * inverses[k, a, b]
        for j in range(width if len(mean) else 0):
            for k in range(groups):
                scores[k] = own_score[k, j]
            _to_shares(scores)
            first = second = 0.0
            for k in range(groups):
                first += scores[k] * own_mean[k, j]
            for k in range(groups):
                second += scores[k] * (own_variance[k, j] + (own_mean[k, j] - first) ** 2)
            mean[row, j], variance[row, j] = first, second


@compiled
def _invert_block(matrix: Array, chosen: Array, count: int, inverse: Array) -> float:
    """Invert a positive block by Gauss-Jordan steps, and return the log of its determinant."""
    for a in range(count):
        for b in range(count):
            inverse[a, b] = matrix[chosen[a], chosen[b]]
    logarithm = 0.0
    for a in range(count):
        pivot = inverse[a, a]
        logarithm += np.log(pivot)
        inverse[a, a] = 1.0
        for b in range(count):
            inverse[a, b] /= pivot
        for c in range(count):
            if c != a:
                factor, inverse[c, a] = inverse[c, a], 0.0
                for b in range(count):
                    inverse[c, b] -= factor * inverse[a, b]
    return logarithm


@compiled
def _to_shares(scores: Array) -> None:
    """Turn logarithms into shares that sum to 1."""
    top, total = scores[0], 0.0
    for k in range(len(scores)):
        top = max(top, scores[k])
    for k in range(len(scores)):
        scores[k] = np.exp(scores[k] - top)
        total += scores[k]
    for k in range(len(scores)):
        scores[k] /= total
