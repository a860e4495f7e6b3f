"""The steps of the refinement, against dense computations with a full SVD."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from tvrestore import complete_matrix
from tvrestore.learning.entries import observed_entries
from tvrestore.learning.proximal.alternation import Alternation
from tvrestore.learning.proximal.dense_step import DenseStepper
from tvrestore.learning.proximal.subspace_step import SubspaceStepper
from tvrestore.losses.quadratic import Quadratic
from tvrestore.low_rank import LowRank, Svd
from tvrestore.operators.sampling import Sampling
from tvrestore.threads import thread_pool


def shrink(matrix, threshold):
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return left * np.maximum(values - threshold, 0) @ right


@pytest.mark.parametrize("shape", [(40, 9), (9, 40), (3001, 80), (80, 3001), (1, 6)])
@pytest.mark.parametrize("spread", [3, 5000])
def test_dense_steps_are_exact(shape, spread):
    random = np.random.default_rng(0)
    left, _, right = np.linalg.svd(random.normal(size=shape), full_matrices=False)
    table = left * np.geomspace(1, 0.5 / spread, min(shape)) @ right
    seen = random.random(shape) < (0.7 if spread < 10 else 1.0)
    entries, _ = observed_entries(np.where(seen, table, np.nan))
    expected, step, kappa = np.zeros(shape), 1.2, 0.7 / spread
    with thread_pool() as pool:
        stepper = DenseStepper(entries, pool)
        state = stepper.begin(LowRank(shape), resumed=False)
        for _ in range(3):
            move = stepper.advance(state, step, lambda _, step: step * kappa)
            before, state = expected, move.state
            expected = shrink(before - step * seen * (before - table), step * kappa)
            assert_allclose(state.point.toarray(), expected, atol=2e-6)
            change = (expected - before) ** 2
            assert_allclose([move.distance, move.bend], [change.sum(), change[seen].sum()], 1e-3)
            assert state.loss == pytest.approx(np.sum((expected - table)[seen] ** 2) / 2, rel=1e-3)
    for factor in state.point.svd.left, state.point.svd.right:
        assert_allclose(factor.T @ factor, np.eye(factor.shape[1]), atol=1e-4)


def test_refused_steps_keep_the_directions_that_they_found():
    random = np.random.default_rng(0)
    table = np.outer(random.normal(size=300), random.normal(size=400)) / 6
    table += random.normal(size=table.shape)
    kappa = np.linalg.svd(table, compute_uv=False)[:2].mean()
    entries = sparse.csr_array(table)
    stepper = SubspaceStepper(Quadratic(entries.data), Sampling(entries))
    state = stepper.begin(LowRank(table.shape), resumed=False)
    moves = [stepper.advance(state, 1.0, lambda _, step: step * kappa) for _ in range(12)]
    for move in moves[-2:]:
        assert_allclose(move.state.point.toarray(), shrink(table, kappa), atol=1e-3)


def objective(matrix, table, seen, kappa):
    return np.sum((matrix - table)[seen] ** 2) / 2 + kappa * np.linalg.norm(matrix, "nuc")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("shape", "density"), [((30, 50), 0.04), ((300, 250), 0.3), ((4, 9), 0.1)])
@pytest.mark.parametrize("kappa", [0.01, 1.0, 1000.0])
def test_alternation_never_raises_the_objective(shape, density, kappa, dtype):
    random = np.random.default_rng(0)
    table, seen = random.normal(size=shape), random.random(shape) < density
    left, values, right = np.linalg.svd(random.normal(size=shape))
    point = LowRank.of(Svd(left[:, :4], values[:4] * [1, 1, 1e-3, 1e-6], right[:4].T))
    objectives = [objective(point.toarray(), table, seen, kappa)]
    with thread_pool() as pool:
        alternate = Alternation(sparse.csr_array((table * seen).astype(dtype)), pool)
        for _ in range(8):
            point = alternate(point, kappa)
            objectives.append(objective(point.toarray(), table, seen, kappa))
            for factor in point.svd.left, point.svd.right:
                assert_allclose(factor.T @ factor, np.eye(factor.shape[1]), atol=1e-4)
    assert objectives[1] < objectives[0]
    assert np.diff(objectives).max() <= 1e-6 * objectives[0]


def test_a_very_sparse_table_meets_the_optimality_conditions():
    random = np.random.default_rng(0)
    table = random.normal(size=(900, 2)) @ random.normal(size=(2, 400))
    seen = random.random(table.shape) < 0.015
    kappa = 0.2 * np.linalg.norm(table * seen, 2)
    fit = complete_matrix(np.where(seen, table, np.nan), kappa=kappa)
    residual = seen * (table - fit.block())
    assert np.linalg.norm(residual, 2) < 1.002 * kappa
    assert np.vdot(residual, fit.block()) == pytest.approx(kappa * fit.nuclear_norm, rel=1e-3)
