"""AVIF. Pillow reads its metadata and writes 8 bits; imagecodecs reads 10 and 12."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tvrestore.io.images.colour import code_point_notices
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.exif import clean_exif
from tvrestore.io.images.format import Decoded, Export, Format, Plane, Writer
from tvrestore.io.images.formats.boxes import boxes, brands
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.planes import check_size, choose_plane, label_planes
from tvrestore.io.images.xmp import with_record

_HIGH_DEPTH, _TWELVE_BITS, _GREY = 0x40, 0x20, 0x10  # In the codec's third byte of configuration.
_SPEED = 8  # Of 10. The default, 6, takes several times as long for a slightly smaller file.


def _opened(content: bytes) -> Any:
    from PIL.AvifImagePlugin import AvifImageFile

    return AvifImageFile(io.BytesIO(content))


def _properties(content: bytes) -> list[tuple[bytes, bytes]]:
    """Return the properties of the file's items. Those of the picture itself come first."""
    inside = memoryview(content)
    for kind, skipped in (b"meta", 4), (b"iprp", 0), (b"ipco", 0):
        inside = dict(boxes(inside)).get(kind, memoryview(b""))[skipped:]
    return [(kind, bytes(body)) for kind, body in boxes(inside)]


def _metadata(image: Any, content: bytes) -> Metadata:
    info = image.info
    others = ["the HDR gain map"] if b"tmap" in brands(content[:1024]) else []
    auxiliary = (body for kind, body in _properties(content) if kind == b"auxC")
    others += ["the depth map"] if any(b"alpha" not in body for body in auxiliary) else []
    icc, exif, xmp = (info.get(key) or None for key in ("icc_profile", "exif", "xmp"))
    return Metadata(icc, clean_exif(exif), xmp, others=tuple(others))


def _read(file: Path, plane: Plane) -> Decoded:
    import imagecodecs

    content = file.read_bytes()
    properties = _properties(content)
    flags = next((body[2] for kind, body in properties if kind == b"av1C"), 0)
    bits = 8 if not flags & _HIGH_DEPTH else 12 if flags & _TWELVE_BITS else 10
    with _opened(content) as image:
        check_size(image.height, image.width)
        labels = label_planes("", [("frame", image.n_frames)])
        index = choose_plane(labels, plane)
        metadata = _metadata(image, content)  # Its EXIF data give the container's rotation.
        image.seek(index)
        samples = np.asarray(image) if bits == 8 else imagecodecs.avif_decode(content, index=index)
    if flags & _GREY and samples.shape[2:] == (3,):  # Pillow 12 and earlier give it as colour.
        samples = samples[..., 0]
    codes = next((b for kind, b in properties if kind == b"colr" and b[:4] == b"nclx"), bytes(8))
    notices = () if metadata.icc else code_point_notices(codes[5], codes[7])
    if notices:
        metadata = replace(metadata, others=(*metadata.others, "the code of the colour space"))
    return Decoded(
        samples,
        Encoding.of(samples.dtype, bits),
        metadata,
        lossy=True,
        planes=tuple(labels),
        plane=index,
        notices=notices,
    )


def _describe(file: Path) -> Metadata:
    content = file.read_bytes()
    with _opened(content) as image:
        return _metadata(image, content)


def _encodable(exif: bytes) -> bytes:
    """Return EXIF data unless Pillow, which encodes them anew, would fail on a damaged entry."""
    from PIL import Image

    try:
        tags = Image.Exif()
        tags.load(exif)
        tags.tobytes()
    except Exception:
        return b""  # The check of the written file names the loss.
    return exif


def _write(stream: BinaryIO, export: Export) -> list[str]:
    from PIL import Image

    metadata, samples = export.metadata, export.squeezed
    Image.fromarray(samples[..., [0, 0, 0, 1]] if samples.shape[2:] == (2,) else samples).save(
        stream,
        "AVIF",
        quality=export.quality,
        speed=_SPEED,
        subsampling="4:4:4" if samples.ndim == 3 else "4:0:0",
        icc_profile=metadata.icc or b"",
        exif=_encodable(metadata.exif or b""),
        xmp=with_record(metadata.xmp, export.record),
    )
    return []


FORMAT = Format(
    "AVIF",
    (".avif",),
    recognises=lambda head, _: bool(brands(head) & {b"avif", b"avis"}),
    read=_read,
    writer=Writer(
        _write,
        ("u1",),
        ("grey", "alpha", "icc", "exif", "xmp", "record"),
        _describe,
        max_side=16384,  # Decoders refuse more pixels than this square has.
    ),
)
