"""From a file of any known format to an upright picture."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, overload

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Advice, InputError
from tvrestore.io import File
from tvrestore.io.decoding import decoding
from tvrestore.io.images import exif
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.format import Decoded, Plane
from tvrestore.io.images.gaps import empty_margins, evident_mark
from tvrestore.io.images.levels import fills_unit_range
from tvrestore.io.images.metadata import TRAILER, Metadata, Resolution
from tvrestore.io.images.picture import Picture, SourceFile
from tvrestore.io.images.planes import COLOUR, check_size, choose_plane
from tvrestore.io.images.registry import FORMATS, format_of_content, format_of_name
from tvrestore.io.images.sensor import sensor_of
from tvrestore.io.images.xmp import without_riders

if TYPE_CHECKING:
    from tvrestore.io.volumes import Stack

_MARKING = ("TIFF", "FITS")  # The formats into which the mark of a gap is written back.
_OF_A_STACK = re.compile(r"\b(time|z|channel|plane|page|frame) 0\b")


@overload
def read_image(file: File, *, plane: Literal["all"]) -> "Stack": ...  # type: ignore[overload-overlap]
@overload
def read_image(file: File, *, plane: int | str | None = None) -> Picture: ...
def read_image(file: File, *, plane: int | str | None = None) -> "Picture | Stack":
    """Open a picture, or a whole stack, from a file of any known format.

    Args:
        file: A PNG, JPEG, TIFF, WebP, AVIF, JPEG XL, BMP, XISF, SER, NPY or MAT file; with extras,
            FITS, HEIC, OpenEXR, camera RAW, ND2, CZI or LIF. Its content decides, not its name.
        plane: In a file with several, an index from 0 or one of the labels in `Picture.planes`.
            The default is the first. "all" gives the whole stack.

    Returns:
        A picture, whose `pixels` are upright floats: 0 to 1 for most integer files. For "all", a
        stack, which also has `axes`, `spacing` and `optics`. Give either to `write_image` as
        `like` to keep its bit depth and metadata.

    Raises:
        InputError: The file is missing, damaged, too large or of no known format.

    Example:
        >>> import skimage.data, tvrestore
        >>> picture = tvrestore.read_image(f"{skimage.data.data_dir}/camera.png")
        >>> picture.pixels.shape, picture.bit_depth, float(picture.pixels.max())
        ((512, 512), 8, 1.0)
    """
    from tvrestore.io.volumes import read_stack, whole_series

    series = whole_series(plane)
    if series is None or not isinstance(file, str | os.PathLike) or _has_plane(file, str(plane)):
        return read_picture(file, plane)
    return read_stack(file, series)


def _has_plane(file: File, label: str) -> bool:
    """Tell whether a MAT variable or FITS extension has this very name."""
    known = format_of_content(file)
    if known is None or known.name not in ("MAT", "FITS"):
        return False
    try:
        with decoding(file, known.name):
            return label.casefold() in map(str.casefold, known.read(Path(file), None).planes)
    except InputError:
        return False  # Reading it as a stack will say what is wrong.


def read_picture(file: File, plane: Plane = None, as_stored: bool = False) -> Picture:
    """Return one plane of a file, as `read_image` does.

    With `as_stored`, a FITS file's rows stay in their order and its three plain planes stay apart,
    as projects and recipes of format 1 expect.
    """
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"read_image needs the name of a file, not {type(file).__name__}.")
    known = format_of_content(file)
    if known is None:
        named = format_of_name(file)
        cause = "not an image of a known format"
        if named:
            cause = f"not a {named.name} file, or its start is damaged"
        names = ", ".join(each.name for each in FORMATS)
        raise InputError(f"{os.fspath(file)}: this is {cause}. Choose one of: {names}.")
    with decoding(file, known.name):
        source = SourceFile.of(Path(file))
        decoded = known.read(Path(file), plane)
        if as_stored and known.name == "FITS":
            if plane is None and decoded.plane:
                decoded = known.read(Path(file), 0)
            metadata = replace(decoded.metadata, bottom_up=False)
            decoded = replace(decoded, orientation=1, metadata=metadata)
        if len(decoded.planes) == 1:
            choose_plane(decoded.planes, plane)
        elif plane is None and decoded.planes[decoded.plane] != COLOUR:
            chosen = decoded.planes[decoded.plane]
            notice = f"The file has {len(decoded.planes):,} planes; this is the first ({chosen})."
            if _OF_A_STACK.search(chosen):
                notice = Advice(f"{notice} They can all be restored, as a stack.", "plane", "all")
            decoded = replace(decoded, notices=(*decoded.notices, notice))
        return _picture(decoded, known.name, source)


def _picture(decoded: Decoded, format_name: str, source: SourceFile) -> Picture:
    notices, metadata = list(decoded.notices), decoded.metadata
    orientation = decoded.orientation
    if orientation is None:
        orientation = exif.stated_orientation(metadata.exif, metadata.xmp)
    if not 1 <= orientation <= 8:
        notices.append(f"The orientation tag is invalid ({orientation}), so it was ignored.")
        orientation = 1
    samples = exif.upright(np.atleast_3d(decoded.samples), orientation)
    rows, columns, channels = samples.shape
    check_size(rows, columns)
    encoding = decoded.encoding or Encoding.of(samples.dtype)
    if format_name in _MARKING and (mark := _unstated_mark(samples, encoding)) is not None:
        encoding, metadata = replace(encoding, blank=mark), replace(metadata, nodata=mark)
    pixels = encoding.decode(samples[..., :3] if channels >= 3 else samples[..., 0])
    alpha = None
    if channels in (2, 4):
        alpha = encoding.for_alpha.decode(samples[..., -1])
        np.clip(np.nan_to_num(alpha, copy=False), 0, 1, out=alpha)
        if metadata.premultiplied:
            opacity = alpha[..., None] if channels == 4 else alpha
            np.divide(pixels, opacity, out=pixels, where=opacity > 0)

    gaps = None if decoded.lossy or alpha is not None else empty_margins(pixels)
    if metadata.nodata is not None and (marks := np.isnan(np.atleast_3d(pixels)).all(axis=2)).any():
        gaps = marks if gaps is None else gaps | marks
    if gaps is not None:
        notices.append(
            f"{np.count_nonzero(gaps):,} pixels are an empty margin or are marked as missing. "
            "They are left out of the fit, and stay as they are."
        )

    measured = decoded.scientific or encoding.dtype.kind == "i"
    from_camera = decoded.from_camera or (
        encoding.normalised and not measured and exif.names_a_camera(metadata.exif)
    )
    # Deep files are often measurements that use a small part of their range.
    meant_for_eyes = encoding.normalised and (
        encoding.bits <= 8 or decoded.from_camera or metadata.icc is not None
    )
    display_referred = not measured and (meant_for_eyes or fills_unit_range(pixels))
    picture = Picture(
        pixels,
        alpha,
        format=format_name,
        lossy=decoded.lossy,
        display_referred=display_referred,
        from_camera=from_camera and display_referred,
        planes=decoded.planes,
        plane=decoded.plane,
        notices=tuple(notices),
        metadata=_upright_metadata(metadata, orientation, rows, columns),
        encoding=encoding,
        sensor=sensor_of(pixels, encoding, metadata.fits_header, meant_for_eyes and not measured),
        gaps=gaps,
    )
    object.__setattr__(picture, "file", source._replace(turned=orientation != 1))
    return picture


def _unstated_mark(samples: Array, encoding: Encoding) -> float | None:
    """Return the code of the gaps, where the header names none or one that no sample has."""
    if (encoding.scale, encoding.zero) != (1, 0) or (mark := evident_mark(samples)) is None:
        return None
    if encoding.blank is not None and (samples == encoding.blank).any():
        return None
    return mark if encoding.is_float else int(mark)


def _upright_metadata(metadata: Metadata, orientation: int, rows: int, columns: int) -> Metadata:
    resolution = metadata.resolution
    if resolution and orientation >= 5:
        resolution = Resolution(resolution.down, resolution.across, resolution.unit)
    xmp, riders = without_riders(metadata.xmp) if metadata.xmp else (None, [])
    others = [title for title in metadata.others if not (riders and title == TRAILER)]
    return replace(
        metadata,
        exif=metadata.exif and exif.upright_exif(metadata.exif, rows, columns),
        xmp=xmp and exif.upright_xmp(xmp),
        others=(*riders, *others),
        resolution=resolution,
    )
