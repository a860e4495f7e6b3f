"""The choice of 25 kappas: down from the largest until the held-out error turns, then between."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.learning.completion.holdout import Fold, judge
from tvrestore.learning.completion.solver import MatrixSolver, Run, closed_or_stalled
from tvrestore.low_rank import LowRank
from tvrestore.solvers.driver import solve

KAPPA_COUNT = 25
PAPER_ITERATIONS = 30  # For each kappa; each starts from its neighbour's result.
GAP = 0.02  # Between objective and lower bound, for each kappa.
_TOLERANCE = 4e-4  # Of the refinement. Finer fits move the held-out error by about 0.1%.
_REFINEMENT_LIMIT = 25  # Only very sparse or exact tables need more, and the refit gives it them.
_LONGEST_STRIDE, _SHORTEST_STRIDE = 0.5, 0.02  # In the logarithm of kappa.
_CLEAR = 1.00001  # Keeps the first kappa above the largest singular value in single precision.
_DEPTH = 1e-4  # The smallest kappa over the largest; single precision resolves little more.
_SMALL_DEPTH, _SMALL_TABLE = 0.02, 15_000  # Errors on few entries wobble, so look at least so far.
_RANK_LEAP = 36  # The rank may double from one kappa to the next, or gain this much.
_FACTORS_PER_ENTRY, _FREE_FACTORS = 6, 500_000  # Memory follows the entries.
_NEARLY = 0.6  # From this part of the largest rank on, most strides would overshoot it.
_HIGH_RANK, _LEVEL = 80, 0.012  # At such a cost, the least relative gain per unit of stride.
_NO_BETTER = 1.0002  # Errors within this ratio count as equal.
_GROWN, _GROWN_BY = 1.25, 8  # The rank past the best one at which the descent ends.


@dataclass(frozen=True, eq=False)
class Trial:
    """One kappa, the fit of each fold, and their held-out error with the best gain."""

    kappa: float
    points: tuple[LowRank, ...]
    gain: float
    error: float
    misses: Array

    @property
    def rank(self) -> int:
        return _rank(self.points)


def scan_kappas(folds: list[Fold], whole: MatrixSolver, run: Run) -> Iterator[Trial]:
    """Yield 25 trials. The first has rank 0, and each other starts from a neighbour."""
    entries = whole.entries
    max_rank = 1 + max(_FACTORS_PER_ENTRY * entries.nnz, _FREE_FACTORS) // sum(entries.shape)
    zeros: tuple[LowRank, ...] = (LowRank(entries.shape),) * len(folds)
    top = _CLEAR * whole.largest_kappa() or 1.0  # If the offsets fit exactly, any kappa will do.
    floor = top * (_SMALL_DEPTH if entries.nnz < _SMALL_TABLE else 1.0)
    trials = [_judge(folds, top, zeros)]
    yield trials[0]

    stride, points = _LONGEST_STRIDE, zeros
    while len(trials) < KAPPA_COUNT and not _far_enough(trials, floor, min(entries.shape)):
        last = trials[-1]
        if last.kappa <= _DEPTH * top or last.rank >= _NEARLY * max_rank:
            break
        leap = min(max_rank, last.rank + max(_RANK_LEAP, last.rank))
        kappa = last.kappa * np.exp(-stride)
        may_retry = run.accelerated and stride > _SHORTEST_STRIDE
        points = _fit(folds, run, kappa, points, leap if may_retry else max_rank)
        if may_retry and _rank(points) > leap:
            stride /= 2  # Among the noise's singular values the rank soars, and so does the cost.
            continue
        if _rank(points) - last.rank < (leap - last.rank) / 3:
            stride = min(_LONGEST_STRIDE, 1.5 * stride)
        trials.append(_judge(folds, kappa, points))
        yield trials[-1]

    while len(trials) < KAPPA_COUNT:
        index = _widest_interval(trials)
        above, below = trials[index : index + 2]
        kappa = float(np.sqrt(above.kappa * below.kappa))
        ends = zip(folds, above.points, below.points, strict=True)
        starts = tuple(fold.solver.start_between(*pair) for fold, *pair in ends)
        points = _fit(folds, run, kappa, starts, 2 * max_rank)
        trials.insert(index + 1, _judge(folds, kappa, points))
        yield trials[index + 1]


def _fit(
    folds: list[Fold], run: Run, kappa: float, starts: tuple[LowRank, ...], max_rank: int
) -> tuple[LowRank, ...]:
    def fit(solver: MatrixSolver, kappa: float, start: LowRank) -> LowRank:
        if run.accelerated:
            return solver.descent.penalised(
                start, kappa, tolerance=_TOLERANCE, limit=_REFINEMENT_LIMIT, max_rank=max_rank
            )
        step, _ = solve(
            solver.penalised_steps(kappa, start, GAP),
            until=closed_or_stalled(GAP, 0.0),
            limit=PAPER_ITERATIONS,
            callback=lambda _: run.pulse(),
        )
        return LowRank.of(step.iterate.point.svd)

    pairs = zip(folds, starts, strict=True)
    return tuple(fit(fold.solver, fold.kappa_for(kappa), start) for fold, start in pairs)


def _rank(points: tuple[LowRank, ...]) -> int:
    return max((len(point.svd.values) for point in points), default=0)


def _judge(folds: list[Fold], kappa: float, points: tuple[LowRank, ...]) -> Trial:
    return Trial(float(kappa), points, *judge(folds, points))


def _far_enough(trials: list[Trial], floor: float, full_rank: int) -> bool:
    """Say whether a smaller kappa is unlikely to do better.

    The error is level wherever the singular values leave a gap, so it has only turned once further
    directions have come in and done no good.
    """
    last, least = trials[-1], min(trial.error for trial in trials)
    if last.rank >= _HIGH_RANK and last.kappa <= floor:  # As in a picture, whose error never turns.
        stride = np.log(trials[-2].kappa / last.kappa)
        if 0 <= trials[-2].error - last.error <= _LEVEL * stride * last.error:
            return True
    best = next((trial for trial in trials if trial.error <= _NO_BETTER * least), trials[0])
    grown = last.rank >= min(_GROWN * best.rank + _GROWN_BY, full_rank - 1)
    return grown and best is not last and last.kappa <= floor


def _widest_interval(trials: list[Trial]) -> int:
    """Return where to add a kappa. Of like intervals, the one nearest the least error is taken."""
    widths = -np.diff(np.log([trial.kappa for trial in trials]))
    best = np.argmin([trial.error for trial in trials])
    distances = np.abs(np.arange(len(widths)) + 0.5 - best)
    return int(np.argmax(widths * (1 - 0.2 * distances / len(widths))))
