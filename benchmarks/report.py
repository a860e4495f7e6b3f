"""Timing, and tables in Markdown."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the shortest wall time of some runs, in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def round_trip() -> float:
    """Return the seconds of SciPy's float32 FFT of 1080x1080 there and back, on one thread.

    Times are given in this unit where no peer does the same work.
    """
    from scipy import fft

    plane = np.random.default_rng(0).random((1080, 1080), np.float32)
    return timed(lambda: fft.irfft2(fft.rfft2(plane), plane.shape), repeats=30)[0]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, each row as soon as it is known. Floats get two decimals."""
    print(f"\n### {title}\n")
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (
            f"{cell:.2f}" if isinstance(cell, float | np.floating) else str(cell) for cell in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)
