"""COCndG, for the penalised problem (9): minimise f(x) + kappa*||x|| (section 5)."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from tvrestore.losses.quadratic import Quadratic
from tvrestore.solvers.memory import Memory
from tvrestore.solvers.problem import Lifted, Point, Problem, Step

ExtraPoints = Callable[[Lifted[Point], Any], Iterable[Point]]


def composite_steps(
    problem: Problem[Point],
    kappa: float,
    memory: Memory[Point],
    *,
    extra_points: ExtraPoints[Point] | None = None,
) -> Iterator[Step[Point]]:
    """Yield the iterates z_2, z_3, ... of COCndGM, each no worse than the last (Theorem 3).

    `extra_points(iterate, gradient)` gives the further points of option C. It is called before
    the oracle, and what it returns is read after it, so the two can work side by side.
    """
    iterate = problem.lift(problem.operator.zero())
    bound = 0.0
    while True:
        gradient = problem.gradient(iterate)
        extras = extra_points(iterate, gradient) if extra_points else ()
        atom = problem.lift(problem.oracle.atom(gradient))
        bound = max(bound, dual_bound(problem, kappa, iterate, atom))
        memory.add(iterate, atom, *map(problem.lift, extras))
        iterate = memory.combine(memory.signed_weights(kappa))  # Rule (30).
        yield Step(iterate, problem.objective(iterate, kappa), bound)


def dual_bound(
    problem: Problem[Point], kappa: float, iterate: Lifted[Point], atom: Lifted[Point]
) -> float:
    """Return the lower bound on (9) that the oracle's answer at an iterate proves."""
    assert isinstance(problem.loss, Quadratic)
    residual = problem.loss.gradient(iterate.image)
    return quadratic_bound(
        kappa,
        dual_norm=-float(residual @ atom.image),
        alignment=-float(residual @ problem.loss.target),
        energy=float(residual @ residual),
    )


def quadratic_bound(kappa: float, *, dual_norm: float, alignment: float, energy: float) -> float:
    """Return the best dual value along a vector r, for the quadratic loss.

    With `alignment` = -<r, b>, `energy` = ||r||^2 and `dual_norm` >= ||A'r||_*, every s from 0 to
    kappa/dual_norm makes s*r dual feasible, with the value s*alignment - s^2*energy/2.
    """
    if energy <= 0 or alignment <= 0:
        return 0.0
    s = alignment / energy
    if s * dual_norm > kappa:
        s = kappa / dual_norm
    return s * alignment - 0.5 * s * s * energy
