"""FITS images: scaled, tile-compressed or gzipped, in any extension, alone or in cubes.

The pixels are the physical values, in the file's order of rows. So the header's coordinates, and a
point-spread function from another FITS file, apply to them as they are.
"""

import gzip
import math
import re
import zlib
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.decoding import plain
from tvrestore.io.extras import require
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.format import Decoded, Export, Format, Plane, Writer
from tvrestore.io.images.metadata import Block, Metadata
from tvrestore.io.images.planes import check_size, choose_plane, label_planes

_GZIP = b"\x1f\x8b"
_RECORD_BYTES = 2880
_COORDINATE_TABLES = ("WCSDVARR", "D2IMARR", "WCS-TAB")  # Extensions that a header's WCS refers to.
_MAX_TABLE_BYTES = 2**26
# Cards about how the source stored its data, or that new values would make false.
_STORAGE = re.compile(
    r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|NEXTEND|[PG]COUNT|GROUPS|BSCALE|BZERO|BLANK|INHERIT"
    r"|CHECKSUM|DATASUM|DATAMIN|DATAMAX"
)
_REFERENCE_PIXEL = re.compile(r"CRPIX(\d+)([A-Z]?)")


def _astropy() -> ModuleType:
    return require("astropy.io.fits", "fits", "FITS")


def _recognises(head: bytes, _: Path) -> bool:
    if head.startswith(_GZIP):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, 80)
        except zlib.error:
            return False
    return head.startswith(b"SIMPLE  =")


def _read(file: Path, plane: Plane) -> Decoded:
    fits = _astropy()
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
            return _read_plane(hdus, stream, size, plane)


def _read_plane(hdus: Any, stream: Any, size: int, plane: Plane) -> Decoded:
    images = [
        (number, hdu)
        for number, hdu in enumerate(hdus)
        if hdu.is_image and hdu.shape and all(hdu.shape) and hdu.name not in _COORDINATE_TABLES
    ]
    images.sort(key=lambda pair: len(pair[1].shape) < 2)  # Spectra and lists come last.
    planes = [
        (label, hdu, place)
        for number, hdu in images
        for place, label in enumerate(
            label_planes(_name(hdu, number, len(images)), [("plane", n) for n in _stack(hdu)])
        )
    ]
    labels = tuple(label for label, *_ in planes)
    if not labels:
        _check_whole(hdus, stream, size)
        raise InputError("this FITS file holds tables or headers but no image. Choose another.")
    index = choose_plane(labels, plane)
    _, hdu, place = planes[index]
    check_size(*(1, *hdu.shape)[-2:])
    _check_whole(hdus, stream, size)

    position = tuple(map(int, np.unravel_index(place, _stack(hdu)))) if _stack(hdu) else ()
    header = _header(hdus[0].header, hdu.header, position)
    if set(_stack(hdu)) == {1}:  # Radio maps keep their frequency and Stokes axes of length 1.
        header["NAXIS"] = len(hdu.shape)
    samples = np.asarray(hdu.section[(*position, ...)])
    samples = np.moveaxis(samples, 0, 2) if _is_rgb(hdu) else np.atleast_2d(samples)
    samples, encoding = _interpret(samples, hdu.header)
    tables = [each.fileinfo() for each in hdus[1:] if each.name in _COORDINATE_TABLES]
    return Decoded(
        samples,
        encoding,
        Metadata(
            fits_header=header.tostring(endcard=False, padding=False),
            blocks=tuple(_copy(stream, table) for table in tables),
        ),
        scientific=True,
        planes=labels,
        plane=index,
    )


def _name(hdu: Any, number: int, count: int) -> str:
    if count == 1:
        return ""
    version = f" {hdu.ver}" if "EXTVER" in hdu.header else ""
    return plain(f"{hdu.name}{version}") if hdu.name else f"extension {number}"


def _is_rgb(hdu: Any) -> bool:
    """A cube of three planes is colour only if it says so, as Aladin's and ours do."""
    return len(hdu.shape) == 3 and hdu.shape[0] == 3 and _value(hdu.header, "CTYPE3") == "RGB"


def _stack(hdu: Any) -> tuple[int, ...]:
    return () if _is_rgb(hdu) else hdu.shape[:-2]


def _value(header: Any, keyword: str, default: Any = None) -> Any:
    try:
        value = header.get(keyword)
    except _astropy().VerifyError:
        header.cards[keyword].verify("silentfix+ignore")
        value = header.get(keyword)
    return default if value is None else value


def _check_whole(hdus: Any, stream: Any, size: int) -> None:
    """Refuse a file that ends inside data or a header. Only the last padding may be missing."""
    last = hdus[-1]
    place = last.fileinfo()
    stream.seek(place["hdrLoc"])
    stored = _astropy().Header.fromfile(stream)  # For compressed data, that of their table.
    axes = [stored[f"NAXIS{axis + 1}"] for axis in range(stored["NAXIS"])]
    length = abs(stored["BITPIX"]) // 8 * (math.prod(axes) + stored.get("PCOUNT", 0)) if axes else 0
    stream.seek(min(size, place["datLoc"] + place["datSpan"]))
    if place["datLoc"] + length > size or stream.read(8) == b"XTENSION":
        raise EOFError("it is shorter than its headers say")


