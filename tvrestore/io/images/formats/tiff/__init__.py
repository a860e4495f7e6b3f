"""TIFF and BigTIFF, with the stacks of ImageJ and OME."""

from tvrestore.io.images.format import Format, Writer
from tvrestore.io.images.formats.tiff.reading import describe, read
from tvrestore.io.images.formats.tiff.writing import write

FORMAT = Format(
    "TIFF",
    (".tif", ".tiff"),
    recognises=lambda head, _: head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")),
    read=read,
    writer=Writer(
        write,
        ("u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8"),
        ("grey", "alpha", "premultiplied", "icc", "exif", "xmp", "resolution", "record", "nodata"),
        describe,
        packs=True,
    ),
    read_only_suffixes=(".btf", ".lsm", ".stk"),
)
