"""From pixels to a file, keeping what the format can hold and saying what it cannot."""

import io
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import ArrayLike

from tvrestore import __version__
from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.atomic import replacing
from tvrestore.io.decoding import plain, quietly
from tvrestore.io.images import cards
from tvrestore.io.images.colour import profile_space
from tvrestore.io.images.depth import Depth, choose_encoding
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.exif import upright_exif
from tvrestore.io.images.format import Export, Writer
from tvrestore.io.images.levels import has_unit_range
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.picture import Picture
from tvrestore.io.images.planes import COLOUR
from tvrestore.io.images.registry import FORMATS, format_of_name

_TITLES = {
    "icc": "the colour profile",
    "exif": "the EXIF data",
    "xmp": "the XMP data",
    "fits_header": "the FITS header",
    "resolution": "the resolution",
}
_DEPTH_TYPES = {8: "u1", 16: "u2", "float": "f4"}


class _CheckedStream(io.BufferedIOBase):
    """A stream that hides its file descriptor.

    Given one, Pillow and numpy write to it from C, and miss a disk that fills in their last write.
    """

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream

    def write(self, content: Any) -> int:
        return self._stream.write(content)

    def read(self, size: int | None = -1) -> bytes:
        return self._stream.read(-1 if size is None else size)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)


def write_image(
    file: File,
    pixels: ArrayLike,
    like: Picture | None = None,
    *,
    depth: Depth = None,
    record: Mapping[str, object] | None = None,
) -> tuple[str, ...]:
    """Write grey or RGB pixels in the format that the suffix names, whole or not at all.

    Args:
        file: Where to write. An earlier file stays intact until the new one is complete.
        pixels: Floats in the units of `like`, or with 0 black and 1 white; overshoot saturates.
            Integers are written as they are.
        like: The picture that these came from, whose depth, alpha and metadata are to be kept.
        depth: 8, 16 or "float". The default is that of `like`, or else the format's deepest.
        record: How the picture was made, such as its kernel and kappa, for the metadata.

    Returns:
        One sentence for each thing that could not be kept.

    Raises:
        InputError: The pixels are no image, or the file cannot be written.
    """
    name, writer = _writer_for(file, depth)
    if like is not None and not isinstance(like, Picture):
        raise InputError("`like` must be a picture that read_image returned.")
    values = _checked(file, pixels, name, writer)
    alpha, metadata, notices = _what_is_kept(values, like, name, writer)

    if like is not None and like.gaps is not None and like.gaps.shape == values.shape[:2]:
        values = _with_gaps(values, like)
    values = _narrowed(values, writer, depth)
    stored = Encoding.of(values.dtype)
    as_they_are = not stored.is_float and _takes(writer, stored, depth)
    if as_they_are:
        encoding = stored
    else:
        if not stored.is_float:
            stored = replace(stored, normalised=stored.dtype.kind == "u" and stored.bits <= 16)
            like = Picture(values, encoding=stored)
            values = like.pixels
        encoding, changes = choose_encoding(values, like, depth, name, writer)
        notices += changes

    colours = 1 if values.ndim == 2 and "grey" in writer.holds else 3
    if alpha is not None and "alpha" not in writer.holds:
        if encoding.normalised and not as_they_are:
            values = 1 + (values - 1) * (alpha if values.ndim == 2 else alpha[..., None])
            notices.append(f"{name} cannot hold transparency, so the picture was laid on white.")
        else:
            notices.append(f"{name} cannot hold the transparency.")
        alpha = None
    samples = np.empty((*values.shape[:2], colours + (alpha is not None)), encoding.dtype)
    if alpha is not None:
        encoding.for_alpha.encode(alpha, samples[..., -1])
    if as_they_are:
        samples[..., :colours] = np.atleast_3d(values)
        metadata = replace(metadata, premultiplied=False)
    else:
        values = np.atleast_3d(values)
        if alpha is not None and metadata.premultiplied:
            values = (values if encoding.is_float else values.clip(0, 1)) * alpha[..., None]
        notices += _encode(values, encoding, samples[..., :colours], like)

    lines = [
        f"{plain(str(key))}: {plain(str(value), 2000)}" for key, value in (record or {}).items()
    ]
    if lines and "record" not in writer.holds:
        notices.append(f"{name} cannot hold the record of the settings.")
    export = Export(
        samples,
        encoding,
        metadata,
        record=(f"Restored with tvrestore {__version__}", *lines) if lines else (),
        lossy=like is not None and like.lossy,
        name=Path(file).name,
    )
    with replacing(file) as stream, quietly():
        notices += writer.write(cast(BinaryIO, _CheckedStream(stream)), export)
    return tuple(notices)


def check_writable(file: File, depth: Depth = None) -> None:
    """Raise now what `write_image` would raise for this name and depth after a long run."""
    _writer_for(file, depth)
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


