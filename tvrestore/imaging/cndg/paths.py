"""The two ways to fill in the 25 kappas. Both run COCndGM at the working one."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.admm.blending import blend, expected_objective
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.admm.refinement import Estimate, Refinement
from tvrestore.imaging.cndg.certificate import proven_bound, tight_bound
from tvrestore.imaging.cndg.plane_problem import ITERATION_LIMIT, PlaneProblem, stopping_rule
from tvrestore.imaging.kappa.grid import CENTRE, GRID
from tvrestore.imaging.kappa.scoreboard import Scoreboard, Solution
from tvrestore.solvers.driver import Ending, solve
from tvrestore.solvers.problem import Step
from tvrestore.threads import thread_pool

_STEPS_PER_PREVIEW = 8
_TYPICAL_ITERATIONS = 15  # Of the paper's method, for the progress bar (Table 4).
_STRIDE = 3  # Every third kappa is refined, and those between are blended where that is enough.
_BLEND_ERROR = 0.2  # The part of the tolerance that a blend may add.
_FEW_PIXELS = 150**2  # Below this, refining every kappa is quick enough.


def paper_path(planes: Planes, board: Scoreboard, pulse: Pulse) -> Ending:
    """Section 7.3 to the letter: after each step, rule (30) is solved for all 25 kappas."""
    problems = [PlaneProblem(planes, plane, pulse) for plane in planes.values]

    def offer_combination(index: int) -> None:
        pulse()
        weights = planes.weights(board.kappas[index])
        points = map(PlaneProblem.combination, problems, weights)
        board.offer(index, planes.solution(list(map(PlaneProblem.estimate, problems, points))))

    with thread_pool() as pool:

        def after_step() -> None:
            list(pool.map(offer_combination, np.delete(np.arange(len(GRID)), CENTRE)))
            board.advance(1 / _TYPICAL_ITERATIONS)

        runs = list(map(PlaneProblem.steps, problems, planes.weights(board.kappas[CENTRE])))
        return _descend(planes, board, problems, runs, pool, after_step)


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


@dataclass(frozen=True, eq=False)
class _Result:
    index: int
    estimates: list[Estimate]
    solution: Solution


class AcceleratedPath:
    """COCndGM with a refinement as one more point, while two sweeps refine the other kappas.

    The first iteration is the refinement alone: a picture comes before the oracle is called, and
    Theorem 3 holds from any start that is no worse than zero.
    """

    def __init__(self, planes: Planes, board: Scoreboard, pulse: Pulse) -> None:
        self._planes, self._board, self._pulse = planes, board, pulse
        self._task, self._certify = planes.task, planes.task.options.certify
        self._stride = 1 if self._certify or planes.observed.size < _FEW_PIXELS else _STRIDE
        self._all_converged = True

    def run(self) -> Ending:
        with thread_pool() as self._cores, thread_pool(2) as strands:
            refinements = self._planes.refinements(self._board.kappas[CENTRE])
            centre = self._begin(refinements)
            sweeps = [
                strands.submit(self._sweep, _fork(refinements), centre, direction)
                for direction in (-1, 1)
            ]
            ending = self._descend(refinements, centre)
            for sweep in sweeps:
                sweep.result()
        return ending if self._all_converged else "iteration limit"

    def _begin(self, refinements: list[Refinement]) -> _Result:
        """Refine the working kappa from cold, showing it as it forms."""
        advance = partial(self._advance, steps=_STEPS_PER_PREVIEW)
        while True:
            estimates = list(self._cores.map(advance, refinements))
            if all(refinement.finished for refinement in refinements):
                return self._finish(CENTRE, refinements, estimates)
            self._board.offer(CENTRE, self._planes.solution(estimates), ready=False)

    def _sweep(self, refinements: list[Refinement], last: _Result, direction: int) -> None:
        for distance in range(0, len(self._board.awaited(direction)), self._stride):
            result = self._refine(refinements, CENTRE + direction * (distance + self._stride))
            self._fill(refinements, result, last)
            last = result

    def _fill(self, refinements: list[Refinement], near: _Result, far: _Result) -> None:
        """Settle the kappas between two results. The refinements stand at the near one."""
        kappas, span = self._board.kappas, far.index - near.index
        ends = kappas[near.index], kappas[far.index]
        for index in range(near.index, far.index, np.sign(span))[1:]:
            share = (index - near.index) / span
            estimates = [
                blend(a, b, share) for a, b in zip(near.estimates, far.estimates, strict=True)
            ]
            solution = self._planes.solution(estimates)
            expected = expected_objective(near.solution, far.solution, ends, share)
            if (
                solution.objective(kappas[index])
                > (1 + _BLEND_ERROR * self._task.options.tolerance) * expected
            ):
                twins = _fork(refinements)
                self._fill(twins, self._refine(twins, index), far)
                return
            self._board.post(index, solution)

    def _refine(self, refinements: list[Refinement], index: int) -> _Result:
        weights = self._planes.weights(self._board.kappas[index])
        estimates = list(self._cores.map(self._turn, refinements, weights))
        return self._finish(index, refinements, estimates)

    def _turn(self, refinement: Refinement, kappa: float) -> Estimate:
        refinement.aim(kappa)
        return self._advance(refinement)

    def _advance(self, refinement: Refinement, steps: int | None = None) -> Estimate:
        return refinement.advance(self._task.options.tolerance, self._pulse, steps)

    def _finish(
        self, index: int, refinements: list[Refinement], estimates: list[Estimate]
    ) -> _Result:
        result = _Result(index, estimates, self._planes.solution(estimates))
        self._board.post(index, result.solution)
        if not all(refinement.converged for refinement in refinements):
            self._all_converged = False
        if self._certify:
            prove = partial(tight_bound, tolerance=self._task.options.tolerance, pulse=self._pulse)
            self._prove(index, self._cores.map(prove, self._problems(), refinements))
        return result

    def _prove(self, index: int, bounds: Iterator[float]) -> None:
        self._board.prove(index, self._task.capture.scale**2 * sum(bounds))

    def _descend(self, refinements: list[Refinement], start: _Result) -> Ending:
        kappa, problems = self._board.kappas[CENTRE], self._problems()
        self._board.end_iteration(start.solution.objective(kappa))
        runs = [
            problem.steps(weight, estimate, partial(self._turn, refinement, weight))
            for problem, weight, estimate, refinement in zip(
                problems, self._planes.weights(kappa), start.estimates, refinements, strict=True
            )
        ]
        objective = start.solution.objective(kappa) / self._task.capture.scale**2
        self._prove(CENTRE, map(proven_bound, problems, refinements))  # The oracle may take long.
        with thread_pool(1) as pool:  # The sweeps have the other cores.
            ending = _descend(self._planes, self._board, problems, runs, pool, start=objective)
        self._prove(CENTRE, map(proven_bound, problems, refinements))
        return ending

    def _problems(self) -> list[PlaneProblem]:
        return [PlaneProblem(self._planes, plane, self._pulse) for plane in self._planes.values]


def _fork(refinements: list[Refinement]) -> list[Refinement]:
    return [refinement.fork() for refinement in refinements]


def _descend(
    planes: Planes,
    board: Scoreboard,
    problems: list[PlaneProblem],
    runs: list[Iterator[Step[Array]]],
    pool: Executor,
    after_step: Callable[[], None] = lambda: None,
    start: float | None = None,
) -> Ending:
    """Take the runs of all planes in step, from the objective `start`, until they stall."""
    energy = planes.task.capture.scale**2

    def post(steps: list[Step[Array]]) -> None:
        iterates = [step.iterate for step in steps]
        board.offer(CENTRE, planes.solution(list(map(PlaneProblem.estimate, problems, iterates))))
        board.prove(CENTRE, energy * sum(step.lower_bound for step in steps))
        board.end_iteration(energy * sum(step.objective for step in steps))
        after_step()

    steps = iter(lambda: list(pool.map(next, runs)), None)
    until = stopping_rule(problems, planes.task.options.tolerance, start)
    return solve(steps, until=until, limit=ITERATION_LIMIT, callback=post)[1]
