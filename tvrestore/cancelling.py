"""Work on other threads, while the caller's thread reports on it and can stop it."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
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


def in_turn(
    jobs: Iterable[Callable[[Pulse], Result]], at_once: int, pulse: Pulse, spare: int = 0
) -> Iterator[Result]:
    """Yield the results of jobs in their order. The first failure stops those under way.

    One job, and `spare` more, are ready to start behind a slow one.
    """
    stop = threading.Event()

    def own_pulse() -> None:
        pulse()
        if stop.is_set():
            raise Cancelled

    waiting: deque[Future[Result]] = deque()
    with thread_pool(at_once) as pool:
        try:
            for job in jobs:
                waiting.append(pool.submit(job, own_pulse))
                if len(waiting) > at_once + spare:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            stop.set()
