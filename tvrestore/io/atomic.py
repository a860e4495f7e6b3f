"""Files that are written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tvrestore.errors import InputError

_drafts: set[Path] = set()


@contextmanager
def replacing(file: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a stream whose content takes the place of `file` once the block ends without error.

    Until then an earlier file stays intact, even if the disk fills or the process is killed.
    """
    target = Path(os.path.realpath(file))  # A symbolic link keeps pointing at the new content.
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    _drafts.add(draft)
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{file}: this is a folder or a device. Name a file to write.")
        with draft.open("x+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):  # There may be no earlier file, or no permissions on this disk.
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        cause = "the folder does not exist" if not target.parent.is_dir() else error.strerror
        raise InputError(f"{file}: cannot be written: {cause or error}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
        _drafts.discard(draft)


def discard_drafts() -> None:
    """Remove the files that are half written, before the process ends without unwinding."""
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()
