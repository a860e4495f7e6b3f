"""Completing a table, and saying how far the result can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.tables.table import Table, counted, listed
from tvrestore.learning.completion.result import Completion, CompletionPath
from tvrestore.low_rank import LowRank
from tvrestore.workspace.tables.settings import CompletionSettings


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run so far: a path of fits with held-out errors, or one fit for a given kappa or delta."""

    result: CompletionPath | Completion
    notices: tuple[str, ...] = ()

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
        return f"{ending} {self.work()}, {self.result.trace[:, 0].max(initial=0):.1f} s"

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
        )


def complete(
    table: Table,
    settings: CompletionSettings,
    callback: Callable[[Outcome], object] | None = None,
    *,
    refit_all: bool = True,
) -> Outcome:
    """Complete a table. A true result of `callback` cancels, and the fits so far are returned."""
    from tvrestore.learning.completion import complete_matrix
    from tvrestore.learning.completion.path import completion_path

    if settings.covariance and table.shape[0] != table.shape[1]:
        raise InputError(
            f"{table.name}: a covariance matrix is square, but this is "
            f"{table.shape[0]:,} × {table.shape[1]:,}."
        )

    def report(result: CompletionPath | Completion) -> object:
        for fit in Outcome(result).fits:
            fit.singular_values  # noqa: B018 - Decomposed here, and not on the window's thread.
        return callback and callback(Outcome(result))

    method, memory, covariance = settings.method, settings.memory, settings.covariance
    result: CompletionPath | Completion
    if settings.kappa is None and settings.delta is None:
        result = completion_path(
            table.observed,
            method=method,
            memory=memory,
            covariance=covariance,
            scale_columns=False if table.layout in ("picture", "generated") else None,
            refit_all=refit_all,
            callback=report,
        )
    else:
        result = complete_matrix(
            table.observed,
            settings.delta,
            settings.kappa,
            method=method,
            memory=memory,
            covariance=covariance,
            callback=report,
        )
    return Outcome(result, (*result.notices, *_notices(table, result)))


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


def _notices(table: Table, result: CompletionPath | Completion) -> list[str]:
    notices = [
        f"With nothing observed: {noun} {listed(labels)}."
        for noun, labels in zip(("row", "column"), unobserved(table), strict=True)
        if labels
    ]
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
