"""Completing a table, and saying how far the result can be trusted."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Advice, InputError
from tvrestore.io.tables.table import Table
from tvrestore.learning.columns.result import LOW_RANK, FillingPath
from tvrestore.learning.completion.result import Completion, CompletionPath
from tvrestore.learning.wording import counted, listed
from tvrestore.low_rank import LowRank
from tvrestore.workspace.tables.fills import Fills
from tvrestore.workspace.tables.settings import CompletionSettings


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run so far: a path of fits with held-out errors, or one fit for a given kappa or delta."""

    result: CompletionPath | Completion
    notices: tuple[str, ...] = ()
    spreadsheet: FillingPath | None = None  # Its path is the result.
    seconds: float = 0.0

    def fills(self, table: Table, index: int) -> Fills:
        return Fills(table, self.fits[index], self.spreadsheet, index)

    @property
    def path(self) -> CompletionPath | None:
        return self.result if isinstance(self.result, CompletionPath) else None

    @property
    def fits(self) -> tuple[Completion, ...]:
        return self.result.fits if isinstance(self.result, CompletionPath) else (self.result,)

    @property
    def best(self) -> int:
        return self.path.best if self.path else 0

    @property
    def progress(self) -> float:
        """The part done. For one fit, how far its objective has come down towards its bound."""
        if self.path:
            return self.path.progress
        trace = self.result.trace
        if not len(trace) or not 0 < trace[-1, 2] < trace[0, 1]:
            return 0.0
        first, (now, bound) = trace[0, 1], trace[-1, 1:3]
        return float(np.clip(np.log(first / max(now, bound)) / np.log(first / bound), 0, 1))

    def work(self) -> str:
        """Return what has been done, in words."""
        if self.path:
            return counted(len(self.fits), "kappa")
        fit = self.fits[0]
        stages = counted(len(np.unique(fit.trace[:, 3])), "stage")
        return counted(fit.iterations, "step") + (f" in {stages}" if fit.kappa is None else "")

    def summary(self) -> str:
        """Return how the run ended, for a status line."""
        ending = "Cancelled after" if self.result.status == "cancelled" else "Done:"
        return f"{ending} {self.work()}, {self.seconds:.1f} s"

    def trust(self, index: int) -> str:
        """Return what is known about the error of one fit, in a sentence or two."""
        fit, path = self.fits[index], self.path
        if path is None:
            return (
                f"Rank {fit.rank}, nuclear norm {fit.nuclear_norm:.4g}, and a sum of squared "
                f"errors of {fit.misfit:.4g} on the observed cells."
            )
        if np.isnan(path.errors[index]):
            return "There are too few cells to hold any out, so the error is not known."
        unit = " standard deviations" if path.scaled else ""
        return (
            f"Cells that were held out are missed by {path.errors[index]:.3g}{unit} (root mean "
            f"square). Column averages miss them by {path.average_error:.3g}."
        ) + self._makers(index)

    def shares(self, index: int) -> dict[str, float]:
        """Return the weight of each model that has one in the fills, the greatest first."""
        shares = self.spreadsheet.shares_at(index) if self.spreadsheet else {LOW_RANK: 1.0}
        return {
            name: shares[name]
            for name in sorted(shares, key=lambda n: -shares[n])
            if shares[name] >= 0.005
        }

    def _makers(self, index: int) -> str:
        if not self.spreadsheet or len(self.spreadsheet.shares) == 1:
            return ""
        parts = (f"{name} {share:.0%}" for name, share in self.shares(index).items())
        return f" The work was done by: {', '.join(parts)}."


