"""Ctrl+C and `kill` that work at once, whatever the job is doing."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import NoReturn

from tvrestore.cli import console
from tvrestore.io import atomic
from tvrestore.threads import STACK_BYTES

# What `kill` and job schedulers send, a closed terminal, and a limit on processor time.
_ENDINGS = ("SIGTERM", "SIGHUP", "SIGXCPU", "SIGBREAK")
_SIGNALLED = 128  # Shells add the number of the signal to this.


def run_interruptibly(job: Callable[[], int]) -> int:
    """Return the job's exit status, or end the process on Ctrl+C or a request to end.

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
    with warnings.catch_warnings(), _ending_tidily():
        warnings.showwarning = lambda message, *_, **__: console.notify([str(message)])
        try:
            threading.Thread(target=work, name="tvrestore-command", daemon=True).start()
            while not outcome.done():
                wait([outcome], 0.1)  # On Windows an endless wait cannot be interrupted.
        except KeyboardInterrupt:
            _stop(signal.SIGINT)
    return outcome.result()


@contextmanager
def _ending_tidily() -> Iterator[None]:
    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)):
                if signal.getsignal(number) == signal.SIG_DFL:  # `nohup` has a signal ignored.
                    undo.callback(signal.signal, number, signal.signal(number, _stop))
        yield


def _stop(number: int, _: object = None) -> NoReturn:
    """Leave without waiting for other threads. Files are replaced whole, so none is left torn."""
    try:
        atomic.discard_drafts()
        with suppress(OSError):
            sys.stdout.flush()
            print("\nStopped." if sys.stderr.isatty() else "Stopped.", file=sys.stderr, flush=True)
        atomic.discard_drafts()  # The job may have begun another meanwhile.
    finally:
        os._exit(_SIGNALLED + number)
