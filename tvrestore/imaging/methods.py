"""The two ways to fill in the 25 kappas. Both run COCndGM at the working one."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from functools import partial

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.certificate import proven_bound, tight_bound
from tvrestore.imaging.descent import ITERATION_LIMIT, PlaneProblem, stopping_rule
from tvrestore.imaging.patch import Patch
from tvrestore.imaging.record import Record
from tvrestore.imaging.refinement import Estimate, Refinement
from tvrestore.imaging.watch import Pulse
from tvrestore.imaging.weight import CENTRE, GRID, cross_validation
from tvrestore.solvers.driver import Ending, solve
from tvrestore.solvers.problem import Step
from tvrestore.threads import thread_pool

_STEPS_PER_PREVIEW = 8
_TYPICAL_ITERATIONS = 15  # Of the paper's method, for the progress bar (Table 4).


def paper_path(patch: Patch, record: Record, pulse: Pulse) -> Ending:
    """Section 7.3 to the letter: after each step, rule (30) is solved for all 25 kappas."""
    planes = [PlaneProblem(patch, plane, pulse) for plane in patch.planes]

    def offer_combination(index: int) -> None:
        pulse()
        weights = patch.job.plane_kappas(record.kappas[index])
        points = map(PlaneProblem.combination, planes, weights)
        record.offer(index, patch.solution(list(map(PlaneProblem.estimate, planes, points))))

    with thread_pool() as pool:

        def after_step() -> None:
            list(pool.map(offer_combination, np.delete(np.arange(len(GRID)), CENTRE)))
            record.advance(1 / _TYPICAL_ITERATIONS)

        return _descend(patch, record, planes, [None] * len(planes), pool, after_step)


class AcceleratedPath:
    """COCndGM with a refinement as one more point, while two sweeps refine the other kappas.

    The refinements do not wait for the oracle, which works beside them on a thread of its own.
    """

    def __init__(self, patch: Patch, record: Record, pulse: Pulse, *, certify: bool) -> None:
        self._patch, self._record, self._pulse, self._certify = patch, record, pulse, certify
        self._job = patch.job
        self._all_converged = True

    def run(self) -> Ending:
        with thread_pool() as self._cores, thread_pool(3) as strands:
            first = strands.submit(self._begin)
            descent = strands.submit(self._descend, first)
            sweeps = [
                strands.submit(self._sweep, refinements, indices)
                for refinements, indices in zip(
                    first.result()[1:],
                    (range(CENTRE - 1, -1, -1), range(CENTRE + 1, len(GRID))),
                    strict=True,
                )
            ]
            for sweep in sweeps:
                sweep.result()
            ending = descent.result()
        return ending if self._all_converged else "iteration limit"

    def _begin(self) -> list[list[Refinement]]:
        """Refine the working kappa from cold, showing it as it forms. Return three such states."""
        refinements = self._patch.refinements(self._record.kappas[CENTRE])
        advance = partial(self._advance, steps=_STEPS_PER_PREVIEW)
        while True:
            estimates = list(self._cores.map(advance, refinements))
            if all(refinement.finished for refinement in refinements):
                self._post(CENTRE, refinements, estimates)
                return [refinements, *([r.fork() for r in refinements] for _ in range(2))]
            self._record.offer(CENTRE, self._patch.solution(estimates), ready=False)

    def _sweep(self, refinements: list[Refinement], indices: range) -> None:
        for index in indices:
            weights = self._job.plane_kappas(self._record.kappas[index])
            self._post(index, refinements, list(self._cores.map(self._turn, refinements, weights)))

    def _turn(self, refinement: Refinement, kappa: float) -> Estimate:
        refinement.aim(kappa)
        return self._advance(refinement)

    def _advance(self, refinement: Refinement, **limit: int) -> Estimate:
        return refinement.advance(self._job.tolerance, self._pulse, **limit)

    def _post(self, index: int, refinements: list[Refinement], estimates: list[Estimate]) -> None:
        solution = self._patch.solution(estimates)
        regions = sum(estimate.regions for estimate in estimates)
        observations = len(estimates) * np.count_nonzero(self._patch.observed)
        self._record.score(index, cross_validation(solution.misfit, regions, int(observations)))
        self._record.offer(index, solution)
        if not all(refinement.converged for refinement in refinements):
            self._all_converged = False
        if self._certify:
            prove = partial(tight_bound, tolerance=self._job.tolerance, pulse=self._pulse)
            bounds = self._cores.map(prove, self._planes(), refinements)
            self._record.prove(index, self._job.capture.scale**2 * sum(bounds))
        self._record.advance(1 / len(GRID))

    def _descend(self, first: Future[list[list[Refinement]]]) -> Ending:
        patch = self._patch
        if len(patch.planes) > 1:
            first.result()  # Colour keeps all cores busy on the way to the first picture.
        weights = self._job.plane_kappas(self._record.kappas[CENTRE])

        def refined(plane: int) -> Iterator[Array]:
            refinement = first.result()[0][plane]
            yield self._advance(refinement).unknown
            while True:
                yield self._turn(refinement, weights[plane]).unknown

        planes = self._planes()
        refiners = [refined(plane).__next__ for plane in range(len(planes))]
        with thread_pool(1) as pool:
            ending = _descend(patch, self._record, planes, refiners, pool, lambda: None)
        bounds = map(proven_bound, planes, first.result()[0])
        self._record.prove(CENTRE, self._job.capture.scale**2 * sum(bounds))
        return ending

    def _planes(self) -> list[PlaneProblem]:
        return [PlaneProblem(self._patch, plane, self._pulse) for plane in self._patch.planes]


def _descend(
    patch: Patch,
    record: Record,
    planes: list[PlaneProblem],
    refiners: Sequence[Callable[[], Array] | None],
    pool: Executor,
    after_step: Callable[[], None],
) -> Ending:
    """Run COCndGM at the working kappa, on all planes in step, until the paper's rule stops it."""
    job, energy = patch.job, patch.job.capture.scale**2
    runs = list(map(PlaneProblem.steps, planes, job.plane_kappas(record.kappas[CENTRE]), refiners))

    def post(steps: list[Step[Array]]) -> None:
        iterates = [step.iterate for step in steps]
        record.prove(CENTRE, energy * sum(step.lower_bound for step in steps))
        record.offer(CENTRE, patch.solution(list(map(PlaneProblem.estimate, planes, iterates))))
        record.end_iteration(energy * sum(step.objective for step in steps))
        after_step()

    steps = iter(lambda: list(pool.map(next, runs)), None)
    until = stopping_rule(planes, job.tolerance)
    return solve(steps, until=until, limit=ITERATION_LIMIT, callback=post)[1]
