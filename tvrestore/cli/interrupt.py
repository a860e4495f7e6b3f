"""Ctrl+C that works at once, whatever the job is doing."""

import os
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import NoReturn

from tvrestore.cli import console
from tvrestore.io import atomic
from tvrestore.threads import STACK_BYTES


def run_interruptibly(job: Callable[[], int]) -> int:
    """Return the job's exit status, or end the process on Ctrl+C.

    Python sees a signal only between the main thread's bytecodes, and numba's compiler may swallow
    the exception. So the job gets a thread of its own while this one does nothing but wait.
    """
    outcome: Future[int] = Future()

    def work() -> None:
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    threading.stack_size(STACK_BYTES)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: console.notify([str(message)])
        try:
            threading.Thread(target=work, name="tvrestore-command", daemon=True).start()
            while not outcome.done():
                wait([outcome], 0.1)  # On Windows an endless wait cannot be interrupted.
        except KeyboardInterrupt:
            _stop()
    return outcome.result()


def _stop() -> NoReturn:
    """Leave without waiting for other threads. Files are replaced whole, so none is left torn."""
    try:
        with suppress(OSError):
            sys.stdout.flush()
            print("\nStopped." if sys.stderr.isatty() else "Stopped.", file=sys.stderr, flush=True)
        atomic.discard_drafts()
    finally:
        os._exit(console.INTERRUPTED)
