"""The paper's method on a picture, to the letter: section 7.3, and section 4 for a noise level."""

from collections.abc import Iterable

import numpy as np

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.cndg.plane_problem import ITERATION_LIMIT, PlaneProblem, stopping_rule
from tvrestore.imaging.kappa.grid import CENTRE, GRID
from tvrestore.imaging.kappa.scoreboard import Scoreboard, Solution
from tvrestore.solvers.driver import Ending, solve
from tvrestore.solvers.problem import Lifted, Step
from tvrestore.threads import thread_pool

_TYPICAL_ITERATIONS = 15  # Of the paper's method, for the progress bar (Table 4).


def paper_path(planes: Planes, board: Scoreboard, pulse: Pulse) -> Ending:
    """Take all planes in step until they stall. After each step, solve (30) for all 25 kappas."""
    problems = [PlaneProblem(planes, plane, pulse) for plane in planes.values]
    runs = list(map(PlaneProblem.steps, problems, planes.weights(board.kappas[CENTRE])))
    energy = planes.task.capture.scale**2

    def offer(index: int, points: Iterable[Lifted[Array]]) -> None:
        board.offer(index, planes.solution(list(map(PlaneProblem.estimate, problems, points))))

    def offer_combination(index: int) -> None:
        pulse()
        offer(index, map(PlaneProblem.combination, problems, planes.weights(board.kappas[index])))

    def post(steps: list[Step[Array]]) -> None:
        offer(CENTRE, (step.iterate for step in steps))
        board.prove(CENTRE, energy * sum(step.lower_bound for step in steps))
        board.end_iteration(energy * sum(step.objective for step in steps))
        list(pool.map(offer_combination, np.delete(np.arange(len(GRID)), CENTRE)))
        board.advance(1 / _TYPICAL_ITERATIONS)

    with thread_pool() as pool:
        steps = iter(lambda: list(pool.map(next, runs)), None)
        until = stopping_rule(problems, planes.task.options.tolerance)
        return solve(steps, until=until, limit=ITERATION_LIMIT, callback=post)[1]


def paper_solution(planes: Planes, kappa: float, pulse: Pulse) -> Solution:
    """Return the paper's picture for one kappa, or for the task's noise level (section 4)."""
    options = planes.task.options
    problems = [PlaneProblem(planes, plane, pulse) for plane in planes.values]
    if options.noise is not None:
        noise = options.noise / planes.task.capture.scale
        iterates = [problem.least_variation(noise) for problem in problems]
    else:
        runs = zip(*map(PlaneProblem.steps, problems, planes.weights(kappa)), strict=True)
        until = stopping_rule(problems, options.tolerance)
        iterates = [step.iterate for step in solve(runs, until=until, limit=ITERATION_LIMIT)[0]]
    return planes.solution(list(map(PlaneProblem.estimate, problems, iterates)))
