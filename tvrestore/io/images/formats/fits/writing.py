"""A FITS file of one image: plain, gzipped, or compressed in tiles without loss."""

import gzip
import io
import re
from contextlib import nullcontext
from typing import Any, BinaryIO

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.images import cards
from tvrestore.io.images.format import Export
from tvrestore.io.images.formats.fits.headers import astropy, flip_sign, sign_shift

RECORD_BYTES = 2880
# Cards that the table of a compressed image states for itself.
_OF_THE_TABLE = re.compile(
    r"SIMPLE|BITPIX|NAXIS\d*|EXTEND|TFIELDS|THEAP|T(TYPE|FORM|SCAL|ZERO|NULL|DIM)\d+"
    r"|Z(IMAGE|CMPTYPE|BITPIX|NAXIS\d*|(TILE|NAME|VAL)\d+|QUANTIZ|DITHER0|SCALE|ZERO|BLANK)"
)


def write(stream: BinaryIO, export: Export) -> list[str]:
    """Write one image, and after it the tables that came with it."""
    fits = astropy()
    samples, encoding = export.squeezed, export.encoding
    scale, zero, blank = encoding.scale, encoding.zero, encoding.blank
    if encoding.dtype.str[1:] in ("i1", "u2", "u4", "u8"):
        samples, shift = flip_sign(samples), sign_shift(encoding.dtype)
        zero = shift if (scale, zero) == (1, 0) else zero + scale * shift
        blank = None if blank is None else blank - shift
    if export.metadata.bottom_up:
        samples = samples[::-1]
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
    if blank is not None and not encoding.is_float:
        header["BLANK"] = blank
    for card in kept.cards:
        header.append(card, end=True)
    for line in export.record:
        header.append(("HISTORY", line.encode("ascii", "backslashreplace").decode()), end=True)

    zipped = export.name.lower().endswith(".gz")
    with gzip.GzipFile("", "wb", 4, stream) if zipped else nullcontext(stream) as target:
        if export.name.lower().endswith(".fz"):
            target.writelines(_compressed(samples, header))
        else:
            target.write(header.tostring().encode("ascii", "replace"))
            for row in np.ndindex(samples.shape[:-1]):  # Row by row, to make no second copy.
                target.write(samples[row].astype(samples.dtype.newbyteorder(">")).tobytes())
            target.write(bytes(-samples.nbytes % RECORD_BYTES))
        target.writelines(block.content for block in export.metadata.blocks)
    return []


def _compressed(samples: Array, header: Any) -> list[bytes | memoryview]:
    """Return the parts of a file as fpack lays it out: an empty primary unit and a table of tiles.

    The header's cards are put in afterwards, so that astropy neither scales nor checks them again.
    """
    fits = astropy()
    rice = samples.dtype.kind in "iu" and samples.itemsize <= 4
    method = "RICE_1" if rice else "GZIP_2"
    tiles = fits.CompImageHDU(samples, compression_type=method, quantize_level=0)
    packed = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), tiles]).writeto(packed)
    packed.seek(RECORD_BYTES)
    table = fits.Header.fromfile(packed)
    if "EXTNAME" in header:
        table.remove("EXTNAME", ignore_missing=True)
    own = cards.without(header.tostring(endcard=False, padding=False), _OF_THE_TABLE)
    text = (table.tostring(endcard=False, padding=False) + own + "END").encode("ascii", "replace")
    content = packed.getbuffer()
    padding = b" " * (-len(text) % RECORD_BYTES)
    return [content[:RECORD_BYTES], text + padding, content[packed.tell() :]]
