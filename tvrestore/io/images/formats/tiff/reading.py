"""One plane of a TIFF file, in the colours that a viewer would show."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.decoding import quietly
from tvrestore.io.images import exif
from tvrestore.io.images.colour import from_cmyk, from_lab, is_grey
from tvrestore.io.images.directory import Directories
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.format import Decoded, Plane
from tvrestore.io.images.formats.tiff import stacks
from tvrestore.io.images.formats.tiff.tags import read_metadata
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.planes import check_size, choose_plane
from tvrestore.limits import MAX_PIXELS

_RGB, _PALETTE, _CMYK, _YCBCR, _LAB = 2, 3, 5, 6, 8  # Photometric interpretations.
_JPEG, _OLD_JPEG = 7, 6
_LOSSY = (_OLD_JPEG, _JPEG, 33007, 34892)
# tifffile logs these, and goes on with what is left.
_CUT_SHORT = re.compile(r"invalid (page |value )?offset|corrupted (file|tag list)|failed to read")


def read(file: Path, plane: Plane) -> Decoded:
    """Return one plane, decoding only the page that holds it."""
    import tifffile

    with file.open("rb") as stream:
        Directories(stream).check_chain()
    # With `_multifile`, names inside an OME file would lead to other files being opened.
    with quietly() as logged, tifffile.TiffFile(file, _multifile=False) as tiff:
        if not tiff.pages:
            raise EOFError("it has no pages")
        places = stacks.list_planes(tiff)
        labels = tuple(place.label for place in places)
        index = choose_plane(labels, plane)
        place = places[index]
        contiguous = getattr(place.pages, "is_truncated", False)
        frame = place.pages[0 if contiguous else place.page]
        page = frame.keyframe
        _check_limits(page)
        ends = map(sum, zip(frame.dataoffsets, frame.databytecounts, strict=True))
        if max(ends) > tiff.filehandle.size or any(map(_CUT_SHORT.search, logged)):
            raise EOFError("part of it is missing")
        if len(frame.dataoffsets) < math.prod(page.chunked):
            raise EOFError("strips or tiles are missing")

        orientation = page.tags.valueof(exif.ORIENTATION, 1)
        orientation = int(orientation) if isinstance(orientation, int) else 0
        scientific = bool(tiff.is_imagej or tiff.is_ome or tiff.is_lsm or tiff.is_stk)
        decoded = Decoded(
            np.empty(0),
            metadata=read_metadata(tiff, page, file, place.label),
            orientation=orientation,
            lossy=page.compression in _LOSSY,
            scientific=scientific and page.photometric != _RGB,
            planes=labels,
            plane=index,
        )
        if _needs_libtiff(page):
            return replace(decoded, samples=_through_libtiff(file, frame.index, orientation))
        if contiguous:  # ImageJ describes only the first page of a very large stack.
            tiff.filehandle.seek(place.pages.dataoffset + place.page * page.nbytes)
            stored = tiff.filehandle.read_array(tiff.byteorder + page.dtype.char, page.size)
        else:
            stored = _in_order(frame.asarray(), page, tiff.byteorder)
        # tifffile's five axes: separate samples, depth, rows, columns and interleaved samples.
        layer = stored.reshape(page.shaped)[:, place.layer]
        samples = layer[0] if len(layer) == 1 else np.moveaxis(layer[..., 0], 0, 2)
        return _interpret(replace(decoded, samples=samples), page, place.channel)


def describe(file: Path) -> Metadata:
    """Return the metadata of the first page."""
    import tifffile

    with tifffile.TiffFile(file, _multifile=False) as tiff:
        return read_metadata(tiff, tiff.pages.first, file)


def _check_limits(page: Any) -> None:
    check_size(page.imagelength, page.imagewidth)
    if max(math.prod(page.shaped), math.prod(page.chunks)) > 5 * MAX_PIXELS:
        raise InputError("a page has too many channels or layers to load. Split the file.")
    if page.dtype is None:
        raise InputError(
            f"samples of {page.bitspersample} bits in this format cannot be read. "
            "Save the file with 16 bits or as float."
        )


def _in_order(stored: Array, page: Any, byteorder: str) -> Array:
    """Undo imagecodecs' swapping of the bytes of big-endian 24-bit integers, if it does so."""
    import imagecodecs

    suspect = page.bitspersample == 24 and byteorder == ">" and stored.dtype.kind == "u"
    swaps = suspect and imagecodecs.packints_decode(b"\0\0\1", ">u4", 24)[0] != 1
    return stored.byteswap() if swaps else stored


