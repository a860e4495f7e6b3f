"""SER, the uncompressed video of planetary cameras (version 3). Read only."""

import struct
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.images.cards import Keyword, quoted
from tvrestore.io.images.format import Decoded, Format, Plane
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.planes import check_size, choose_plane, label_planes

# Colours, byte order, width, height, bits, frames, observer, camera, telescope, and the UTC start.
_HEADER = struct.Struct("<18x6I40s40s40s8xq")
_MONO, _RGB, _BGR = 0, 100, 101
_MOSAICS = {8: "RGGB", 9: "GRBG", 10: "GBRG", 11: "BGGR"}


def _read(file: Path, plane: Plane) -> Decoded:
    with file.open("rb") as stream:
        colours, flag, columns, rows, bits, stated, *names, start = _HEADER.unpack(
            stream.read(_HEADER.size)
        )
        if colours not in (_MONO, _RGB, _BGR, *_MOSAICS) or not 1 <= bits <= 16:
            raise InputError("its kind of pixel cannot be read. Convert it to FITS or TIFF.")
        check_size(rows, columns)
        width = 1 if bits <= 8 else 2
        length = rows * columns * width * (3 if colours in (_RGB, _BGR) else 1)
        present = (file.stat().st_size - _HEADER.size) // length
        # A recording that was cut off has fewer frames than it says, or says that it has none.
        if not (count := min(stated or present, present)):
            raise EOFError("it ends before its first frame")
        labels = label_planes("", [("frame", count)])
        index = choose_plane(labels, plane)
        stream.seek(_HEADER.size + index * length)
        samples = np.frombuffer(stream.read(length), f"<u{width}").reshape(rows, columns, -1)
    if width == 2:
        samples = _in_order(samples, says_swapped=flag == 1)

    texts = (name.split(b"\0")[0].decode("latin-1").strip() for name in names)
    said = dict(zip(("OBSERVER", "INSTRUME", "TELESCOP"), texts, strict=True))
    said["BAYERPAT"] = _MOSAICS.get(colours, "")
    with suppress(OverflowError):  # It counts tenths of a microsecond from the year 1.
        began = datetime.min + timedelta(microseconds=start // 10)
        said["DATE-OBS"] = began.isoformat() if start > 0 else ""
    header = "".join(Keyword(name, quoted(text)).cards() for name, text in said.items() if text)
    return Decoded(
        samples[..., ::-1] if colours == _BGR else samples,
        metadata=Metadata(fits_header=header or None),
        scientific=True,
        planes=tuple(labels),
        plane=index,
        notices=(f"The file ends after {count:,} of its {stated:,} frames.",) * (count < stated),
    )


def _in_order(samples: Array, says_swapped: bool) -> Array:
    """Return the smoother of the two byte orders, since programs disagree on what the flag means.

    Where the frame is flat, 1 is taken for big-endian, as most programs have it.
    """
    rows = samples[:: max(1, len(samples) // 64)]
    plain, swapped = (
        # Two pixels apart, so that a mosaic's colours are compared with their own.
        np.abs(each[:, 2:].astype(np.int32) - each[:, :-2]).sum()
        for each in (rows, rows.byteswap())
    )
    if not (rows & 0xFF).any():  # 8 bits shifted up are as smooth either way.
        plain = swapped
    return samples.byteswap() if swapped < plain or (swapped == plain and says_swapped) else samples


FORMAT = Format("SER", (".ser",), lambda head, _: head.startswith(b"LUCAM-RECORDER"), _read)
