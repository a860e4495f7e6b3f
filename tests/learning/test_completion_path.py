"""Completion with no setting chosen."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from tvrestore import complete_matrix
from tvrestore.learning.completion.path import completion_path
from tvrestore.learning.entries import count_groups, observed_entries
from tvrestore.learning.simulated import simulate_matrix

GAP = np.nan


def hide(table, share, seed=0):
    hidden = (np.random.default_rng(seed).random(table.shape) < share) & ~np.isnan(table)
    return np.where(hidden, GAP, table), hidden


def error(filled, table, hidden):
    return np.sqrt(np.mean((filled - table)[hidden] ** 2))


def low_rank(rows, columns, rank, noise, seed=0):
    random = np.random.default_rng(seed)
    table = random.normal(size=(rows, rank)) @ random.normal(size=(rank, columns))
    return table + noise * random.normal(size=table.shape)


@pytest.fixture(scope="module")
def stars():
    """Ratings from 1 to 5 at 5% density, with a few busy raters and popular items."""
    random = np.random.default_rng(0)
    activity = np.outer(random.lognormal(0, 0.9, 600), random.lognormal(0, 1.3, 900))
    seen = random.random(activity.shape) < -np.expm1(-0.06 * activity / activity.mean())
    offsets = 3.5 + random.normal(0, 0.45, (600, 1)) + random.normal(0, 0.45, 900)
    table = np.clip(np.round(offsets + 0.25 * low_rank(600, 900, 4, 3.2)), 1, 5)
    return np.where(seen, table, GAP), offsets


def test_star_ratings_are_predicted_about_as_well_as_by_the_true_offsets(stars):
    table, offsets = stars
    training, hidden = hide(table, 0.2)
    filled = complete_matrix(training).block()
    assert error(filled, table, hidden) < 1.02 * error(offsets, table, hidden)
    assert (filled.min(), filled.max()) == (1, 5)


def test_the_path_has_25_fits_whose_errors_are_those_on_new_entries(stars):
    training, hidden = hide(stars[0], 0.2)
    path = completion_path(training)
    assert (len(path.fits), path.status, path.scaled) == (25, "converged", False)
    assert (np.diff(path.kappas) > 0).all()
    assert 0 < path.best < 24
    assert_allclose([error(f.block(), stars[0], hidden) for f in path.fits], path.errors, rtol=0.05)
    assert path.errors[path.best] < path.errors[-1] < path.average_error
    assert_allclose(complete_matrix(training).block(), path.fits[path.best].block(), atol=0.05)
    offsets = path.fits[-1].offsets
    assert path.ranks[-1] == 0
    assert_allclose(path.fits[-1].block(), np.clip(offsets.rows[:, None] + offsets.columns, 1, 5))
    assert (0.9 * path.trace[:, 1] <= path.trace[:, 2]).mean() > 0.9
    assert (path.trace[:, 2] <= path.trace[:, 1] * (1 + 1e-6)).all()


def test_jester(data):
    table = np.genfromtxt(data / "matrix/jester5k/jester5k.csv", delimiter=",")
    training, hidden = hide(table, 0.2)
    assert error(complete_matrix(training).block(), table, hidden) <= 4.06


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "columns"), [("penguins", [2, 3, 4, 5]), ("airquality", None)])
def test_real_tables_beat_column_means(data, name, columns, seed):
    file = data / f"matrix/tables/{name}.csv"
    table = np.genfromtxt(file, delimiter=",", skip_header=1, usecols=columns)
    (training, hidden), spread = hide(table, 0.15, seed), np.nanstd(table, axis=0)
    ours, means = complete_matrix(training).block(), np.nanmean(training, axis=0)
    assert error(ours / spread, table / spread, hidden) < error(
        means / spread, table / spread, hidden
    )


@pytest.mark.parametrize(
    ("method", "size", "limit"), [("accelerated", (70, 60, 2), 0.01), ("paper", (24, 20, 1), 0.15)]
)
def test_an_exact_low_rank_table_is_recovered(method, size, limit):
    table = low_rank(*size, 0) + 10
    training, hidden = hide(table, 0.4)
    assert error(complete_matrix(training, method=method).block(), table, hidden) < limit


def test_a_weak_direction_is_found_beyond_a_wide_gap():
    table = 100 * low_rank(150, 120, 1, 0, seed=1) + low_rank(150, 120, 1, 0.1)
    training, hidden = hide(table, 0.3)
    assert error(complete_matrix(training, scale_columns=False).block(), table, hidden) < 0.3


def test_columns_in_other_units_give_the_same_table_in_those_units():
    training, _ = hide(low_rank(80, 6, 2, 0.2), 0.2)
    training[:, 5] = np.where(np.isnan(training[:, 5]), GAP, 0.1)
    units, origins = 10.0 ** np.array([-3, 0, 1, 6, 2, 0]), np.array([0, 5, -40, 0, 2000, 0])
    filled = (complete_matrix(training * units + origins).block() - origins) / units
    assert_allclose(filled, complete_matrix(training, scale_columns=True).block(), atol=0.02)
    assert_allclose(filled[:, 5], 0.1)


def test_a_covariance_matrix_stays_one():
    factors = np.random.default_rng(0).normal(size=(50, 3))
    table = factors @ factors.T
    hidden = np.triu(hide(table, 0.4)[1], 1)
    filled = complete_matrix(np.where(hidden | hidden.T, GAP, table), covariance=True).block()
    assert error(filled, table, hidden) < 0.02
    assert_allclose(filled, filled.T, atol=1e-4)
    assert np.linalg.eigvalsh(filled)[0] > -1e-4


def test_empty_rows_and_columns_come_from_the_offsets_and_are_flagged():
    table, _ = hide(low_rank(40, 30, 2, 0.1) + np.arange(30), 0.2)
    table[3], table[:, 7] = GAP, GAP
    path = completion_path(table)
    fit = path.fits[path.best]
    assert (list(path.empty_rows), list(path.empty_columns)) == ([3], [7])
    assert "1 row and 1 column" in path.notices[0]
    assert_allclose(fit.block()[3], fit.offsets.columns, atol=1e-4)
    assert_allclose(fit.block()[:, 7], np.nanmean(table), atol=2)


def test_separate_groups_are_completed_with_a_notice():
    fit = complete_matrix(sparse.block_diag([low_rank(9, 8, 1, 0.1)] * 3))
    assert "3 groups" in fit.notices[0]
    assert np.isfinite(fit.block()).all()


@given(st.integers(0, 999), st.floats(0.01, 0.1))
def test_groups_are_the_components_of_the_whole_graph(seed, density):
    seen = np.random.default_rng(seed).random((40, 30)) < density
    graph = nx.Graph((("row", i), ("column", j)) for i, j in np.argwhere(seen))
    entries, _ = observed_entries(np.where(seen, 0, GAP))
    assert count_groups(entries) == nx.number_connected_components(graph)


def test_a_table_without_gaps_gets_a_notice():
    assert "no gaps" in complete_matrix(low_rank(5, 4, 1, 0.1)).notices[0]


@pytest.mark.parametrize("value", [0, 0.1, -7e200])
def test_a_constant_table_stays_constant(value):
    training, _ = hide(np.full((6, 5), float(value)), 0.3)
    assert_allclose(complete_matrix(training).block(), value)


@settings(max_examples=8)
@given(st.integers(1, 5), st.integers(1, 5), st.integers(0, 99), st.booleans())
def test_tiny_tables_give_25_finite_fits(rows, columns, seed, covariance):
    table, _ = hide(
        np.round(low_rank(rows, rows if covariance else columns, 1, 1, seed)), 0.4, seed
    )
    table[0, 0] = seed % 2
    path = completion_path(table, covariance=covariance)
    assert len(path.fits) == len(set(path.kappas)) == 25
    limit = np.inf if covariance else 10 * np.nanmax(np.abs(table)) + 1e-9
    assert all(np.abs(fit.block()).max() < limit for fit in path.fits)


@pytest.mark.parametrize("job", [completion_path, complete_matrix])
@pytest.mark.parametrize("rank", [0, 1])
def test_cancelling_keeps_what_is_done(job, rank):
    seen = []

    def enough(snapshot):
        seen.append(snapshot)
        return getattr(snapshot, "best_fit", snapshot).rank >= rank

    result = job(simulate_matrix(100, 100, 3, 0.3).observed, method="paper", callback=enough)
    assert (seen[-1].status, result.status) == ("running", "cancelled")
    fit = result.fits[result.best] if job is completion_path else result
    assert np.isfinite(fit.block()).all()
    assert (fit.rank > 0) == (rank > 0)


def test_memory_follows_the_entries_not_the_cells():
    random = np.random.default_rng(0)
    cells = random.integers(30_000, size=60_000), random.integers(20_000, size=60_000)
    observed = sparse.coo_array((random.normal(size=60_000), cells), (30_000, 20_000))
    complete_matrix(np.eye(3))  # Compiles the loops.
    tracemalloc.start()
    try:
        fit = complete_matrix(observed)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fit.status == "converged"
    assert peak < 75e6  # The dense table would take 4,800 MB. The peak is 57 MB.


def test_amounts_that_are_never_negative_get_no_negative_fill():
    random = np.random.default_rng(0)
    heat = random.normal(size=200)
    table = np.column_stack([70 + 9 * heat, 20 + 2 * heat, 30 * np.exp(heat)])
    table[heat < -1.2, 2] = np.nan  # A straight line through the rest is below 0 here.
    assert complete_matrix(table).block().min() == 0
