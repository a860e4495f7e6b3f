"""What the command prints: results on standard output, and all else on standard error."""

import io
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

INTERRUPTED = 130  # 128 + SIGINT, as shells report it.

_STANDARD_ERROR = 2
_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"


def prepare_streams() -> None:
    """Stand in for any stream that is closed, and let any file name be printed."""
    # A closed stream's number would go to the next file opened, and with it whatever is printed.
    while (number := os.open(os.devnull, os.O_RDWR)) <= _STANDARD_ERROR:
        os.set_inheritable(number, True)
    os.close(number)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None or stream.closed:
            setattr(sys, name, stream := Path(os.devnull).open("w"))  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def flush() -> None:
    """Send off what others have printed, so that a failing stream cannot spoil the exit."""
    for stream in (sys.stdout, sys.stderr):
        with _forgiving(stream):
            stream.flush()


def say(text: str) -> None:
    """Print a result."""
    _write(text, sys.stdout)


def notify(notices: Iterable[str]) -> None:
    """Print things worth knowing, which did not stop the job."""
    for notice in notices:
        _write(f"Note: {notice}", sys.stderr)


def announcer() -> Callable[[str], None]:
    """Return a function that is given a state again and again, and prints each new one."""
    last = ""

    def announce(state: str) -> None:
        nonlocal last
        if state and state != last:
            notify([state])
        last = state

    return announce


def complain(message: str) -> None:
    """Print the one line that says what went wrong."""
    _write(f"tvrestore: {' '.join(message.splitlines())}", sys.stderr)


def print_json(report: dict[str, Any]) -> None:
    """Print a report as strict JSON, in which a number that is not finite is null."""
    say(json.dumps(_plain(report), indent=2))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # An array or a scalar of numpy's.
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _write(text: str, stream: TextIO) -> None:
    with _forgiving(stream):
        if sys.stderr.isatty():
            from tqdm import tqdm

            tqdm.write(text, stream)  # Steps around a progress bar.
        else:
            print(text, file=stream, flush=True)


@contextmanager
def _forgiving(stream: TextIO) -> Iterator[None]:
    """Give up a stream that fails, as when `head` has left or a log's disk is full."""
    try:
        yield
    except OSError as error:
        with suppress(OSError), Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if stream is not sys.stderr and not isinstance(error, BrokenPipeError):
            complain(f"The report could not be printed: {error.strerror}. The work goes on.")


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the part done, from 0 to 1, and shows it if on a terminal."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    import threading

    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # Its default is a semaphore, which would leak on Ctrl+C.
    with tqdm(total=1.0, desc=label, bar_format=_BAR, leave=False, miniters=0, smoothing=0) as bar:

        def report(fraction: float) -> None:
            bar.update(max(0.0, min(fraction, 1.0) - bar.n))

        yield report
