"""How a caller follows a run: its callback sees each best result so far, and may keep one."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.cancelling import Pulse, watch
from tvrestore.errors import Cancelled

Status = Literal["running", "converged", "iteration limit", "cancelled"]
Snapshot = TypeVar("Snapshot", bound=Any)  # A dataclass with a `status`.


def follow(
    work: Callable[[Pulse], Snapshot],
    so_far: Callable[[], Snapshot | None],
    callback: Callable[[Snapshot], object] | None,
) -> Snapshot:
    """Return `work(pulse)`, or the snapshot at which `callback` gave a true value.

    However short the work is, the callback sees the first snapshot that exists at a pulse.
    """
    if callback is None:
        return watch(work, lambda: False)
    first: Future[Snapshot | None] = Future()
    shown: Snapshot | None = None
    is_stopped = False

    def run(pulse: Pulse) -> Snapshot:
        def offering() -> None:
            if not first.done() and (snapshot := so_far()) is not None:
                first.set_result(snapshot)
            pulse()

        try:
            return work(offering)
        finally:
            if not first.done():
                first.set_result(None)

    def report() -> bool:
        nonlocal shown, is_stopped
        shown = first.result() if shown is None else so_far()
        is_stopped = shown is not None and bool(callback(shown))
        return is_stopped

    try:
        return watch(run, report)
    except Cancelled:
        if shown is None or not is_stopped:  # The callback raised it.
            raise
        return replace(shown, status="cancelled")


class Trace:
    """The curves of a run: rows of seconds, objective, lower bound, and the kappa or radius."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, float, float, float]] = []
        self._start = time.perf_counter()

    def add(self, objective: float, lower_bound: float, level: float) -> None:
        self._rows.append((time.perf_counter() - self._start, objective, lower_bound, level))

    def rows(self, count: int | None = None) -> Array:
        return frozen(np.array(self._rows[:count]).reshape(-1, 4))
