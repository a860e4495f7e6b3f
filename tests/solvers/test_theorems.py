"""The solvers on l1-regularised regression, beside SciPy's SLSQP on the split x = u - v."""

from itertools import islice, pairwise

import numpy as np
import pytest
from scipy.optimize import minimize

from tvrestore import InputError
from tvrestore.losses.maximum import Logistic, SmoothMaximum
from tvrestore.losses.quadratic import Quadratic
from tvrestore.operators.linear_map import LinearMap
from tvrestore.solvers.ball import ball_steps
from tvrestore.solvers.composite import composite_steps
from tvrestore.solvers.driver import solve
from tvrestore.solvers.memory import Memory
from tvrestore.solvers.parametric import parametric_steps
from tvrestore.solvers.problem import Problem

RANDOM = np.random.default_rng(1)
A = RANDOM.normal(size=(20, 8)) / 20**0.5
B = A @ [2, -1, 0, 0, 0.5, 0, 0, 0] + 0.05 * RANDOM.normal(size=20)
LONGEST, LARGEST = np.linalg.norm(A, axis=0).max(), np.abs(A).max()
# Each loss with the constant L_f that (11) gives it.
LOSSES = {
    "quadratic": (Quadratic(B), LONGEST**2),
    "maximum": (SmoothMaximum(B, 4), 3 * 20**0.5 * LARGEST**2),
    "one-sided": (SmoothMaximum(B, 2, one_sided=True), LONGEST**2),
    "logistic": (Logistic(B, 5), 5 * LARGEST**2),
}
each_loss = pytest.mark.parametrize(("loss", "lipschitz"), LOSSES.values(), ids=LOSSES)
each_memory = pytest.mark.parametrize("size", ["CndGa", 2, 5, None])


class L1:
    def atom(self, eta):
        index = np.abs(eta).argmax()
        return -np.sign(eta[index]) * np.eye(len(eta))[index]

    def norm(self, point):
        return np.abs(point).sum()


class Orthant(L1):
    cone = True

    def atom(self, eta):
        return super().atom(np.minimum(eta, 0))


def problem_of(loss, oracle=L1):
    return Problem(loss, LinearMap(A), oracle())


def memory_of(problem, size):
    return None if size == "CndGa" else Memory(problem, size)


def reference(objective, constraint=None):
    constraints = [{"type": "ineq", "fun": constraint}] if constraint else []
    settings = {"bounds": [(0, None)] * 16, "constraints": constraints, "options": {"ftol": 1e-14}}
    return minimize(objective, np.zeros(16), method="SLSQP", **settings)


def fit(loss, split):
    return loss.value(A @ (split[:8] - split[8:]))


@each_loss
@each_memory
def test_theorem_1(loss, lipschitz, size):
    problem, radius = problem_of(loss), 1.5
    optimum = reference(lambda w: fit(loss, w), lambda w: radius - w.sum()).fun
    constant = lipschitz * (2 * radius) ** 2  # The norm of (12) has the unit ball X - X.
    values = []
    steps = islice(ball_steps(problem, radius, memory_of(problem, size)), 40)
    for t, step in enumerate(steps, start=2):
        assert np.abs(step.iterate.point).sum() <= radius * (1 + 1e-12)
        assert step.objective == pytest.approx(loss.value(A @ step.iterate.point))
        assert step.objective - optimum <= 2 * constant / (t + 1)  # (19)
        assert step.lower_bound <= optimum + 1e-8
        if t - 1 >= 5:  # The bound is that of the points before this one.
            assert min(values) - step.lower_bound <= 4.5 * constant / (t - 3)  # (20)
        values.append(step.objective)
    assert min(values) == pytest.approx(optimum, abs=1e-6 if size is None else 0.02)


def test_cndga_takes_the_steps_of_16a():
    point, problem = np.zeros(8), problem_of(Quadratic(B))
    for t, step in enumerate(islice(ball_steps(problem, 2), 10), start=1):
        point = point + 2 / (t + 1) * (2 * L1().atom(A.T @ (A @ point - B)) - point)
        assert step.iterate.point == pytest.approx(point)


def test_a_memory_of_two_is_the_exact_line_search_of_16b():
    point, problem = np.zeros(8), problem_of(Quadratic(B))
    for step in islice(ball_steps(problem, 3, Memory(problem, 2)), 10):
        move = 3 * L1().atom(A.T @ (A @ point - B)) - point
        point = point + np.clip((B - A @ point) @ A @ move / np.sum((A @ move) ** 2), 0, 1) * move
        assert step.iterate.point == pytest.approx(point, abs=1e-8)


