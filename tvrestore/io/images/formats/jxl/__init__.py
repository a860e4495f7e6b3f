"""JPEG XL, lossy or lossless, as a bare codestream or in boxes with EXIF and XMP data."""

from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.decoding import plain
from tvrestore.io.images.colour import code_point_notices
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.exif import clean_exif
from tvrestore.io.images.format import Decoded, Export, Format, Plane, Writer
from tvrestore.io.images.formats.boxes import box, boxes
from tvrestore.io.images.formats.jxl.header import LINEAR, SRGB_CURVE, Header, read_header
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.planes import check_size
from tvrestore.io.images.xmp import with_record

_BARE, _BOXED = b"\xff\x0a", box(b"JXL ", b"\r\n\x87\n")
_HEADER_BYTES = 2**14
_MAX_METADATA_BYTES = 2**24
_LAYOUT = (b"JXL ", b"ftyp", b"jxll", b"jxlc", b"jxlp", b"jxli", b"jbrd", b"Exif", b"xml ")
_TITLES = {b"jhgm": "the HDR gain map", b"jumb": "the content credentials"}
_EFFORT = 3  # Of 10. The default, 7, takes several times as long for a slightly smaller file.


def _parsed(content: bytes) -> tuple[Header, Metadata]:
    import imagecodecs

    found: dict[bytes, bytes] = {}
    start = content[:_HEADER_BYTES] if content.startswith(_BARE) else b""
    for kind, body in () if start else boxes(memoryview(content)):
        if kind in (b"jxlc", b"jxlp"):  # The parts of a codestream start with their number.
            start = (start + body[4 * (kind == b"jxlp") :][:_HEADER_BYTES])[:_HEADER_BYTES]
        elif kind != b"brob":
            found[kind] = bytes(body[:_MAX_METADATA_BYTES])
        else:
            with suppress(imagecodecs.BrotliError):
                found[bytes(body[:4])] = imagecodecs.brotli_decode(
                    body[4:], out=_MAX_METADATA_BYTES
                )
    header = read_header(start)
    unknown = (kind for kind in found if kind not in _LAYOUT)
    others = [_TITLES.get(kind, plain(f"the box {kind.decode('latin-1')}")) for kind in unknown]
    others += ["the animation"] * header.animated + ["the colour profile"] * header.has_profile
    if header.primaries != 1 or header.curve not in (SRGB_CURVE, LINEAR):
        others.append("the code of the colour space")
    exif = found.get(b"Exif", b"")
    return header, Metadata(
        exif=clean_exif(exif[4 + int.from_bytes(exif[:4]) :]),
        xmp=found.get(b"xml "),
        premultiplied=header.premultiplied,
        others=tuple(others),
    )


def _read(file: Path, _: Plane) -> Decoded:
    import imagecodecs

    content = file.read_bytes()
    header, metadata = _parsed(content)
    check_size(header.rows, header.columns)
    if header.extra_channels not in ((), (0,)):
        raise InputError("it has channels besides colour and alpha. Save it as TIFF.")
    samples = imagecodecs.jpegxl_decode(content, index=0, keeporientation=True)
    samples = np.reshape(samples, (header.rows, header.columns, -1))
    notices = list(code_point_notices(header.primaries, header.curve))
    if header.has_profile:
        notices.append("The file's colour profile cannot be read, so its colours may look wrong.")
    if header.animated:
        notices.append("The file is an animation; this is its first frame.")
    return Decoded(
        samples,
        Encoding.of(samples.dtype, None if samples.dtype.kind == "f" else header.bits),
        metadata,
        orientation=header.orientation,  # That of the EXIF data does not count.
        lossy=header.lossy,
        notices=tuple(notices),
    )


def _write(stream: BinaryIO, export: Export) -> list[str]:
    import imagecodecs

    samples = export.squeezed
    options = {"level": export.quality} if export.lossy else {"lossless": True}
    coded = imagecodecs.jpegxl_encode(samples, effort=_EFFORT, usecontainer=True, **options)
    stream.write(coded)
    if export.metadata.exif:
        stream.write(box(b"Exif", bytes(4) + export.metadata.exif))
    if xmp := with_record(export.metadata.xmp, export.record):
        stream.write(box(b"xml ", xmp))
    return []


FORMAT = Format(
    "JPEG XL",
    (".jxl",),
    recognises=lambda head, _: head.startswith((_BARE, _BOXED)),
    read=_read,
    writer=Writer(
        _write,
        ("u1", "u2", "f4"),
        ("grey", "alpha", "exif", "xmp", "record"),
        describe=lambda file: _parsed(file.read_bytes())[1],
    ),
)
