"""Matrix completion by the nuclear norm, or by the trace norm for a covariance matrix."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.learning.completion_path import best_completion
from tvrestore.learning.coverage import inspect_coverage
from tvrestore.learning.entries import Entries, observed_entries, with_values
from tvrestore.learning.fit import Completion, Offsets, Status
from tvrestore.learning.matrix_solver import (
    RELATIVE_ACCURACY,
    SMALL_TABLE,
    MatrixSolver,
    Run,
    closed_or_stalled,
    start_run,
    unit_of,
)
from tvrestore.learning.options import MemorySize, positive
from tvrestore.low_rank import LowRank
from tvrestore.options import Method
from tvrestore.solvers.driver import Ending, solve
from tvrestore.solvers.parametric import StageStep
from tvrestore.solvers.problem import Step

_GAP, _SMALL_GAP = 1e-3, 1e-6  # The relative gap at which (9) is solved, for a small table too.
_STALL = 1e-4  # The bound lags behind. Also end when a refined step gains this part of the gap.
# As parts of the sum of squares: the least delta for which rounding lets a stage's bound close,
# and the one that stands for an exact fit.
_PROVABLE_FIT, _EXACT_FIT = 1e-8, 1e-20
_ACCELERATED_LIMIT, _PAPER_LIMIT = 200, 5_000


def complete_matrix(
    observed: Any,
    delta: float | None = None,
    kappa: float | None = None,
    *,
    method: Method = "accelerated",
    memory: MemorySize | None = None,
    covariance: bool = False,
    scale_columns: bool | None = None,
    max_iterations: int | None = None,
    callback: Callable[[Completion], object] | None = None,
) -> Completion:
    """Fill the gaps of a matrix with those of a low-rank one.

    With neither `delta` nor `kappa`, row and column offsets are removed, and kappa is chosen from
    25 by the error on held-out entries. With one of them, the raw values are fitted.

    Args:
        observed: a dense array with NaN gaps, or a SciPy sparse matrix. Stored zeros are data.
        delta: solve (32), the least nuclear norm with a sum of squared errors of at most delta.
            The result's norm is at most that least one, and its misfit at most 1.25*delta.
            For a delta below 1e-8 of the sum of squares, the norm may be 0.1% above the least.
        kappa: solve (9), the least `0.5*misfit + kappa*nuclear_norm`.
        method: "paper" takes the published steps alone; "accelerated" refines each iterate.
        memory: the paper's M, where 1 is memoryless, or "full". By default 5, or 1 where
            the accelerated method has a large table.
        covariance: make the result symmetric and positive semidefinite.
        scale_columns: with neither delta nor kappa, whether the columns are in different units.
            By default this is judged from their spreads.
        max_iterations: the most steps to take for a given delta or kappa.
        callback: called several times a second with the best result so far. A true value
            cancels, and that result is returned.

    Example:
        >>> fit = complete_matrix([[1, 2], [2, float("nan")]], delta=1e-8)
        >>> round(float(fit.predict(1, 1)), 2)
        1.0

    Equation numbers are those of Harchaoui, Juditsky and Nemirovski (2015).
    """
    if delta is not None and kappa is not None:
        raise InputError("Both delta and kappa are given. Give one of them, or neither.")
    if delta is None and kappa is None:
        return best_completion(observed, method, memory, covariance, scale_columns, callback)
    delta = None if delta is None else positive("delta", delta, or_zero=True)
    kappa = None if kappa is None else positive("kappa", kappa)
    if max_iterations is not None:
        max_iterations = int(np.ceil(positive("max_iterations", max_iterations)))
    entries, notices = observed_entries(observed)
    with start_run(entries, method, memory, covariance) as run:
        notices += inspect_coverage(entries, offsets=False).notices
        fitting = _RawFit(entries, run, kappa, notices)
        if callback is not None:
            run.monitor.report = lambda: callback(fitting.result("running"))
        limit = max_iterations or (_ACCELERATED_LIMIT if run.accelerated else _PAPER_LIMIT)
        if kappa is not None:
            return fitting.result(fitting.penalised(kappa, limit))
        assert delta is not None
        return fitting.result(fitting.least_norm(delta, limit))


class _RawFit:
    """One run on values near 1, and its latest result in the table's units."""

    def __init__(self, entries: Entries, run: Run, kappa: float | None, notices: tuple[str, ...]):
        self._run, self._unit = run, unit_of(entries)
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
            trace=run.monitor.trace(),
            notices=notices,
        )

    def result(self, status: Status) -> Completion:
        return replace(self._latest, status=status, trace=self._run.monitor.trace())

    def penalised(self, kappa: float, limit: int) -> Ending:
        """Solve (9) until the lower bound closes the gap."""
        solver, scaled, area = self._solver, kappa / self._unit, self._unit * self._unit
        gap = _SMALL_GAP if solver.entries.nnz <= SMALL_TABLE else _GAP

        def watch(step: Step[LowRank]) -> bool:
            self._run.monitor.record(step.objective * area, step.lower_bound * area, kappa)
            return self._keep(step, step.lower_bound * area)

        start = solver.approach(scaled, gap) if self._run.accelerated else self._latest.low_rank
        return solve(
            solver.penalised_steps(scaled, start, gap),
            until=closed_or_stalled(gap, _STALL * gap if self._run.accelerated else 0.0),
            limit=limit,
            callback=watch,
        )[1]

    def least_norm(self, delta: float, limit: int) -> Ending:
        """Solve (32) with the parametric method."""
        values, unit = self._solver.entries.data, self._unit
        squares = max(values @ values, 1.0)
        delta = max(delta / unit / unit, _EXACT_FIT * squares)

        def watch(step: StageStep[LowRank]) -> bool:
            misfit, bound = (2 * loss * unit * unit for loss in (step.objective, step.lower_bound))
            self._run.monitor.record(misfit, bound, step.radius * unit)
            return self._keep(step, step.radius * unit)

        steps = self._solver.least_norm_steps(max(delta, _PROVABLE_FIT * squares))
        step, ending = solve(steps, limit=limit, callback=watch)
        if ending != "converged" or delta >= _PROVABLE_FIT * squares:
            return ending
        iterate = self._solver.close_fit(step.iterate, delta)
        misfit = float(np.sum((iterate.image - values) ** 2))
        if watch(replace(step, iterate=iterate, objective=misfit / 2, lower_bound=0.0)):
            return "cancelled"
        return "converged" if misfit <= (1 + RELATIVE_ACCURACY) * delta else "iteration limit"

    def _keep(self, step: Step[LowRank], lower_bound: float) -> bool:
        self._latest = replace(
            self._latest,
            low_rank=self._unit * step.iterate.point,
            misfit=self._misfit(step.iterate.image),
            lower_bound=lower_bound,
            iterations=self._latest.iterations + 1,
        )
        return self._run.monitor.interrupted()

    def _misfit(self, image: Array | float) -> float:
        residual = self._solver.entries.data - image
        return float(residual @ residual) * self._unit * self._unit
