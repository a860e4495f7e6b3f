"""FITS cubes, which are written back with their own axes and header."""

import gzip
import math
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tvrestore.io.images.exif import UPSIDE_DOWN
from tvrestore.io.images.formats.fits.headers import astropy
from tvrestore.io.images.formats.fits.writing import RECORD_BYTES
from tvrestore.io.volumes.export import StackExport
from tvrestore.io.volumes.formats.arrays import read_planes
from tvrestore.io.volumes.series import Series


def read(file: Path, opened: ExitStack) -> list[Series]:
    """Return each image with the shape that the file gives it, in which radio maps have 1s."""
    found = read_planes(file, opened)
    with file.open("rb") as stream, astropy().open(stream) as hdus:
        shapes = [hdu.shape for hdu in hdus if hdu.is_image]

    def stated(series: Series) -> tuple[int, ...] | None:
        long = [size for size in series.shape if size > 1]
        return next((each for each in shapes if [n for n in each if n > 1] == long), None)

    return [replace(each, kept={**each.kept, "shape": stated(each)}) for each in found]


def write(stream: BinaryIO, export: StackExport) -> list[str]:
    """Write a cube from FITS with its own axes, and any other with those of `Stack.pixels`."""
    fits = astropy()
    stack, dtype = export.stack, export.dtype
    metadata = stack.kept.get("metadata") if stack.format == "FITS" else None
    shape, order = stack.shape, "TCZ"
    if metadata and not stack.rgb and math.prod(stack.kept["shape"] or [0]) == math.prod(shape):
        shape = stack.kept["shape"]
        outer = [size for size in shape[:-2] if size > 1]
        if stack.sizes.channel > 1 and outer[-1] != stack.sizes.z:
            order = "TZC"

    header = fits.Header({"SIMPLE": True})
    header["BITPIX"] = 8 * dtype.itemsize * (-1 if dtype.kind == "f" else 1)
    header["NAXIS"] = len(shape)
    for axis, size in enumerate(reversed(shape), start=1):
        header[f"NAXIS{axis}"] = size
    # FITS stores unsigned words as signed, and signed bytes as unsigned.
    shift = {"i1": -128, "u2": 2**15, "u4": 2**31, "u8": 2**63}.get(dtype.str[1:], 0)
    if shift:
        header["BSCALE"], header["BZERO"] = 1, shift
    if metadata and metadata.blocks:
        header["EXTEND"] = True
    if stack.rgb and len(shape) == 3 and not metadata:
        header["CTYPE3"] = "RGB"
    for card in fits.Header.fromstring((metadata and metadata.fits_header) or "").cards:
        if card.keyword != "NAXIS":
            header.append(card, end=True)
    for line in export.record:
        header.append(("HISTORY", line.encode("ascii", "backslashreplace").decode()), end=True)

    zipped = export.name.lower().endswith(".gz")
    with gzip.GzipFile("", "wb", 4, stream) if zipped else nullcontext(stream) as target:
        target.write(header.tostring().encode("ascii", "replace"))
        for plane in export.planes(order):
            rows = -1 if metadata and stack.kept["turned"] == UPSIDE_DOWN else 1
            bits = plane[::rows].view(f"u{dtype.itemsize}")
            bits = bits ^ np.array(abs(shift), bits.dtype)
            target.write(bits.astype(bits.dtype.newbyteorder(">")).tobytes())
        target.write(bytes(-math.prod(shape) * dtype.itemsize % RECORD_BYTES))
        target.writelines(block.content for block in (metadata.blocks if metadata else ()))
    return export.unheld("FITS")
