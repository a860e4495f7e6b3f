"""Problems (9) and (32) on raw values."""

import doctest
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from tvrestore import InputError, complete_matrix, fit_classifier
from tvrestore.learning.simulated import simulate_matrix

GAP = np.nan
each_method = pytest.mark.parametrize("method", ["accelerated", "paper"])


def soft_impute(table, kappa, *, covariance=False, steps=1500):
    """Return the solution of (9) and its objective, by dense proximal steps with momentum."""
    seen, old, x = ~np.isnan(table), np.zeros(table.shape), np.zeros(table.shape)
    for t in range(steps):
        filled = np.where(seen, table, x + t / (t + 3) * (x - old))
        if covariance:
            values, left = np.linalg.eigh((filled + filled.T) / 2)
            right = left.T
        else:
            left, values, right = np.linalg.svd(filled, full_matrices=False)
        values = np.maximum(values - kappa, 0)
        old, x = x, left * values @ right
    return x, 0.5 * np.sum((x - table)[seen] ** 2) + kappa * values.sum()


def noisy_table(rows, columns, seed, *, symmetric=False):
    random = np.random.default_rng(seed)
    left = random.normal(size=(rows, 2))
    table = left @ (left.T if symmetric else random.normal(size=(2, columns)))
    table += 0.3 * random.normal(size=table.shape)
    gaps = random.random(table.shape) < 0.4
    gaps[0, 0] = False
    return np.where(gaps, GAP, table)


@each_method
@pytest.mark.parametrize("setting", [{"delta": 1e-6}, {"delta": 0}, {"kappa": 1e-3}], ids=str)
def test_the_least_nuclear_norm_is_not_the_least_rank(method, setting):
    fit = complete_matrix([[1, 2], [2, GAP]], method=method, **setting)
    assert_allclose(fit.block(), [[1, 2], [2, 1]], atol=0.01)
    assert fit.status == "converged"


@each_method
def test_a_full_matrix_has_its_singular_values_shrunk(method):
    fit = complete_matrix(np.diag([5, 3, 1]), kappa=2, method=method)
    assert_allclose(fit.block(), np.diag([3, 1, 0]), atol=1e-6)
    assert (fit.rank, fit.nuclear_norm) == (2, pytest.approx(4))


@settings(max_examples=12)
@given(st.integers(1, 14), st.integers(1, 14), st.integers(0, 99), st.sampled_from([0.2, 1, 30]))
def test_kappa_matches_soft_impute(rows, columns, seed, kappa):
    table = noisy_table(rows, columns, seed)
    _, optimum = soft_impute(table, kappa)
    fit = complete_matrix(table, kappa=kappa)
    misfit = np.nansum((fit.block() - table) ** 2)
    assert fit.misfit == pytest.approx(misfit)
    assert misfit / 2 + kappa * np.linalg.norm(fit.block(), "nuc") == pytest.approx(optimum, 1e-5)
    assert 0.99 * optimum <= fit.lower_bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("covariance", [False, True])
@pytest.mark.parametrize(("method", "accuracy"), [("accelerated", 1e-3), ("paper", 0.02)])
def test_a_larger_table_matches_soft_impute(covariance, method, accuracy):
    table = noisy_table(130, 130, 0, symmetric=covariance)
    _, optimum = soft_impute(table, 5, covariance=covariance, steps=100)
    fit = complete_matrix(table, kappa=5, method=method, covariance=covariance, max_iterations=80)
    assert fit.misfit / 2 + 5 * fit.nuclear_norm == pytest.approx(optimum, rel=accuracy)
    assert fit.trace[:, 2].max() <= optimum * (1 + 1e-9)
    if covariance:
        assert_allclose(fit.block(), fit.block().T, atol=1e-9)
        assert np.linalg.eigvalsh(fit.block())[0] > -1e-9


@pytest.mark.parametrize("covariance", [False, True])
@pytest.mark.parametrize("settings", [{}, {"method": "paper", "memory": "full"}], ids=str)
def test_delta_gives_no_more_norm_than_the_penalised_solution_of_that_misfit(covariance, settings):
    table = noisy_table(20, 20, 1, symmetric=covariance)
    solution, _ = soft_impute(table, 1.5, covariance=covariance)
    delta = np.nansum((solution - table) ** 2)
    fit = complete_matrix(table, delta, covariance=covariance, **settings)
    assert np.nansum((fit.block() - table) ** 2) <= 1.25 * delta
    assert (
        fit.nuclear_norm <= fit.lower_bound * (1 + 1e-9) <= np.linalg.norm(solution, "nuc") + 1e-6
    )


@pytest.mark.parametrize("rank", range(1, 11))
def test_the_problem_of_table_1_takes_few_iterations(rank):
    problem = simulate_matrix(600, 700, rank, seed=rank)
    fit = complete_matrix(problem.observed, problem.delta)
    entries = problem.observed.tocoo()
    assert (
        np.sum((fit.predict(entries.row, entries.col) - entries.data) ** 2) <= 1.25 * problem.delta
    )
    assert fit.nuclear_norm <= problem.nuclear_norm
    assert fit.iterations <= 25


def test_memory_shortens_the_published_method():
    problem = simulate_matrix(300, 300, 1, 0.3)
    counts = [
        complete_matrix(problem.observed, problem.delta, method="paper", memory=memory).iterations
        for memory in (1, 5, "full")
    ]
    assert counts[0] > counts[1] >= counts[2]


