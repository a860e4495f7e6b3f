"""WebP, lossy or lossless, still or animated (RFC 9649)."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tvrestore.io.decoding import plain
from tvrestore.io.images.exif import clean_exif
from tvrestore.io.images.format import Decoded, Export, Format, Plane, Writer
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.planes import check_size, choose_plane, label_planes
from tvrestore.io.images.xmp import with_record

_KNOWN = (b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP ")


def _chunks(content: memoryview) -> list[tuple[bytes, memoryview]]:
    chunks, start = [], 0
    while start + 8 <= len(content):
        key, size = struct.unpack_from("<4sI", content, start)
        chunks.append((key, content[start + 8 : start + 8 + size]))
        start += 8 + size + size % 2
    return chunks


def _size(chunks: dict[bytes, memoryview]) -> tuple[int, int]:
    if b"VP8X" in chunks:
        header = chunks[b"VP8X"]
        return int.from_bytes(header[7:10], "little") + 1, int.from_bytes(header[4:7], "little") + 1
    if b"VP8L" in chunks:
        bits = int.from_bytes(chunks[b"VP8L"][1:5], "little")
        return (bits >> 14 & 0x3FFF) + 1, (bits & 0x3FFF) + 1
    columns, rows = struct.unpack_from("<HH", chunks[b"VP8 "], 6)
    return rows & 0x3FFF, columns & 0x3FFF


def _read(file: Path, plane: Plane) -> Decoded:
    import imagecodecs

    content = file.read_bytes()
    end = 8 + int.from_bytes(content[4:8], "little")
    if end > len(content) + 1:  # Some writers leave out the last byte of padding.
        raise EOFError("it is shorter than its header says")
    listed = _chunks(memoryview(content)[12:end])
    chunks = dict(listed)
    check_size(*_size(chunks))
    frames = [dict(_chunks(body[16:])) for key, body in listed if key == b"ANMF"]
    labels = label_planes("", [("frame", len(frames) or 1)])
    index = choose_plane(labels, plane)
    if frames:  # A frame is drawn over those before it, which Pillow does.
        from PIL.WebPImagePlugin import WebPImageFile

        with file.open("rb") as stream, WebPImageFile(stream) as image:
            image.seek(index)
            samples = np.asarray(image)
    else:
        samples = imagecodecs.webp_decode(content)
    return Decoded(
        samples,
        metadata=_metadata(chunks),
        lossy=b"VP8 " in (frames[index] if frames else chunks),
        planes=tuple(labels),
        plane=index,
    )


def _metadata(chunks: dict[bytes, memoryview]) -> Metadata:
    icc, exif, xmp = (bytes(chunks.get(key, b"")) or None for key in (b"ICCP", b"EXIF", b"XMP "))
    unknown = (key.decode("latin-1") for key in chunks if key not in _KNOWN)
    others = tuple(plain(f"the WebP chunk {key}") for key in unknown)
    return Metadata(icc, clean_exif(exif), xmp, others=others)


def _describe(file: Path) -> Metadata:
    return _metadata(dict(_chunks(memoryview(file.read_bytes())[12:])))


def _write(stream: BinaryIO, export: Export) -> list[str]:
    from PIL import Image

    metadata = export.metadata
    Image.fromarray(export.samples).save(
        stream,
        "WEBP",
        lossless=not export.lossy,
        quality=export.quality if export.lossy else 25,  # When lossless, this is the effort spent.
        exact=True,  # Keeps the colour under transparent pixels.
        icc_profile=metadata.icc,
        exif=metadata.exif or b"",
        xmp=with_record(metadata.xmp, export.record),
    )
    return []


FORMAT = Format(
    "WebP",
    (".webp",),
    recognises=lambda head, _: head.startswith(b"RIFF") and head[8:12] == b"WEBP",
    read=_read,
    writer=Writer(
        _write, ("u1",), ("alpha", "icc", "exif", "xmp", "record"), _describe, max_side=16383
    ),
)
