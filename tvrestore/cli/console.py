"""What the command prints: results on standard output, and all else on standard error."""

import io
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

INTERRUPTED = 130  # 128 + SIGINT, as shells report it.

_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"


def prepare_streams() -> None:
    """Let any file name be printed, whatever the terminal's encoding."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    """Print a result."""
    _write(text, sys.stdout)


def notify(notices: Iterable[str]) -> None:
    """Print things worth knowing, which did not stop the job."""
    for notice in notices:
        _write(f"Note: {notice}", sys.stderr)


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
    try:
        if sys.stderr.isatty():
            from tqdm import tqdm

            tqdm.write(text, stream)  # Steps around a progress bar.
        else:
            print(text, file=stream, flush=True)
    except BrokenPipeError:  # The reader has left, as `head` does. The files are still wanted.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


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
