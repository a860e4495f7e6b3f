"""The blend of the covariance model, the neighbours and the low-rank fit, by held-out error."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.learning.columns.categories import Indicators
from tvrestore.learning.columns.covariance import CovarianceModel
from tvrestore.learning.columns.gaussians import Guess
from tvrestore.learning.columns.neighbours import from_adjacent_rows, from_like_rows
from tvrestore.learning.columns.plan import moments

# The models, in the order of their guesses. Two forms of one model share its name.
MODELS = ("covariance", "covariance", "neighbours", "row order", "row order")
_POOLED_CELLS = 150  # A column's weights lean on those of the whole table as on so many cells.
_LEAST_WEIGHT = 0.04  # A model with less changes the error by about 0.2%, and is not worked out.


@dataclass(frozen=True, eq=False)
class Blend:
    """The blend of all but the low-rank fit, in the units of the values.

    Attributes:
        judged: marks the observed cells whose guess came from fits that had not seen them.
        weights: for each column, those of `MODELS`.
    """

    guess: Guess
    judged: Array
    weights: Array
    model: CovarianceModel


def blended(table: Array, indicators: Indicators, pulse: Pulse) -> Blend:
    """Predict each cell of a dense table from its other cells and its categories."""
    width, (centres, spreads) = table.shape[1], moments(table)
    values = np.hstack([(table - centres) / spreads, indicators.values])
    own, seen = np.arange(values.shape[1]) < width, ~np.isnan(values)
    model = CovarianceModel(values, own, pulse)
    judged, gaps = seen & own & model.judged[:, None], ~seen & own

    mixed = model.mixed(judged, held_out=True)
    like = from_like_rows(values, model.single, model.fold_covariances, judged, pulse)
    mean = (model.single.mean + mixed.mean) / 2
    adjacent = from_adjacent_rows(values[:, :width], Guess(mean, model.single.variance))
    guesses = [model.single, mixed, like, *adjacent]
    rows = np.flatnonzero(model.judged)
    errors = [np.nan_to_num(g.mean[rows, :width] - values[rows, :width]) for g in guesses]
    # Where the order of the rows says nothing, its guess only repeats the covariance model's.
    is_idle = [(each.mean == mean[:, :width]).all(axis=0) for each in adjacent]
    usable = np.column_stack([np.ones((width, 3), bool), *~np.array(is_idle)])
    weights = _weights(np.array(errors), judged.sum(axis=0), usable)

    wanted = np.zeros((len(MODELS), values.shape[1]), bool)
    wanted[:, :width] = weights.T > 0
    asked, everywhere = gaps & wanted[1:3, None], [(np.arange(len(values)), model.covariance)]
    finals = (
        model.mixed(asked[0], held_out=False),
        from_like_rows(values, model.single, everywhere, asked[1], pulse),
    )
    for held, final, cells in zip((mixed, like), finals, asked, strict=True):
        for whole, part in zip(held, final, strict=True):
            np.copyto(whole, part, where=cells)
    total = Guess(np.zeros(table.shape), np.zeros(table.shape))
    for guess, shares in zip(guesses, weights.T, strict=True):
        total.mean[:] += shares * guess.mean[:, :width]
        total.variance[:] += shares * guess.variance[:, :width]
    guess = Guess(centres + spreads * total.mean, spreads**2 * total.variance)
    return Blend(guess, judged[:, :width], weights, model)


def _weights(errors: Array, counts: Array, usable: Array) -> Array:
    """Return for each column the weights, summing to 1, that make the held-out error least."""
    from scipy.optimize import nnls  # Slow to load, and a table of ratings never needs it.

    products = np.einsum("aij,bij->jab", errors, errors)
    sizes = products[:, 0, 0] + 1e-300
    pooled = products.sum(axis=0) / sizes.sum()
    weights = np.zeros(usable.shape)
    for j, chosen in enumerate(usable):
        # Whether the order of the rows helps is a matter of each column alone.
        lean = 0 if chosen[3:].any() else _POOLED_CELLS
        gram = (products[j] / sizes[j] * counts[j] + lean * pooled)[np.ix_(chosen, chosen)]
        gram = gram / (gram[0, 0] or 1.0) + 1e-4 * np.eye(len(gram))
        root = cholesky(gram)
        shares = nnls(root, solve_triangular(root, np.ones(len(gram)), trans="T"))[0]
        shares[shares < _LEAST_WEIGHT * shares.sum()] = 0
        weights[j, chosen] = shares / shares.sum()
    return weights


def low_rank_share(blend_errors: Array, low_rank_errors: Array) -> float:
    """Return the weight of the low-rank fit, from both errors on the cells that it held out."""
    apart = blend_errors - low_rank_errors
    share = float(np.clip(blend_errors @ apart / (apart @ apart or 1.0), 0, 1))
    return share if share >= _LEAST_WEIGHT else 0.0
