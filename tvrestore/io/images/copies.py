"""Exporting a picture that nothing has changed, as a copy of its file."""

import re
import shutil
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io import File
from tvrestore.io.atomic import replacing
from tvrestore.io.images.depth import DEPTH_TYPES, Depth
from tvrestore.io.images.picture import Picture, SourceFile
from tvrestore.io.images.registry import format_of_name

_VARIANT = re.compile(r"\.(gz|fz|ome\.tiff?)$")  # Endings that ask for more than the format.


def copy_unchanged(
    file: File, pixels: Array, like: Picture, *, depth: Depth = None, quality: int | None = None
) -> bool:
    """Copy the source's bytes if they are just what is asked for, and tell whether they were."""
    source, known = like.file, format_of_name(file)
    if not (source and known and known.writer and like.encoding) or known.name != like.format:
        return False
    same_depth = depth is None or DEPTH_TYPES.get(depth) == like.encoding.dtype.str[1:]
    if not same_depth or quality is not None or len(like.planes) > 1:
        return False
    if _variant(file) != _variant(source.path):
        return False
    if pixels is not like.pixels and not np.array_equal(pixels, like.pixels):
        return False
    try:
        stored = source.path.open("rb")
    except OSError:
        return False
    with stored:
        if SourceFile.of(source.path).stamp != source.stamp:
            return False
        with replacing(file) as stream:
            shutil.copyfileobj(stored, stream)
            stored.close()  # Windows cannot replace a file that is open.
    return True


def _variant(file: File) -> list[str]:
    return [ending[:2] for ending in _VARIANT.findall(Path(file).name.lower())]
