"""Files that are written whole or not at all.

Each is written as a hidden draft beside its place, and renamed. A draft is locked while its writer
lives, so the next writer in that folder can tell what a killed process left, and removes it.
"""

import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

from tvrestore.errors import InputError
from tvrestore.io import File

_DRAFT = re.compile(r"\..*\.tvrestore-[0-9a-f]{8}\.part", re.DOTALL)
_WRITE_BITS = 0o222
_drafts: set[Path] = set()


@contextmanager
def replacing(file: File, *, exclusive: bool = False) -> Iterator[BinaryIO]:
    """Yield a stream whose content takes the place of `file` once the block ends without error.

    Until then an earlier file stays intact, even if the disk fills or the process is killed.
    With `exclusive`, an earlier file is never replaced, and raises `FileExistsError`.
    """
    target = Path(os.path.realpath(file))  # A symbolic link keeps pointing at the new content.
    with writing(file):
        if not exclusive:
            check_replaceable(file)
        with _draft(target) as (draft, stream):
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            stream.close()
            put_in_place(draft, target, exclusive=exclusive)


class _CheckedStream(io.BufferedIOBase):
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream

    def write(self, content: Any) -> int:
        return self._stream.write(content)

    def read(self, size: int | None = -1) -> bytes:
        return self._stream.read(-1 if size is None else size)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)


def without_descriptor(stream: BinaryIO) -> BinaryIO:
    """Return a stream that hides its file descriptor, to hand to another library.

    Given one, Pillow and numpy write to it from C, and miss a disk that fills in their last write.
    """
    return cast(BinaryIO, _CheckedStream(stream))


@contextmanager
def writing(file: File) -> Iterator[None]:
    """Turn a failure of the disk into one line that names `file`."""
    try:
        yield
    except FileExistsError:
        raise
    except OSError as error:
        there = os.path.isdir(Path(os.path.realpath(file)).parent)  # noqa: PTH112 (It never raises.)
        cause = error.strerror if there else "the folder does not exist"
        raise InputError(f"{file}: cannot be written: {cause or error}.") from error


def check_replaceable(file: File) -> None:
    """Refuse a name that is a folder's, a device's, or that of a write-protected file."""
    target = Path(file)
    with writing(file):
        if not target.exists():
            return
        if not target.is_file():
            raise InputError(f"{file}: this is a folder or a device. Name a file to write.")
        # A rename would need only the folder's permission, and an administrator has them all.
        if not (os.access(target, os.W_OK) and target.stat().st_mode & _WRITE_BITS):
            raise InputError(
                f"{file}: this file is write-protected. Choose another name, or allow writing."
            )


def put_in_place(finished: Path, target: Path, *, exclusive: bool = False) -> None:
    """Give a finished file its name on the same disk, so that the name survives a power cut."""
    if not exclusive:
        with suppress(OSError):  # There may be no earlier file, or no permissions on this disk.
            shutil.copymode(target, finished)
        finished.replace(target)
    else:
        try:
            os.link(finished, target)
        except FileExistsError:
            raise
        except OSError:  # Memory cards have no links. An empty file holds the name meanwhile.
            target.touch(exist_ok=False)
            finished.replace(target)
        finished.unlink(missing_ok=True)
    with suppress(OSError):  # Windows, and some network disks, cannot sync a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """Yield an empty folder inside `parent`, which is removed as a draft is."""
    with ExitStack() as held:
        with writing(parent / "work"):
            draft, _ = held.enter_context(_draft(parent / "work"))
            _folder_of(draft).mkdir()
        yield _folder_of(draft)


def discard_drafts() -> None:
    """Remove the files that are half written, before the process ends without unwinding."""
    for draft in list(_drafts):
        _remove(draft)


@contextmanager
def _draft(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    _remove_abandoned(target.parent)
    while True:
        draft = target.with_name(f".{target.name[:40]}.tvrestore-{secrets.token_hex(4)}.part")
        with ExitStack() as held:
            _drafts.add(draft)
            held.callback(_drafts.discard, draft)
            held.callback(_remove, draft)
            stream = held.enter_context(draft.open("x+b"))
            if sys.platform != "win32":
                import fcntl

                lock = os.dup(stream.fileno())  # It outlasts the stream, until the rename.
                held.callback(os.close, lock)
                with suppress(OSError):  # Where there are no locks, no draft is ever removed.
                    fcntl.flock(lock, fcntl.LOCK_EX)
            if draft.exists():  # Another writer may have removed it before it was locked.
                yield draft, stream
                return


def _remove_abandoned(folder: Path) -> None:
    names: list[str] = []
    with suppress(OSError):  # A folder may take files and yet not be listed.
        names = os.listdir(folder)  # noqa: PTH208 (A Path for each name would be slow.)
    for draft in {folder / name for name in names if _DRAFT.fullmatch(name)} - _drafts:
        with suppress(OSError), ExitStack() as held:
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(held.enter_context(draft.open("r+b")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            draft.unlink()  # Windows refuses this while the writer has it open.
            _remove(draft)


def _folder_of(draft: Path) -> Path:
    return draft.with_suffix(".files")


def _remove(draft: Path) -> None:
    shutil.rmtree(_folder_of(draft), ignore_errors=True)
    with suppress(OSError):
        draft.unlink()
