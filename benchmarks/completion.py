"""Matrix completion: accuracy, scale, and speed beside soft-impute.

python -m benchmarks.completion [--full]
"""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
from scipy import sparse
from scipy.special import softmax

from benchmarks.report import table, timed
from benchmarks.soft_impute import PlainSparse, Published
from tvrestore import complete_matrix, fit_classifier
from tvrestore.arrays import Array
from tvrestore.learning.completion.holdout import make_folds
from tvrestore.learning.completion.offsets import fit_offsets, remove_offsets, scale_limits
from tvrestore.learning.completion.path import completion_path
from tvrestore.learning.completion.solver import start_run
from tvrestore.learning.entries import Entries, observed_entries, select
from tvrestore.learning.simulated import simulate_classes, simulate_matrix

EQUAL = 1.001  # A peer's held-out error may be this many times ours.
PEER_STEPS = 200  # For one kappa.
Row = list[object]


def main(full: bool = False) -> None:
    seconds, _ = timed(warm_up)
    print(f"Compiling or loading the loops: {seconds:.1f} s, not counted below.")
    table(
        "Problem (32) at 1000x1000, density 0.1, accelerated",
        ["rank", "iterations", "misfit / delta", "norm / the truth's", "seconds"],
        map(least_norm, range(1, 11)),
    )
    table(
        "Scale: a whole process, with the making of the problem",
        ["problem", "entries", "seconds to solve", "peak MB", "MB above the idle process"],
        scale_rows(),
    )
    table(
        "Held-out RMSE with no setting chosen (small tables in standard deviations, 5 splits)",
        ["table", "column means", "offsets", "completion", "rank", "gain"],
        accuracy_rows(),
    )
    table(
        "Classifier: 40 classes, 3,000 samples, kappa 0.02; (34) needs both excesses below 0.001",
        ["method", "iterations", "seconds", "first excess", "second excess"],
        map(classifier, ["accelerated", "paper"]),
    )
    table(
        "25 kappas, the held-out choice and its refit, to equal held-out errors",
        ["table", "peer", "peer's steps", "peer, s", "ours, s", "ratio", "ours with 25 refits, s"],
        speed_rows(patience=60 if full else 11),
    )


def warm_up() -> None:
    observed = simulate_matrix(40, 40, 1, 0.5, noise=0.5).observed
    complete_matrix(observed)
    complete_matrix(observed, kappa=0.01)


def real_table(name: str, **layout: object) -> Array | None:
    file = Path(os.environ.get("TVRESTORE_DATA", "")) / "matrix" / name
    return np.genfromtxt(file, delimiter=",", **layout) if file.is_file() else None


def star_ratings() -> Array:
    """Simulate 1-to-5 ratings at 5% density, with skewed counts, offsets and mostly noise."""
    random, rows, columns = np.random.default_rng(0), 943, 1682
    popularity = random.normal(0, 1.4, columns)
    activity = np.outer(random.lognormal(0, 0.9, rows), np.exp(popularity))
    seen = random.random(activity.shape) < -np.expm1(-0.08 * activity / activity.mean())
    tastes = np.arange(1, 31) ** -0.7
    tastes *= 0.5 / np.linalg.norm(tastes)
    scores = random.normal(size=(rows, 30)) * tastes @ random.normal(size=(30, columns))
    scores += random.normal(3.3, 0.42, (rows, 1)) + random.normal(0.12 * popularity, 0.42)
    return np.where(seen, np.clip(np.round(random.normal(scores, 0.85)), 1, 5), np.nan)


def split(observed: object, seed: int = 0) -> tuple[Entries, sparse.coo_array]:
    """Hold out 20% of the entries."""
    entries, _ = observed_entries(observed)
    hidden = np.random.default_rng(1000 + seed).random(entries.nnz) < 0.2
    return select(entries, ~hidden), select(entries, hidden).tocoo()


def rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def least_norm(rank: int) -> Row:
    problem = simulate_matrix(1000, 1000, rank, seed=rank)
    seconds, fit = timed(lambda: complete_matrix(problem.observed, problem.delta))
    ratios = fit.misfit / problem.delta, fit.nuclear_norm / problem.nuclear_norm
    return [rank, fit.iterations, *(f"{ratio:.3f}" for ratio in ratios), f"{seconds:.2f}"]


def scale_rows() -> Iterator[Row]:
    _, _, idle = in_a_process(40, 40, 1.0, True)
    for name, arguments in {
        "(32), 2530x2530, rank 5": (2530, 2530, 0.1, True),
        "(32), 8000x8000, rank 5": (8000, 8000, 0.1, True),
        "no setting, 10,000x2,000": (10_000, 2_000, 0.005, False),
        "no setting, 100,000x20,000": (100_000, 20_000, 0.0005, False),
    }.items():
        entries, seconds, peak = in_a_process(*arguments)
        yield [name, f"{entries:,}", f"{seconds:.1f}", f"{peak:.0f}", f"{peak - idle:.0f}"]


def in_a_process(*arguments: object) -> tuple[int, float, float]:
    """Return the entries, the seconds, and the peak of the resident megabytes."""
    context = multiprocessing.get_context("spawn")
    results, peak = context.SimpleQueue(), 0
    process = context.Process(target=solve_simulated, args=(results, *arguments))
    process.start()
    watched = psutil.Process(process.pid)
    while results.empty():
        peak = max(peak, watched.memory_info().rss)
        if not process.is_alive() and results.empty():
            raise RuntimeError("The measured process failed.")
        time.sleep(0.005)
    process.join()
    return *results.get(), peak / 1e6


