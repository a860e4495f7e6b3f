"""Naming the planes of a file, choosing one, and checking its size before it is decoded."""

import math
import operator
from collections.abc import Sequence
from itertools import product

from tvrestore.errors import InputError
from tvrestore.io.images.format import Plane
from tvrestore.limits import MAX_PIXELS

COLOUR = "colour"  # The label of three planes that are taken together as red, green and blue.
MAX_PLANES = 1_000_000  # Each has a label in memory.


def check_size(rows: int, columns: int) -> None:
    """Refuse a plane that its header says is empty or too large."""
    if rows < 1 or columns < 1:
        raise InputError("the image has no pixels. Choose another file.")
    if int(rows) * int(columns) > MAX_PIXELS:
        raise InputError(
            f"the image is {columns:,} x {rows:,} pixels, over the limit of "
            f"{MAX_PIXELS // 10**6} megapixels. Crop it or split it."
        )


def label_planes(name: str, axes: Sequence[tuple[str, int]]) -> list[str]:
    """Label each plane of a stack, such as "z 3, channel 0". The last axis varies fastest."""
    if math.prod(size for _, size in axes) > MAX_PLANES:
        raise InputError(f"the file has more than {MAX_PLANES:,} planes. Split it.")
    positions = [[f"{axis} {i}" for i in range(size)] for axis, size in axes if size != 1]
    return [", ".join(filter(None, (name, *place))) or "image" for place in product(*positions)]


def choose_plane(labels: Sequence[str], plane: Plane) -> int:
    """Return the index of `plane`: an index, a label, or the first words of a label."""
    if not labels:
        raise InputError("the file holds no image. Choose another file.")
    if plane is None:
        return 0
    if isinstance(plane, str) and not plane.strip().isdecimal():
        if plane in labels:
            return labels.index(plane)
        wanted = _words(plane)
        matches = [i for i, label in enumerate(labels) if _words(label)[: len(wanted)] == wanted]
    else:
        try:
            matches = [int(plane) if isinstance(plane, str) else operator.index(plane)]
        except (TypeError, ValueError):
            matches = []
    if matches and 0 <= matches[0] < len(labels):
        return matches[0]
    if len(labels) == 1:
        raise InputError(f"there is no plane {plane!r}. The file has only one, number 0.")
    names = "; ".join(labels if len(labels) <= 6 else [*labels[:4], "...", labels[-1]])
    raise InputError(
        f"there is no plane {plane!r}. Give a number from 0 to {len(labels) - 1}, "
        f"or a name: {names}."
    )


def _words(label: str) -> list[str]:
    return label.casefold().replace(",", " ").split()
