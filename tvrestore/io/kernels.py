"""Kernels from specs, text files and image files, and back to files."""

import os
import re
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.imaging.psf.models import MODELS, is_spec, kernel_from_spec
from tvrestore.imaging.psf.normalise import inspect_kernel, normalise_kernel
from tvrestore.io import File
from tvrestore.io.atomic import replacing
from tvrestore.io.decoding import decoding
from tvrestore.io.images import Picture, read_image, write_image
from tvrestore.io.images.colour import is_grey
from tvrestore.io.images.registry import format_of_content, format_of_name
from tvrestore.io.kernel_text import MAX_TEXT_BYTES, parse_kernel_text

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_EXACT_FORMATS = ("NPY", "TIFF", "FITS", "MAT")
KERNEL_SUFFIXES = (*_SEPARATORS, ".npy", ".tif", ".fits", ".mat", ".png")  # Those to offer.


def read_kernel(file_or_spec: File, *, plane: int | str | None = None) -> Array:
    """Return a kernel that sums to 1, from a spec, a text file or an image file.

    Args:
        file_or_spec: A file, or a spec such as "gaussian:1.6" (sigma), "disc:9" (radius) or
            "motion:21,30" (length, degrees). A `Path` is always a file.
        plane: Which plane or variable of the file, as for `read_image`.

    Raises:
        InputError: The file or spec cannot be read, or its values are not those of a blur.

    What was noticed on the way, such as a constant background, is given as a `UserWarning`.
    """
    kernel, notices = load_kernel(file_or_spec, plane=plane)
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    return kernel


def load_kernel(
    file_or_spec: File, *, plane: int | str | None = None
) -> tuple[Array, tuple[str, ...]]:
    """Return what `read_kernel` does, with its notices in place of warnings."""
    if not isinstance(file_or_spec, str | os.PathLike):
        raise InputError(
            f"A kernel is read from a file or a spec, not {type(file_or_spec).__name__}."
        )
    if isinstance(file_or_spec, str) and not os.path.lexists(file_or_spec):
        if is_spec(file_or_spec):
            return kernel_from_spec(file_or_spec), ()
        if not re.search(r"[/\\]|^[A-Za-z]:|\.[A-Za-z]\w*$", file_or_spec):
            forms = ", ".join(model.form for model in MODELS.values())
            raise InputError(
                f"{file_or_spec!r} is neither a file nor a kernel spec. Use one of {forms}."
            )
    elif isinstance(file_or_spec, str) and is_spec(file_or_spec) and Path(file_or_spec).is_dir():
        return kernel_from_spec(file_or_spec), ()

    file = os.fspath(file_or_spec)
    notices: tuple[str, ...] = ()
    if format_of_content(file) or (format_of_name(file) and not _starts_as_text(file)):
        values, notices = _from_picture(read_image(file, plane=plane))
    else:
        with decoding(file, "text"), Path(file).open("rb") as stream:
            if Path(file).stat().st_size > MAX_TEXT_BYTES:
                raise InputError("this is too large for a kernel. Crop it to the blur itself.")
            content = stream.read()
        values = parse_kernel_text(content, file)
    try:
        kernel, noticed = inspect_kernel(values)
    except InputError as error:
        cause = str(error)
        raise InputError(f"{file}: {cause[0].lower()}{cause[1:]}") from error
    return kernel, (*notices, *noticed)


def write_kernel(file: File, kernel: ArrayLike) -> None:
    """Write a kernel: exactly as text, NPY, TIFF, FITS or MAT, or to 16 bits of its peak as PNG."""
    values = normalise_kernel(kernel)
    known = format_of_name(file)
    if separator := _SEPARATORS.get(Path(file).suffix.lower()):
        with replacing(file) as stream:
            stream.writelines(
                f"{separator.join(map(repr, row))}\n".encode() for row in values.tolist()
            )
    elif known and known.name in _EXACT_FORMATS:
        write_image(file, values)
    elif known and known.name == "PNG":
        if values.min() < -values.max() / 2**17:  # More than would round to 0.
            raise InputError(
                f"{file}: PNG cannot hold this kernel's negative values. Choose CSV, NPY or TIFF."
            )
        write_image(file, values / values.max(), depth=16)
    else:
        raise InputError(f"{file}: end a kernel's name in one of: {', '.join(KERNEL_SUFFIXES)}.")


def _starts_as_text(file: str) -> bool:
    with decoding(file, "text"), Path(file).open("rb") as stream:
        return re.fullmatch(rb"[\s -~]+", stream.read(64)) is not None


def _from_picture(picture: Picture) -> tuple[Array, tuple[str, ...]]:
    """Return the light in each pixel: 0 where the file stores 0, or is transparent."""
    values, notices, encoding = picture.pixels, picture.notices, picture.encoding
    if encoding and encoding.normalised:
        values = np.rint(np.subtract(values, encoding.origin, dtype=np.float64) / encoding.step)
    if values.ndim == 3:
        if not is_grey(values):
            notices += ("The kernel is in colour; the mean of its channels is used.",)
        values = values.mean(axis=2)
    if picture.alpha is not None and picture.alpha.min() < 1:
        # A stroke drawn in black on a clear layer is all in the alpha.
        light = values * picture.alpha
        values = light if light.any() else picture.alpha
    if picture.format == "JPEG":
        notices += ("JPEG compression adds false values to a kernel. PNG or TIFF is better.",)
    return values, notices