def _copy(stream: Any, place: dict[str, Any]) -> Block:
    length = place["datLoc"] + place["datSpan"] - place["hdrLoc"]
    if length > _MAX_TABLE_BYTES:
        raise ValueError("a coordinate table is too large")
    stream.seek(place["hdrLoc"])
    return Block("the distortion tables", b"", stream.read(length).ljust(length, b"\0"))


def _interpret(samples: Array, header: Any) -> tuple[Array, Encoding]:
    scale, zero = float(_value(header, "BSCALE", 1)), float(_value(header, "BZERO", 0))
    if not (scale and math.isfinite(scale) and math.isfinite(zero)):
        raise ValueError("BSCALE or BZERO is invalid")
    encoding = replace(Encoding.of(samples.dtype), normalised=False, scale=scale, zero=zero)
    if encoding.is_float:
        return samples, encoding
    blank = _value(header, "BLANK")
    least, greatest = encoding.limits
    blank = blank if isinstance(blank, int) and least <= blank <= greatest else None
    shift = _sign_shift(encoding.dtype)
    if (scale, zero) == (1, shift):
        samples = _flip_sign(samples)
        encoding = replace(encoding, dtype=samples.dtype, zero=0.0)
        blank = None if blank is None else blank + shift
    return samples, replace(encoding, blank=blank)


def _sign_shift(stored: np.dtype) -> int:
    """Return the BZERO by which FITS stores unsigned words, or signed bytes."""
    return -128 if stored.itemsize == 1 else 2 ** (8 * stored.itemsize - 1)


def _flip_sign(samples: Array) -> Array:
    size = samples.itemsize
    flipped = samples.astype(f"u{size}") ^ np.array(2 ** (8 * size - 1), f"u{size}")
    return flipped.view(f"i{size}") if samples.dtype.kind == "u" else flipped


def _header(primary: Any, own: Any, position: tuple[int, ...]) -> Any:
    """Return one header for the plane at `position` alone, with what it inherits."""
    fits = _astropy()
    cards = list(own.cards)
    if own is not primary:
        # The coordinates of an image in the primary unit are not those of this one.
        inherited = [] if primary.get("NAXIS") and not own.get("INHERIT") else primary.cards
        commentary = ("", "COMMENT", "HISTORY")
        cards[:0] = [c for c in inherited if c.keyword in commentary or c.keyword not in own]
    header = fits.Header()
    for card in cards:
        if not _STORAGE.fullmatch(card.keyword):
            try:
                card.verify("silentfix+ignore")
                header.append(fits.Card.fromstring(card.image), end=True)
            except (ValueError, fits.VerifyError):
                continue  # A card beyond repair, such as one with control characters.
    for axis, index in enumerate(reversed(position), start=3):
        if f"CTYPE{axis}" in header or f"CRVAL{axis}" in header:
            header.setdefault(f"CRPIX{axis}", 0.0)
        for keyword in list(header):
            match = _REFERENCE_PIXEL.fullmatch(keyword)
            if match and int(match[1]) == axis and isinstance(header[keyword], int | float):
                header[keyword] -= index
                if f"WCSAXES{match[2]}" not in header:  # It must precede the other WCS cards.
                    header.insert(0, (f"WCSAXES{match[2]}", 2 + len(position)))
    return header


def _write(stream: BinaryIO, export: Export) -> list[str]:
    fits = _astropy()
    samples, encoding = export.squeezed, export.encoding
    scale, zero, blank = encoding.scale, encoding.zero, encoding.blank
    if encoding.dtype.str[1:] in ("i1", "u2", "u4", "u8"):
        samples, shift = _flip_sign(samples), _sign_shift(encoding.dtype)
        zero = shift if (scale, zero) == (1, 0) else zero + scale * shift
        blank = None if blank is None else blank - shift
    kept = fits.Header.fromstring(export.metadata.fits_header or "")
    axes = kept.pop("NAXIS", 2)
    if samples.ndim == 3:
        samples, kept["CTYPE3"] = np.moveaxis(samples, 2, 0), "RGB"
    else:
        samples = samples[(None,) * (axes - 2)]

    header = fits.PrimaryHDU(samples).header
    if export.metadata.blocks:
        header["EXTEND"] = True
    if (scale, zero) != (1, 0):
        header["BSCALE"], header["BZERO"] = 1 if scale == 1 else scale, zero
    if blank is not None:
        header["BLANK"] = blank
    for card in kept.cards:
        header.append(card, end=True)
    for line in export.record:
        header.append(("HISTORY", line.encode("ascii", "backslashreplace").decode()), end=True)

    zipped = export.name.lower().endswith(".gz")
    with gzip.GzipFile("", "wb", 4, stream) if zipped else nullcontext(stream) as target:
        target.write(header.tostring().encode("ascii", "replace"))
        for row in np.ndindex(samples.shape[:-1]):  # Row by row, so that no second copy is made.
            target.write(samples[row].astype(samples.dtype.newbyteorder(">")).tobytes())
        target.write(bytes(-samples.nbytes % _RECORD_BYTES))
        target.writelines(block.content for block in export.metadata.blocks)
    return []


FORMAT = Format(
    "FITS",
    (".fits", ".fit", ".fts", ".fits.gz", ".fit.gz"),
    _recognises,
    _read,
    Writer(
        _write,
        ("u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8"),
        holds=("grey", "fits_header", "record"),
        check=_astropy,
    ),
    read_only_suffixes=(".fz",),
)
