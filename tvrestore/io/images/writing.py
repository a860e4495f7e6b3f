"""From pixels to a file, keeping what the format can hold and saying what it cannot."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from tvrestore import __version__
from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.atomic import replacing, without_descriptor
from tvrestore.io.decoding import plain, quietly
from tvrestore.io.images.copies import copy_unchanged
from tvrestore.io.images.depth import DEPTH_TYPES, Depth, choose_encoding, in_counts
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.format import Export, Writer
from tvrestore.io.images.levels import fills_unit_range, has_unit_range
from tvrestore.io.images.losses import carried, compared, for_samples
from tvrestore.io.images.picture import Picture
from tvrestore.io.images.targets import writer_for

if TYPE_CHECKING:
    from tvrestore.io.volumes import Stack

QUALITY = 95  # The usual 75 would smear the restored detail.


def write_image(
    file: File,
    pixels: "ArrayLike | Stack",
    like: "Picture | Stack | Array | None" = None,
    *,
    depth: Depth = None,
    record: Mapping[str, object] | None = None,
    quality: int | None = None,
) -> tuple[str, ...]:
    """Save a picture or a stack, in the format that the file's suffix names.

    Args:
        file: Where to write. An earlier file stays intact until the new one is complete.
        pixels: Grey or RGB values, or a volume. Floats are in the units of `like`; without it,
            0 is black and 1 is white. Integers are written as they are.
        like: What these pixels were made from. A picture or stack from `read_image` gives its bit
            depth, alpha and metadata. An array gives its type and range: 0 to 255 for uint8.
        depth: 8, 16, "float", or "counts" for floats in the source file's own numbers. The
            default is that of `like`, or else the format's deepest.
        record: How the picture was made, such as its kernel and kappa, for the metadata.
        quality: From 1 to 100, for JPEG, AVIF, WebP and JPEG XL. The default is 95, but the last
            two are lossless unless the source was lossy or a quality is given.

    Returns:
        One sentence for each thing that could not be kept.

    Raises:
        InputError: The pixels are no image, or the file cannot be written.

    Example:
        >>> import skimage.data, tvrestore
        >>> photo = skimage.data.camera()[100:164, 200:264]  # uint8
        >>> sharper = tvrestore.restore(photo, tvrestore.read_kernel("gaussian:1"), kappa=0.1)
        >>> tvrestore.write_image("sharper.png", sharper, like=photo)
        ()
    """
    from tvrestore.io.volumes import Stack, write_stack

    if quality is not None and not (isinstance(quality, Integral) and 1 <= quality <= 100):
        raise InputError(
            f"The quality cannot be {quality!r}. Give a whole number from 1 to 100.",
            option="quality",
        )
    lines = [f"{plain(str(key))}: {plain(str(text), 2000)}" for key, text in (record or {}).items()]
    lines[:0] = [f"Restored with tvrestore {__version__}"] if lines else []
    if not isinstance(like, Picture | Stack | np.ndarray | None):
        raise InputError("`like` must be an array, or what read_image returned.")
    values = pixels if isinstance(pixels, Stack) else _real(file, pixels)
    if isinstance(like, np.ndarray):
        source = Encoding.of(like.dtype)
        if source.normalised and not isinstance(values, Stack) and values.dtype.kind == "f":
            values = values.astype(np.result_type(values, np.float32)) * source.step + source.origin
        like = Stack.of(like) if _is_volume(like) else _as_picture(file, like)
    if isinstance(like, Picture) and isinstance(values, Stack):
        raise InputError(f"{file}: a stack cannot be written like a single picture.")
    if isinstance(like, Stack) or isinstance(values, Stack) or (not like and _is_volume(values)):
        return write_stack(file, values, like=cast("Stack | None", like), depth=depth, record=lines)
    # Coding a lossy picture again would lose more of it.
    as_it_is = like and like.lossy and not lines and like.file and not like.file.turned
    if like and as_it_is and copy_unchanged(file, values, like, depth=depth, quality=quality):
        return ()
    return _write_picture(file, values, like, depth, tuple(lines), quality)


def _write_picture(
    file: File,
    values: Array,
    like: Picture | None,
    depth: Depth,
    record: tuple[str, ...],
    quality: int | None,
) -> tuple[str, ...]:
    name, writer = writer_for(file, depth)
    values = _checked(file, values, name, writer)
    alpha, metadata, notices = carried(values, like, name, writer)
    source = like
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
        values = in_counts(values, like) if depth == "counts" else values
    metadata = for_samples(metadata, source, encoding)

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

    if record and "record" not in writer.holds:
        notices.append(f"{name} cannot hold the record of the settings.")
    lossy = quality is not None or (source is not None and source.lossy)
    export = Export(
        samples, encoding, metadata, record, lossy, int(quality or QUALITY), Path(file).name
    )
    with replacing(file) as stream, quietly():
        notices += writer.write(without_descriptor(stream), export)
    return (*notices, *(compared(source, Path(file), name, writer, notices) if source else ()))


def _real(file: File, pixels: ArrayLike) -> Array:
    try:
        values = np.asarray(pixels)
    except ValueError as error:
        raise InputError(f"{file}: the pixels' rows differ in length. Give an array.") from error
    if values.dtype.kind not in "buif":
        raise InputError(f"{file}: the pixels must be real numbers, not {values.dtype}.")
    return values


def _is_volume(values: Array) -> bool:
    """A last axis of up to 4 holds channels."""
    return values.ndim > 2 and values.shape[-1] > 4


def _as_picture(file: File, array: Array) -> Picture:
    """Return an array as `read_image` would have, had it come from a file."""
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(f"{file}: `like` has the shape {array.shape}, which is no image's.")
    encoding, channels = Encoding.of(array.dtype), np.atleast_3d(array)
    pixels = encoding.decode(channels[..., :3] if channels.shape[2] >= 3 else channels[..., 0])
    alpha = encoding.for_alpha.decode(channels[..., -1]) if channels.shape[2] in (2, 4) else None
    for_eyes = encoding.bits <= 8 or fills_unit_range(pixels)
    return Picture(pixels, alpha, display_referred=for_eyes, encoding=encoding)


def _checked(file: File, values: Array, name: str, writer: Writer) -> Array:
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
    return sample_type in writer.types and (depth is None or DEPTH_TYPES[depth] == sample_type)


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
