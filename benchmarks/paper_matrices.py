"""The paper's Tables 1 and 2, with its iteration counts beside ours.

python -m benchmarks.paper_matrices [--full]
"""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.completion import warm_up
from benchmarks.report import table, timed
from tvrestore import complete_matrix, fit_classifier
from tvrestore.learning.simulated import simulate_classes, simulate_matrix

# Mean iterations in Harchaoui, Juditsky and Nemirovski (2015): memoryless, M = 5, full memory.
TABLE_1 = {
    1000: "271.6 / 149.7 / 78.4",
    2000: "246.8 / 139.1 / 71.9",
    4000: "321.8 / 162.9 / 74.6",
    8000: "323.4 / 111.8 / 53.6",
    16000: "258.7 / 99.7 / 50.8",
    32000: "305.4 / 57.6 / NA",
}
TABLE_2_SMALLEST = "172.9 / 99.7 at 2000x2000"
LIMIT = 1000  # Iterations after which a run of Table 1 is called off.
Row = list[object]


def main(full: bool = False) -> None:
    warm_up()
    # Side, rank and number of matrices. The published method is left out where there is a 0.
    cases = [(1000, 1, 10), (1000, 2, 3), (1000, 5, 1), (2000, 1, 3), (4000, 1, 1)]
    if full:
        cases += [(1000, 10, 1), (2000, 2, 3), (4000, 2, 1)]
        cases += [(side, 1, 1) for side in (8000, 16000, 32000)]
    cases += [(16000, 5, 0)] + [(32000, 5, 0)] * full
    columns = ["memoryless", "M = 5", "full memory", "accelerated"]
    table(
        "Table 1: mean iterations (seconds) for problem (32)",
        ["size", "rank", "matrices", "the paper's iterations", *columns],
        (completion_row(*case) for case in sorted(cases)),
    )
    table(
        f"Table 2: iterations (seconds) for problem (33); the paper has {TABLE_2_SMALLEST}",
        ["size", "kappa", "kappa / largest useful", "memoryless", "M = 5", "accelerated", "rank"],
        (row for side in [100, 200] + [400] * full for row in classifier_rows(side)),
    )


def completion_row(side: int, rank: int, count: int) -> Row:
    settings = [{"method": "paper", "memory": memory} for memory in (1, 5, "full") if count] + [{}]
    runs = []
    for seed in range(max(count, 1)):
        problem = simulate_matrix(side, side, rank, seed=seed)
        runs.append([least_norm(problem, setting) for setting in settings])
    cells = [
        f"{'over ' * bool(cut)}{iterations:.0f} ({seconds:.1f})"
        for iterations, seconds, cut in np.mean(runs, axis=0)
    ]
    blanks = ["not run"] * (4 - len(cells))
    return [f"{side}x{side}", rank, len(runs), TABLE_1[side], *blanks, *cells]


def least_norm(problem, setting: dict) -> tuple[int, float, bool]:
    seconds, fit = timed(
        lambda: complete_matrix(problem.observed, problem.delta, max_iterations=LIMIT, **setting)
    )
    return fit.iterations, seconds, fit.status != "converged"


def classifier_rows(side: int) -> Iterator[Row]:
    """Run the kappa of section 7.2, and half of the kappa from which on the solution is 0."""
    features, labels, truth = simulate_classes(side, side, 20 * side)
    _, numbers = np.unique(labels, return_inverse=True)
    classes = numbers.max() + 1
    slope = (1 / classes - np.eye(classes)[numbers]).T @ features / len(labels)
    largest = np.linalg.norm(slope, 2)
    for name, kappa in [("the paper's", 1e-3 * np.sum(truth**2)), ("ours", largest / 2)]:
        cells = []
        for setting in [{"method": "paper", "memory": 1}, {"method": "paper", "memory": 5}, {}]:
            seconds, fit = timed(lambda: fit_classifier(features, labels, kappa, **setting))  # noqa: B023
            cells.append(f"{fit.iterations} ({seconds:.1f})")
        yield [f"{side}x{side}", f"{name}, {kappa:.4f}", f"{kappa / largest:.2f}", *cells, fit.rank]


if __name__ == "__main__":
    main("--full" in sys.argv)