def complete(
    table: Table,
    settings: CompletionSettings,
    callback: Callable[[Outcome], object] | None = None,
    *,
    refit_all: bool = True,
) -> Outcome:
    """Complete a table. A true result of `callback` cancels, and the fits so far are returned."""
    from tvrestore.learning.columns.filling import fill_spreadsheet
    from tvrestore.learning.completion import complete_matrix
    from tvrestore.learning.completion.path import completion_path
    from tvrestore.workspace.tables.planning import plan_for

    if settings.covariance and table.shape[0] != table.shape[1]:
        raise InputError(
            f"{table.name}: a covariance matrix is square, but this is "
            f"{table.shape[0]:,} × {table.shape[1]:,}."
        )

    start = time.perf_counter()

    def outcome(result: FillingPath | CompletionPath | Completion) -> Outcome:
        seconds = time.perf_counter() - start
        if isinstance(result, FillingPath):
            return Outcome(result.path, (), result, seconds)
        return Outcome(result, (), None, seconds)

    def report(result: FillingPath | CompletionPath | Completion) -> object:
        now = outcome(result)
        for fit in now.fits:
            fit.singular_values  # noqa: B018 - Decomposed here, and not on the window's thread.
        return callback and callback(now)

    shared: dict[str, Any] = {
        "method": settings.method,
        "memory": settings.memory,
        "callback": report,
    }
    on_a_path = {"refit_all": refit_all, **shared}
    if table.layout in ("picture", "generated"):
        on_a_path["scale_columns"] = False
    covariance = settings.covariance
    if settings.kappa is not None or settings.delta is not None:
        done = outcome(
            complete_matrix(
                table.observed, settings.delta, settings.kappa, covariance=covariance, **shared
            )
        )
    elif covariance or settings.low_rank_only:
        done = outcome(completion_path(table.observed, covariance=covariance, **on_a_path))
    else:
        done = outcome(
            fill_spreadsheet(plan_for(table), fill_categories=settings.fill_categories, **on_a_path)
        )
    return replace(done, notices=tuple(_notices(table, settings, done)))


def unobserved(table: Table) -> tuple[list[str], list[str]]:
    """Return the labels of the rows and of the columns that have no entry."""
    from tvrestore.learning.completion.coverage import empty_lines

    rows, columns = (each.tolist() for each in empty_lines(table.observed))
    return [str(table.row_labels[i]) for i in rows], [str(table.column_labels[j]) for j in columns]


def starting_value(table: Table, name: str) -> float:
    """Return a "delta" or a "kappa" of the right size to begin with."""
    from tvrestore.learning.simulated import DELTA_SHARE

    squares = float(table.observed.data @ table.observed.data) or 1.0
    # Sampling shrinks the largest singular value to about the root of density times squares.
    density = table.observed.nnz / (table.shape[0] * table.shape[1])
    value = DELTA_SHARE * squares if name == "delta" else 0.02 * (density * squares) ** 0.5
    return float(f"{value:.4g}")


def error_against(truth: LowRank, fit: Completion) -> float:
    """Return the relative error of a fit, on up to 300 evenly spaced rows and columns."""
    rows, columns = (np.arange(0, size, 1 + (size - 1) // 300) for size in fit.shape)
    true: Array = (truth.svd.left[rows] * truth.svd.values) @ truth.svd.right[columns].T
    return float(np.linalg.norm(fit.block(rows, columns) - true) / np.linalg.norm(true))


def _spreadsheet_notices(table: Table, result: FillingPath) -> list[str]:
    from tvrestore.learning.columns.notices import notices_of

    advised = [n.values[0] for n in table.notices if isinstance(n, Advice) and n.values]
    return [
        Advice(f"{notice.text} {notice.condition}", notice.option, *filter(None, [notice.value]))
        if notice.option
        else notice.text
        for notice in notices_of(replace(result, gaps=table.gap_counts), table.row_labels, advised)
    ]


def _notices(table: Table, settings: CompletionSettings, outcome: Outcome) -> list[str]:
    result = outcome.result
    if outcome.spreadsheet:
        notices = _spreadsheet_notices(table, outcome.spreadsheet)
    else:
        notices = [*result.notices] + [
            f"With nothing observed: {noun} {listed(labels)}."
            for noun, labels in zip(("row", "column"), unobserved(table), strict=True)
            if labels
        ]
        if table.given_kinds or settings.fill_categories:
            notices.append(
                "This is a low-rank fit of the numbers as they stand, so the kinds of the columns "
                "and the categories played no part."
            )
    if isinstance(result, Completion):
        if result.status == "iteration limit":
            notices.append("The run stopped at its limit of steps, before the fit was proven.")
        if result.rank == 0 and result.status != "cancelled" and table.observed.data.any():
            notices.append(
                "The rank is 0, so every gap is 0. Give a smaller kappa or delta, or neither: "
                "then row and column offsets are used as well."
            )
    elif table.gaps and result.errors[result.best] > result.average_error:
        notices.append("Column averages did better on held-out cells, so expect little.")
    return notices
