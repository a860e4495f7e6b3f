"""Completion for a given kappa or delta: problems (9) and (32) on the raw values."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.learning.completion.coverage import inspect_coverage
from tvrestore.learning.completion.result import Completion, Offsets
from tvrestore.learning.completion.solver import (
    RELATIVE_ACCURACY,
    SMALL_TABLE,
    MatrixSolver,
    Run,
    closed_or_stalled,
    start_run,
    unit_of,
)
from tvrestore.learning.entries import Entries, observed_entries, with_values
from tvrestore.learning.following import Trace, follow
from tvrestore.learning.paper_memory import MemorySize
from tvrestore.low_rank import LowRank
from tvrestore.options import POSITIVE, Method, Number, checked
from tvrestore.solvers.driver import Ending, solve
from tvrestore.solvers.parametric import StageStep
from tvrestore.solvers.problem import Step

_GAP, _SMALL_GAP = 1e-3, 1e-6  # The relative gap at which (9) is solved, for a small table too.
_STALL = 1e-4  # The bound lags behind. Also end when a refined step gains this part of the gap.
# As parts of the sum of squares: the least delta for which rounding lets a stage's bound close,
# and the one that stands for an exact fit.
_PROVABLE_FIT, _EXACT_FIT = 1e-8, 1e-20
_ACCELERATED_LIMIT, _PAPER_LIMIT = 200, 5_000


def fit_raw_values(
    observed: Any,
    delta: float | None,
    kappa: float | None,
    method: Method,
    memory: MemorySize | None,
    covariance: bool,
    max_iterations: int | None,
    callback: Callable[[Completion], object] | None,
) -> Completion:
    """Solve (9) if `kappa` is given, and else (32). The arguments are `complete_matrix`'s."""
    goal = checked("delta", delta, Number()) if kappa is None else checked("kappa", kappa, POSITIVE)
    if max_iterations is not None:
        max_iterations = int(np.ceil(checked("max_iterations", max_iterations, POSITIVE)))
    entries, notices = observed_entries(observed)
    fitting: _RawFit | None = None

    def work(pulse: Pulse) -> Completion:
        nonlocal fitting
        with start_run(entries, method, memory, covariance, pulse) as run:
            coverage = inspect_coverage(entries, offsets=False)
            fitting = _RawFit(entries, run, kappa and goal, notices + coverage.notices)
            limit = max_iterations or (_ACCELERATED_LIMIT if run.accelerated else _PAPER_LIMIT)
            ending = (fitting.least_norm if kappa is None else fitting.penalised)(goal, limit)
            return replace(fitting.so_far(), status=ending)

    return follow(work, lambda: fitting.so_far() if fitting else None, callback)


class _RawFit:
    """One run on values near 1, and its latest result in the table's units."""

    def __init__(self, entries: Entries, run: Run, kappa: float | None, notices: tuple[str, ...]):
        self._run, self._unit, self._trace = run, unit_of(entries), Trace()
        self._solver = MatrixSolver(with_values(entries, entries.data / self._unit), run)
        self._latest = Completion(
            low_rank=LowRank(entries.shape),
            offsets=Offsets.none(entries.shape),
            kappa=kappa,
            gain=1.0,
            misfit=self._misfit(0.0),
            lower_bound=0.0,
            iterations=0,
            status="running",
            trace=self._trace.rows(),
            notices=notices,
        )

    def so_far(self) -> Completion:
        latest = self._latest
        return replace(latest, trace=self._trace.rows(latest.iterations))

    def penalised(self, kappa: float, limit: int) -> Ending:
        """Solve (9) until the lower bound closes the gap."""
        solver, scaled, area = self._solver, kappa / self._unit, self._unit * self._unit
        gap = _SMALL_GAP if solver.entries.nnz <= SMALL_TABLE else _GAP

        def note(step: Step[LowRank]) -> None:
            self._trace.add(step.objective * area, step.lower_bound * area, kappa)
            self._keep(step, step.lower_bound * area)

        start = solver.approach(scaled, gap) if self._run.accelerated else self._latest.low_rank
        return solve(
            solver.penalised_steps(scaled, start, gap),
            until=closed_or_stalled(gap, _STALL * gap if self._run.accelerated else 0.0),
            limit=limit,
            callback=note,
        )[1]

    def least_norm(self, delta: float, limit: int) -> Ending:
        """Solve (32) with the parametric method."""
        values, unit = self._solver.entries.data, self._unit
        squares = max(values @ values, 1.0)
        delta = max(delta / unit / unit, _EXACT_FIT * squares)

        def note(step: StageStep[LowRank]) -> None:
            misfit, bound = (2 * loss * unit * unit for loss in (step.objective, step.lower_bound))
            self._trace.add(misfit, bound, step.radius * unit)
            self._keep(step, step.radius * unit)

        steps = self._solver.least_norm_steps(max(delta, _PROVABLE_FIT * squares))
        step, ending = solve(steps, limit=limit, callback=note)
        if ending != "converged" or delta >= _PROVABLE_FIT * squares:
            return ending
        iterate = self._solver.close_fit(step.iterate, delta)
        misfit = float(np.sum((iterate.image - values) ** 2))
        note(replace(step, iterate=iterate, objective=misfit / 2, lower_bound=0.0))
        return "converged" if misfit <= (1 + RELATIVE_ACCURACY) * delta else "iteration limit"

    def _keep(self, step: Step[LowRank], lower_bound: float) -> None:
        self._latest = replace(
            self._latest,
            low_rank=self._unit * step.iterate.point,
            misfit=self._misfit(step.iterate.image),
            lower_bound=lower_bound,
            iterations=self._latest.iterations + 1,
        )
        self._run.pulse()

    def _misfit(self, image: Array | float) -> float:
        residual = self._solver.entries.data - image
        return float(residual @ residual) * self._unit * self._unit
