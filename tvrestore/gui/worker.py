"""Background jobs whose snapshots and results come back on the window's thread."""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from tvrestore.errors import Cancelled, InputError
from tvrestore.threads import STACK_BYTES

Result = TypeVar("Result")
Report = Callable[..., bool]

THREAD_NAME = "tvrestore-job"
_NICENESS = 5  # Halves the longest stall in a run on two cores; see benchmarks/window.py.
_POLL_MS = 8  # Half a frame at 60 Hz.
_SNAPSHOT_SECONDS = 0.08  # Often enough to look live, while leaving the cores to the job.

# Two threads that import one package at once can each see it half made. So the engine is loaded
# under this lock, and jobs wait for it.
loading_engine = threading.Lock()


@dataclass(eq=False)
class _Run:
    """One job. Its identity is the run's id: only the worker's current run is ever heard."""

    progress: Callable[..., None] | None
    stop: threading.Event = field(default_factory=threading.Event)
    snapshot: tuple[Any, ...] | None = None
    delivered: tuple[Any, ...] | None = None
    delivered_at: float = 0.0
    ending: Callable[[], None] | None = None

    def report(self, *snapshot: Any) -> bool:
        self.snapshot = snapshot or self.snapshot
        return self.stop.is_set()


class Worker(QObject):
    """Runs one job at a time. Starting another drops the earlier one, and all it still says.

    The job's thread never touches Qt. It leaves its newest snapshot where a timer finds it, so a
    fast job cannot flood the event loop.
    """

    busy_changed = Signal()

    def __init__(
        self, parent: QObject, failed: Callable[[str], None], *, urgent: bool = False
    ) -> None:
        """`failed` is given one line for the user when a job raises.

        `urgent` jobs are short and use no solver, so they wait for no other work.
        """
        super().__init__(parent)
        self._failed = failed
        self._urgent = urgent
        self._is_closed = False
        self._run: _Run | None = None
        self._thread: threading.Thread | None = None
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._deliver)

    @property
    def busy(self) -> bool:
        return self._run is not None

    def start(
        self,
        work: Callable[[Report], Result],
        done: Callable[[Result], None],
        progress: Callable[..., None] | None = None,
        cancelled: Callable[[], None] | None = None,
    ) -> None:
        """Call `work(report)` in the background, then `done(result)` on this thread.

        `report(*snapshot)` hands its arguments to `progress`, and returns True once the job should
        stop, so it can be passed as any function's `callback`. If the job raises `Cancelled`,
        `cancelled` is called in place of `done`.
        """
        if self._is_closed:
            return
        self.cancel()
        run = self._run = _Run(progress)
        earlier, failed, urgent = [self._thread], self._failed, self._urgent

        def perform() -> None:
            if thread := earlier.pop():  # Two runs at once would double the memory.
                thread.join()
            del thread
            if not urgent:
                _give_way()
            try:
                if run.stop.is_set():
                    raise Cancelled
                run.ending = partial(done, work(run.report))
            except Cancelled:
                run.ending = cancelled or (lambda: None)
            except Exception as error:
                run.ending = partial(failed, explain(error))

        threading.stack_size(STACK_BYTES)
        self._thread = threading.Thread(target=perform, name=THREAD_NAME, daemon=True)
        self._thread.start()
        self._timer.start()
        self.busy_changed.emit()

    def cancel(self) -> None:
        """Ask the job to stop. What it returns, such as its best so far, is still delivered."""
        if self._run:
            self._run.stop.set()

    def drop(self) -> None:
        """Ask the job to stop, and deliver nothing more from it."""
        if self._run:
            self._run.stop.set()
            self._run = None
            self._timer.stop()
            self.busy_changed.emit()

    def close(self) -> None:
        """Drop the job in silence and refuse new ones, for the window is closing."""
        self._is_closed = True
        self.blockSignals(True)
        self.drop()

    def _deliver(self) -> None:
        run = self._run
        if run is None:
            return
        if run.ending:
            self._run = None
            self._timer.stop()
            try:
                run.ending()
            finally:
                self.busy_changed.emit()
            return
        snapshot, now = run.snapshot, time.monotonic()
        is_due = now - run.delivered_at >= _SNAPSHOT_SECONDS
        if run.progress and snapshot and snapshot is not run.delivered and is_due:
            run.delivered, run.delivered_at = snapshot, now
            run.progress(*snapshot)


def load_engine() -> Callable[[], None]:
    """Import the engine, and return the function that compiles it."""
    with loading_engine:
        from tvrestore.imaging.deblur import warm_up
    return warm_up


def _give_way() -> None:
    """Let the window come first for the cores, and the engine finish loading."""
    if sys.platform == "linux":  # Only there is it per thread. The others favour a window anyway.
        with suppress(OSError):
            os.nice(_NICENESS)
    with loading_engine:
        pass


def explain(error: BaseException) -> str:
    """Return one line for the user. The traceback of an unforeseen error goes to the log."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Close other programs, or work on a part."
    logging.getLogger("tvrestore").error("Unexpected error", exc_info=error)
    return f"Unexpected error, please report it: {type(error).__name__}: {error}"


def wait_for_jobs(seconds: float) -> bool:
    """Wait for the threads of all workers to end, and return whether they did."""
    deadline = time.monotonic() + seconds
    threads = [thread for thread in threading.enumerate() if thread.name == THREAD_NAME]
    for thread in threads:
        thread.join(max(0.0, deadline - time.monotonic()))
    return not any(thread.is_alive() for thread in threads)
