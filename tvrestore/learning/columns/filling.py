"""Filling a spreadsheet: the low-rank path first, then the other models, then the intervals."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.cancelling import Pulse
from tvrestore.learning.columns.blend import MODELS, blended, low_rank_share
from tvrestore.learning.columns.calibration import Tried, calibrated, row_variances
from tvrestore.learning.columns.categories import Indicators
from tvrestore.learning.columns.covariance import CovarianceModel
from tvrestore.learning.columns.plan import Plan, moments
from tvrestore.learning.columns.result import LOW_RANK, Filling, FillingPath, strength_at
from tvrestore.learning.completion.path import completion_path
from tvrestore.learning.completion.result import CompletionPath
from tvrestore.learning.entries import column_counts, dense
from tvrestore.learning.following import follow
from tvrestore.learning.paper_memory import MemorySize
from tvrestore.options import Method

_WEAK_SHARE = 0.25  # A row with at most this part of a typical row's cells has little to go on.
_KNOWN = 0.15  # Unless its fills leave less than this part of their columns' variance.
_PATH_PROGRESS = 0.6  # Of a blended run.
_FACTORS = 20  # Those of a wide table's fit that its categories are told from.


def fill_spreadsheet(
    plan: Plan,
    *,
    method: Method = "accelerated",
    memory: MemorySize | None = None,
    scale_columns: bool | None = None,
    fill_categories: bool = False,
    refit_all: bool = True,
    callback: Callable[[FillingPath], object] | None = None,
) -> FillingPath:
    """Fill the gaps for 25 kappas. The paper's method is left to do so without the other models.

    A true value from `callback` cancels, and the low-rank fits so far are returned.
    """
    is_blended = plan.is_narrow and method != "paper"
    gaps, weak_rows = plan.cells.shape[0] - column_counts(plan.cells), _weak_rows(plan)

    def unblended(path: CompletionPath) -> FillingPath:
        path = replace(path, progress=path.progress * (_PATH_PROGRESS if is_blended else 1))
        chosen = Filling(plan.columns, plan.scales, path.fits[path.best])
        return FillingPath(path, chosen, {LOW_RANK: 1.0}, gaps, plan.strays, weak_rows, path.status)

    path = completion_path(
        plan.entries,
        method=method,
        memory=memory,
        scale_columns=True if plan.scales.logged.any() else scale_columns,
        refit_all=refit_all,
        callback=callback and (lambda so_far: callback(unblended(so_far))),
    )
    start = unblended(path)
    if path.status == "cancelled" or not (is_blended or fill_categories):
        return _with_intervals(start, plan)

    def work(pulse: Pulse) -> FillingPath:
        indicators = Indicators(plan.cells, plan.columns)
        if is_blended:
            result, model = _blended(start, plan, indicators, pulse)
        else:
            result, model = _with_intervals(start, plan), None
        if not fill_categories or not any(c.kind == "category" for c in plan.columns):
            return result
        model = model or _model_of_factors(path, indicators, pulse)
        choices = indicators.choices(model, len(model.covariance) - indicators.values.shape[1])
        return replace(result, chosen=replace(result.chosen, choices=choices))

    waiting = replace(start, status="running")
    result = follow(work, lambda: waiting, callback)
    if result.status == "cancelled":
        return _with_intervals(replace(result, path=replace(path, status="cancelled")), plan)
    return result


def _weak_rows(plan: Plan) -> Array:
    counts = np.diff(plan.entries.indptr)
    little = _WEAK_SHARE * np.median(counts)
    return frozen(np.flatnonzero((counts <= little) & (counts < plan.entries.shape[1])))


def _with_intervals(result: FillingPath, plan: Plan) -> FillingPath:
    """Add the uncertainty of the low-rank fit alone."""
    path, held_out = result.path, result.path.held_out
    tried = Tried(*held_out, path.misses[path.best].astype(float))
    scales = result.chosen.fit.offsets.scales
    variances = row_variances(tried, np.diff(plan.entries.indptr), np.where(scales > 0, scales, 1))
    doubt = calibrated(tried, *variances, plan.scales, None)
    return replace(result, chosen=replace(result.chosen, doubt=doubt))


def _blended(
    start: FillingPath, plan: Plan, indicators: Indicators, pulse: Pulse
) -> tuple[FillingPath, CovarianceModel]:
    path, table, scales = start.path, dense(plan.entries), plan.scales
    blend, spreads = blended(table, indicators, pulse), moments(table)[1]
    mean, variance = blend.guess

    rows, places, values = path.held_out
    both = blend.judged[rows, places]
    own = ((mean[rows, places] - values) / spreads[places])[both]
    misses = [(miss / spreads[places])[both] for miss in path.misses]
    share = low_rank_share(own, misses[path.best])
    final = own + share * (misses[path.best] - own)
    gain = np.sqrt(final @ final / (own @ own)) if own.any() else 1.0

    low_rank = start.chosen.fit.block()
    correction = (1 - share) * (mean - low_rank)
    judged, gaps = np.nonzero(blend.judged), np.nonzero(np.isnan(table))
    doubt = calibrated(
        Tried(judged[0], judged[1], table[judged], gain * (mean - table)[judged]),
        variance,
        np.ones(table.shape[1]),
        scales,
        Tried(gaps[0], gaps[1], (low_rank + correction)[gaps], np.zeros(len(gaps[0]))),
    )
    counts = np.bincount(gaps[1], minlength=table.shape[1]) + 1e-9
    shares = {LOW_RANK: share}
    for name, weight in zip(MODELS, counts @ blend.weights / counts.sum(), strict=True):
        shares[name] = shares.get(name, 0.0) + (1 - share) * float(weight)
    if doubt is not None:
        added = final - misses[path.best]
        errors = [
            np.sum((miss + strength_at(k, path.best, len(misses)) * added) ** 2) / max(len(miss), 1)
            for k, miss in enumerate(misses)
        ]
        path = _restated(path, plan, np.array(errors), doubt.errors, counts)
    chosen = replace(start.chosen, correction=correction, doubt=doubt)
    # The rows above and below may tell all about a row that is empty.
    weak = start.weak_rows
    left = np.where(np.isnan(table[weak]), variance[weak] / spreads**2, np.nan)
    weak = frozen(weak[np.nanmedian(left, axis=1) > _KNOWN]) if len(weak) else weak
    path = replace(path, progress=1.0)
    return replace(start, path=path, chosen=chosen, shares=shares, weak_rows=weak), blend.model


def _restated(
    path: CompletionPath, plan: Plan, held_out: Array, by_column: Array, counts: Array
) -> CompletionPath:
    """Give the path the errors of the blend, on cells like the gaps.

    `held_out` has each kappa's mean squared error, as a part of the columns' variance.
    """
    table = dense(plan.entries)
    table[:, plan.scales.logged] = np.exp(table[:, plan.scales.logged])
    spreads = moments(table)[1]
    is_scaled = path.scaled or any(plan.columns[j].kind != "rating" for j in plan.scales.used)
    units = spreads if is_scaled else 1.0

    def pooled(errors: Array) -> float:
        return float(np.sqrt(np.nansum(counts * (errors / units) ** 2) / counts.sum()))

    # The blend was weighed at the best kappa. Another that seems better does so by chance.
    excess = np.maximum(held_out - held_out[path.best], 1e-9)
    excess[path.best] = 0
    errors = frozen(np.sqrt(pooled(by_column) ** 2 + excess * pooled(spreads) ** 2))
    return replace(path, errors=errors, average_error=pooled(spreads), scaled=is_scaled)


def _model_of_factors(
    path: CompletionPath, indicators: Indicators, pulse: Pulse
) -> CovarianceModel:
    fit = path.fits[path.best]
    factors = np.column_stack([fit.offsets.rows, fit.left[:, :_FACTORS]])
    centres, spreads = moments(factors)
    values = np.hstack([(factors - centres) / spreads, indicators.values])
    return CovarianceModel(values, np.arange(values.shape[1]) >= factors.shape[1], pulse)
