"""Matrix completion by the nuclear norm, or by the trace norm for a covariance matrix."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

from tvrestore.errors import InputError
from tvrestore.learning.completion.result import Completion
from tvrestore.learning.paper_memory import MemorySize
from tvrestore.options import Method

if TYPE_CHECKING:
    from tvrestore.learning.columns.frames import FilledSpreadsheet


@overload
def complete_matrix(
    observed: Any, *, spreadsheet: Literal[True], **settings: Any
) -> FilledSpreadsheet: ...
@overload
def complete_matrix(
    observed: Any,
    delta: float | None = None,
    kappa: float | None = None,
    *,
    spreadsheet: Literal[False] = False,
    **settings: Any,
) -> Completion: ...
def complete_matrix(  # type: ignore[misc]
    observed: Any,
    delta: float | None = None,
    kappa: float | None = None,
    *,
    method: Method = "accelerated",
    memory: MemorySize | None = None,
    covariance: bool = False,
    scale_columns: bool | None = None,
    max_iterations: int | None = None,
    callback: Callable[[Any], object] | None = None,
    spreadsheet: bool = False,
    kinds: Mapping[Any, str] | None = None,
    fill_categories: bool = False,
) -> Completion | FilledSpreadsheet:
    """Fill the gaps of a matrix or a table.

    By default the row and column offsets are removed, a low-rank matrix is fitted for 25 kappas,
    and the one that best predicts held-out entries is returned. With `delta` or `kappa`, the raw
    values are fitted. For columns of different things, give `spreadsheet=True`.

    Equation numbers are those of Harchaoui, Juditsky and Nemirovski (2015).

    Args:
        observed: an array with NaN in its gaps, a pandas DataFrame, or a SciPy sparse matrix, in
            which a stored zero is data.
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
        spreadsheet: fill the table as the window and the command do. Each column keeps its kind,
            text is used as evidence, and the low-rank fit is blended with other models.
        kinds: with `spreadsheet`, the kinds of some columns by label or index, where they were
            misjudged, such as `{"zip": "code", "month": "category"}`.
        fill_categories: with `spreadsheet`, fill the gaps of categories too.

    Returns:
        The completion. Its `block()` is the whole matrix, `predict(rows, columns)` gives single
        cells, and `notices` says what you should know about the table. With `spreadsheet` the
        result has the table in `filled`, 90% intervals in `low` and `high`, and each column's
        `kinds` and `errors`. A DataFrame comes back as a DataFrame.

    Raises:
        InputError: the table or a setting cannot be used. The message says why.

    Example:
        >>> import numpy as np, tvrestore
        >>> table = np.outer(np.arange(1.0, 13), np.arange(1.0, 13))
        >>> table[6, 7] = np.nan
        >>> round(float(tvrestore.complete_matrix(table).predict(6, 7)))
        56
        >>> visits = [[age, age // 10, age > 45] for age in range(20, 80)]
        >>> visits[52][1:] = np.nan, np.nan
        >>> tvrestore.complete_matrix(visits, spreadsheet=True).filled[52].tolist()
        [72.0, 7.0, 1.0]
    """
    # The window imports this package for its results, and must not wait for numba and SciPy.
    from tvrestore.learning.completion.path import completion_path
    from tvrestore.learning.completion.raw_fit import fit_raw_values

    if delta is not None and kappa is not None:
        raise InputError(
            "Both delta and kappa are given. Give one of them, or neither.", option="delta"
        )
    if spreadsheet:
        from tvrestore.learning.columns.frames import fill_in_memory

        if delta is not None or kappa is not None or covariance:
            raise InputError(
                "A spreadsheet is filled without delta, kappa or covariance. Leave those out.",
                option="spreadsheet",
            )
        return fill_in_memory(
            observed,
            kinds,
            callback,
            method=method,
            memory=memory,
            scale_columns=scale_columns,
            fill_categories=fill_categories,
        )
    if kinds is not None or fill_categories:
        raise InputError(
            "kinds and fill_categories are for spreadsheets. Give spreadsheet=True as well.",
            option="spreadsheet",
        )
    if delta is not None or kappa is not None:
        return fit_raw_values(
            observed, delta, kappa, method, memory, covariance, max_iterations, callback
        )
    return completion_path(
        observed,
        method=method,
        memory=memory,
        covariance=covariance,
        scale_columns=scale_columns,
        refit_all=False,
        keep_all=False,
        callback=callback and (lambda path: callback(path.best_fit)),
    ).best_fit
