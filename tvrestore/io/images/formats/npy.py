"""NumPy's array files. Only numbers are read: a pickle is never loaded."""

import math
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.format import Decoded, Export, Format, Plane, Writer
from tvrestore.io.images.planes import check_size, choose_plane
from tvrestore.io.images.stacks import Layout

TYPES = ("u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8")


def read_header(file: Path) -> tuple[tuple[int, ...], np.dtype, int]:
    """Return the shape and type of the array, and where in the file its values start."""
    with file.open("rb") as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
        return shape, dtype, stream.tell()


def _read(file: Path, plane: Plane) -> Decoded:
    shape, dtype, start = read_header(file)
    encoding = Encoding.of(dtype)
    check_size(*Layout.of_numpy(shape, alpha=False).size)
    if start + math.prod(shape) * dtype.itemsize > file.stat().st_size:
        raise EOFError("it is shorter than its header says")
    array = np.load(file, mmap_mode="r", allow_pickle=False)  # Only one plane is read.
    layout = Layout.of_numpy(shape, alpha=shape[-1:] == (4,) and _is_alpha(array[..., 3]))
    labels = layout.labels()
    index = choose_plane(labels, plane)
    return Decoded(layout.plane(array, index), encoding, planes=tuple(labels), plane=index)


def _is_alpha(channel: Array) -> bool:
    """Tell a fourth channel that is opacity from one that is a measurement."""
    if channel.dtype == np.uint8:
        return True
    opaque = 65535 if channel.dtype.str[1:] == "u2" else 1
    return bool(channel.size and channel.min() >= 0 and channel.max() == opaque)


def _write(stream: BinaryIO, export: Export) -> list[str]:
    samples, notices = export.squeezed, []
    channels = export.samples.shape[2]
    if channels == 2 or (channels == 4 and not _is_alpha(samples[..., 3])):
        samples = samples[..., 0] if channels == 2 else samples[..., :3]
        notices.append("NPY cannot hold this transparency: it would be read as another plane.")
    np.save(stream, samples, allow_pickle=False)
    return notices


FORMAT = Format(
    "NPY",
    (".npy",),
    recognises=lambda head, _: head.startswith(b"\x93NUMPY"),
    read=_read,
    writer=Writer(_write, TYPES, holds=("grey", "alpha")),
)
