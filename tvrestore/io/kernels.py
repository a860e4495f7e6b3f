"""Kernels from specs, text files and image files, and back to files."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.imaging.psf.models import MODELS, is_spec, kernel_from_spec
from tvrestore.imaging.psf.normalise import inspect_kernel, normalise_kernel
from tvrestore.io import File
from tvrestore.io.atomic import replacing
from tvrestore.io.decoding import decoding
from tvrestore.io.images import Picture, read_image, write_image
from tvrestore.io.images.registry import format_of_content, format_of_name
from tvrestore.io.kernel_pictures import kernel_values, read_in_focus
from tvrestore.io.kernel_text import MAX_TEXT_BYTES, parse_kernel_text

if TYPE_CHECKING:
    from tvrestore.io.volumes import Stack

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_EXACT_FORMATS = ("NPY", "TIFF", "FITS", "MAT")
KERNEL_SUFFIXES = (*_SEPARATORS, ".npy", ".tif", ".fits", ".mat", ".png")  # Those to offer.


def read_kernel(file_or_spec: File, *, plane: int | str | None = None) -> Array:
    """Return a blur kernel (point-spread function) that sums to 1, from a spec or a file.

    What is noticed on the way, such as a constant background, is given as a `UserWarning`.

    Args:
        file_or_spec: A text or image file, or a spec such as "gaussian:1.6" (sigma), "disc:9"
            (radius), "motion:21,30" (length, degrees) or "widefield:na=1.2,wavelength=520,..."
            (nanometres). A `Path` is always a file.
        plane: Which plane or variable of the file, as for `read_image`. Of a stack, the default
            is the plane in focus, and "all" gives a kernel for a volume.

    Returns:
        Rows x columns, or planes x rows x columns for "all" and for a spec that has `z`.

    Raises:
        InputError: The file or spec cannot be read, or its values are not those of a blur.

    Example:
        >>> import skimage.data, tvrestore
        >>> kernel = tvrestore.read_kernel("gaussian:1")
        >>> round(float(kernel.sum()), 9)
        1.0
        >>> tvrestore.restore(skimage.data.moon()[:64, :64], kernel, kappa=0.1).shape
        (64, 64)
    """
    kernel, notices = load_kernel(file_or_spec, plane=plane)
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    return kernel


def load_kernel(
    file_or_spec: File,
    *,
    plane: int | str | None = None,
    picture: Picture | None = None,
    edits: KernelEdits | None = None,
) -> tuple[Array, tuple[str, ...]]:
    """Return what `read_kernel` does, with its notices in place of warnings.

    Args:
        picture: What it is for. A kernel file is brought to this picture's pixels and row order.
        edits: What the caller will do to it, which is then neither done twice nor advised.
    """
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
    edits = edits or KernelEdits()
    notices: tuple[str, ...] = ()
    if format_of_content(file) or (format_of_name(file) and not _starts_as_text(file)):
        source = read_in_focus(file) if plane is None else read_image(file, plane=plane)
        if not isinstance(source, Picture):
            return _from_stack(file, source)
        values, notices = kernel_values(source, picture, rebin=edits.bin == 1)
    else:
        with decoding(file, "text"), Path(file).open("rb") as stream:
            if Path(file).stat().st_size > MAX_TEXT_BYTES:
                raise InputError("this is too large for a kernel. Crop it to the blur itself.")
            content = stream.read()
        values = parse_kernel_text(content, file)
    with _about(file):
        kernel, noticed = inspect_kernel(values)
    cured = {"background": edits.remove_background, "off its centre": edits.centre}
    noticed = tuple(each for each in noticed if not any(cured[w] and w in each for w in cured))
    return kernel, (*notices, *noticed)


def size_notices(kernel: Array, picture: Picture) -> tuple[str, ...]:
    """Warn of a kernel that is larger than its picture, wherever the kernel came from."""
    (rows, columns), (height, width) = kernel.shape[-2:], picture.pixels.shape[:2]
    if rows <= height and columns <= width:
        return ()
    return (
        f"The kernel ({columns}x{rows}) is larger than the picture ({width}x{height}). "
        "Check that the two are not swapped, and that their pixels are of one size.",
    )


def _from_stack(file: str, stack: "Stack") -> tuple[Array, tuple[str, ...]]:
    from tvrestore.imaging.psf.beads import measured_kernel

    with closing(stack):
        values = stack.samples().astype(np.float64)
    values = values if stack.encoding.normalised else stack.encoding.decode(values)
    notices = stack.notices
    if stack.sizes.time * stack.sizes.channel > 1:
        notices += ("The kernel is that of the first channel, at the first time.",)
    with _about(file):
        kernel, noticed = measured_kernel(values, stack.spacing)
    return kernel, (*notices, *noticed)


@contextmanager
def _about(file: str) -> Iterator[None]:
    """Start the message of an error about a kernel's values with the name of its file."""
    try:
        yield
    except InputError as error:
        cause = str(error)
        raise InputError(f"{file}: {cause[0].lower()}{cause[1:]}") from error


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