def _needs_libtiff(page: Any) -> bool:
    """tifffile converts YCbCr only through libjpeg, and misreads JPEG that is planar or Lab."""
    if page.samplesperpixel < 3 or page.photometric not in (_RGB, _YCBCR, _LAB):
        return False
    if page.compression == _JPEG:
        return page.planarconfig != 1 or page.photometric == _LAB
    return page.photometric == _YCBCR


def _through_libtiff(file: Path, index: int, orientation: int) -> Array:
    import imagecodecs

    rgb = imagecodecs.tiff_decode(file.read_bytes(), index=index, asrgb=True)[..., :3]
    # libtiff applies an orientation's flips but never transposes. This undoes the flips.
    return exif.upright(rgb, (orientation - 1) % 4 + 1) if 1 <= orientation <= 8 else rgb


def _interpret(decoded: Decoded, page: Any, channel: int | None) -> Decoded:
    samples, photometric = decoded.samples, page.photometric
    packed = isinstance(page.bitspersample, int) and samples.dtype.kind in "bu"
    encoding = Encoding.of(samples.dtype, page.bitspersample if packed else None)
    if samples.dtype == bool:
        samples = samples.astype(np.uint8)
    encoding = replace(encoding, blank=_blank(decoded.metadata.nodata, encoding))
    if photometric in (_PALETTE, stacks.WHITE_IS_ZERO) and decoded.scientific:
        # To ImageJ these are ways to show measurements, which are the stored numbers.
        photometric = stacks.BLACK_IS_ZERO
    if photometric == _YCBCR:
        photometric = _RGB if samples.shape[2] >= 3 else stacks.BLACK_IS_ZERO
    colours = {0: 1, 1: 1, _RGB: 3, _PALETTE: 1, _CMYK: 4, _LAB: 3}.get(photometric)
    if colours is None or samples.shape[2] < colours:
        name = getattr(photometric, "name", photometric)
        raise InputError(f"its colour model ({name}) cannot be read. Save it as RGB or grey.")

    alpha = stacks.alpha_channel(page)
    if alpha is None and colours == 3 and samples.shape[2] == 4 and not page.extrasamples:
        alpha = 3  # Old writers leave the fourth sample undeclared.
    kept = list(range(colours)) if channel is None else [channel]
    kept += [alpha] if alpha is not None and alpha >= colours else []
    if len(kept) < samples.shape[2]:
        if channel is None:
            notice = "The file has extra channels besides colour and alpha; they were left out."
            decoded = replace(decoded, notices=(*decoded.notices, notice))
        samples = samples[..., kept]
    premultiplied = len(kept) > colours and stacks.ASSOCIATED in page.extrasamples
    metadata = replace(decoded.metadata, premultiplied=premultiplied)
    decoded = replace(decoded, samples=samples, encoding=encoding, metadata=metadata)

    if photometric == stacks.WHITE_IS_ZERO and _states_photometric(page):
        samples[..., 0] = (1 if encoding.is_float else sum(encoding.limits)) - samples[..., 0]
    if photometric == _PALETTE:
        return _from_palette(decoded, encoding, page.colormap)
    if photometric == _LAB:
        return from_lab(decoded)
    return from_cmyk(decoded) if photometric == _CMYK else decoded


def _blank(nodata: float | None, encoding: Encoding) -> float | None:
    """Return the sample that GDAL's tag names, if these samples can have that value."""
    if nodata is None or math.isnan(nodata):
        return None
    if encoding.is_float:
        return nodata
    least, greatest = encoding.limits
    return int(nodata) if least <= nodata <= greatest and nodata.is_integer() else None


def _states_photometric(page: Any) -> bool:
    """Without the tag, a fax is white-is-zero and anything deeper is black-is-zero."""
    return "PhotometricInterpretation" in page.tags or page.bitspersample == 1


def _from_palette(decoded: Decoded, encoding: Encoding, colormap: Array) -> Decoded:
    palette = colormap.reshape(3, -1).T.astype(np.uint16)
    # Palettes have 16 bits, which most writers fill from 8, in one of three ways.
    if palette.max() < 256:
        palette = palette.astype(np.uint8)
    elif not (palette % 257).any() or not (palette % 256).any():
        palette = (palette >> 8).astype(np.uint8)
    if decoded.metadata.icc is None and is_grey(palette):
        palette = palette[:, :1]
    samples = palette[decoded.samples[..., 0]]
    if decoded.samples.shape[2] == 2:
        alpha = np.empty(samples.shape[:2], samples.dtype)
        Encoding.of(alpha.dtype).encode(encoding.decode(decoded.samples[..., 1]), alpha)
        samples = np.dstack([samples, alpha])
    metadata = replace(decoded.metadata, expanded_from="a palette", premultiplied=False)
    return replace(decoded, samples=samples, encoding=None, metadata=metadata)
