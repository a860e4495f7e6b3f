"""A TIFF file of one page, with EXIF directories where photo software looks for them."""

import struct
from collections.abc import Iterator
from html import escape
from typing import Any, BinaryIO

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.decoding import plain
from tvrestore.io.images import exif
from tvrestore.io.images.directory import (
    ASCII,
    EXIF,
    GPS,
    LONG,
    Directories,
    Entry,
    Tree,
    pack_directory,
)
from tvrestore.io.images.format import Export
from tvrestore.io.images.formats.tiff import imagej
from tvrestore.io.images.formats.tiff.tags import NODATA, XMP

_BYTE = 1
_MICRONS_AN_INCH = 25400
_MAX_CLASSIC_BYTES = 2**32 - 2**27  # Beyond this, with room for metadata, BigTIFF is needed.
# tifffile refuses to write links to directories. Unassigned tags that sort in the same places
# stand in for them until the page is written.
_STAND_INS = {EXIF: EXIF - 1, GPS: GPS - 1}


def write(stream: BinaryIO, export: Export) -> list[str]:
    """Write the samples uncompressed, which is fast and which every program reads."""
    import tifffile

    metadata, samples, notices = export.metadata, export.squeezed, []
    tree = exif.exif_tree(metadata.exif) if metadata.exif else {}
    blank = export.encoding.blank
    big = samples.nbytes > _MAX_CLASSIC_BYTES
    branches = {tag: branch for tag, branch in tree.items() if isinstance(branch, dict)}
    if big and branches:
        branches = {}
        notices.append("The exposure and position in the EXIF data were left out of this BigTIFF.")
    description, software = (
        _text(tree.pop(tag, None)) for tag in (exif.DESCRIPTION, exif.SOFTWARE)
    )

    entries = {tag: entry for tag, entry in tree.items() if isinstance(entry, Entry)}
    entries |= {_STAND_INS[tag]: Entry(LONG, bytes(4)) for tag in branches}
    look = [block for block in metadata.blocks if block.key in imagej.KEYS]
    for block in (block for block in metadata.blocks if block not in look):
        tag, kind = struct.unpack(">HH", block.key)
        entries[tag] = Entry(kind, block.content)
    if metadata.xmp:
        entries[XMP] = Entry(_BYTE, metadata.xmp)
    if metadata.nodata is not None and (export.encoding.is_float or blank is not None):
        entries[NODATA] = Entry(ASCII, b"nan" if blank is None else b"%.17g" % blank)

    channels = export.samples.shape[2]
    lines = list(map(str.encode, export.record))
    options: dict[str, Any] = {"photometric": "rgb" if channels >= 3 else "minisblack"}
    if export.name.lower().endswith((".ome.tif", ".ome.tiff")):
        description, lines = _ome_description(export, [description, *lines]), []
    elif look:
        unit = metadata.resolution.unit if metadata.resolution else None
        options |= imagej.look_options(look, channels == 1, samples.dtype, unit)
        description = options.pop("description")
    tags = [_extra_tag(tag, entry) for tag, entry in entries.items() if entry.type <= 13]
    options["extratags"] = [*options.get("extratags", []), *tags]
    if channels in (2, 4):
        options["extrasamples"] = ["assocalpha" if metadata.premultiplied else "unassalpha"]
    content: Array | Iterator[bytes] = samples
    if export.encoding.bits == 1 and channels == 1:
        content = samples.astype(bool)
    elif export.encoding.bits != 8 * samples.itemsize:
        options["bitspersample"] = export.encoding.bits
    else:  # Row by row: a copy of the whole would hold the GIL, and so stall the window.
        little = samples.dtype.newbyteorder("<")
        content = (row.astype(little, copy=False).tobytes() for row in samples)
        options |= {"shape": samples.shape, "dtype": little}
    if metadata.resolution:
        options["resolution"] = metadata.resolution[:2]
        options["resolutionunit"] = {"inch": 2, "cm": 3, None: 1}[metadata.resolution.unit]
    tifffile.imwrite(
        stream,
        content,
        byteorder="<",
        bigtiff=big,
        planarconfig="contig" if channels > 1 else None,
        description=b"\n".join(filter(None, [description, *lines])) or None,
        software=software or "tvrestore",
        iccprofile=metadata.icc,
        metadata=None,
        **options,
    )
    _append_directories(stream, branches)
    return notices


def _ome_description(export: Export, lines: list[bytes]) -> bytes:
    import tifffile

    rows, columns, channels = export.samples.shape
    stated: dict[str, Any] = {}
    if text := b"\n".join(filter(None, lines)).decode(errors="replace"):
        text = "\n".join(plain(line, 2000) for line in text.splitlines())
        stated["Description"] = escape(text, quote=False)  # Bio-Formats garbles &#x27;.
    if (resolution := export.metadata.resolution) and resolution.unit:
        across, down = (_MICRONS_AN_INCH / count for count in resolution.per_inch())
        stated |= {"PhysicalSizeX": float(f"{across:.10g}"), "PhysicalSizeY": float(f"{down:.10g}")}
    xml, shape = tifffile.OmeXml(), export.squeezed.shape
    dtype = np.dtype(bool) if export.encoding.bits == 1 else export.samples.dtype
    try:
        xml.addimage(
            dtype, shape, (1, 1, 1, rows, columns, channels), axes="YXS"[: len(shape)], **stated
        )
    except tifffile.OmeXmlError as error:
        raise InputError(
            f"{export.name}: OME-TIFF cannot hold {export.encoding} samples. Choose another depth."
        ) from error
    return str(xml.tostring(declaration=True)).encode()


def _text(entry: Entry | Tree | None) -> bytes:
    return entry.content.split(b"\0")[0].strip() if isinstance(entry, Entry) else b""


def _extra_tag(tag: int, entry: Entry) -> tuple[int, int, int, bytes, bool]:
    content = entry.content.rstrip(b"\0") + b"\0" if entry.type == ASCII else entry.content
    return tag, entry.type, Entry(entry.type, content).length, content, True


def _append_directories(stream: BinaryIO, branches: dict[int, Tree]) -> None:
    directories = Directories(stream)
    stand_ins = directories.entries(directories.first, _STAND_INS.values())
    for tag, branch in branches.items():
        stream.write(bytes(stream.seek(0, 2) % 2))
        offset = stream.tell()
        stream.write(pack_directory(branch, offset))
        stream.seek(stand_ins[_STAND_INS[tag]].position)
        stream.write(struct.pack("<HHII", tag, LONG, 1, offset))
