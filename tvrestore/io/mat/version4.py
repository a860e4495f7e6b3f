"""MAT files of version 4: plain matrices, one after another."""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from tvrestore.io.mat.variable import Variable

_ITEM_BYTES = (8, 4, 4, 2, 2, 1)  # By the tens of the type code.
_SPARSE = 2  # In its units.


def variables(file: Path) -> Iterator[Variable]:
    """Yield the numeric matrices."""
    from scipy.io import whosmat

    with file.open("rb") as stream:
        _check_lengths(stream)
        for name, shape, kind in whosmat(stream):
            if kind != "char" and math.prod(shape):
                yield Variable((name,), tuple(map(int, shape)), kind == "sparse")


def _check_lengths(stream: BinaryIO) -> None:
    """Refuse a header that claims more bytes than follow, which scipy would try to allocate."""
    start, end = 0, stream.seek(0, 2)
    while start < end:
        stream.seek(start)
        head = stream.read(20)
        order = "<" if int.from_bytes(head[:4], "little") < 1000 else ">"
        kind, rows, columns, imaginary, name = struct.unpack(order + "5I", head)
        parts = 2 if imaginary and kind % 10 != _SPARSE else 1
        start += 20 + name + parts * rows * columns * _ITEM_BYTES[kind // 10 % 10]
    if start > end:
        raise EOFError("it ends in the middle of a variable")
    stream.seek(0)


def load(file: Path, variable: Variable) -> Any:
    """Return a matrix, in doubles as MATLAB loads it."""
    from scipy.io import loadmat
    from scipy.sparse import csc_array

    with file.open("rb") as stream:
        value = loadmat(stream, variable_names=variable.route)[variable.route[0]]
    return csc_array(value) if variable.sparse else value * 1.0
