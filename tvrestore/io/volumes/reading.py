"""From a file of any known format to a stack with named axes."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.decoding import decoding, plain
from tvrestore.io.images.format import Decoded, Plane
from tvrestore.io.images.metadata import Metadata, resolution_of
from tvrestore.io.images.planes import MAX_PLANES, check_size, choose_plane, label_planes
from tvrestore.io.images.registry import format_of_content
from tvrestore.io.volumes.formats import arrays, czi, fits, lif, nd2, tiff
from tvrestore.io.volumes.series import FileVoxels, Place, Reader, Series
from tvrestore.io.volumes.stack import Sizes, Stack

_VENDORS: dict[str, Reader] = {"ND2": nd2.read, "CZI": czi.read, "LIF": lif.read}
_READERS = {
    "TIFF": tiff.read,
    "NPY": arrays.read_npy,
    "MAT": arrays.read_mat,
    "FITS": fits.read,
    **_VENDORS,
}
_MOST_CHANNELS = 6  # An unnamed axis that is longer than this is seldom one of channels.
_NAMES = {"T": "time", "C": "channel", "Z": "z", "Y": "y", "X": "x"}
_OTHER_AXES = {"P": "position", "M": "tile", "R": "position"}


def whole_series(plane: Plane) -> str | None:
    """Return "" for the plane "all", the series for such as "all:2", and None for one plane."""
    word, _, series = str(plane).partition(":")
    return series.strip() if word.strip().lower() == "all" else None


def read_stack(file: File, series: Plane = None) -> Stack:
    """Return the stack in a file, having read only its metadata.

    Args:
        file: An image file. One with a single picture gives a stack of one plane.
        series: For a file with several stacks, an index from 0 or one of `Stack.series`.

    Raises:
        InputError: The file is missing, damaged or of no known format.
    """
    kind, reader = _reader(file)
    with decoding(file, kind), ExitStack() as opened:
        found = reader(Path(file), opened)
        places = list(_places(found))
        labels = tuple(label for label, _ in places)
        chosen = series not in (None, "")
        try:
            place = places[choose_plane(labels, series if chosen else None)][1]
        except InputError as error:
            raise InputError(str(error).replace("no plane", "no stack")) from None
        one = found[place.series]
        sizes = _sizes(one, place)
    notices = one.notices
    if sum(axis == "Q" and size > 1 for axis, size in zip(one.axes, one.shape, strict=True)) > 1:
        names = [_NAMES[role] for role in place.roles if role]
        notices += (f"The file does not name its axes. They were taken as {', '.join(names)}.",)
    if len(labels) > 1 and not chosen:
        notices += (
            f"The file has {len(labels):,} stacks; this is the first ({labels[0]}). "
            f"Choose another with --plane all:N, where N is from 0 to {len(labels) - 1}.",
        )
    return Stack(
        FileVoxels(Path(file).absolute(), kind, reader, place),
        sizes,
        one.encoding,
        one.spacing,
        one.interval,
        tuple(replace(each, name=plain(each.name)) for each in one.channels),
        format=kind,
        rgb=one.rgb and sizes.channel == 3,
        series=labels,
        notices=notices,
        sensor=one.sensor,
        kept=one.kept,
    )


def is_stack(file: File) -> bool:
    """Tell whether a file has depth, time, or channels that are not a picture's colours."""
    try:
        kind, reader = _reader(file)
        if kind in _VENDORS:
            return True
        if reader is arrays.read_planes and kind != "SER":
            return False  # A photo would have to be decoded to tell.
        stack = read_stack(file)
    except InputError:
        return False
    return stack.sizes.time * stack.sizes.z > 1 or (stack.sizes.channel > 1 and not stack.rgb)


def decode_plane(file: Path, plane: Plane) -> Decoded:
    """Return one plane of a stack, for the formats that are read only as stacks."""
    first = read_stack(file)
    stacks = [first, *(read_stack(file, at) for at in range(1, len(first.series)))]
    planes = [
        (label, stack, at)
        for name, stack in zip(first.series, stacks, strict=True)
        for at, label in enumerate(
            label_planes(name if len(stacks) > 1 else "", list(stack.sizes._asdict().items())[:3])
        )
    ]
    labels = tuple(label for label, *_ in planes)
    index = choose_plane(labels, plane)
    _, stack, at = planes[index]
    time, channel, z = map(int, np.unravel_index(at, stack.sizes[:3]))
    samples = stack.samples(time, channel, (slice(z, z + 1),))[0]
    stack.close()
    size = stack.spacing
    resolution = resolution_of(1e7 / size.x, 1e7 / size.y, "cm") if size.x and size.y else None
    metadata = Metadata(resolution=resolution)
    return Decoded(samples, stack.encoding, metadata, scientific=True, planes=labels, plane=index)


def _reader(file: File) -> tuple[str, Reader]:
    known = format_of_content(file)
    if known is None:
        raise InputError(
            f"{os.fspath(file)}: this is not a stack of a known format. "
            "Choose TIFF, ND2, CZI, LIF, FITS, NPY or MAT."
        )
    return known.name, _READERS.get(known.name, arrays.read_planes)


def _places(found: Sequence[Series]) -> Iterator[tuple[str, Place]]:
    """Yield each stack of a file: each series, at each index of the axes that a stack lacks."""
    for number, series in enumerate(found):
        roles = _roles(series)
        others = [1 if role else size for role, size in zip(roles, series.shape, strict=True)]
        names = [_OTHER_AXES.get(axis, axis.lower()) for axis in series.axes]
        name = plain(series.name) or f"series {number}" if len(found) > 1 else ""
        labels = label_planes(name, list(zip(names, others, strict=True)))
        for label, fixed in zip(labels, np.ndindex(*others), strict=True):
            yield label, Place(number, roles, fixed)


def _roles(series: Series) -> tuple[str, ...]:
    """Say what each axis is to a stack. This is the one place that guesses from a shape."""
    roles = [
        "" if size == 1 else "C" if axis == "S" else axis if axis in _NAMES else ""
        for axis, size in zip(series.axes, series.shape, strict=True)
    ]
    unnamed = [at for at, axis in enumerate(series.axes) if axis == "Q" and series.shape[at] > 1]
    if len(unnamed) > 1 and "C" not in roles:
        # Of three, the first is time. Of the last two, a short one holds the channels.
        shortest = min(unnamed[-2:], key=series.shape.__getitem__)
        if len(unnamed) > 2 or series.shape[shortest] <= _MOST_CHANNELS:
            roles[shortest] = "C"
            unnamed.remove(shortest)
    free = [role for role in "ZT" if role not in roles]
    for at, role in zip(reversed(unnamed), free, strict=False):
        roles[at] = role
    return tuple(roles)


def _sizes(series: Series, place: Place) -> Sizes:
    lengths = list(zip(place.roles, series.shape, strict=True))
    sizes = Sizes(*(math.prod(n for role, n in lengths if role == axis) for axis in "TCZYX"))
    check_size(sizes.y * bool(math.prod(series.shape)), sizes.x)
    if math.prod(sizes[:3]) > MAX_PLANES:
        raise InputError(f"the file has more than {MAX_PLANES:,} planes. Split it.")
    return sizes
