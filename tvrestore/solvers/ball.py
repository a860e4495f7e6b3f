"""CndG, for problem (6): minimise f(x) over the ball ||x|| <= radius (section 3)."""

from collections.abc import Callable, Iterator
from itertools import count

from tvrestore.solvers.memory import Memory
from tvrestore.solvers.problem import Lifted, Point, Problem, Step

ImproveInBall = Callable[[Lifted[Point], float], Point]


def ball_steps(
    problem: Problem[Point],
    radius: float,
    memory: Memory[Point] | None = None,
    *,
    improve: ImproveInBall[Point] | None = None,
) -> Iterator[Step[Point]]:
    """Yield the iterates x_2, x_3, ... of CndG with the lower bound (18); see Theorem 1.

    Without a memory this is CndGa. With a memory of 2 it is CndGb, and with a larger one CndGM.
    `improve(iterate, radius)` may offer another point after each step. It is shrunk into the ball
    if need be, and taken unless it is worse, as rule (14) allows.
    """
    iterate = problem.lift(problem.operator.zero())
    bound = 0.0
    for t in count(1):
        atom = problem.lift(problem.oracle.atom(problem.gradient(iterate)))
        bound = max(bound, problem.minorant(iterate, atom)(radius))  # (17) and (18).
        iterate = next_iterate(problem, radius, memory, improve, iterate, atom, t)
        yield Step(iterate, problem.objective(iterate), bound)


def next_iterate(
    problem: Problem[Point],
    radius: float,
    memory: Memory[Point] | None,
    improve: ImproveInBall[Point] | None,
    iterate: Lifted[Point],
    atom: Lifted[Point],
    t: int,
) -> Lifted[Point]:
    """Return x_{t+1}, given x_t and the oracle's answer there."""
    if memory is None:
        gamma = 2 / (t + 1)
        iterate = (1 - gamma) * iterate + gamma * radius * atom  # (16a).
    else:
        memory.add(iterate, atom)
        iterate = memory.combine(memory.ball_weights(radius), true_norm=False)  # (16b) and (22).
        memory.forget_iterate()
    if improve is None:
        return iterate
    offer = problem.lift(improve(iterate, radius))
    if offer.norm > radius:
        offer = radius / offer.norm * offer
    return min(offer, iterate, key=problem.objective)
