"""Windows bitmaps."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tvrestore.io.decoding import first_bytes
from tvrestore.io.images.colour import is_grey
from tvrestore.io.images.format import Decoded, Export, Format, Plane, Writer
from tvrestore.io.images.metadata import Metadata, resolution_of
from tvrestore.io.images.planes import check_size

_HEADER = struct.Struct("<14xIii2xH8xii")  # Its size, width, height, bits and pixels a metre.
_HEADER_SIZES = (12, 40, 52, 56, 64, 108, 124)


def _recognises(head: bytes, _: Path) -> bool:
    return head.startswith(b"BM") and int.from_bytes(head[14:18], "little") in _HEADER_SIZES


def _read(file: Path, _: Plane) -> Decoded:
    import imagecodecs
    from PIL.BmpImagePlugin import BmpImageFile

    size, columns, rows, bits, *density = _HEADER.unpack(first_bytes(file, 46).ljust(46, b"\0"))
    if size >= 40 and bits == 16:  # Pillow knows few layouts of 16 bits, and drops their alpha.
        check_size(abs(rows), columns)
        resolution = resolution_of(density[0] / 100, density[1] / 100, "cm")
        samples = imagecodecs.bmp_decode(file.read_bytes())
        return Decoded(samples, metadata=Metadata(resolution=resolution))
    # Image.open would apply Pillow's own limit on size, which is below ours.
    with file.open("rb") as stream, BmpImageFile(stream) as image:
        check_size(image.height, image.width)
        palette = image.mode == "P"
        samples = np.asarray(image.convert({"P": "RGB", "1": "L"}.get(image.mode, image.mode)))
        across, down = image.info.get("dpi", (0, 0))
    if palette and is_grey(samples):
        samples, palette = samples[..., 0], False
    metadata = Metadata(
        resolution=resolution_of(across, down, "inch"),
        expanded_from="a palette" if palette else None,
    )
    return Decoded(samples, metadata=metadata)


def _describe(file: Path) -> Metadata:
    *_, across, down = _HEADER.unpack(first_bytes(file, _HEADER.size))
    return Metadata(resolution=resolution_of(across / 100, down / 100, "cm"))


def _write(stream: BinaryIO, export: Export) -> list[str]:
    from PIL import Image

    resolution = export.metadata.resolution
    dpi = resolution.per_inch() if resolution and resolution.unit else (0, 0)
    fits = max(dpi) < 2**31 * 0.0254
    Image.fromarray(export.squeezed).save(stream, "BMP", dpi=dpi if fits else (0, 0))
    return []


FORMAT = Format(
    "BMP", (".bmp",), _recognises, _read, Writer(_write, ("u1",), ("grey", "resolution"), _describe)
)
