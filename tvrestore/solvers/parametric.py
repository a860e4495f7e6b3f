"""The parametric method, for problem (5): the least norm that fits to a level (section 4)."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from tvrestore.errors import InputError
from tvrestore.solvers.ball import ImproveInBall, next_iterate
from tvrestore.solvers.memory import Memory
from tvrestore.solvers.problem import Minorant, Point, Problem, Step

_STAGE_END = 3 / 4  # Item 3 of the policy of section 4.
_OUT_OF_REACH = 1e6  # The radius leaps by this factor only where the gradient is lost in rounding.


@dataclass(frozen=True, eq=False)
class StageStep(Step[Point]):
    """The best point so far and its loss, with a bound on the least loss within `radius`.

    No point with a norm below `radius` has a loss of at most the level.
    """

    stage: int
    radius: float


def parametric_steps(
    problem: Problem[Point],
    level: float,
    memory: Memory[Point] | None = None,
    *,
    epsilon: float,
    improve: ImproveInBall[Point] | None = None,
) -> Iterator[StageStep[Point]]:
    """Yield the steps of all stages towards the least norm with loss <= `level`; see Theorem 2.

    The paper's f is the loss less `level`. The last step is an epsilon-solution (8): its loss is
    at most `level + epsilon`, and its norm is at most the least. `memory` and `improve` are as in
    `ball_steps`.
    """
    iterate = best = problem.lift(problem.operator.zero())
    loss = problem.objective(best)
    lines: list[Minorant] = []
    stage, radius, t = 0, 0.0, 1  # Stage 0, on the ball {0}, ends at once and gives rho_1.
    if loss <= level + epsilon:
        yield StageStep(best, loss, loss, stage, radius)
    while loss > level + epsilon:
        atom = problem.lift(problem.oracle.atom(problem.gradient(iterate)))
        lines.append(problem.minorant(iterate, atom))
        if _bound(lines, radius) - level >= _STAGE_END * (loss - level):
            stage, radius, t = stage + 1, _root(lines, level), 1
            if radius >= _OUT_OF_REACH * (best.norm or inf):
                raise InputError("No solution fits the data that closely. Allow a larger misfit.")
        iterate = next_iterate(problem, radius, memory, improve, iterate, atom, t)
        t += 1
        if (new_loss := problem.objective(iterate)) < loss:
            best, loss = iterate, new_loss
        yield StageStep(best, loss, _bound(lines, radius), stage, radius)


def _bound(lines: list[Minorant], radius: float) -> float:
    return max(0.0, *(line(radius) for line in lines))


def _root(lines: list[Minorant], level: float) -> float:
    """Return r^t: the least radius at which no line is above `level`."""
    above = [line for line in lines if line.intercept > level]
    return max((ln.intercept - level) / ln.dual_norm if ln.dual_norm else inf for ln in above)
