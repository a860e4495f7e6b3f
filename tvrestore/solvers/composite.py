"""COCndG, for the penalised problem (9): minimise f(x) + kappa*||x|| (section 5)."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal

from tvrestore.errors import InputError
from tvrestore.losses.quadratic import Quadratic
from tvrestore.solvers.memory import Memory
from tvrestore.solvers.problem import Lifted, Point, Problem, Step

ExtraPoints = Callable[[Lifted[Point], Any], Iterable[Point]]
Rule = Literal["hull", "conic", "signed"]


def composite_steps(
    problem: Problem[Point],
    kappa: float,
    memory: Memory[Point],
    *,
    rule: Rule = "signed",
    true_norm: bool = True,
    start: Point | None = None,
    extra_points: ExtraPoints[Point] | None = None,
    improve: Callable[[Lifted[Point]], Point] | None = None,
) -> Iterator[Step[Point]]:
    """Yield the iterates z_2, z_3, ... of COCndGM, each no worse than the last (Theorem 3).

    Args:
        rule: "hull" is (28), and with a memory of 2 the memoryless (27). "conic" and "signed"
            are the two forms of (29).
        true_norm: give each iterate its true norm, which turns (29) into (30).
        start: the first iterate, in place of 0.
        extra_points: `extra_points(iterate, gradient)` gives the further points of option C. It
            is called before the oracle and read after it, so the two can work side by side.
        improve: `improve(iterate)` may offer another point after each step. It is taken unless it
            is worse, as (24) allows.
    """
    iterate = problem.lift(problem.operator.zero())
    best_weights = _subproblem(memory, rule, kappa, problem.objective(iterate))
    if start is not None:
        iterate = problem.lift(start)
    bound = 0.0
    while True:
        gradient = problem.gradient(iterate)
        extras = extra_points(iterate, gradient) if extra_points else ()
        atom = problem.lift(problem.oracle.atom(gradient))
        bound = max(bound, dual_bound(problem, kappa, iterate, atom))
        memory.add(iterate, atom, *map(problem.lift, extras))
        iterate = memory.combine(best_weights(), true_norm=true_norm)
        if improve is not None:
            offer = problem.lift(improve(iterate))
            iterate = min(offer, iterate, key=lambda z: problem.objective(z, kappa))
        yield Step(iterate, problem.objective(iterate, kappa), bound)


def _subproblem(memory: Memory[Any], rule: Rule, kappa: float, at_zero: float) -> Callable[[], Any]:
    rules = {
        # No loss is negative, so D+ = f(0)/kappa meets Assumption A.
        "hull": lambda: memory.hull_weights(kappa, at_zero / kappa),
        "conic": lambda: memory.conic_weights(kappa),
        "signed": lambda: memory.signed_weights(kappa),
    }
    if rule not in rules:
        raise InputError(f"There is no rule {rule!r}. Choose one of {', '.join(rules)}.")
    return rules[rule]


def dual_bound(
    problem: Problem[Point], kappa: float, iterate: Lifted[Point], atom: Lifted[Point]
) -> float:
    """Return the lower bound on (9) that the oracle's answer at an iterate proves."""
    line = problem.minorant(iterate, atom)
    if not isinstance(problem.loss, Quadratic):
        # f(x) is at least 0 and at least line(||x||), so also at least any mean of the two.
        return line.intercept * (kappa / line.dual_norm if line.dual_norm > kappa else 1.0)
    residual = problem.loss.gradient(iterate.image)
    return quadratic_bound(
        kappa,
        dual_norm=line.dual_norm,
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
