"""The choice of 25 kappas: down from the largest until the held-out error turns, then between."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tvrestore.learning.holdout import Fold, root_mean_square
from tvrestore.learning.matrix_solver import MatrixSolver, Run
from tvrestore.oracles.low_rank import LowRank
from tvrestore.solvers.driver import solve

KAPPA_COUNT = 25
PAPER_ITERATIONS = 30  # For each kappa; each starts from its neighbour's result.
GAP = 0.02
_TOLERANCE = 1e-4  # Of the refinement; finer fits do not change the held-out error.
_REFINEMENT_LIMIT = 100
_LONGEST_STRIDE, _SHORTEST_STRIDE = 0.5, 0.01  # In the logarithm of kappa.
_DEPTH = 1e-4  # The smallest kappa over the largest; single precision resolves little more.
_SMALL_DEPTH, _SMALL_TABLE = 0.02, 15_000  # Errors on few entries wobble, so look at least so far.
_RANK_LEAP = 24  # The rank may double from one kappa to the next, or gain this much.
_FACTORS_PER_ENTRY, _FREE_FACTORS = 6, 2_000_000  # Memory follows the entries.
_WORSE, _NO_BETTER = 1.005, 0.9998


@dataclass(frozen=True, eq=False)
class Trial:
    """One kappa, the fit of each fold, and their held-out error."""

    kappa: float
    points: tuple[LowRank, ...]
    error: float

    @property
    def rank(self) -> int:
        return max((len(point.svd.values) for point in self.points), default=0)


def scan_kappas(folds: list[Fold], whole: MatrixSolver, run: Run) -> Iterator[Trial]:
    """Yield 25 trials. The first has rank 0, and each other starts from a neighbour."""
    entries = whole.entries
    max_rank = max(_FACTORS_PER_ENTRY * entries.nnz, _FREE_FACTORS) // sum(entries.shape)
    zeros = (LowRank(entries.shape),) * len(folds)
    top = whole.largest_kappa() or 1.0  # If the offsets fit exactly, any kappa will do.
    floor = top * (_SMALL_DEPTH if entries.nnz < _SMALL_TABLE else 1.0)
    trials = [_judge(folds, top, zeros)]
    yield trials[0]

    stride = _LONGEST_STRIDE
    while len(trials) < KAPPA_COUNT and not _far_enough(trials, floor, max_rank):
        last = trials[-1]
        leap = min(max_rank, last.rank + max(_RANK_LEAP, last.rank))
        kappa = last.kappa * np.exp(-stride)
        points = _fit(folds, run, kappa, last.points, leap)
        trial = _judge(folds, kappa, points)
        if trial.rank > leap and run.accelerated and stride > _SHORTEST_STRIDE:
            stride /= 2  # Among the noise's singular values the rank soars, and so does the cost.
            continue
        if trial.rank - last.rank < (leap - last.rank) / 2:
            stride = min(_LONGEST_STRIDE, 1.5 * stride)
        trials.append(trial)
        yield trial

    while len(trials) < KAPPA_COUNT:
        index = _widest_interval(trials)
        kappa = float(np.sqrt(trials[index].kappa * trials[index + 1].kappa))
        # The refinement sheds directions more easily than it finds them; the paper's steps add them.
        start = trials[index + 1 if run.accelerated else index]
        trials.insert(index + 1, _judge(folds, kappa, _fit(folds, run, kappa, start.points)))
        yield trials[index + 1]


def _fit(
    folds: list[Fold], run: Run, kappa: float, starts: tuple[LowRank, ...], max_rank: float = np.inf
) -> tuple[LowRank, ...]:
    def fit(solver: MatrixSolver, kappa: float, start: LowRank) -> LowRank:
        if run.accelerated:
            return solver.refinement.penalised(
                start, kappa, tolerance=_TOLERANCE, limit=_REFINEMENT_LIMIT, max_rank=max_rank
            )
        step, _ = solve(
            solver.penalised_steps(kappa, start, GAP),
            until=lambda step: step.objective - step.lower_bound <= GAP * step.objective,
            limit=PAPER_ITERATIONS,
            callback=lambda _: run.monitor.interrupted(),
        )
        return LowRank.of(step.iterate.point.svd)

    pairs = zip(folds, starts, strict=True)
    return tuple(fit(fold.solver, fold.kappa_for(kappa), start) for fold, start in pairs)


def _judge(folds: list[Fold], kappa: float, points: tuple[LowRank, ...]) -> Trial:
    errors = [fold.errors(point) for fold, point in zip(folds, points, strict=True)]
    return Trial(float(kappa), points, root_mean_square(errors))


def _far_enough(trials: list[Trial], floor: float, max_rank: int) -> bool:
    """Say whether a smaller kappa is unlikely to do better, or would not fit in memory."""
    last = trials[-1]
    if last.kappa <= _DEPTH * trials[0].kappa or (last.rank >= max_rank and len(trials) > 1):
        return True
    if last.kappa > floor or len(trials) < 4:
        return False
    errors = [trial.error for trial in trials]
    return last.error > _WORSE * min(errors) or min(errors[-2:]) >= _NO_BETTER * min(errors[:-2])


def _widest_interval(trials: list[Trial]) -> int:
    """Return where to add a kappa. Of like intervals, the one nearest the least error is taken."""
    widths = -np.diff(np.log([trial.kappa for trial in trials]))
    best = np.argmin([trial.error for trial in trials])
    distances = np.abs(np.arange(len(widths)) + 0.5 - best)
    return int(np.argmax(widths * (1 - 0.2 * distances / len(widths))))
