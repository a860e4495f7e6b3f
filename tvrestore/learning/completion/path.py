"""Completion with no setting to choose: offsets, 25 kappas, and held-out entries to judge them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tvrestore.arrays import frozen
from tvrestore.cancelling import Pulse
from tvrestore.learning.completion.coverage import inspect_coverage
from tvrestore.learning.completion.holdout import held_out_cells, make_folds, root_mean_square
from tvrestore.learning.completion.kappa_scan import (
    GAP,
    KAPPA_COUNT,
    PAPER_ITERATIONS,
    Trial,
    scan_kappas,
)
from tvrestore.learning.completion.offsets import (
    fit_offsets,
    in_different_units,
    remove_offsets,
    scale_limits,
)
from tvrestore.learning.completion.result import Completion, CompletionPath, Offsets
from tvrestore.learning.completion.solver import (
    MatrixSolver,
    Run,
    closed_or_stalled,
    start_run,
    unit_of,
)
from tvrestore.learning.entries import Entries, observed_entries, with_values
from tvrestore.learning.following import Status, Trace, follow
from tvrestore.learning.paper_memory import MemorySize
from tvrestore.low_rank import LowRank
from tvrestore.operators.sampling import Sampling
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
    keep_all: bool = True,
    callback: Callable[[CompletionPath], object] | None = None,
) -> CompletionPath:
    """Complete a table for 25 kappas, each from all its entries and with its held-out error.

    The arguments are those of `complete_matrix`. The callback sees the kappas done so far. Without
    `refit_all` only the best fit is from all entries and has a misfit. That is much quicker.
    Without `keep_all` too, the others are dropped, which frees their memory for that last solve.
    """
    entries, notices = observed_entries(observed)
    path: _Path | None = None

    def work(pulse: Pulse) -> CompletionPath:
        nonlocal path
        with start_run(entries, method, memory, covariance, pulse) as run:
            path = _Path(entries, run, scale_columns, notices)
            path.scan(refit_all, keep_all)
            return path.result("converged")

    return follow(work, lambda: path.result("running") if path and path.fits else None, callback)


def _merit(trial: Trial) -> tuple[float, float]:
    return np.nan_to_num(trial.error), -trial.kappa


class _Path:
    """A table in values near 1, its folds, and the fits so far in the table's own units."""

    def __init__(
        self, entries: Entries, run: Run, scale_columns: bool | None, notices: tuple[str, ...]
    ) -> None:
        self._run, self._trace = run, Trace()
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
        rows, columns, values = held_out_cells(self.folds)
        self._held_out = (rows, columns, values * unit)
        self._miss_units = self._unit * self._offsets.scales[columns]
        self._average_error = root_mean_square([fold.average_errors() for fold in self.folds])

    def scan(self, refit_all: bool, keep_all: bool) -> None:
        """Try each kappa on the folds, and solve the best one or all of them on all entries."""
        trials = []
        for trial in scan_kappas(self.folds, self.solver, self._run):
            trials.append(trial)
            self._keep(trial, self._refit(trial) if refit_all else self._of_first_fold(trial))
            self._run.pulse()
        if not refit_all:
            best = min(trials, key=_merit)
            if not keep_all:
                del trials, trial
                self.fits = {
                    each: fit for each, fit in self.fits.items() if each.kappa == best.kappa
                }
            self._keep(best, self._refit(best))

    def _refit(self, trial: Trial) -> Completion:
        """Solve (9) on all entries, from the first fold's solution."""
        run, area, iterations = self._run, self._unit * self._unit, 0

        def note(step: Step[LowRank]) -> None:
            nonlocal iterations
            iterations += 1
            level = trial.kappa * self._unit
            self._trace.add(step.objective * area, step.lower_bound * area, level)
            run.pulse()

        step, ending = solve(
            self.solver.penalised_steps(trial.kappa, self._start(trial), GAP),
            until=closed_or_stalled(GAP, _STALL if run.accelerated else 0.0),
            limit=_ACCELERATED_ITERATIONS if run.accelerated else PAPER_ITERATIONS,
            callback=note,
        )
        fit = self._completion(trial, LowRank.of(step.iterate.point.svd), ending)
        bound = step.lower_bound * area
        return replace(self._with_misfit(fit), lower_bound=bound, iterations=iterations)

    def _keep(self, trial: Trial, fit: Completion) -> None:
        """Make `fit` the one for the trial's kappa, in one step, since another thread reads."""
        others = {other: kept for other, kept in self.fits.items() if other.kappa != trial.kappa}
        self.fits = others | {
            replace(trial, points=(), misses=trial.misses * self._miss_units): fit
        }

    def _of_first_fold(self, trial: Trial) -> Completion:
        return self._completion(trial, self._start(trial), "converged")

    def result(self, status: Status) -> CompletionPath:
        found = self.fits
        trials = sorted(found, key=lambda trial: trial.kappa)
        fits, best = [found[trial] for trial in trials], trials.index(min(trials, key=_merit))
        if np.isnan(fits[best].misfit):
            fits[best] = self._with_misfit(fits[best])
        return CompletionPath(
            fits=tuple(fits),
            errors=frozen(np.array([trial.error * self._unit for trial in trials])),
            held_out=self._held_out,
            misses=tuple(trial.misses for trial in trials),
            average_error=self._average_error * self._unit,
            scaled=self._scaled,
            best=best,
            empty_rows=self._coverage.empty_rows,
            empty_columns=self._coverage.empty_columns,
            notices=self._notices,
            trace=self._trace.rows(),
            progress=len(trials) / KAPPA_COUNT,
            status=status,
        )

    def _start(self, trial: Trial) -> LowRank:
        return trial.points[0] if trial.points else LowRank(self.solver.entries.shape)

    def _with_misfit(self, fit: Completion) -> Completion:
        """Work out the misfit. That takes a pass over the entries, so few fits have it done."""
        entries = self.solver.entries
        # Without the pool, which may have closed by the time that the caller's thread asks.
        residual = Sampling(entries).apply(1 / self._unit * fit.low_rank) - entries.data
        return replace(fit, misfit=float(residual @ residual) * self._unit * self._unit)

    def _completion(self, trial: Trial, point: LowRank, status: Status) -> Completion:
        svd = (trial.gain * point).svd
        return Completion(
            low_rank=LowRank.of(replace(svd, values=svd.values.astype(float) * self._unit)),
            offsets=self._offsets,
            kappa=trial.kappa * self._unit,
            gain=trial.gain,
            misfit=np.nan,
            lower_bound=0.0,
            iterations=0,
            status=status,
            trace=self._trace.rows(),
            notices=self._notices,
        )


def _no_offsets(entries: Entries) -> Offsets:
    return Offsets.none(entries.shape)
