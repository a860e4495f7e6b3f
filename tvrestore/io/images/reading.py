"""From a file of any known format to an upright picture."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.decoding import decoding
from tvrestore.io.images import exif
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.format import Decoded
from tvrestore.io.images.gaps import empty_margins
from tvrestore.io.images.levels import fills_unit_range
from tvrestore.io.images.metadata import Metadata, Resolution
from tvrestore.io.images.picture import Picture
from tvrestore.io.images.planes import COLOUR, check_size, choose_plane
from tvrestore.io.images.registry import FORMATS, format_of_content, format_of_name
from tvrestore.io.images.sensor import sensor_of


def read_image(file: File, *, plane: int | str | None = None) -> Picture:
    """Read one plane of an image file, whose format is told from its content.

    Args:
        file: A PNG, JPEG, TIFF, WebP, BMP, NPY or MAT file; with extras, FITS, HEIC or camera RAW.
        plane: For a stack, a multi-channel file or a MAT file, an index from 0 or one of the
            labels in `Picture.planes`. The default is the first.

    Returns:
        A picture, whose `pixels` are upright floats. Give it to `write_image` as `like` to keep
        its bit depth, alpha and metadata.

    Raises:
        InputError: The file is missing, damaged, too large or of no known format.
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
        decoded = known.read(Path(file), plane)
        if len(decoded.planes) == 1:
            choose_plane(decoded.planes, plane)
        elif plane is None and decoded.planes[decoded.plane] != COLOUR:
            chosen = decoded.planes[decoded.plane]
            notice = f"The file has {len(decoded.planes):,} planes; this is the first ({chosen})."
            decoded = replace(decoded, notices=(*decoded.notices, notice))
        return _picture(decoded, known.name)


def _picture(decoded: Decoded, format_name: str) -> Picture:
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
    pixels = encoding.decode(samples[..., :3] if channels >= 3 else samples[..., 0])
    alpha = None
    if channels in (2, 4):
        alpha = encoding.for_alpha.decode(samples[..., -1])
        np.clip(np.nan_to_num(alpha, copy=False), 0, 1, out=alpha)
        if metadata.premultiplied:
            opacity = alpha[..., None] if channels == 4 else alpha
            np.divide(pixels, opacity, out=pixels, where=opacity > 0)

    gaps = None if decoded.lossy or alpha is not None else empty_margins(pixels)
    if metadata.nodata is not None:
        colours = samples[..., : 3 if channels >= 3 else 1]
        marks = np.isnan(colours) if np.isnan(metadata.nodata) else colours == metadata.nodata
        if (marked := marks.all(axis=2)).any():
            pixels[marked] = np.nan
            gaps = marked if gaps is None else gaps | marked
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
    return Picture(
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


def _upright_metadata(metadata: Metadata, orientation: int, rows: int, columns: int) -> Metadata:
    resolution = metadata.resolution
    if resolution and orientation >= 5:
        resolution = Resolution(resolution.down, resolution.across, resolution.unit)
    return replace(
        metadata,
        exif=metadata.exif and exif.upright_exif(metadata.exif, rows, columns),
        xmp=metadata.xmp and exif.upright_xmp(metadata.xmp),
        resolution=resolution,
    )
