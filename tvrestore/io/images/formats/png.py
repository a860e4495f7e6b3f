"""PNG of every colour type and depth. libpng codes the pixels; the other chunks are read here."""

import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.decoding import plain
from tvrestore.io.images.colour import is_grey
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.exif import clean_exif
from tvrestore.io.images.format import Decoded, Export, Format, Plane, Writer
from tvrestore.io.images.metadata import TRAILER, Block, Metadata, Resolution, resolution_of
from tvrestore.io.images.planes import check_size

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER = struct.Struct(">IIBBBBB")
_HEADER_END = len(_SIGNATURE) + 12 + _HEADER.size
_GREY, _PALETTE = 0, 3
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_COLOUR_CHUNKS = {
    b"gAMA": "the gamma",
    b"cHRM": "the primary colours",
    b"sRGB": "the sRGB mark",
    b"cICP": "the colour space code",
}
_XMP_KEY, _RECORD_KEY = b"XML:com.adobe.xmp", b"tvrestore"
_LEGACY_EXIF_KEYS = (b"Raw profile type exif", b"Raw profile type APP1")  # ImageMagick's, GIMP's.
_DAMAGED, _TRAILING = b"damaged", b"trailing"  # Stand-ins for what is no chunk.
_NOT_CARRIED = {
    **dict.fromkeys((b"acTL", b"fcTL", b"fdAT"), "the animation"),
    b"bKGD": "the background colour",
    b"caBX": "the content credentials",
    _DAMAGED: "a damaged chunk of metadata",
    _TRAILING: TRAILER,
}
_OF_THE_FILE = (b"tIME", b"sBIT", b"hIST", b"sPLT", b"iDOT")  # They say nothing of the picture.
_MAX_SIDE = 1_000_000  # libpng's limit.
_MAX_METADATA_BYTES = 2**25
_LEVEL = 3  # Of zlib. The default, 6, takes far longer over a photo for a few per cent.


def _chunks(stream: BinaryIO, size: int, pixels: bool = True) -> Iterator[tuple[bytes, bytes]]:
    """Yield each chunk's type and content, leaving out damaged ones that do not hold pixels."""
    stream.seek(len(_SIGNATURE))
    key = b""
    while key != b"IEND":
        if stream.tell() == size:  # Only the end mark is missing, unless libpng finds otherwise.
            yield b"IEND", b""
            return
        start = stream.read(8)
        length, key = int.from_bytes(start[:4]), start[4:]
        if stream.tell() + length + 4 > size:
            raise EOFError("it ends too soon")
        if key == b"IDAT" and not pixels:
            stream.seek(length + 4, 1)
            continue
        content = stream.read(length)
        if zlib.crc32(content, zlib.crc32(key)) == int.from_bytes(stream.read(4)):
            yield key, content
        elif key in _PIXEL_CHUNKS or key[:1].isupper():
            raise ValueError("a checksum is wrong")
        else:
            yield _DAMAGED, b""
    if stream.read(64).strip(b"\0\r\n"):
        yield _TRAILING, b""


def _chunk(key: bytes, content: bytes) -> bytes:
    checksum = zlib.crc32(content, zlib.crc32(key))
    return b"".join((len(content).to_bytes(4), key, content, checksum.to_bytes(4)))


def _read(file: Path, _: Plane) -> Decoded:
    import imagecodecs

    with file.open("rb") as stream:
        chunks = _chunks(stream, file.stat().st_size)
        key, header = next(chunks)
        if key != b"IHDR":
            raise ValueError("it has no header")
        columns, rows, bits, colour_type, *_rest = _HEADER.unpack(header)
        check_size(rows, columns)
        if max(rows, columns) > _MAX_SIDE:
            raise InputError(
                f"the image is {columns:,} x {rows:,} pixels, over the limit of {_MAX_SIDE:,} a "
                "side for PNG. Save it as TIFF."
            )
        coded, others = bytearray(_SIGNATURE + _chunk(key, header)), []
        for key, content in chunks:
            if key in _PIXEL_CHUNKS:
                coded += _chunk(key, content)
            else:
                others.append((key, content))
    samples = np.atleast_3d(imagecodecs.png_decode(coded))
    metadata, encoding = _metadata(others), None
    if colour_type == _PALETTE:
        if metadata.icc is None and is_grey(samples):
            samples = samples[..., ::3]  # Grey, and alpha if there is any.
        metadata = replace(metadata, expanded_from="a palette")
    elif bits < 8:  # libpng has stretched the samples to 8 bits.
        samples, encoding = samples >> (8 - bits), Encoding.of(np.uint8, bits)
    animated = any(key == b"acTL" for key, _content in others)
    notices = ("The file is an animation; this is its still picture.",) if animated else ()
    return Decoded(samples, encoding, metadata, notices=notices)


def _describe(file: Path) -> Metadata:
    with file.open("rb") as stream:
        return _metadata(list(_chunks(stream, file.stat().st_size, pixels=False)))


def _inflate(content: bytes) -> bytes:
    inflater = zlib.decompressobj()
    inflated = inflater.decompress(content, _MAX_METADATA_BYTES)
    if not inflater.eof:
        raise ValueError("too long or cut short")
    return inflated


def _text(key: bytes, body: bytes) -> bytes:
    if key == b"iTXt":
        text = body[2:].split(b"\0", 2)[2]
        return _inflate(text) if body[0] else text
    return _inflate(body[1:]) if key == b"zTXt" else body


