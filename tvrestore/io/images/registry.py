"""The known formats, found by content for reading and by suffix for writing."""

from pathlib import Path

from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.decoding import first_bytes
from tvrestore.io.images.format import Format
from tvrestore.io.images.formats import (
    avif,
    bmp,
    exr,
    fits,
    heic,
    jpeg,
    jxl,
    mat,
    microscopes,
    npy,
    png,
    raw,
    ser,
    tiff,
    webp,
    xisf,
)

# RAW comes before TIFF, because most RAW files are also TIFF files that hold a small preview.
# MAT comes last, because its oldest version has no signature.
_MODULES = (png, jpeg, raw, tiff, webp, avif, jxl, bmp, heic, exr, fits, xisf, ser, npy)
FORMATS = (*(module.FORMAT for module in _MODULES), *microscopes.FORMATS, mat.FORMAT)
READABLE_SUFFIXES = tuple(
    suffix for known in FORMATS for suffix in known.suffixes + known.read_only_suffixes
)
WRITABLE_SUFFIXES = tuple(suffix for known in FORMATS if known.writer for suffix in known.suffixes)

_HEAD_BYTES = 1024


def format_of_content(file: File) -> Format | None:
    """Return the format that the content of `file` has, whatever its name."""
    head = first_bytes(file, _HEAD_BYTES)
    return next((known for known in FORMATS if known.recognises(head, Path(file))), None)


def format_of_name(file: File) -> Format | None:
    """Return the format that the suffix of `file` names."""
    name = Path(file).name.lower()
    return next((known for known in FORMATS if name.endswith(known.suffixes)), None)


def is_image(file: File) -> bool:
    """Tell whether `file` can be read and starts as an image file does."""
    try:
        return format_of_content(file) is not None
    except InputError:
        return False
