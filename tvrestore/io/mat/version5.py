"""MAT files of versions 5 to 7, after MathWorks' "MAT-File Format".

scipy's compiled reader is not used: one wrong type code in a file makes it crash the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.mat.variable import MAX_MEMBERS, MAX_NESTING, Variable

HEADER_BYTES = 128

_MATRIX, _COMPRESSED = 14, 15
_STORED_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CELL, _STRUCT, _SPARSE = 1, 2, 5
_NUMERIC_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_LOGICAL, _COMPLEX = 0x200, 0x800
_DESCRIPTION_BYTES = 4096  # Enough for a matrix's flags, shape and name.
_MAX_CONTAINER_BYTES = 2**30  # A struct or cell must be unpacked to see what it holds.

_Element = tuple[int, memoryview]  # Its type code and its content.


class _Matrix(NamedTuple):
    order: str  # Of the bytes.
    flags: int
    shape: tuple[int, ...]
    name: str
    parts: Iterator[_Element]  # What follows the name.

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


def variables(file: Path) -> Iterator[Variable]:
    """Yield the numeric arrays, reading no more of a plain one than its description."""
    with file.open("rb") as stream:
        for matrix, start, size in _top_level(stream):
            if matrix.kind not in (_CELL, _STRUCT):
                yield from _numeric(matrix, (matrix.name,))
            elif size <= _MAX_CONTAINER_BYTES:
                whole = _matrix(_content(stream, start, matrix.order)[0], matrix.order)
                yield from _numeric(whole, (matrix.name,)) if whole else ()


def load(file: Path, variable: Variable) -> Any:
    """Return an array in the type of its class, however small MATLAB has packed it."""
    with file.open("rb") as stream:
        found, start, _ = next(
            top for top in _top_level(stream) if top[0].name == variable.route[0]
        )
        matrix = _matrix(_content(stream, start, found.order)[0], found.order)
    for step in variable.route[1:]:
        matrix = dict(_members(matrix))[step] if matrix else None
    if matrix is None:
        raise ValueError("the variable has changed")
    if matrix.kind == _SPARSE:
        return _sparse(matrix)
    dtype = bool if matrix.flags & _LOGICAL else _NUMERIC_CLASSES[matrix.kind]
    values = _numbers(next(matrix.parts), matrix.order)
    return values.astype(dtype, copy=False).reshape(matrix.shape, order="F")


def _top_level(stream: BinaryIO) -> Iterator[tuple[_Matrix, int, int]]:
    """Yield each named variable's description, its place in the file and its unpacked size."""
    order = "<" if stream.read(HEADER_BYTES).endswith(b"IM") else ">"
    start, end = HEADER_BYTES, stream.seek(0, 2)
    while start < end:
        stream.seek(start + 4)
        following = start + 8 + struct.unpack(order + "I", stream.read(4))[0]
        if following > end:
            raise EOFError("it ends in the middle of a variable")
        description, size = _content(stream, start, order, _DESCRIPTION_BYTES)
        matrix = _matrix(description, order)
        if matrix and matrix.name:
            yield matrix, start, size
        start = following


def _content(stream: BinaryIO, start: int, order: str, most: int = 2**32) -> tuple[memoryview, int]:
    """Return the first `most` unpacked bytes of the variable at `start`, and its whole size."""
    stream.seek(start)
    kind, size = struct.unpack(order + "2I", stream.read(8))
    content = stream.read(min(size, most))
    if kind == _COMPRESSED:
        inflater = zlib.decompressobj()
        kind, size = struct.unpack(order + "2I", inflater.decompress(content, 8))
        # A few bytes to spare, so that zlib reaches its checksum.
        content = inflater.decompress(inflater.unconsumed_tail, min(size + 8, most))
    if kind != _MATRIX:
        raise ValueError("a variable is not a matrix")
    return memoryview(content)[:size], size


def _elements(content: memoryview, order: str) -> Iterator[_Element]:
    start = 0
    while start + 8 <= len(content):
        kind, size = struct.unpack_from(order + "2I", content, start)
        if kind >> 16:  # A small element shares its eight bytes with its tag.
            yield kind & 0xFFFF, content[start + 4 : start + 4 + min(kind >> 16, 4)]
            start += 8
        else:
            yield kind, content[start + 8 : start + 8 + size]
            start += 8 + size + -size % 8


def _numbers(element: _Element, order: str) -> Array:
    return np.frombuffer(element[1], order + _STORED_TYPES[element[0]])


def _matrix(content: memoryview, order: str) -> _Matrix | None:
    """Return a matrix's description; None if it is empty, or text, a function or an object."""
    if not content:
        return None
    parts = _elements(content, order)
    flags = struct.unpack_from(order + "I", next(parts)[1])[0]
    if flags & 0xFF not in (_CELL, _STRUCT, _SPARSE, *_NUMERIC_CLASSES):
        return None
    shape = tuple(np.frombuffer(next(parts)[1], order + "u4").tolist())
    name = bytes(next(parts)[1]).decode("latin-1")
    return _Matrix(order, flags, shape, name, parts) if math.prod(shape) else None


def _members(container: _Matrix) -> Iterator[tuple[str, _Matrix]]:
    count = math.prod(container.shape)
    if count > MAX_MEMBERS:
        return
    steps: Iterator[str] = (f"{{{index + 1}}}" for index in range(count))
    if container.kind == _STRUCT:
        width = int(_numbers(next(container.parts), container.order)[0])
        names = bytes(next(container.parts)[1]).decode("latin-1")
        fields = [names[at : at + width].split("\0")[0] for at in range(0, len(names), width or 1)]
        items = [""] if count == 1 else [f"({index + 1})" for index in range(count)]
        steps = (f"{item}.{field}" for item in items for field in fields)
    for step, (kind, content) in zip(steps, container.parts, strict=False):
        if kind == _MATRIX and (member := _matrix(content, container.order)):
            yield step, member


def _numeric(matrix: _Matrix, route: tuple[str, ...]) -> Iterator[Variable]:
    if matrix.kind not in (_CELL, _STRUCT):
        yield Variable(route, matrix.shape, matrix.kind == _SPARSE, bool(matrix.flags & _COMPLEX))
    elif len(route) < MAX_NESTING:
        for step, member in _members(matrix):
            yield from _numeric(member, (*route, step))


def _sparse(matrix: _Matrix) -> Any:
    from scipy.sparse import csc_array

    rows, starts = (
        _numbers(part, matrix.order).astype(np.int64) for part in islice(matrix.parts, 2)
    )
    rows = rows[: starts[-1]]
    if matrix.flags & _LOGICAL:  # MATLAB gives these the wrong type code. They are all true.
        values = np.ones(len(rows), bool)
    else:
        values = _numbers(next(matrix.parts), matrix.order)[: len(rows)].astype(np.float64)
    return csc_array((values, rows, starts), matrix.shape)
