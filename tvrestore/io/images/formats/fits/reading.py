"""One plane of a FITS file, with its header and the tables that go with it."""

import gzip
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.decoding import plain
from tvrestore.io.images import cards
from tvrestore.io.images.exif import UPSIDE_DOWN
from tvrestore.io.images.format import Decoded, Plane
from tvrestore.io.images.formats.fits.headers import astropy, card_value, interpret, plane_header
from tvrestore.io.images.metadata import Block, Metadata
from tvrestore.io.images.planes import COLOUR, check_size, choose_plane, label_planes

_GZIP = b"\x1f\x8b"
_COORDINATE_TABLES = ("WCSDVARR", "D2IMARR", "WCS-TAB")  # Extensions that a header's WCS refers to.
_MAX_TABLE_BYTES = 2**26  # Of all tables together, which stay in memory with the picture.


def recognises(head: bytes, _: Path) -> bool:
    if head.startswith(_GZIP):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, 80)
        except zlib.error:
            return False
    return head.startswith(b"SIMPLE  =")


def read(file: Path, plane: Plane) -> Decoded:
    """Return one plane, or three as colour."""
    with _opened(file) as (hdus, stream, size):
        images = _images(hdus)
        planes: list[tuple[str, Any, int | None]] = [
            (label, hdu, None if _says_rgb(hdu) else place)
            for number, hdu in images
            for place, label in enumerate(
                label_planes(_name(hdu, number, len(images)), [("plane", n) for n in _stack(hdu)])
            )
        ]
        if not planes:
            _check_whole(hdus, stream, size)
            raise InputError("this FITS file holds tables or headers but no image. Choose another.")
        notices = []
        if _may_be_rgb(images[0][1]):
            planes.append((COLOUR, images[0][1], None))
            if plane is None:
                plane = len(planes) - 1
                notices.append("The three planes were read as red, green and blue.")
        labels = tuple(label for label, *_ in planes)
        index = choose_plane(labels, plane)
        _, hdu, place = planes[index]
        check_size(*(1, *hdu.shape)[-2:])
        _check_whole(hdus, stream, size)

        stack = () if place is None else _stack(hdu)
        position = tuple(map(int, np.unravel_index(place or 0, stack))) if stack else ()
        metadata = _metadata(hdus, stream, hdu, position)
        samples = np.asarray(hdu.section[(*position, ...)])
        samples = np.moveaxis(samples, 0, 2) if place is None else np.atleast_2d(samples)
        return Decoded(
            *interpret(samples, hdu.header),
            metadata,
            orientation=UPSIDE_DOWN if metadata.bottom_up else 1,
            scientific=True,
            planes=labels,
            plane=index,
            notices=tuple(notices),
        )


def describe(file: Path) -> Metadata:
    """Return the metadata of the first image."""
    with _opened(file) as (hdus, stream, _):
        return _metadata(hdus, stream, _images(hdus)[0][1], ())


@contextmanager
def _opened(file: Path) -> Iterator[tuple[Any, Any, int]]:
    """Yield the file's units, its unzipped stream, and the length of that."""
    fits = astropy()
    with file.open("rb") as stored:
        zipped = stored.read(2) == _GZIP
        stored.seek(0)
        stream = gzip.GzipFile(fileobj=stored) if zipped else stored
        first = fits.Header.fromfile(stream, padding=False) if zipped else None
        if first and first.get("NAXIS", 0) >= 2 and first["NAXIS1"] and first["NAXIS2"]:
            check_size(first["NAXIS2"], first["NAXIS1"])  # Before all of it is unzipped.
        size = stream.seek(0, 2)
        stream.seek(0)
        options = {"do_not_scale_image_data": True, "memmap": False, "ignore_missing_end": False}
        with fits.open(stream, **options) as hdus:
            yield hdus, stream, size


def _is_picture(hdu: Any) -> bool:
    return (
        hdu.is_image and bool(hdu.shape) and all(hdu.shape) and hdu.name not in _COORDINATE_TABLES
    )


def _images(hdus: Any) -> list[tuple[int, Any]]:
    images = [(number, hdu) for number, hdu in enumerate(hdus) if _is_picture(hdu)]
    return sorted(images, key=lambda pair: len(pair[1].shape) < 2)  # Spectra and lists come last.


def _metadata(hdus: Any, stream: Any, hdu: Any, position: tuple[int, ...]) -> Metadata:
    header = plane_header(hdus[0].header, hdu.header, position)
    if set(_stack(hdu)) == {1}:  # Radio maps keep their frequency and Stokes axes of length 1.
        header["NAXIS"] = len(hdu.shape)
    blocks, others, room = [], [], _MAX_TABLE_BYTES
    if any(name not in header and not cards.STORAGE.fullmatch(name) for name in hdus[0].header):
        others += [] if hdu is hdus[0] else ["the cards of the primary header that do not apply"]
    for table in (each for each in hdus[1:] if not _is_picture(each)):
        title = plain(f"the {'extension' if table.is_image else 'table'} {table.name}")
        title = "the distortion tables" if table.name in _COORDINATE_TABLES else title
        place = table.fileinfo()
        length = place["datLoc"] + place["datSpan"] - place["hdrLoc"]
        if 0 < length <= room:
            room -= length
            stream.seek(place["hdrLoc"])
            blocks.append(Block(title, b"", stream.read(length).ljust(length, b"\0")))
        else:
            others.append(title)
    text = header.tostring(endcard=False, padding=False)
    return Metadata(
        fits_header=text,
        bottom_up=cards.row_order(text) == "BOTTOM-UP",
        blocks=tuple(blocks),
        others=tuple(others),
    )


def _name(hdu: Any, number: int, count: int) -> str:
    if count == 1:
        return ""
    version = f" {hdu.ver}" if "EXTVER" in hdu.header else ""
    return plain(f"{hdu.name}{version}") if hdu.name else f"extension {number}"


def _says_rgb(hdu: Any) -> bool:
    """Aladin's colour files and ours name their third axis."""
    return hdu.shape[:-2] == (3,) and card_value(hdu.header, "CTYPE3") == "RGB"


def _may_be_rgb(hdu: Any) -> bool:
    """Amateurs' programs write colour as three planes, along an axis with no coordinates."""
    described = any(card_value(hdu.header, name) for name in ("CTYPE3", "CUNIT3", "CRVAL3"))
    return hdu.shape[:-2] == (3,) and not described


def _stack(hdu: Any) -> tuple[int, ...]:
    return () if _says_rgb(hdu) else hdu.shape[:-2]


def _check_whole(hdus: Any, stream: Any, size: int) -> None:
    """Refuse a file that ends inside data or a header. Only the last padding may be missing."""
    last = hdus[-1]
    place = last.fileinfo()
    stream.seek(place["hdrLoc"])
    stored = astropy().Header.fromfile(stream)  # For compressed data, that of their table.
    axes = [stored[f"NAXIS{axis + 1}"] for axis in range(stored["NAXIS"])]
    length = abs(stored["BITPIX"]) // 8 * (math.prod(axes) + stored.get("PCOUNT", 0)) if axes else 0
    stream.seek(min(size, place["datLoc"] + place["datSpan"]))
    if place["datLoc"] + length > size or stream.read(8) == b"XTENSION":
        raise EOFError("it is shorter than its headers say")
