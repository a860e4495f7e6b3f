"""Work on other threads, while the caller's thread reports on it and can stop it."""

import threading
from collections.abc import Callable
from concurrent.futures import wait
from typing import TypeVar

from threadpoolctl import threadpool_limits

from tvrestore.errors import Cancelled
from tvrestore.threads import thread_pool

Result = TypeVar("Result")
Pulse = Callable[[], None]

_INTERVAL = 0.03  # Seconds between two reports.


def watch(work: Callable[[Pulse], Result], report: Callable[[], object]) -> Result:
    """Return `work(pulse)`, calling `report` at its start and then several times a second.

    The work must call `pulse` often. That raises `Cancelled` once a report has returned true or
    raised, or Ctrl+C was pressed; all threads have ended by the time this function does.
    """
    stop = threading.Event()

    def pulse() -> None:
        if stop.is_set():
            raise Cancelled

    # The idle threads of BLAS spin, which takes the cores from ours.
    with threadpool_limits(1, "blas"), thread_pool(1) as pool:
        try:
            future = pool.submit(work, pulse)
            while not report():
                if wait([future], _INTERVAL).done:
                    return future.result()
            raise Cancelled
        finally:
            stop.set()
