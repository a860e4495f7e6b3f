"""EXIF data: their orientation, and what must change in them once the pixels are upright."""

import io
import re
import struct
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from tvrestore.arrays import Array
from tvrestore.io.images.directory import (
    EXIF,
    GPS,
    LONG,
    SHORT,
    Directories,
    Entry,
    Tree,
    pack_directory,
)
from tvrestore.io.images.metadata import Metadata, resolution_of

PREFIX = b"Exif\0\0"
DESCRIPTION, MAKE, MODEL, ORIENTATION, MAKER_NOTE = 270, 271, 272, 274, 37500
SOFTWARE = 305
UPSIDE_DOWN = 4  # The orientation of a picture whose first row is its bottom.
_WIDTH, _HEIGHT, _PIXEL_WIDTH, _PIXEL_HEIGHT, _EXPOSURE_TIME = 256, 257, 40962, 40963, 33434
_RESOLUTION = (282, 283, 296)  # Across, down, and their unit.
# Tags of the first directory that describe the photo rather than how its pixels are laid out:
# names, camera, software, date, artist, computer, rating, copyright, and Windows' title to subject.
DESCRIPTIVE = frozenset(
    {269, DESCRIPTION, MAKE, MODEL, 285, SOFTWARE, 306, 315, 316, 18246, 18249, 33432, EXIF, GPS}
    | set(range(40091, 40096))
)
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)(\d+)""")


def clean_exif(content: bytes | None) -> bytes | None:
    """Return EXIF data without the prefix that some containers add; None if there are none."""
    while content and content.startswith(PREFIX):
        content = content[len(PREFIX) :]
    valid = content and len(content) >= 14 and content[:4] in (b"II*\0", b"MM\0*")
    return content if valid else None


def exif_tree(exif: bytes) -> Tree:
    """Return the descriptive tags of EXIF data."""
    directories = Directories(io.BytesIO(exif))
    return directories.tree(directories.first, DESCRIPTIVE)


def pack_exif(tree: Tree) -> bytes | None:
    """Return EXIF data that hold `tree`, or None if it is empty."""
    return b"II*\0\x08\0\0\0" + pack_directory(tree, 8) if tree else None


def tree_of_tiff(stream: BinaryIO, offset: int | None = None) -> Tree:
    """Return the descriptive tags of a page of a TIFF file, by default the first."""
    directories = Directories(stream)
    return directories.tree(directories.first if offset is None else offset, DESCRIPTIVE)


def says_something(exif: bytes) -> bool:
    """Tell whether EXIF data describe the photo, and not only its layout and software."""
    return bool(exif_tree(exif).keys() - {SOFTWARE})


def names_a_camera(exif: bytes | None) -> bool:
    """Tell whether EXIF data give a camera's make or model, or an exposure time."""
    tree = exif_tree(exif) if exif else {}
    photo = tree.get(EXIF)
    return MAKE in tree or MODEL in tree or (isinstance(photo, dict) and _EXPOSURE_TIME in photo)


def stated_orientation(exif: bytes | None, xmp: bytes | None) -> int:
    """Return the orientation that EXIF, or else XMP, states. It may not be a valid one."""
    if exif:
        directories = Directories(io.BytesIO(exif))
        if entry := directories.entries(directories.first, {ORIENTATION}).get(ORIENTATION):
            with suppress(ValueError, OverflowError):  # A float that is not finite.
                return int(entry.numbers[0])
    match = _XMP_ORIENTATION.search(xmp or b"")
    return int(match[2][:9]) if match else 1


def upright(samples: Array, orientation: int) -> Array:
    """Return a view of `samples` as EXIF's orientation 1 to 8 says that they are to be seen."""
    if orientation >= 5:
        samples = samples.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1
    return samples[::rows, ::columns]


def upright_xmp(xmp: bytes) -> bytes:
    """Return XMP data whose orientation, if they give one, is 1."""
    return _XMP_ORIENTATION.sub(rb"\g<1>1", xmp)


def upright_exif(exif: bytes, rows: int, columns: int) -> bytes:
    """Return EXIF data for upright pixels of this size, with no link to the stale thumbnail.

    Every byte stays where it is, because maker notes point into the data by offset.
    """
    directories = Directories(io.BytesIO(exif))
    patched = bytearray(exif)

    def patch(entry: Entry | Tree | None, value: int) -> None:
        if isinstance(entry, Entry):
            kind, code = (SHORT, "H2x") if value < 2**16 else (LONG, "I")
            layout = f"{directories.order}HI{code}"
            struct.pack_into(layout, patched, entry.position + 2, kind, 1, value)

    tree = directories.tree(directories.first)
    for tag, value in ((ORIENTATION, 1), (_WIDTH, columns), (_HEIGHT, rows)):
        patch(tree.get(tag), value)
    if isinstance(photo := tree.get(EXIF), dict):
        patch(photo.get(_PIXEL_WIDTH), columns)
        patch(photo.get(_PIXEL_HEIGHT), rows)
    link = directories.end(directories.first)
    if link + 4 <= len(patched):
        patched[link : link + 4] = bytes(4)
    return bytes(patched)


def without_maker_note(exif: bytes) -> bytes:
    """Return the descriptive tags alone, without the maker note and thumbnail that take room."""
    tree = exif_tree(exif)
    if isinstance(photo := tree.get(EXIF), dict):
        photo.pop(MAKER_NOTE, None)
    return pack_exif(tree) or b""


def with_stated_resolution(metadata: Metadata) -> Metadata:
    """Return `metadata` with the resolution that its EXIF data state, if they do."""
    if not metadata.exif:
        return metadata
    directories = Directories(io.BytesIO(metadata.exif))
    entries = directories.entries(directories.first, _RESOLUTION)
    across, down, unit = (entries[tag].numbers if tag in entries else [2] for tag in _RESOLUTION)
    if not (len(across) == len(down) == 2 and across[1] and down[1]):
        return metadata
    name = "inch" if unit[0] == 2 else "cm" if unit[0] == 3 else None
    return replace(
        metadata, resolution=resolution_of(across[0] / across[1], down[0] / down[1], name)
    )
