"""XISF 1.0, the format of PixInsight and N.I.N.A.: an XML header, then blocks of data."""

from tvrestore.io.images.format import Format, Writer
from tvrestore.io.images.formats.xisf.blocks import SAMPLE_TYPES, SIGNATURE
from tvrestore.io.images.formats.xisf.reading import describe, read
from tvrestore.io.images.formats.xisf.writing import write

FORMAT = Format(
    "XISF",
    (".xisf",),
    recognises=lambda head, _: head.startswith(SIGNATURE),
    read=read,
    writer=Writer(
        write,
        tuple(SAMPLE_TYPES.values()),
        holds=("grey", "alpha", "icc", "fits_header", "resolution", "record"),
        describe=describe,
    ),
)