def _writer_for(file: File, depth: Depth) -> tuple[str, Writer]:
    if depth is not None and depth not in tuple(_DEPTH_TYPES):
        raise InputError(f'The depth cannot be {depth!r}. Choose 8, 16 or "float".')
    known = format_of_name(file)
    if known is None or known.writer is None:
        cause = f"{known.name} cannot be written" if known else "the suffix names no image format"
        raise InputError(f"{file}: {cause}. End the name in one of: {_suffixes('u1')}.")
    if depth is not None and _DEPTH_TYPES[depth] not in known.writer.types:
        kind = "float" if depth == "float" else f"{depth}-bit"
        raise InputError(
            f"{file}: {known.name} cannot hold {kind} samples. "
            f"Choose another depth, or one of: {_suffixes(_DEPTH_TYPES[depth])}."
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


def _checked(file: File, pixels: ArrayLike, name: str, writer: Writer) -> Array:
    try:
        values = np.asarray(pixels)
    except ValueError as error:
        raise InputError(f"{file}: the pixels' rows differ in length. Give an array.") from error
    if values.dtype.kind not in "buif":
        raise InputError(f"{file}: the pixels must be real numbers, not {values.dtype}.")
    if values.shape[2:] == (1,):
        values = values[..., 0]
    if values.ndim < 2 or values.shape[2:] not in ((), (3,)) or not values.size:
        raise InputError(
            f"{file}: an array of shape {values.shape} is no image. "
            "Give rows x columns, or rows x columns x 3."
        )
    if max(values.shape) > writer.max_side:
        raise InputError(
            f"{file}: {name} cannot hold more than {writer.max_side:,} pixels a side. "
            "Choose TIFF or PNG."
        )
    return values


def _with_gaps(values: Array, like: Picture) -> Array:
    """Return the values with the source's own marks, 0 or NaN, where it had gaps."""
    if values.dtype.kind != "f":
        return values
    marked = np.array(values)
    np.atleast_3d(marked)[like.gaps] = np.atleast_3d(like.pixels)[like.gaps][:, :1]
    return marked


def _takes(writer: Writer, stored: Encoding, depth: Depth) -> bool:
    sample_type = stored.dtype.str[1:]
    return sample_type in writer.types and (depth is None or _DEPTH_TYPES[depth] == sample_type)


def _narrowed(values: Array, writer: Writer, depth: Depth) -> Array:
    """Return booleans as bytes, and wide or signed integers in a type that the file can take."""
    if values.dtype == bool:
        return values * np.uint8(255)
    stored = Encoding.of(values.dtype)
    if stored.is_float or stored.dtype in (np.uint8, np.uint16) or _takes(writer, stored, depth):
        return values
    for narrow in (Encoding.of(np.uint8), Encoding.of(np.uint16)):
        if _takes(writer, narrow, depth) and 0 <= values.min() <= values.max() <= narrow.limits[1]:
            return values.astype(narrow.dtype)
    return values


def _what_is_kept(
    values: Array, like: Picture | None, name: str, writer: Writer
) -> tuple[Array | None, Metadata, list[str]]:
    """Return the alpha and metadata of `like` that suit these pixels, and notices of the rest."""
    notices = []
    grey = values.ndim == 2 and "grey" in writer.holds
    if values.ndim == 2 and not grey:
        notices.append(f"{name} has no grey, so three equal channels were written.")
    if like is None:
        return None, Metadata(), notices
    alpha, metadata = like.alpha, like.metadata
    if values.shape[:2] != like.pixels.shape[:2]:
        if alpha is not None:
            alpha = None
            notices.append("The transparency was left out, because the size has changed.")
        if metadata.fits_header and "fits_header" in writer.holds:
            notices.append("The size has changed, so the FITS header's coordinates may be wrong.")
        if metadata.exif:
            metadata = replace(metadata, exif=upright_exif(metadata.exif, *values.shape[:2]))
    if metadata.icc and profile_space(metadata.icc) != ("GRAY" if grey else "RGB"):
        metadata = replace(metadata, icc=None)
        notices.append("The colour profile was left out, because it is for other channels.")
    if values.ndim == 3 and metadata.fits_header:
        metadata = replace(metadata, fits_header=cards.without(metadata.fits_header, cards.MOSAIC))
    if len(like.planes) > (4 if like.planes[like.plane] == COLOUR else 1):
        count, label = len(like.planes), like.planes[like.plane]
        notices.append(f"This file holds one of the source's {count:,} planes ({label}).")
    if metadata.expanded_from:
        notices.append(
            f"The source used {metadata.expanded_from}; this file is {'grey' if grey else 'RGB'}."
        )

    unheld = [key for key in _TITLES if getattr(metadata, key) and key not in writer.holds]
    lost = [_TITLES[key] for key in unheld]
    changes: dict[str, Any] = dict.fromkeys(unheld)
    if like.format != name:
        lost += dict.fromkeys(block.title for block in metadata.blocks if block.title)
        changes["blocks"] = ()
    if "premultiplied" not in writer.holds:
        changes["premultiplied"] = False
    if lost:
        listed = " or ".join(filter(None, (", ".join(lost[:-1]), lost[-1])))
        notices.append(f"{name} cannot hold {listed}.")
    return alpha, replace(metadata, **changes), notices


def _encode(values: Array, encoding: Encoding, out: Array, like: Picture | None) -> list[str]:
    saturated, lost = encoding.encode(values, out)
    notices = []
    # That a photo's overshoot saturates is no news. In a measurement it is.
    if saturated and not (like.display_referred if like else has_unit_range(values)):
        notices.append(
            f"{saturated:,} of {values.size:,} values were out of range and saturated. "
            "Float TIFF or FITS keeps them."
        )
    if lost:
        notices.append(f"Integers cannot hold NaN, so 0 was written for {lost:,} of the values.")
    return notices
