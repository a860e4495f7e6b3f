"""The best solution so far for each of the 25 kappas (option B), shared between threads."""

import threading
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.kappa.grid import CENTRE, GRID

_ROUNDING = 1e-5  # Of an objective that was summed in single precision.


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solver gives for a region. The objective is `misfit + kappa * variation`.

    Attributes:
        picture: not yet finished, but in the caller's layout and units.
        freedom, observations: the degrees of freedom of the fit, and the values that it fits.
        score: for a scene with a score of its own.
        parts: whatever else the scene's finish needs.
    """

    picture: Array = field(repr=False)
    misfit: float
    variation: float
    freedom: float = np.nan
    observations: int = 0
    score: float = np.nan
    parts: Any = field(default=None, repr=False)

    def objective(self, kappa: float) -> float:
        return self.misfit + kappa * self.variation


@dataclass(frozen=True, eq=False)
class Standing:
    """A scoreboard at one moment. `DeblurPath` describes most of its parts.

    Attributes:
        best: None until there is a first solution.
        scored: the measures of the solution that had each kappa's turn.
        head_start: what the solver keeps for a later run of a similar problem.
    """

    best: tuple[Solution | None, ...] = (None,) * len(GRID)
    scored: tuple[Solution | None, ...] = (None,) * len(GRID)
    ready: tuple[bool, ...] = (False,) * len(GRID)
    bounds: tuple[float, ...] = (0.0,) * len(GRID)
    history: tuple[float, ...] = ()
    trace: tuple[tuple[float, float, float], ...] = ()
    progress: float = 0.0
    head_start: Any = field(default=(), repr=False)

    def objectives(self, kappas: Array) -> Array:
        pairs = zip(self.best, kappas, strict=True)
        return np.array([np.inf if best is None else best.objective(k) for best, k in pairs])


class Scoreboard:
    """Solvers post here what they find in one region. A `standing` never changes."""

    def __init__(
        self, kappas: Array, started: float, standing: Standing | None = None, focus: int = CENTRE
    ) -> None:
        """Start blank, or from a `standing`. `focus` is the index of the result to solve first."""
        self.kappas, self.focus, self._started = kappas, focus, started
        self.standing = standing or Standing()
        self._lock = threading.Lock()

    @property
    def head_start(self) -> Any:
        return self.standing.head_start

    def keep(self, head_start: Any) -> None:
        """Leave something from which a later run of a similar problem can start."""
        with self._lock:
            self._update(head_start=head_start)

    def awaited(self, direction: int) -> range:
        """Return the indices on one side of the centre, outwards, to the last that is not ready."""
        side = range(CENTRE + direction, CENTRE + direction * (CENTRE + 1), direction)
        waiting = [count for count, index in enumerate(side, 1) if not self.standing.ready[index]]
        return side[: max(waiting, default=0)]

    def offer(self, index: int, solution: Solution, *, ready: bool = True) -> None:
        """Show a solution for one kappa. It also stands in for those that have had no turn."""
        with self._lock:
            now = self.standing
            best = list(now.best)
            for other, (kappa, rival) in enumerate(zip(self.kappas, now.best, strict=True)):
                is_open = other == index or not now.ready[other]
                if is_open and (not rival or solution.objective(kappa) <= rival.objective(kappa)):
                    best[other] = solution
            is_ready = _with(now.ready, index, ready or now.ready[index])
            self._update(index, best=tuple(best), ready=is_ready)

    def post(self, index: int, solution: Solution) -> None:
        """Offer the solution that had a kappa's turn, and keep its measures for the score."""
        measures = replace(solution, picture=np.empty(0), parts=None)
        with self._lock:
            is_new = self.standing.scored[index] is None
            self._update(scored=_with(self.standing.scored, index, measures))
        self.offer(index, solution)
        self.advance(is_new / len(GRID))

    def prove(self, index: int, bound: float) -> None:
        """Post a lower bound for one kappa. The optimum is concave in kappa, so it helps all."""
        with self._lock:
            shares = np.minimum(self.kappas / self.kappas[index], 1)
            self._update(index, bounds=tuple(np.maximum(self.standing.bounds, bound * shares)))

    def end_iteration(self, objective: float) -> None:
        with self._lock:
            history = self.standing.history
            kept = float(within_rounding(objective, history[-1])) if history else objective
            self._update(history=(*history, kept))

    def advance(self, share: float) -> None:
        """Count a share of the work as done."""
        with self._lock:
            self._update(progress=self.standing.progress + share)

    def _update(self, index: int | None = None, **changes: Any) -> None:
        now = replace(self.standing, **changes)
        if index == CENTRE and (best := now.best[CENTRE]):
            seconds = time.perf_counter() - self._started
            row = seconds, best.objective(self.kappas[CENTRE]), now.bounds[CENTRE]
            now = replace(now, trace=(*now.trace, row))
        self.standing = now


def within_rounding(values: Any, ceilings: Any) -> Array:
    """Lower each value to its ceiling if only rounding puts it above. A true excess stays."""
    is_close = values <= ceilings * (1 + _ROUNDING)
    return np.where(is_close, np.minimum(values, ceilings), values)


def _with(values: tuple[Any, ...], index: int, value: Any) -> tuple[Any, ...]:
    return (*values[:index], value, *values[index + 1 :])
