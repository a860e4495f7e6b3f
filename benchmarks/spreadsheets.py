"""Filling spreadsheets by command, beside scikit-learn's imputers: errors, intervals and cost.

python -m benchmarks.spreadsheets [accuracy] [ratings] [cost] [--full]

With --full, a forest imputer is run as well, on the tables that were used in tuning.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from sklearn import datasets
from sklearn.ensemble import RandomForestRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

from benchmarks.report import table
from tvrestore.cli import main as command

HIDDEN, SPLITS = 0.2, 5
# Those of statsmodels' data sets that have over 50 rows and 4 columns and were not used in tuning.
STATSMODELS = ["ccard", "elnino", "fair", "macrodata", "modechoice", "star98"]
MOST_ROWS = 600
PEER = """
import sys, pandas
from sklearn.experimental import enable_iterative_imputer
from sklearn.impute import IterativeImputer
imputer = IterativeImputer().set_output(transform="pandas")
filled = imputer.fit_transform(pandas.read_csv(sys.argv[1]))
filled.to_csv(sys.argv[2], index=False, float_format="%.3f")
"""


def main(parts: list[str], full: bool) -> None:
    warnings.simplefilter("ignore")  # IterativeImputer seldom converges.
    header = ["table", "KNN", "iterative", "forest", "ours", "over the better of the first two"]
    header += ["likewise, if they round where we do", "stated", "covered"]
    if "accuracy" in parts:
        title = "20% hidden, rows shuffled, RMSE in standard deviations, mean of 5 splits"
        table(f"Tables used in tuning: {title}", header, accuracy_rows(tuning_tables(), full))
        table(f"Tables kept aside: {title}", header, accuracy_rows(other_tables(), False))
    if "ratings" in parts:
        table("Ratings, 20% hidden", ["table", "RMSE", "stated", "covered"], rating_rows())
    if "cost" in parts:
        header = ["rows", "program", "CPU seconds", "seconds", "peak MB", "RMSE"]
        table("30 columns, 20% hidden: a whole process, from CSV to CSV", header, cost_rows())


def tuning_tables() -> Iterator[tuple[str, pd.DataFrame]]:
    yield "iris", datasets.load_iris(as_frame=True).data
    yield "wine", datasets.load_wine(as_frame=True).data
    yield "diabetes", datasets.load_diabetes(as_frame=True, scaled=False).data
    for name in ("penguins", "airquality"):
        file = Path(os.environ.get("TVRESTORE_DATA", ""), "matrix", "tables", f"{name}.csv")
        if file.is_file():
            yield name, pd.read_csv(file).select_dtypes("number")


def other_tables() -> Iterator[tuple[str, pd.DataFrame]]:
    yield "breast cancer", datasets.load_breast_cancer(as_frame=True).data
    spec = find_spec("statsmodels")
    for name in STATSMODELS if spec else []:
        file = Path(spec.origin).parent / "datasets" / name / f"{name}.csv"
        frame = pd.read_csv(file, sep=None, engine="python").select_dtypes("number")
        yield name, frame.sample(min(len(frame), MOST_ROWS), random_state=0)


def ours(gappy: pd.DataFrame) -> tuple[np.ndarray, float]:
    """Return the fills and the ends of their intervals, and the error that the command states."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        gappy.to_csv("in.csv", index=False, na_rep="NA")
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            command(["complete", "in.csv", "-o", "out.csv", "--intervals", "list.csv", "--json"])
        filled, listed = pd.read_csv("out.csv"), pd.read_csv("list.csv")
    # A column that is left as a code counts as filled with its mean, and as never covered.
    cells = np.full((3, *gappy.shape), np.nan)
    cells[0] = filled.fillna(gappy.mean())
    rows, columns = np.nonzero(gappy.isna().to_numpy() & filled.notna().to_numpy())
    cells[1:, rows, columns] = listed[["low_90", "high_90"]].to_numpy().T
    return cells, json.loads(printed.getvalue())["held_out_error"]


def error_of(filled: np.ndarray, truth: np.ndarray, hidden: np.ndarray) -> float:
    """Return the root mean square error on the hidden cells, in standard deviations."""
    return float(np.sqrt(np.mean(((filled - truth) / np.nanstd(truth, axis=0))[hidden] ** 2)))


