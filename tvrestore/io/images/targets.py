"""Whether a file of this name and depth can be written, and by which writer."""

import os
from pathlib import Path

from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.images.depth import DEPTH_TYPES, Depth
from tvrestore.io.images.format import Writer
from tvrestore.io.images.registry import FORMATS, format_of_name


def check_writable(file: File, depth: Depth = None) -> None:
    """Raise now what `write_image` would raise for this name and depth after a long run."""
    writer_for(file, depth)
    target = Path(os.path.realpath(file))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{file}: this is a folder or a device. Name a file to write.")
        if not target.parent.is_dir():
            raise InputError(f"{file}: the folder does not exist. Make it, or choose another.")
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}.") from error
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{file}: the folder is read-only. Choose another.")


def writer_for(file: File, depth: Depth) -> tuple[str, Writer]:
    """Return the name and the writer of the format that the suffix names."""
    if depth is not None and depth not in tuple(DEPTH_TYPES):
        raise InputError(
            f'The depth cannot be {depth!r}. Choose 8, 16, "float" or "counts".', option="depth"
        )
    known = format_of_name(file)
    if known is None or known.writer is None:
        cause = f"{known.name} cannot be written" if known else "the suffix names no image format"
        raise InputError(f"{file}: {cause}. End the name in one of: {_suffixes('u1')}.")
    if depth is not None and DEPTH_TYPES[depth] not in known.writer.types:
        kind = "float" if isinstance(depth, str) else f"{depth}-bit"
        raise InputError(
            f"{file}: {known.name} cannot hold {kind} samples. "
            f"Choose another depth, or one of: {_suffixes(DEPTH_TYPES[depth])}."
        )
    if known.writer.check:
        try:
            known.writer.check()
        except InputError as error:
            raise InputError(f"{file}: {error}") from error
    return known.name, known.writer


def _suffixes(sample_type: str) -> str:
    able = (known for known in FORMATS if known.writer and sample_type in known.writer.types)
    return ", ".join(known.suffixes[0] for known in able)
