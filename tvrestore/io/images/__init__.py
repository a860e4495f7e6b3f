"""Image files. Each format is one module of `formats`, listed in `registry`."""

from tvrestore.io.images.copies import copy_unchanged
from tvrestore.io.images.picture import Picture
from tvrestore.io.images.reading import read_image
from tvrestore.io.images.registry import READABLE_SUFFIXES, WRITABLE_SUFFIXES, is_image
from tvrestore.io.images.targets import check_writable
from tvrestore.io.images.writing import write_image

__all__ = [
    "READABLE_SUFFIXES",
    "WRITABLE_SUFFIXES",
    "Picture",
    "check_writable",
    "copy_unchanged",
    "is_image",
    "read_image",
    "write_image",
]
