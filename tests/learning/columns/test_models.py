"""The models of the blend, against the textbook formulas that their loops rearrange."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from tvrestore.learning.columns.gaussians import Gaussians, Guess, unrelated
from tvrestore.learning.columns.neighbours import from_adjacent_rows, from_like_rows


def conditional(mean, covariance, row, cell):
    """Return the mean and variance of a cell given the others, and the density of those."""
    known = ~np.isnan(row) & (np.arange(len(row)) != cell)
    block = covariance[np.ix_(known, known)]
    slopes = np.linalg.solve(block, covariance[known, cell])
    density = multivariate_normal(mean[known], block).pdf(row[known]) if known.any() else 1
    variance = covariance[cell, cell] - slopes @ covariance[known, cell]
    return mean[cell] + slopes @ (row - mean)[known], variance, density


@pytest.mark.parametrize("groups", [1, 3])
def test_each_guess_is_the_conditional_mean_without_its_own_cell(groups):
    random = np.random.default_rng(groups)
    roots = random.normal(size=(groups, 4, 6))
    model = Gaussians(
        random.dirichlet(np.ones(groups)), random.normal(size=(groups, 4)), roots @ roots.mT
    )
    table = np.where(random.random((8, 4)) < 0.4, np.nan, random.normal(size=(8, 4)))
    table[0] = np.nan
    guess = model.guess(table, lambda: None)
    for i, j in np.ndindex(table.shape):
        parts = zip(model.means, model.covariances, strict=True)
        means, variances, densities = np.transpose([conditional(*p, table[i], j) for p in parts])
        shares = model.shares * densities / (model.shares @ densities)
        mean = shares @ means
        assert guess.mean[i, j] == pytest.approx(mean)
        assert guess.variance[i, j] == pytest.approx(shares @ (variances + (means - mean) ** 2))


def test_em_recovers_a_covariance_whose_gaps_depend_on_another_column():
    covariance = np.array([[1, 0.8], [0.8, 1]])
    table = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 5000)
    table[table[:, 0] > 0.5, 1] = np.nan  # The observed mean of this column is -0.4.
    model = unrelated(2).fitted(table, np.eye(2), 0, 100)
    assert_allclose(model.covariances[0], covariance, atol=0.06)
    assert_allclose(model.means, 0, atol=0.05)


def test_neighbours_follow_a_curve_and_never_see_the_cell_itself():
    x = np.linspace(-1.7, 1.7, 200)
    table = np.column_stack([x, np.abs(x)])
    table[100, 1] = 50
    base = Guess(np.zeros(table.shape), np.ones(table.shape))
    wanted = np.zeros(table.shape, bool)
    wanted[[30, 100], 1] = True
    guess = from_like_rows(
        table, base, [(np.arange(len(table)), np.eye(2) + 0.1)], wanted, lambda: None
    )
    assert_allclose(guess.mean[wanted], np.abs(x[[30, 100]]), atol=0.03)


def test_adjacent_rows_say_less_the_longer_a_run_of_gaps_is():
    random, series = np.random.default_rng(0), np.zeros(3000)
    for row in range(1, 3000):
        series[row] = 0.9 * series[row - 1] + 0.19**0.5 * random.normal()
    table = np.column_stack([series, random.normal(size=3000)])
    table[100], table[200:301] = np.nan, np.nan
    base = Guess(np.zeros(table.shape), np.ones(table.shape))
    mean, variance = from_adjacent_rows(table, base)[0]
    assert mean[100, 0] == pytest.approx(0.9 / 1.81 * (series[99] + series[101]), abs=0.01)
    assert_allclose(variance[[100, 250], 0], [0.19 / 1.81, 1], atol=0.02)
    assert not mean[:, 1].any()