def solve_simulated(results, rows: int, columns: int, density: float, with_delta: bool) -> None:
    warm_up()
    problem = simulate_matrix(rows, columns, 5, density)
    seconds, _ = timed(
        lambda: complete_matrix(problem.observed, problem.delta if with_delta else None)
    )
    results.put((problem.observed.nnz, seconds))


def accuracy_rows() -> Iterator[Row]:
    for name, values, small in [
        ("Jester", real_table("jester5k/jester5k.csv"), False),
        ("simulated stars, 5%", star_ratings(), False),
        ("penguins", real_table("tables/penguins.csv", skip_header=1, usecols=(2, 3, 4, 5)), True),
        ("air quality", real_table("tables/airquality.csv", skip_header=1), True),
    ]:
        if values is None:
            continue
        spreads, results = np.nanstd(values, axis=0) if small else np.ones(values.shape[1]), []
        for seed in range(5 if small else 1):
            training, test = split(values, seed)
            fit = complete_matrix(training)
            counts = np.bincount(training.indices, minlength=values.shape[1])
            means = training.sum(axis=0) / np.maximum(counts, 1)
            guesses = [
                np.where(counts > 0, means, training.data.mean())[test.col],
                fit.offsets.restore(np.zeros(test.nnz), test.row, test.col),
                fit.predict(test.row, test.col),
            ]
            errors = [rms((guess - test.data) / spreads[test.col]) for guess in guesses]
            results.append([*errors, fit.rank, fit.gain])
        *errors, rank, gain = np.mean(results, axis=0)
        yield [name, *(f"{error:.3f}" for error in errors), f"{rank:.0f}", f"{gain:.2f}"]


def classifier(method: str) -> Row:
    features, labels, _ = simulate_classes(40, 60, 3000)
    seconds, fit = timed(lambda: fit_classifier(features, labels, 0.02, method=method))
    slope = (softmax(features @ fit.weights.T, axis=1) - np.eye(40)[labels]).T @ features / 3000
    first = np.linalg.norm(slope, 2) - 0.02
    second = np.vdot(slope, fit.weights) / np.linalg.norm(fit.weights, "nuc") + 0.02
    return [method, fit.iterations, f"{seconds:.2f}", f"{first:.1e}", f"{second:.1e}"]


def speed_rows(patience: float) -> Iterator[Row]:
    """Race each peer, and call it off when it has had `patience` times our time."""
    peers = [Published, PlainSparse] if find_spec("fancyimpute") else [PlainSparse]
    for name, values, repeats in [
        ("Jester", real_table("jester5k/jester5k.csv"), 3),
        ("4000x4000, rank 10, noise 0.5", simulate_matrix(4000, 4000, 10, noise=0.5).observed, 1),
    ]:
        if values is None:
            continue
        training, test = split(values)
        ours, _ = timed(partial(complete_matrix, training), repeats)
        with_refits, path = timed(partial(completion_path, training), repeats)
        for peer in peers:
            runs = [race(peer, training, test, path, patience * ours) for _ in range(repeats)]
            seconds, steps, done = min(runs)
            over, reached = ("", "") if done == 26 else ("over ", f", cut off after {done} kappas")
            times = f"{over}{seconds:.2f}", f"{ours:.2f}", f"{over}{seconds / ours:.1f}x"
            yield [name, peer.name, f"{steps}{reached}", *times, f"{with_refits:.2f}"]


def race(kind, training: Entries, test, path, budget: float) -> tuple[float, int, int]:
    """Return the peer's seconds and steps, and how many of the 26 fits it finished.

    The peer is given our kappas, offsets, split and gains for nothing. It also has the perfect
    stopping rule: the first step whose error equals ours. Only its steps are timed.
    """
    offsets_of = partial(fit_offsets, scaled=False, limits=scale_limits(training))
    with start_run(training, "accelerated", None, False, lambda: None) as run:
        (fold,) = make_folds(training, run, offsets_of, np.ones(training.shape[1]))
    peer, part, held_out = kind(training.shape), fold.solver.entries.tocoo(), fold.held_out.tocoo()
    best = path.fits[path.best]
    whole = remove_offsets(training, best.offsets).tocoo()
    seconds, steps = 0.0, 0

    def reach(entries, kappa: float, error: Callable[[], float], goal: float) -> bool:
        nonlocal seconds, steps
        for _ in range(PEER_STEPS):
            seconds, steps = seconds + timed(lambda: peer.step(entries, kappa))[0], steps + 1
            if error() <= EQUAL * goal or seconds > budget:
                break
        return seconds <= budget

    def fold_error(gain: float) -> float:
        return rms(fold.errors(gain * peer.at(held_out.row, held_out.col)))

    def test_error() -> float:
        values = best.gain * peer.at(test.row, test.col)
        return rms(best.offsets.restore(values, test.row, test.col) - test.data)

    for done, (fit, goal) in enumerate(zip(path.fits[::-1], path.errors[::-1], strict=True)):
        if not reach(part, fold.kappa_for(fit.kappa), partial(fold_error, fit.gain), goal):
            return seconds, steps, done
    goal = rms(best.predict(test.row, test.col) - test.data)
    finished = reach(whole, best.kappa, test_error, goal)
    return seconds, steps, 25 + finished


if __name__ == "__main__":
    main("--full" in sys.argv)
