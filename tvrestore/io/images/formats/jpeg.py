"""JPEG: grey, colour or CMYK, baseline or progressive."""

import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tvrestore.io.images import exif
from tvrestore.io.images.colour import from_cmyk
from tvrestore.io.images.format import Decoded, Export, Format, Plane, Writer
from tvrestore.io.images.metadata import Block, Metadata, resolution_of
from tvrestore.io.images.planes import check_size

QUALITY = 95  # With full-size chroma: the usual 75 and 4:2:0 would smear the restored detail.
_SEGMENT_BYTES = 65533
_XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
_KEPT_SEGMENTS = {"APP13": ("the IPTC data", b"\xff\xed"), "COM": ("the comment", b"\xff\xfe")}


def _read(file: Path, _: Plane) -> Decoded:
    from PIL.JpegImagePlugin import JpegImageFile

    # Image.open would apply Pillow's own limit on size, which is below ours.
    with file.open("rb") as stream, JpegImageFile(stream) as image:
        check_size(image.height, image.width)
        samples, info = np.asarray(image), image.info
        blocks = tuple(
            Block(*_KEPT_SEGMENTS[name], content)
            for name, content in image.applist
            if name in _KEPT_SEGMENTS
        )
    across, down = info.get("jfif_density", (0, 0))
    unit = {1: "inch", 2: "cm"}.get(info.get("jfif_unit", 0))
    metadata = Metadata(
        icc=info.get("icc_profile"),
        exif=exif.clean_exif(info.get("exif")),
        xmp=info.get("xmp"),
        resolution=resolution_of(across, down, unit),
        blocks=blocks,
    )
    if metadata.resolution is None:
        metadata = exif.with_stated_resolution(metadata)
    decoded = Decoded(samples, metadata=metadata, lossy=True)
    return from_cmyk(decoded) if samples.shape[2:] == (4,) else decoded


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
        else:
            notices.append("JPEG cannot hold this resolution.")
    if export.record:
        options["comment"] = "\n".join(export.record).encode()[:_SEGMENT_BYTES]
    options["extra"] = b"".join(
        block.key + struct.pack(">H", 2 + len(block.content)) + block.content
        for block in metadata.blocks
    )
    Image.fromarray(export.squeezed).save(stream, "JPEG", quality=QUALITY, subsampling=0, **options)
    return notices


FORMAT = Format(
    "JPEG",
    (".jpg", ".jpeg", ".jpe", ".jfif"),
    recognises=lambda head, _: head.startswith(b"\xff\xd8\xff"),
    read=_read,
    writer=Writer(
        _write, ("u1",), ("grey", "icc", "exif", "xmp", "resolution", "record"), max_side=65500
    ),
)
