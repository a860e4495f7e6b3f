"""The best solution so far for each of the 25 kappas (option B), shared between threads."""

import threading
import time

import numpy as np

from tvrestore.arrays import frozen
from tvrestore.imaging.admm.planes import Solution
from tvrestore.imaging.kappa.grid import CENTRE, GRID, suggest
from tvrestore.imaging.result import DeblurPath, Status
from tvrestore.imaging.task import Task


class Scoreboard:
    """Solvers post what they find here; `snapshot` gives it out as a value that never changes."""

    def __init__(self, task: Task, kappa: float, started: float) -> None:
        self.kappas = frozen(kappa * GRID)
        self._task, self._started = task, started
        self._lock = threading.Lock()
        self._best: list[Solution | None] = [None] * len(GRID)
        self._ready = np.zeros(len(GRID), bool)
        self._bounds = np.zeros(len(GRID))
        self._scores = np.full(len(GRID), np.nan)
        self._history: list[float] = []
        self._trace: list[tuple[float, float, float]] = []
        self._progress = 0.0

    def offer(self, index: int, solution: Solution, *, ready: bool = True) -> None:
        """Post a solution for one kappa. It also stands in for those that have had no turn."""
        with self._lock:
            for other, (kappa, best) in enumerate(zip(self.kappas, self._best, strict=True)):
                if other != index and self._ready[other]:
                    continue
                if best is None or solution.objective(kappa) <= best.objective(kappa):
                    self._best[other] = solution
            self._ready[index] |= ready
            if index == CENTRE:
                self._extend_trace()

    def score(self, index: int, value: float) -> None:
        self._scores[index] = value

    def prove(self, index: int, bound: float) -> None:
        """Post a lower bound for one kappa. The optimum is concave in kappa, so it helps all."""
        with self._lock:
            shares = np.minimum(self.kappas / self.kappas[index], 1)
            np.maximum(self._bounds, bound * shares, out=self._bounds)
            if index == CENTRE:
                self._extend_trace()

    def end_iteration(self, objective: float) -> None:
        with self._lock:
            self._history.append(min([objective, *self._history]))  # Against rounding.

    def advance(self, share: float) -> None:
        """Count a share of the work as done."""
        with self._lock:
            self._progress += share

    def snapshot(self, status: Status = "running") -> DeblurPath:
        with self._lock:
            best = self._best
            if best[CENTRE] is None:
                best = [self._untouched()] * len(GRID)
            solutions = [solution for solution in best if solution is not None]
            objectives = np.array(list(map(Solution.objective, solutions, self.kappas)))
            scores = self._scores.copy()
            return DeblurPath(
                kappas=self.kappas,
                images=tuple(solution.picture for solution in solutions),
                ready=frozen(self._ready.copy()),
                objectives=frozen(objectives),
                lower_bounds=frozen(np.minimum(self._bounds, objectives)),  # Against rounding.
                scores=frozen(scores),
                suggested=suggest(self._task, self.kappas, scores) if self._ready.all() else CENTRE,
                history=frozen(np.array(self._history)),
                trace=frozen(np.array(self._trace).reshape(-1, 3)),
                noise=self._task.noise.level,
                progress=min(self._progress, 0.99) if status in ("running", "cancelled") else 1.0,
                status=status,
            )

    def _untouched(self) -> Solution:
        """The picture as it came stands in until there is a first solution."""
        capture = self._task.capture
        return Solution(frozen(capture.pixels.reshape(capture.shape)), np.inf, 0.0)

    def _extend_trace(self) -> None:
        if (best := self._best[CENTRE]) is not None:
            seconds = time.perf_counter() - self._started
            self._trace.append((seconds, best.objective(self.kappas[CENTRE]), self._bounds[CENTRE]))
