"""FITS images: scaled, tile-compressed or gzipped, in any extension, alone or in cubes.

The pixels are the physical values. Their rows are in the file's order, so that the header's
coordinates apply to them as they are, unless ROWORDER says that the first row is the bottom.
"""

from tvrestore.io.images.format import Format, Writer
from tvrestore.io.images.formats.fits.headers import astropy
from tvrestore.io.images.formats.fits.reading import describe, read, recognises
from tvrestore.io.images.formats.fits.writing import write

FORMAT = Format(
    "FITS",
    (".fits", ".fit", ".fts", ".fits.gz", ".fit.gz", ".fits.fz", ".fit.fz"),
    recognises,
    read,
    Writer(
        write,
        ("u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8"),
        holds=("grey", "fits_header", "record", "nodata"),
        describe=describe,
        check=astropy,
    ),
    read_only_suffixes=(".fz",),
)
