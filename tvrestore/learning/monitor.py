"""The live record of a run, and its link to the caller's callback."""

import time
from collections.abc import Callable

import numpy as np

from tvrestore.arrays import Array, frozen

_INTERVAL = 0.1  # Seconds between reports.


class Monitor:
    """Keeps the trace, and calls `report` several times a second. A true result cancels."""

    def __init__(self) -> None:
        self.report: Callable[[], object] | None = None
        self.cancelled = False
        self._rows: list[tuple[float, float, float, float]] = []
        self._start = time.perf_counter()
        self._due = self._start

    def record(self, objective: float, lower_bound: float, level: float) -> None:
        """Add a row to the trace. The level is the kappa or the radius."""
        self._rows.append((time.perf_counter() - self._start, objective, lower_bound, level))

    def trace(self) -> Array:
        return frozen(np.array(self._rows).reshape(-1, 4))

    def interrupted(self) -> bool:
        """Report if it is time to, and say whether the run is cancelled."""
        if self.report is not None and not self.cancelled and time.perf_counter() >= self._due:
            self.cancelled = bool(self.report())
            self._due = time.perf_counter() + _INTERVAL
        return self.cancelled