@each_loss
@each_memory
def test_theorem_2(loss, lipschitz, size):
    problem, at_zero = problem_of(loss), loss.value(np.zeros(20))
    floor = reference(lambda w: fit(loss, w)).fun
    level, epsilon = floor + 0.1 * (at_zero - floor), 0.01 * (at_zero - floor)
    least = reference(np.sum, lambda w: level - fit(loss, w)).fun
    steps = list(parametric_steps(problem, level, memory_of(problem, size), epsilon=epsilon))
    last = steps[-1]
    assert np.abs(last.iterate.point).sum() <= last.radius + 1e-12 <= least + 1e-7  # (i)
    assert loss.value(A @ last.iterate.point) <= level + epsilon
    counts = np.bincount([step.stage for step in steps])
    assert counts.max() <= max(6, 72 * least**2 * lipschitz / epsilon + 3)  # (ii)
    size = (at_zero - level + lipschitz * least**2 / 2) / epsilon**2
    assert last.stage <= max(1.2 * np.log(size) + 2.4, 3)  # (iii)
    assert all(a.radius <= b.radius for a, b in pairwise(steps))


def test_a_level_that_zero_meets_needs_no_stage():
    (step,) = parametric_steps(problem_of(Quadratic(B)), B @ B, epsilon=1e-3)
    assert (step.stage, step.iterate.norm) == (0, 0)


def test_a_level_out_of_reach_is_refused():
    problem = Problem(Quadratic(-np.ones(3)), LinearMap(np.eye(3)), Orthant())
    with pytest.raises(InputError, match="larger misfit"):
        list(parametric_steps(problem, 0.1, epsilon=0.01))


@each_loss
@pytest.mark.parametrize(
    ("rule", "true_norm", "size"),
    [
        ("hull", False, 2),
        ("hull", False, 6),
        ("conic", False, 6),
        ("signed", False, None),
        ("signed", True, 6),
    ],
)
def test_theorem_3(loss, lipschitz, rule, true_norm, size):
    problem, kappa = problem_of(loss), 0.05
    optimum = reference(lambda w: fit(loss, w) + kappa * w.sum()).fun
    previous = at_zero = loss.value(np.zeros(20))
    # D_* of Assumption A, from below, which only makes (25) harder to meet.
    reach = max(
        r
        for r in np.linspace(0, at_zero / kappa, 8)
        if reference(lambda w: fit(loss, w), lambda w, r=r: r - w.sum()).fun + kappa * r <= at_zero
    )
    steps = composite_steps(problem, kappa, Memory(problem, size), rule=rule, true_norm=true_norm)
    for t, step in enumerate(islice(steps, 40), start=2):
        assert np.abs(step.iterate.point).sum() <= step.iterate.norm * (1 + 1e-12)
        assert step.objective <= previous + 1e-12
        assert step.objective - optimum <= 8 * lipschitz * reach**2 / (t + 14)  # (25)
        assert step.lower_bound <= optimum + 1e-8
        previous = step.objective
    assert step.objective == pytest.approx(optimum, rel=1e-6 if size is None else 0.02)
    assert step.lower_bound >= (0.99 if size is None else 0.5) * optimum


def test_the_signed_rule_stays_in_a_cone():
    problem = problem_of(Quadratic(B), Orthant)
    step, _ = solve(composite_steps(problem, 0.01, Memory(problem, None)), limit=20)
    optimum = reference(lambda w: Quadratic(B).value(A @ w[:8]) + 0.01 * w.sum())
    assert step.iterate.point.min() >= 0
    assert step.iterate.point == pytest.approx(optimum.x[:8], abs=1e-5)


def test_offers_are_taken_only_if_they_are_better():
    problem = problem_of(Quadratic(B))
    split = reference(lambda w: fit(problem.loss, w) + 0.05 * w.sum()).x
    best = split[:8] - split[8:]
    radius = np.abs(best).sum()

    def first(offer):
        memories = Memory(problem, 2), Memory(problem, 2)
        penalised = composite_steps(problem, 0.05, memories[0], improve=lambda _: offer)
        in_ball = ball_steps(problem, radius, memories[1], improve=lambda *_: 3 * offer)
        return next(penalised).iterate.point, next(in_ball).iterate.point

    assert np.allclose(first(best), best)
    assert all(np.count_nonzero(point) == 1 for point in first(-best))


def test_extra_points_are_asked_for_before_the_oracle_and_read_after_it():
    events = []

    class Logged(L1):
        def atom(self, eta):
            events.append("oracle")
            return super().atom(eta)

    def extras(iterate, gradient):
        events.append("asked")
        return (events.append("read") or gradient for _ in range(1))

    problem = problem_of(Quadratic(B), Logged)
    step = next(composite_steps(problem, 0.001, Memory(problem, 2), extra_points=extras))
    assert events == ["asked", "oracle", "read"]
    assert np.count_nonzero(step.iterate.point) == 8


def test_the_driver_says_why_it_ended():
    assert solve(range(9), until=lambda n: n == 3) == (3, "converged")
    assert solve(range(9), limit=2) == (1, "iteration limit")
    assert solve(range(9), callback=lambda n: n == 4) == (4, "cancelled")
    assert solve(range(9)) == (8, "converged")
