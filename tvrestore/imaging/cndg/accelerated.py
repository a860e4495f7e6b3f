"""The default method: COCndGM with a refinement as one more point, and sweeps along the grid."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.admm.refinement import Estimate, Refinement
from tvrestore.imaging.admm.sweep import Stop, Sweep
from tvrestore.imaging.cndg.certificate import goal_of, rising_bounds, tight_bound
from tvrestore.imaging.cndg.plane_problem import ITERATION_LIMIT, PlaneProblem, stopping_rule
from tvrestore.imaging.kappa.grid import CENTRE
from tvrestore.imaging.kappa.scoreboard import Scoreboard
from tvrestore.solvers.driver import Ending, solve
from tvrestore.solvers.problem import Step
from tvrestore.threads import thread_pool

_FIRST_PREVIEW, _STEPS_PER_PREVIEW = 8, 16
_STRIDE = 4  # Every fourth kappa is refined. At six, too many blends fail their check.
_FEW_PIXELS = 150**2  # Below this, refining every kappa is quick enough.
_IDLE_TRIES = 100


class AcceleratedPath:
    """Fills a scoreboard with the 25 results of a region.

    The first iteration is the refinement alone: a picture comes before the oracle is called, and
    Theorem 3 holds from any start that is no worse than zero.
    """

    def __init__(self, planes: Planes, board: Scoreboard, pulse: Pulse) -> None:
        self._planes, self._board, self._pulse = planes, board, pulse
        self._options, self._energy = planes.task.options, planes.task.capture.scale**2
        is_dense = self._options.certify or planes.observed.size < _FEW_PIXELS
        weights = zip(*map(planes.weights, board.kappas), strict=True)
        self._sweeps = [
            Sweep(each, 1 if is_dense else _STRIDE, self._options.tolerance, pulse)
            for each in weights
        ]
        self._arrived: dict[int, dict[int, tuple[Estimate, float]]] = defaultdict(dict)
        self._lock = threading.Lock()
        self._all_converged = True

    def run(self) -> Ending:
        """Refine where the slider stands, then the working kappa, then all the others."""
        board, count = self._board, len(self._sweeps)
        with thread_pool() as self._cores, thread_pool(2 * count) as strands:
            refinements = self._planes.refinements(board.kappas[board.focus], board.head_start)
            starts = self._begin(refinements, strands)
            self._pulse()  # The caller may hold the run here, to finish the first result.
            if board.focus != CENTRE:
                starts = list(self._cores.map(self._refine_centre, range(count), refinements))
            board.keep([refinement.head_start() for refinement in refinements])
            walks = [
                strands.submit(self._walk, plane, sweep.along(refinement.fork(), start, indices))
                for plane, (sweep, refinement, start) in enumerate(
                    zip(self._sweeps, refinements, starts, strict=True)
                )
                for indices in map(board.awaited, (-1, 1))
            ]
            ending = self._descend(refinements, [start.estimate for start in starts])
            for walk in walks:
                walk.result()
        return ending if self._all_converged else "iteration limit"

    def prove(self, index: int) -> None:
        """Raise the lower bound of one kappa, try by try, until the gap is small."""
        board, tolerance = self._board, self._options.tolerance
        goal = goal_of(board.standing.objectives(board.kappas)[index], tolerance)
        if board.standing.bounds[index] >= goal:
            return
        runs = []
        starts = self._planes.refinements(board.kappas[index], board.head_start)
        for plane, refinement in enumerate(starts):
            refinement.advance(tolerance, self._pulse)
            runs.append(rising_bounds(self._problem(plane), refinement, self._pulse))
        for _ in range(_IDLE_TRIES):
            board.prove(index, self._energy * sum(map(next, runs)))
            if board.standing.bounds[index] >= goal:
                break

    def _begin(self, refinements: list[Refinement], strands: Executor) -> list[Stop]:
        """Refine the first kappa, showing it as it forms. With a thread each, no plane waits."""
        index, tolerance = self._board.focus, self._options.tolerance

        def advance(refinement: Refinement) -> Estimate:
            return refinement.advance(tolerance, self._pulse, steps)

        steps = _FIRST_PREVIEW
        while True:
            estimates, steps = list(strands.map(advance, refinements)), _STEPS_PER_PREVIEW
            if all(refinement.finished for refinement in refinements):
                stops = [Stop(index, *pair) for pair in zip(estimates, refinements, strict=True)]
                list(self._cores.map(self._arrive, range(len(stops)), stops))
                return stops
            self._board.offer(index, self._planes.solution(estimates), ready=False)

    def _refine_centre(self, plane: int, refinement: Refinement) -> Stop:
        stop = self._sweeps[plane].refined(refinement, CENTRE)
        self._arrive(plane, stop)
        return stop

    def _walk(self, plane: int, stops: Iterator[Stop]) -> None:
        """Take a sweep one stop at a time, so that all sweeps share the cores and stay abreast."""

        def take_one() -> bool:
            if stop := next(stops, None):
                self._arrive(plane, stop)
            return stop is not None

        while self._cores.submit(take_one).result():
            pass

    def _arrive(self, plane: int, stop: Stop) -> None:
        """Note one plane's estimate, and post the picture once all planes have come."""
        bound = 0.0
        if stop.refinement is not None:
            self._all_converged &= stop.refinement.converged
            if self._options.certify:
                problem, tolerance = self._problem(plane), self._options.tolerance
                bound = tight_bound(problem, stop.refinement, tolerance, self._pulse)
        with self._lock:
            self._arrived[stop.index][plane] = replace(stop.estimate, residual=None), bound
            if len(self._arrived[stop.index]) < len(self._sweeps):
                return
            arrived = self._arrived.pop(stop.index)
        estimates, bounds = zip(*(arrived[each] for each in sorted(arrived)), strict=True)
        self._board.post(stop.index, self._planes.solution(estimates))
        self._board.prove(stop.index, self._energy * sum(bounds))

    def _descend(self, refinements: list[Refinement], starts: Sequence[Estimate]) -> Ending:
        """Run COCndGM on luma. On chroma the oracle takes far longer, and gains as little."""
        board, sweep, luma = self._board, self._sweeps[0], self._problem(0)
        weights = self._planes.weights(board.kappas[CENTRE])
        objectives = list(map(Estimate.objective, starts, weights))
        board.end_iteration(self._energy * sum(objectives))
        problems = luma, *map(self._problem, range(1, len(refinements)))
        bounds = [
            next(rising_bounds(*pair, self._pulse))
            for pair in zip(problems, refinements, strict=True)
        ]
        board.prove(CENTRE, self._energy * sum(bounds))

        def post(steps: Sequence[Step[Array]]) -> None:
            (step,) = steps
            board.offer(CENTRE, self._planes.solution([luma.estimate(step.iterate), *starts[1:]]))
            board.prove(CENTRE, self._energy * (step.lower_bound + sum(bounds[1:])))
            board.end_iteration(self._energy * (step.objective + sum(objectives[1:])))

        steps = luma.steps(
            weights[0], starts[0], lambda: sweep.refined(refinements[0], CENTRE).estimate
        )
        until = stopping_rule([luma], self._options.tolerance, objectives[0])
        return solve(zip(steps), until=until, limit=ITERATION_LIMIT, callback=post)[1]

    def _problem(self, plane: int) -> PlaneProblem:
        return PlaneProblem(self._planes, self._planes.values[plane], self._pulse)