@pytest.mark.parametrize(
    "form", [sparse.coo_array, sparse.csr_matrix, sparse.csc_array, sparse.lil_array], ids=str
)
def test_a_stored_zero_is_data(form):
    stored = form(sparse.coo_array(([1, 1, 1, 0], ([0, 0, 1, 1], [0, 1, 0, 1]))))
    assert_allclose(complete_matrix(stored, 1e-6).block(), [[1, 1], [1, 0]], atol=0.01)


def test_repeats_are_averaged_with_a_notice():
    repeated = sparse.coo_array(([1.0, 3, -2, 2], ([0, 0, 0, 0], [0, 0, 1, 1])))
    fit = complete_matrix(repeated, 1e-6)
    assert_allclose(fit.block(), [[2, 0]], atol=0.01)
    assert "2 values repeated" in fit.notices[0]


def test_masks_none_and_odd_layouts_are_read_alike():
    table = noisy_table(6, 5, 0)
    expected = complete_matrix(table, kappa=0.5).block()
    masked = np.ma.array(np.nan_to_num(table), mask=np.isnan(table))
    listed = [[None if np.isnan(value) else value for value in row] for row in table]
    odd = np.asfortranarray(table.astype(">f8"))
    odd.flags.writeable = False
    for form in (masked, listed, odd):
        assert_allclose(complete_matrix(form, kappa=0.5).block(), expected)


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_units_do_not_matter(unit):
    table = noisy_table(8, 7, 0)
    for name, power in (("kappa", 1), ("delta", 2)):
        fit = complete_matrix(unit * table, **{name: 0.5 * unit**power})
        assert_allclose(
            fit.block() / unit, complete_matrix(table, **{name: 0.5}).block(), atol=0.02
        )


@each_method
@pytest.mark.parametrize("setting", [{"delta": 0}, {"delta": 1e9}, {"kappa": 1e9}], ids=str)
def test_nothing_to_fit_gives_rank_zero(method, setting):
    table = np.eye(3) * any(setting.values())
    fit = complete_matrix(table, method=method, **setting)
    assert (fit.rank, fit.status) == (0, "converged")
    assert not fit.block().any()


def test_cancelling_returns_the_result_that_the_callback_saw():
    problem = simulate_matrix(300, 300, 5)
    seen = []

    def watch(fit):
        seen.append(fit)
        assert threading.current_thread() is threading.main_thread()
        return fit.iterations >= 10

    fit = complete_matrix(problem.observed, problem.delta, method="paper", callback=watch)
    assert (seen[-1].status, fit.status) == ("running", "cancelled")
    assert fit.iterations == seen[-1].iterations == len(fit.trace)
    assert seen[0].misfit == pytest.approx(np.sum(problem.observed.data**2))
    assert fit.misfit == seen[-1].misfit < 0.9 * seen[0].misfit


@pytest.mark.parametrize("setting", [{}, {"kappa": 0.1}], ids=str)
def test_even_the_shortest_run_reports_and_can_be_cancelled(setting):
    fit = complete_matrix([[1, 2], [2, GAP]], callback=lambda _: True, **setting)
    assert fit.status == "cancelled"
    assert np.isfinite(fit.misfit)


@pytest.mark.parametrize("function", [complete_matrix, fit_classifier])
def test_the_example_in_the_help_runs(function):
    (example,) = doctest.DocTestFinder().find(function, globs={})
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried > failed == 0


def test_predictions_and_blocks_agree():
    fit = complete_matrix(noisy_table(9, 7, 0), kappa=0.5)
    dense = fit.left * fit.singular_values @ fit.right.T
    assert_allclose(fit.block(slice(1, 8, 3), np.array([6, 0])), dense[1:8:3, [6, 0]])
    assert_allclose(fit.predict([[0], [8]], [1, -1]), dense[np.ix_([0, 8], [1, 6])])
    assert fit.predict([], []).shape == (0,)
    for rows, columns in (([9], [0]), ([0.5], [0]), ([0, 1], [0, 1, 2])):
        with pytest.raises(InputError):
            fit.predict(rows, columns)


@pytest.mark.parametrize(
    ("table", "settings", "cause"),
    [
        ([1, 2], {}, "shape"),
        (np.zeros((0, 3)), {}, "shape"),
        ([[1, 2], [3]], {}, "rectangle"),
        ([["a", "b"]], {}, "real numbers"),
        ([[1j, 2]], {}, "real numbers"),
        ([[GAP, GAP]], {}, "no observed"),
        (sparse.csr_array((3, 3)), {}, "no observed"),
        ([[np.inf, 1]], {}, "infinite"),
        ([[1, 2]], {"delta": 1, "kappa": 1}, "Both"),
        ([[1, 2]], {"delta": -1}, "delta"),
        ([[1, 2]], {"kappa": GAP}, "kappa"),
        ([[1, 2]], {"kappa": "1"}, "kappa"),
        ([[1, 2]], {"method": "fast"}, "method"),
        ([[1, 2]], {"memory": 0}, "memory"),
        ([[1, 2]], {"covariance": True}, "square"),
        (-np.eye(2), {"covariance": True, "delta": 0.1}, "larger misfit"),
        ([[1, 3], [3, 1]], {"covariance": True, "delta": 0.1}, "larger misfit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(table, settings, cause):
    with pytest.raises(InputError, match=cause):
        complete_matrix(table, **settings)
