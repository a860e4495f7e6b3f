"""Both methods against an interior-point solver that shares no code with them."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks.references import blur, blur_matrix, least_objectives, total_variation
from tvrestore import deblur, read_kernel, restore
from tvrestore.arrays import WHOLE
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.cndg import accelerated as methods
from tvrestore.imaging.cndg import certificate
from tvrestore.imaging.cndg.plane_problem import PlaneProblem
from tvrestore.imaging.exploring import explore, prove
from tvrestore.imaging.kappa.grid import GRID
from tvrestore.imaging.kappa.scoreboard import Scoreboard
from tvrestore.imaging.options import Options
from tvrestore.imaging.task import Task
from tvrestore.workspace.experiments.sample import SETUPS, simulate_setup

SHAKE = np.array(
    [
        [3, 1, 0, 0, 0, 0],
        [2, 5, 1, 0, 0, 0],
        [0, 2, 4, 0, 0, 1],
        [0, 0, 3, 1, 2, 3],
        [0, 0, 1, 6, 4, 0],
    ]
)
KERNELS = {"gaussian": read_kernel("gaussian:0.8"), "unsharp": read_kernel("unsharp")}
KERNELS["shake"] = SHAKE / SHAKE.sum()


@pytest.mark.parametrize("boundary", ["free", "zero"])
@pytest.mark.parametrize("name", KERNELS)
def test_all_25_are_within_the_tolerance_of_their_optima(simulate, name, boundary):
    kernel = KERNELS[name]
    _, picture = simulate(kernel, 0.02, (19, 16), boundary, corner=(120, 250))
    path = deblur(picture, kernel, 0.01 * np.linalg.norm(kernel), boundary=boundary, certify=True)
    optima, _ = least_objectives(picture, kernel, path.kappas, boundary)
    assert path.status == "converged"
    assert np.all(path.objectives <= 1.005 * optima)
    assert np.all(path.objectives >= (1 - 1e-5) * optima)
    assert np.all(path.lower_bounds <= optima)
    assert np.all(path.lower_bounds >= 0.97 * optima)


@pytest.mark.parametrize(("name", "boundary"), [("gaussian", "zero"), ("shake", "free")])
def test_blended_results_are_within_the_tolerance_too(simulate, monkeypatch, name, boundary):
    monkeypatch.setattr(methods, "_FEW_PIXELS", 0)
    kernel = KERNELS[name]
    _, picture = simulate(kernel, 0.02, (19, 16), boundary, corner=(120, 250))
    path = deblur(picture, kernel, 0.003, boundary=boundary)
    optima, _ = least_objectives(picture, kernel, path.kappas, boundary)
    assert path.ready.all()
    assert np.all((path.objectives <= 1.005 * optima) & (path.objectives >= (1 - 1e-5) * optima))


@pytest.mark.parametrize(
    ("spec", "noise", "name"),
    [("gaussian:2", 0.02, "coins"), ("motion:11,60", 0.003, "brick"), ("disc:4", 0.01, "camera")],
)
def test_settling_and_hardening_end_within_the_tolerance(simulate, spec, noise, name):
    """Too large for the interior-point solver, so a long steady run stands in for it."""
    kernel = read_kernel(spec)
    _, picture = simulate(kernel, noise, (150, 160), name=name, corner=(60, 100))
    path = deblur(picture, kernel)
    for index in (0, 6, 12, 24):
        task = Task.of(picture, kernel, Options(scene="plain"))
        planes = Planes.of(task, WHOLE, kernel, path.kappas[index], lambda: None)
        (refinement,) = planes.refinements(path.kappas[index])
        refinement.aim(refinement.kappa, stiffness=1.0)
        steady = planes.solution([refinement.advance(3e-4, lambda: None)])
        assert path.objectives[index] <= 1.0047 * steady.objective(path.kappas[index])


@pytest.mark.parametrize("other", ["gaussian", "unsharp"])
def test_a_start_from_another_run_reaches_the_same_optima(simulate, other):
    kernel, options = KERNELS["shake"], Options(scene="plain", kappa=0.003)
    _, picture = simulate(kernel, 0.02, (19, 16), corner=(120, 250))
    earlier = explore(Task.of(picture, KERNELS[other], options, mask=np.eye(19, 16)))
    path = explore(Task.of(picture, kernel, options), like=earlier, on_grid=0.012)
    optima, _ = least_objectives(picture, kernel, path.kappas[::4], "free")
    assert_allclose(path.objectives[::4], optima, rtol=0.005)


def test_proving_closes_the_gap_of_one_result_and_stays_below_the_optimum(simulate):
    kernel = KERNELS["shake"]
    _, picture = simulate(kernel, 0.02, (19, 16), corner=(120, 250))
    path = explore(Task.of(picture, kernel, Options(scene="plain", kappa=0.003)))
    proven = prove(path, 20)
    (optimum,), _ = least_objectives(picture, kernel, path.kappas[20:21], "free")
    assert path.lower_bounds[20] < 0.9 * optimum
    assert 0.98 * path.objectives[20] <= proven.lower_bounds[20] <= optimum
    assert proven.images is path.images


def test_each_plane_of_a_colour_picture_reaches_its_optimum(simulate, monkeypatch):
    monkeypatch.setattr(methods, "_FEW_PIXELS", 0)
    kernel = KERNELS["gaussian"]
    _, picture = simulate(kernel, 0.02, (15, 14), name="astronaut", corner=(90, 190))
    path = deblur(picture, kernel, 0.004)
    basis = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
    optima = sum(
        least_objectives(picture @ row, kernel, weight * path.kappas[::6], "free")[0]
        for row, weight in zip(basis, (1, 2.8, 2.8), strict=True)
    )
    assert_allclose(path.objectives[::6], optima, rtol=0.005)
    assert 0 < path.lower_bound <= optima[2]


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(1, 9), st.integers(3, 9)),
    reach=st.tuples(st.integers(1, 4), st.integers(1, 4)),
    boundary=st.sampled_from(["free", "zero"]),
    kappa=st.sampled_from([0.003, 0.03, 0.3]),
)
def test_random_problems_with_gaps_are_solved_and_bounded(seed, shape, reach, boundary, kappa):
    rng = np.random.default_rng(seed)
    picture, kernel = rng.random(shape), 0.1 + rng.random(reach)
    picture.flat[2:][rng.random(picture.size - 2) < 0.2] = np.nan
    path = deblur(picture, kernel, kappa, boundary=boundary)
    optima, _ = least_objectives(picture, kernel / kernel.sum(), path.kappas[::12], boundary)
    assert 0 < path.lower_bound <= optima[1]
    assert np.all(path.lower_bounds[::12] <= optima)
    assert_allclose(path.objectives[::12], optima, rtol=0.005)


@pytest.mark.parametrize("method", ["accelerated", "paper"])
def test_the_objectives_are_those_of_the_pictures(simulate, method):
    kernel = KERNELS["shake"]
    picture = 40 * simulate(kernel, 0.02, (30, 41) if method == "paper" else (150, 161), "zero")[1]
    path = deblur(picture, kernel, 0.2, method=method, boundary="zero")
    recomputed = [
        0.5 * np.sum((blur(x, kernel, "zero") - picture) ** 2) + kappa * total_variation(x)
        for x, kappa in zip(path.images, path.kappas, strict=True)
    ]
    assert_allclose(path.objectives, recomputed, rtol=1e-5)
    assert path.history[-1] == pytest.approx(path.objectives[12], rel=1e-5)
    assert_allclose(path.kappas, 0.2 * 2 ** (np.arange(-12, 13) / 4))


def obeys_theorem_3(objectives, norms, optimum, best_norm):
    """Check each step against the inequality from which section 8.3 derives (25).

    Unlike (25) itself, which stays above f(0) for some fifty steps, this asks every step to gain.
    L_f is the largest ||PAx||^2 on the ball of TV: at most ||A||^2 = 1 times the largest ||x||^2
    there, 1/4, which half of a square attains.
    """
    errors = np.array(objectives) - optimum
    curvatures = (np.array(norms[:-1]) + best_norm) ** 2 / 4
    lengths = np.minimum(errors[:-1] / curvatures, 1)
    promised = errors[:-1] * (1 - lengths) + curvatures * lengths**2 / 2
    return bool(np.all(errors[1:] <= promised + 1e-12))


@pytest.mark.parametrize("memory", [3, 48])
@pytest.mark.parametrize("kappa", [0.02, 0.08])
def test_every_step_descends_and_obeys_theorem_3(simulate, memory, kappa):
    kernel = KERNELS["gaussian"]
    _, picture = simulate(kernel, 0.05, (12, 12), "zero", corner=(120, 250))
    (optimum,), (best,) = least_objectives(picture, kernel, [kappa], "zero")
    task = Task.of(picture, kernel, Options(scene="plain", boundary="zero", memory=memory))
    planes = Planes.of(task, WHOLE, kernel, kappa, lambda: None)
    steps = list(islice(PlaneProblem(planes, picture, lambda: None).steps(kappa), 12))

    constant = blur_matrix(picture.shape, kernel, "zero")[0].sum(axis=1)
    at_zero = 0.5 * np.linalg.lstsq(constant[:, None], picture.ravel())[1][0]
    objectives = [at_zero, *(step.objective for step in steps)]
    norms = [0, *(step.iterate.norm for step in steps)]
    assert obeys_theorem_3(objectives, norms, optimum, total_variation(best))
    stalled = [*objectives[:2], *objectives[1:-1]]
    assert not obeys_theorem_3(stalled, norms, optimum, total_variation(best))
    assert 0 < steps[-1].lower_bound <= optimum <= objectives[-1] * (1 + 1e-6)


@pytest.mark.parametrize("method", ["accelerated", "paper"])
@pytest.mark.parametrize("memory", [3, 48])
def test_the_history_descends_to_the_optimum(simulate, method, memory):
    kernel, kappa = KERNELS["gaussian"], 0.05
    _, picture = simulate(kernel, 0.05, (12, 12), "zero", corner=(120, 250))
    tolerance = 1e-7 if method == "paper" else 1e-3
    path = deblur(
        picture, kernel, kappa, method=method, boundary="zero", memory=memory, tolerance=tolerance
    )
    (optimum,), _ = least_objectives(picture, kernel, [kappa], "zero")
    assert path.iterations > 1 and np.all(np.diff(path.history) <= 0)
    assert 0 < path.lower_bound <= optimum <= path.history[-1] * (1 + 1e-6)
    if memory == 48:
        assert path.history[-1] < 1.01 * optimum


def test_a_rise_or_a_bound_above_its_objective_is_not_hidden(monkeypatch):
    board = Scoreboard(GRID, 0.0)
    for objective in (2.0, 2.0 + 1e-7, 2.1):
        board.end_iteration(objective)
    assert board.standing.history == (2.0, 2.0, 2.1)
    monkeypatch.setattr(certificate, "proven_bound", lambda *_: 1e6)
    path = deblur(np.eye(8), [[1]], 0.1)
    assert path.lower_bound > path.objectives[12]


def test_the_papers_method_stops_after_about_17_iterations_on_setup_c():
    setup = simulate_setup(SETUPS["C"])
    path = deblur(setup.picture.pixels, KERNELS["unsharp"], 0.06, method="paper", boundary="zero")
    assert path.status == "converged"
    assert 14 <= path.iterations <= 20


@pytest.mark.parametrize("method", ["accelerated", "paper"])
def test_a_step_edge_shrinks_by_kappa_over_its_width(method):
    step = np.repeat([[0.0] * 8 + [1.0] * 8], 16, axis=0)
    assert_allclose(deblur(step, [[1]], 0.8, method=method).images[12], 0.1 + 0.8 * step, atol=1e-3)
    assert_allclose(deblur(step, [[1]], 5, method=method).images[12], 0.5, atol=1e-3)
    assert_allclose(restore(step, [[1]], 0.8, method=method), 0.1 + 0.8 * step, atol=5e-3)


def test_the_least_variation_for_a_noise_level_shrinks_a_step_by_that_level():
    step = np.repeat([[0.0] * 8 + [1.0] * 8], 16, axis=0)
    assert_allclose(restore(step, [[1]], noise=0.1), 0.1 + 0.8 * step, atol=5e-3)
    assert_allclose(restore(step, [[1]], noise=0.6), 0.5, atol=1e-3)


@pytest.mark.parametrize(("method", "slack"), [("accelerated", 1.02), ("paper", 1.25)])
def test_a_noise_level_gives_no_more_variation_than_the_optimum_at_that_misfit(
    simulate, method, slack
):
    kernel = KERNELS["gaussian"]
    _, picture = simulate(kernel, 0.03, (16, 16), "zero", corner=(120, 250))
    _, (best,) = least_objectives(picture, kernel, [0.02], "zero")
    noise = np.sqrt(np.mean((blur(best, kernel, "zero") - picture) ** 2))
    result = restore(picture, kernel, noise=noise, method=method, boundary="zero")
    assert np.mean((blur(result, kernel, "zero") - picture) ** 2) <= slack * noise**2
    assert total_variation(result) <= 1.02 * total_variation(best)