def _metadata(chunks: list[tuple[bytes, bytes]]) -> Metadata:
    found, blocks, others = Metadata(), [], []
    for key, content in chunks:
        keyword, _, body = content.partition(b"\0")
        try:
            if key == b"iCCP" and found.icc is None:
                found = replace(found, icc=_inflate(body[1:]))
            elif key == b"eXIf":
                found = replace(found, exif=clean_exif(content))
            elif key == b"pHYs":
                across, down, metres = struct.unpack(">IIB", content)
                stated = (across / 100, down / 100, "cm") if metres else (across, down, None)
                found = replace(found, resolution=resolution_of(*stated))
            elif key in _COLOUR_CHUNKS:
                blocks.append(Block(_COLOUR_CHUNKS[key], key, content))
            elif key in _PIXEL_CHUNKS or key in _OF_THE_FILE or key == b"iCCP":
                continue
            elif key not in _TEXT_CHUNKS:
                title = _NOT_CARRIED.get(key, plain(f"the PNG chunk {key.decode('latin-1')}"))
                if re.fullmatch(rb"[a-z][A-Za-z][A-Z][a-z]", key):  # PNG's sign for "safe to copy".
                    blocks.append(Block(title, key, content))
                else:
                    others.append(title)
            elif keyword == _XMP_KEY:
                found = replace(found, xmp=found.xmp or _text(key, body))
            elif keyword not in _LEGACY_EXIF_KEYS:
                blocks.append(Block("the PNG text", key, content))
            elif found.exif is None:
                digits = _text(key, body).split(maxsplit=2)[2]  # After a name and a length.
                found = replace(found, exif=clean_exif(bytes.fromhex(digits.decode())))
        except (ValueError, IndexError, zlib.error, struct.error):  # The pixels are sound.
            others.append(_NOT_CARRIED[_DAMAGED])
    return replace(found, blocks=tuple(blocks), others=tuple(others))


def _physical(resolution: Resolution) -> bytes | None:
    factor = 1 / 0.0254 if resolution.unit else 1  # To pixels a metre.
    across, down = (round(value * factor) for value in resolution.per_inch())
    if min(across, down) < 1 or max(across, down) >= 2**31:
        return None
    return struct.pack(">IIB", across, down, resolution.unit is not None)


def _packed_grey(samples: Array, bits: int) -> bytes:
    """Return a whole file of 1, 2 or 4 bits a pixel, which imagecodecs does not write."""
    rows, columns = samples.shape[:2]
    packed = np.packbits(np.unpackbits(samples, axis=2)[..., -bits:].reshape(rows, -1), axis=1)
    lines = np.pad(packed, ((0, 0), (1, 0)))  # Each line starts with its filter: none.
    header = _chunk(b"IHDR", _HEADER.pack(columns, rows, bits, _GREY, 0, 0, 0))
    pixels = _chunk(b"IDAT", zlib.compress(lines.tobytes()))
    return _SIGNATURE + header + pixels + _chunk(b"IEND", b"")


def _write(stream: BinaryIO, export: Export) -> list[str]:
    import imagecodecs

    metadata, notices = export.metadata, []
    chunks = [(block.key, block.content) for block in metadata.blocks]
    if metadata.icc:
        chunks = [chunk for chunk in chunks if chunk[0] != b"sRGB"]  # A file may have only one.
        chunks.insert(0, (b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.exif:
        chunks.append((b"eXIf", metadata.exif))
    if metadata.resolution and (physical := _physical(metadata.resolution)):
        chunks.append((b"pHYs", physical))
    for keyword, text in (_XMP_KEY, metadata.xmp), (_RECORD_KEY, "\n".join(export.record).encode()):
        if text:
            chunks.append((b"iTXt", keyword + bytes(5) + text))
    samples, bits = export.samples, export.encoding.bits
    if bits < 8 and samples.shape[2] == 1:
        coded = _packed_grey(samples, bits)
    elif bits < 8:  # Only plain grey comes so shallow. 255 is a multiple of 1, 3 and 15.
        coded = imagecodecs.png_encode(samples * np.uint8(255 // (2**bits - 1)), level=_LEVEL)
        notices.append(f"The {bits}-bit samples were scaled to fill 8 bits.")
    elif bits == 8:
        coded = imagecodecs.png_encode(export.squeezed, level=_LEVEL)
    else:  # The low bytes are noise, in which a search for repeats takes long and finds nothing.
        strategy, paeth = imagecodecs.PNG.STRATEGY.RLE, imagecodecs.PNG.FILTER.PAETH
        coded = imagecodecs.png_encode(export.squeezed, level=1, strategy=strategy, filter=paeth)
    stream.write(coded[:_HEADER_END])
    stream.writelines(_chunk(key, content) for key, content in chunks)
    stream.write(memoryview(coded)[_HEADER_END:])
    return notices


FORMAT = Format(
    "PNG",
    (".png",),
    recognises=lambda head, _: head.startswith(_SIGNATURE),
    read=_read,
    writer=Writer(
        _write,
        ("u1", "u2"),
        ("grey", "alpha", "icc", "exif", "xmp", "resolution", "record"),
        packs=True,
        describe=_describe,
        max_side=_MAX_SIDE,
    ),
)
