"""The boundary around other libraries' decoders: one kind of error, and no noise."""

import logging
import os
import stat
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tvrestore.errors import InputError
from tvrestore.io import File

_LOGGERS = ("tifffile", "imagecodecs", "PIL.TiffImagePlugin")


class _Silence:
    """Ignores warnings, and diverts the codecs' logs, while any thread is inside.

    The warning filters belong to the process, so threads that each saved and restored them could
    leave them changed for good. Here the first thread in saves them and the last out restores.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._logs: list[tuple[int, list[str]]] = []  # Of each open block, with its thread.
        self._undo = ExitStack()

    @contextmanager
    def block(self) -> Iterator[list[str]]:
        """Keep the codecs' warnings and logs off the terminal; yield the list of what they log."""
        entry: tuple[int, list[str]] = (threading.get_ident(), [])
        with self._lock:
            if not self._logs:
                self._undo.enter_context(warnings.catch_warnings(action="ignore"))
                for logger in map(logging.getLogger, _LOGGERS):
                    logger.addFilter(self._divert)
                    self._undo.callback(logger.removeFilter, self._divert)
            self._logs = [*self._logs, entry]
        try:
            yield entry[1]
        finally:
            with self._lock:
                self._logs = [other for other in self._logs if other is not entry]
                if not self._logs:
                    self._undo.close()

    def _divert(self, record: logging.LogRecord) -> bool:
        for thread, logged in self._logs:
            if thread == threading.get_ident():
                logged.append(record.getMessage())
        return False


quietly = _Silence().block
_STDERR_LOCK = threading.Lock()


@contextmanager
def printed_by_c() -> Iterator[bytearray]:
    """Catch what compiled code prints to standard error. The bytes are there after the block."""
    printed = bytearray()
    with _STDERR_LOCK, tempfile.TemporaryFile() as catcher, ExitStack() as undo:
        with suppress(OSError):  # A windowed program may have no standard error.
            terminal = os.dup(2)
            undo.callback(os.close, terminal)
            undo.callback(os.dup2, terminal, 2)
            os.dup2(catcher.fileno(), 2)
        yield printed
        catcher.seek(0)
        printed += catcher.read(2**16)


@contextmanager
def decoding(file: File, kind: str) -> Iterator[None]:
    """Turn whatever a decoder raises on `file` into one line that starts with the file's name."""
    name = os.fspath(file)
    try:
        with quietly():
            yield
    except InputError as error:
        if str(error).startswith(f"{name}: "):
            raise
        raise InputError(f"{name}: {error}") from error
    except MemoryError as error:
        raise InputError(
            f"{name}: there is not enough memory to open it. Close other programs, or crop it."
        ) from error
    except Exception as error:  # Decoders meet damage with every exception there is.
        detail = plain(str(error), 100).rstrip(".") or type(error).__name__
        raise InputError(
            f"{name}: this {kind} file is damaged, cut short or of an unusual kind ({detail}). "
            "Copy or save it again."
        ) from error


def first_bytes(file: File, count: int) -> bytes:
    """Return the start of `file`, or refuse one that is missing, unreadable or empty."""
    name = os.fspath(file)
    try:
        if not stat.S_ISREG(Path(file).stat().st_mode):
            raise InputError(f"{name}: this is a folder or a device. Name a file.")
        with Path(file).open("rb") as stream:
            head = stream.read(count)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError, ValueError) as error:
        raise InputError(f"{name}: there is no such file. Check the name.") from error
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}.") from error
    if not head:
        raise InputError(f"{name}: the file is empty. Copy or save it again.")
    return head


def plain(text: str, length: int = 80) -> str:
    """Reduce text that came out of a file to one short line with no control characters."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text[: 8 * length]).split())
    return line if len(line) <= length else line[: length - 3] + "..."
