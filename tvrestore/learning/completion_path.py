"""Completion with no setting to choose: offsets, 25 kappas, and held-out entries to judge them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tvrestore.arrays import frozen
from tvrestore.learning.coverage import inspect_coverage
from tvrestore.learning.entries import Entries, observed_entries, with_values
from tvrestore.learning.fit import Completion, CompletionPath, Offsets, Status
from tvrestore.learning.holdout import make_folds, root_mean_square
from tvrestore.learning.kappa_scan import GAP, KAPPA_COUNT, PAPER_ITERATIONS, Trial, scan_kappas
from tvrestore.learning.matrix_solver import (
    MatrixSolver,
    Run,
    closed_or_stalled,
    start_run,
    unit_of,
)
from tvrestore.learning.offsets import fit_offsets, in_different_units, remove_offsets, scale_limits
from tvrestore.learning.options import MemorySize
from tvrestore.low_rank import LowRank
from tvrestore.options import Method
from tvrestore.solvers.driver import solve
from tvrestore.solvers.problem import Step

_ACCELERATED_ITERATIONS = 6
_STALL = 1e-4  # A smaller gain in the objective does not show in the held-out error.


def completion_path(
    observed: Any,
    *,
    method: Method = "accelerated",
    memory: MemorySize | None = None,
    covariance: bool = False,
    scale_columns: bool | None = None,
    refit_all: bool = True,
    callback: Callable[[CompletionPath], object] | None = None,
) -> CompletionPath:
    """Complete a table for 25 kappas, each from all its entries and with its held-out error.

    The arguments are those of `complete_matrix`. The callback sees the kappas done so far. Without
    `refit_all` only the best fit is from all entries, which is several times quicker.
    """
    entries, notices = observed_entries(observed)
    with start_run(entries, method, memory, covariance) as run:
        path = _Path(entries, run, scale_columns, notices)
        if callback is not None:
            run.monitor.report = lambda: path.fits and callback(path.result("running"))
        best = None
        for trial in scan_kappas(path.folds, path.solver, run):
            if run.monitor.cancelled:  # The trial was cut short.
                break
            best = min(best or trial, trial, key=_merit)
            path.keep(
                trial, path.refit(trial) if refit_all else path.unrefitted(trial, "converged")
            )
            if run.monitor.interrupted():
                break
        if best and not refit_all and not run.monitor.cancelled:
            path.keep(best, path.refit(best))
        return path.result("cancelled" if run.monitor.cancelled else "converged")


def best_completion(
    observed: Any,
    method: Method,
    memory: MemorySize | None,
    covariance: bool,
    scale_columns: bool | None,
    callback: Callable[[Completion], object] | None,
) -> Completion:
    """Return the best fit of `completion_path`, without refitting the other 24."""
    entries, notices = observed_entries(observed)
    with start_run(entries, method, memory, covariance) as run:
        path = _Path(entries, run, scale_columns, notices)
        trials = scan_kappas(path.folds, path.solver, run)
        best = next(trials)
        if callback is not None:
            run.monitor.report = lambda: callback(path.unrefitted(best, "running"))
        for trial in trials:
            if run.monitor.interrupted():
                return path.unrefitted(best, "cancelled")
            best = min(best, trial, key=_merit)
        return path.refit(best)


def _merit(trial: Trial) -> tuple[float, float]:
    return np.nan_to_num(trial.error), -trial.kappa


class _Path:
    """A table in values near 1, its folds, and the fits so far in the table's own units."""

    def __init__(
        self, entries: Entries, run: Run, scale_columns: bool | None, notices: tuple[str, ...]
    ) -> None:
        self._run = run
        self._coverage = inspect_coverage(entries, offsets=not run.covariance)
        self._notices = notices + self._coverage.notices
        unit = unit_of(entries)
        entries = with_values(entries, entries.data / unit)
        if scale_columns is None and not run.covariance:
            scale_columns = in_different_units(entries)
        self._scaled = bool(scale_columns) and not run.covariance

        offsets_of = _no_offsets
        if not run.covariance:
            limits = scale_limits(entries, scaled=self._scaled)
            offsets_of = partial(fit_offsets, scaled=self._scaled, limits=limits)
        offsets = offsets_of(entries)
        self.folds = make_folds(entries, run, offsets_of, offsets.scales)
        self.solver = MatrixSolver(remove_offsets(entries, offsets), run, np.float32)
        self.fits: dict[Trial, Completion] = {}

        self._unit = 1.0 if self._scaled else unit  # That of the low-rank part.
        self._offsets = Offsets(
            frozen(offsets.rows * self._unit),
            frozen(offsets.columns * unit),
            frozen(offsets.scales * (unit / self._unit)),
            (offsets.limits[0] * unit, offsets.limits[1] * unit),
        )
        self._average_error = root_mean_square([fold.average_errors() for fold in self.folds])

    def refit(self, trial: Trial) -> Completion:
        """Solve (9) on all entries, from the first fold's solution."""
        run, area, iterations = self._run, self._unit * self._unit, 0

        def watch(step: Step[LowRank]) -> bool:
            nonlocal iterations
            iterations += 1
            level = trial.kappa * self._unit
            run.monitor.record(step.objective * area, step.lower_bound * area, level)
            return run.monitor.interrupted()

        step, ending = solve(
            self.solver.penalised_steps(trial.kappa, self._start(trial), GAP),
            until=closed_or_stalled(GAP, _STALL if run.accelerated else 0.0),
            limit=_ACCELERATED_ITERATIONS if run.accelerated else PAPER_ITERATIONS,
            callback=watch,
        )
        fit = self._completion(trial, LowRank.of(step.iterate.point.svd), ending)
        return replace(fit, lower_bound=step.lower_bound * area, iterations=iterations)

    def keep(self, trial: Trial, fit: Completion) -> None:
        """Make `fit` the path's one for the trial's kappa."""
        self.fits = {other: kept for other, kept in self.fits.items() if other.kappa != trial.kappa}
        self.fits[replace(trial, points=())] = fit

    def unrefitted(self, trial: Trial, status: Status) -> Completion:
        """Return the first fold's solution as it is."""
        return self._completion(trial, self._start(trial), status)

    def result(self, status: Status) -> CompletionPath:
        trials = sorted(self.fits, key=lambda trial: trial.kappa)
        return CompletionPath(
            fits=tuple(self.fits[trial] for trial in trials),
            errors=frozen(np.array([trial.error * self._unit for trial in trials])),
            average_error=self._average_error * self._unit,
            scaled=self._scaled,
            best=trials.index(min(trials, key=_merit)),
            empty_rows=self._coverage.empty_rows,
            empty_columns=self._coverage.empty_columns,
            notices=self._notices,
            trace=self._run.monitor.trace(),
            progress=len(trials) / KAPPA_COUNT,
            status=status,
        )

    def _start(self, trial: Trial) -> LowRank:
        return trial.points[0] if trial.points else LowRank(self.solver.entries.shape)

    def _completion(self, trial: Trial, point: LowRank, status: Status) -> Completion:
        point = trial.gain * point
        residual = self.solver.sampling.apply(point) - self.solver.entries.data
        svd = point.svd
        return Completion(
            low_rank=LowRank.of(replace(svd, values=svd.values.astype(float) * self._unit)),
            offsets=self._offsets,
            kappa=trial.kappa * self._unit,
            gain=trial.gain,
            misfit=float(residual @ residual) * self._unit * self._unit,
            lower_bound=0.0,
            iterations=0,
            status=status,
            trace=self._run.monitor.trace(),
            notices=self._notices,
        )


def _no_offsets(entries: Entries) -> Offsets:
    return Offsets.none(entries.shape)