def peers(truth: np.ndarray, hidden: np.ndarray, full: bool) -> list[np.ndarray]:
    """Return the fills of KNN and the iterative imputer, raw and standardised, and the forest."""
    gappy = np.where(hidden, np.nan, truth)
    fills = [
        imputer.fit_transform(gappy / units) * units
        for imputer in (KNNImputer(), IterativeImputer())
        for units in (1, np.nanstd(truth, axis=0))
    ]
    forest = RandomForestRegressor(50, max_features=0.33, random_state=0)
    fills.append(IterativeImputer(forest, max_iter=4).fit_transform(gappy) if full else gappy)
    return fills


def split(frame: pd.DataFrame, seed: int, full: bool) -> list[float]:
    random = np.random.default_rng(100 + seed)
    frame = frame.iloc[random.permutation(len(frame))]
    truth = frame.to_numpy(float)
    hidden = (random.random(truth.shape) < HIDDEN) & ~np.isnan(truth)
    (filled, low, high), stated = ours(frame.mask(hidden))
    covered = ((low <= truth) & (truth <= high))[hidden].mean()
    theirs = peers(truth, hidden, full)
    # A smoker of 0.4 has the lesser squared error, but nobody would believe it.
    is_whole = (filled == np.round(filled)).all(axis=0)
    rounded = [np.where(is_whole, np.round(each), each) for each in theirs[:4]]
    return [*(error_of(x, truth, hidden) for x in (*rounded, *theirs, filled)), stated, covered]


def rating_rows() -> Iterator[list]:
    file = Path(os.environ.get("TVRESTORE_DATA", ""), "matrix", "jester5k", "jester5k.csv")
    if file.is_file():
        frame = pd.read_csv(file, header=None).add_prefix("joke ")
        truth = frame.to_numpy(float)
        hidden = (np.random.default_rng(100).random(truth.shape) < HIDDEN) & ~np.isnan(truth)
        (filled, low, high), stated = ours(frame.mask(hidden))
        error = np.sqrt(np.mean((filled - truth)[hidden] ** 2))
        covered = ((low <= truth) & (truth <= high))[hidden].mean()
        yield ["Jester", f"{error:.3f}", f"{stated:.3f}", f"{covered:.0%}"]


def accuracy_rows(tables: Iterator[tuple[str, pd.DataFrame]], full: bool) -> Iterator[list]:
    """Each peer gets the better of raw and standardised columns."""
    ratios = []
    for name, frame in tables:
        means = np.mean([split(frame, seed, full) for seed in range(SPLITS)], axis=0)
        rounded, knn, iterative = min(means[:4]), min(means[4:6]), min(means[6:8])
        forest, error, stated, covered = means[8:]
        ratios.append([error / min(knn, iterative), error / rounded])
        figures = (knn, iterative, forest, error, *ratios[-1], stated)
        yield [name, *(f"{x:.3f}".replace("nan", "") for x in figures), f"{covered:.0%}"]
    yield ["mean", "", "", "", "", *(f"{x:.3f}" for x in np.mean(ratios, axis=0)), "", ""]


def cost_rows() -> Iterator[list]:
    random = np.random.default_rng(0)
    loads, units = random.normal(size=(6, 30)), 10 ** random.uniform(0, 3, 30)
    for count in (10_000, 100_000):
        scores = random.normal(size=(count, 6)) @ loads + random.normal(size=(count, 30))
        hidden = random.random(scores.shape) < HIDDEN
        with tempfile.TemporaryDirectory() as folder:
            given, out = str(Path(folder, "in.csv")), str(Path(folder, "out.csv"))
            frame = pd.DataFrame(np.where(hidden, np.nan, scores * units)).add_prefix("x")
            frame.to_csv(given, index=False, float_format="%.3f")
            for name, words in {
                "tvrestore": ["-m", "tvrestore", "complete", given, "-o", out],
                "IterativeImputer": ["-W", "ignore", "-c", PEER, given, out],
            }.items():
                cost = measured([sys.executable, *words])
                errors = (pd.read_csv(out).to_numpy() / units - scores) / scores.std(axis=0)
                yield [f"{count:,}", name, *cost, f"{np.sqrt(np.mean(errors[hidden] ** 2)):.3f}"]


def measured(words: list[str]) -> tuple[float, float, int]:
    """Return a process's CPU seconds, its wall time, and the peak of its resident megabytes."""
    start, seconds, peak = time.perf_counter(), 0.0, 0
    process = psutil.Popen(words, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            seconds, peak = sum(process.cpu_times()[:2]), max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError("The measured process failed.")
    return seconds, time.perf_counter() - start, round(peak / 1e6)


if __name__ == "__main__":
    asked = [word for word in sys.argv[1:] if word != "--full"]
    main(asked or ["accuracy", "ratings", "cost"], "--full" in sys.argv)
