"""JPEG: grey, colour or CMYK, baseline or progressive."""

import io
import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.images import exif
from tvrestore.io.images.colour import from_cmyk
from tvrestore.io.images.format import Decoded, Export, Format, Plane, Writer
from tvrestore.io.images.formats.jpeg_scans import Scans, find_scans
from tvrestore.io.images.metadata import TRAILER, Block, Metadata, resolution_of
from tvrestore.io.images.planes import check_size

_SEGMENT_BYTES = 65533
_XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
_KEPT_SEGMENTS = {"APP13": ("the IPTC data", b"\xff\xed"), "COM": ("the comment", b"\xff\xfe")}
# How the segments start that Pillow reads, or that only index or preview other data.
_UNDERSTOOD = (b"JFIF", b"JFXX", exif.PREFIX, _XMP_PREFIX, b"ICC_PROFILE", b"Adobe", b"MPF\0")
_TITLES = {
    b"http://ns.adobe.com/xmp/extension/": "the extended XMP data",
    b"urn:iso:std:iso:ts:21496": "the HDR gain map",
    b"JP": "the content credentials",
}


def _read(file: Path, _: Plane) -> Decoded:
    content = file.read_bytes()
    with _opened(content) as image:
        check_size(image.height, image.width)
        scans = find_scans(content)
        metadata = _metadata(image, scans.has_trailer)
        samples = np.asarray(image) if scans.ended else _without_end_mark(content, scans)
    decoded = Decoded(samples, metadata=metadata, lossy=True)
    return from_cmyk(decoded) if samples.shape[2:] == (4,) else decoded


def _describe(file: Path) -> Metadata:
    with _opened(file.read_bytes()) as image:
        return _metadata(image, has_trailer=False)


def _opened(content: bytes) -> Any:
    from PIL.JpegImagePlugin import JpegImageFile

    # Image.open would apply Pillow's own limit on size, which is below ours.
    return JpegImageFile(io.BytesIO(content))


def _without_end_mark(content: bytes, scans: Scans) -> Array:
    """Decode a file that stops after its last scan, if no pixel depends on what might follow."""
    first, second = (
        np.asarray(_opened(content[: scans.end] + filler * 64 + b"\xff\xd9"))
        for filler in (b"\x00", b"\xa5")
    )
    if not scans.complete or not np.array_equal(first, second):
        raise EOFError("it ends too soon")
    return first


def _metadata(image: Any, has_trailer: bool) -> Metadata:
    info, blocks, others = image.info, [], [TRAILER] * has_trailer
    for name, content in image.applist:
        if name in _KEPT_SEGMENTS:
            blocks.append(Block(*_KEPT_SEGMENTS[name], content))
        elif not content.startswith(_UNDERSTOOD):
            titles = (title for start, title in _TITLES.items() if content.startswith(start))
            others.append(next(titles, f"the maker's own data ({name})"))
    across, down = info.get("jfif_density", (0, 0))
    unit = {1: "inch", 2: "cm"}.get(info.get("jfif_unit", 0))
    metadata = Metadata(
        icc=info.get("icc_profile"),
        exif=exif.clean_exif(info.get("exif")),
        xmp=info.get("xmp"),
        resolution=resolution_of(across, down, unit),
        blocks=tuple(blocks),
        others=tuple(others),
    )
    return metadata if metadata.resolution else exif.with_stated_resolution(metadata)


def _write(stream: BinaryIO, export: Export) -> list[str]:
    from PIL import Image

    metadata, notices = export.metadata, []
    options: dict[str, Any] = {"icc_profile": metadata.icc}
    if metadata.exif:
        content, room = metadata.exif, _SEGMENT_BYTES - len(exif.PREFIX)
        if len(content) > room:
            content = exif.without_maker_note(content)
            part = "EXIF data" if len(content) > room else "EXIF maker note and thumbnail"
            notices.append(
                f"JPEG cannot hold more than 64 kB of EXIF, so the {part} were left out."
            )
        if 0 < len(content) <= room:
            options["exif"] = exif.PREFIX + content
    if metadata.xmp and len(_XMP_PREFIX + metadata.xmp) > _SEGMENT_BYTES:
        notices.append("JPEG cannot hold more than 64 kB of XMP, so the XMP data were left out.")
    elif metadata.xmp:
        options["xmp"] = metadata.xmp
    if metadata.resolution:
        dpi = metadata.resolution.per_inch()
        if metadata.resolution.unit and min(dpi) >= 1 and max(dpi) <= 65535:
            options["dpi"] = dpi
    if export.record:
        options["comment"] = "\n".join(export.record).encode()[:_SEGMENT_BYTES]
    options["extra"] = b"".join(
        block.key + struct.pack(">H", 2 + len(block.content)) + block.content
        for block in metadata.blocks
    )
    options["subsampling"] = 0  # The usual 4:2:0 would smear the restored colour.
    Image.fromarray(export.squeezed).save(stream, "JPEG", quality=export.quality, **options)
    return notices


FORMAT = Format(
    "JPEG",
    (".jpg", ".jpeg", ".jpe", ".jfif"),
    recognises=lambda head, _: head.startswith(b"\xff\xd8\xff"),
    read=_read,
    writer=Writer(
        _write,
        ("u1",),
        ("grey", "icc", "exif", "xmp", "resolution", "record"),
        _describe,
        max_side=65500,
    ),
)
