"""The numeric variables of MATLAB files, from version 4 to 7.3."""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.decoding import File, decoding, first_bytes, plain
from tvrestore.io.extras import require

_HEADER_BYTES = 128
_NUMERIC = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_COMPRESSED = 15  # miCOMPRESSED in MathWorks' "MAT-File Format".
# Before version 7.3 a struct or cell must be loaded to see what it holds. Larger ones are skipped.
_MAX_CONTAINER_BYTES = 2**29
_MAX_MEMBERS = 10_000
_MAX_NESTING = 6


@dataclass(frozen=True)
class Variable:
    """A numeric array in a MAT file, named as in MATLAB: `psf`, `scan.frame` or `frames{2}`."""

    name: str
    shape: tuple[int, ...]
    sparse: bool
    route: tuple[str | int, ...]  # Field names and cell indices, from the top of the file.


def is_mat(head: bytes) -> bool:
    """Tell from a file's first 128 bytes or more whether it is a MAT file."""
    return _version(head) is not None


def list_variables(file: File) -> tuple[Variable, ...]:
    """Return the non-empty numeric arrays, those inside structs and cells included."""
    version = _version_of(file)
    with decoding(file, "MAT"):
        if version != 7.3:
            return tuple(_classic_variables(Path(file), version))
        with _open_hdf5(file) as root:
            return tuple(_hdf5_variables(root, (), set()))


def load_variable(file: File, variable: Variable) -> Any:
    """Return one of `list_variables(file)` as an array, or as a scipy.sparse array.

    The caller checks `variable.shape` against its own limit first.
    """
    version = _version_of(file)
    with decoding(file, "MAT"):
        if version == 7.3:
            with _open_hdf5(file) as root:
                value = _hdf5_value(root, variable)
        else:
            value = _classic_value(Path(file), variable.route)
        if value.dtype.kind not in "buif":
            raise InputError(f"{variable.name} is complex. Save its real part or its magnitude.")
        if variable.sparse:
            from scipy.sparse import csc_array

            value = csc_array(value)
            value.check_format()  # Indices out of range would crash the compiled routines.
        return value


def _version(head: bytes) -> float | None:
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return 5
    if head[124:128] in (b"\x00\x02IM", b"\x02\x00MI"):
        return 7.3
    # Version 4 has no signature: five small integers, then a name that ends in a zero byte.
    for order, machine in (("<", 0), (">", 1000)):
        kind, _, _, imaginary, length = struct.unpack(order + "5I", head[:20].ljust(20))
        known = 0 <= kind - machine <= 52 and kind % 10 <= 2 and imaginary <= 1
        if known and 1 < length <= 64 and head[20 : 20 + length].find(0) == length - 1:
            return 4
    return None


def _version_of(file: File) -> float:
    version = _version(first_bytes(file, _HEADER_BYTES))
    if version is None:
        raise InputError(f"{file}: this is not a MAT file. Save it again from MATLAB.")
    return version


def _variable(route: tuple[str | int, ...], shape: tuple[int, ...], sparse: bool) -> Variable:
    steps = (f"{{{step + 1}}}" if isinstance(step, int) else f".{step}" for step in route)
    return Variable(plain("".join(steps)[1:]), tuple(map(int, shape)), sparse, route)


def _classic_variables(file: Path, version: float) -> Iterator[Variable]:
    from scipy.io import whosmat

    sizes = list(_unpacked_sizes(file)) if version == 5 else []
    with file.open("rb") as stream:
        listed = whosmat(stream)
    for index, (name, shape, kind) in enumerate(listed):
        if name.startswith("__") or not math.prod(shape):
            continue
        if kind in _NUMERIC:
            yield _variable((name,), shape, kind == "sparse")
        elif (
            kind in ("struct", "cell")
            and sizes[index] <= _MAX_CONTAINER_BYTES
            and math.prod(shape) <= _MAX_MEMBERS
        ):
            yield from _classic_members(_classic_value(file, (name,)), (name,))


def _unpacked_sizes(file: Path) -> Iterator[int]:
    """Yield the size in bytes of each variable of a version 5 to 7 file, from its tag alone."""
    end = file.stat().st_size
    with file.open("rb") as stream:
        tag = struct.Struct("<2I" if stream.read(_HEADER_BYTES).endswith(b"IM") else ">2I")
        while stream.tell() < end:
            kind, size = tag.unpack(stream.read(tag.size))
            following = stream.tell() + size
            if following > end:
                raise EOFError("it ends in the middle of a variable")
            if kind == _COMPRESSED:
                _, size = tag.unpack(zlib.decompressobj().decompress(stream.read(1024), tag.size))
            yield size
            stream.seek(following)


def _classic_members(value: Any, route: tuple[str | int, ...]) -> Iterator[Variable]:
    if len(route) > _MAX_NESTING or not hasattr(value, "dtype") or not math.prod(value.shape):
        return
    if value.dtype.kind in "buif":
        yield _variable(route, value.shape, not isinstance(value, np.ndarray))
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _classic_members(_member(value, field), (*route, field))
    elif value.dtype.names or value.dtype.kind == "O":
        for index in range(min(value.size, _MAX_MEMBERS)):
            yield from _classic_members(_member(value, index), (*route, index))


def _member(container: Any, step: str | int) -> Any:
    members = container.ravel(order="F")
    if isinstance(step, str):
        return members[0][step]
    return members[step : step + 1] if container.dtype.names else members[step]


def _classic_value(file: Path, route: tuple[str | int, ...]) -> Any:
    from scipy.io import loadmat

    def load(**options: bool) -> Any:
        with file.open("rb") as stream:
            value = loadmat(stream, variable_names=[route[0]], **options)[route[0]]
        for step in route[1:]:
            value = _member(value, step)
        return value

    # MATLAB packs whole doubles into small integers, which `mat_dtype` undoes. It also drops
    # imaginary parts, so it is used only where there are none.
    value = load()
    return load(mat_dtype=True) if value.dtype.kind in "uiOV" else value


def _open_hdf5(file: File) -> Any:
    return require("h5py", "mat", "Reading a MAT file of version 7.3").File(file, "r")


def _hdf5_variables(node: Any, route: tuple[str | int, ...], seen: set[Any]) -> Iterator[Variable]:
    import h5py

    if len(route) > _MAX_NESTING or node.id in seen or node.attrs.get("MATLAB_empty"):
        return
    seen.add(node.id)
    kind = node.attrs.get("MATLAB_class", b"double")
    numeric = (kind.decode("latin-1") if isinstance(kind, bytes) else kind) in _NUMERIC
    if "MATLAB_sparse" in node.attrs:
        yield _variable(route, (node.attrs["MATLAB_sparse"], len(node["jc"]) - 1), True)
    elif isinstance(node, h5py.Group):
        for name in node:
            # Other kinds of link, like external storage below, could lead into other files.
            if name[0] != "#" and isinstance(node.get(name, getlink=True), h5py.HardLink):
                yield from _hdf5_variables(node[name], (*route, name), seen)
    elif node.external or node.is_virtual or not node.size:
        return
    elif h5py.check_ref_dtype(node.dtype):
        references = node[()].ravel() if node.size <= _MAX_MEMBERS else ()
        for index, reference in enumerate(references):
            yield from _hdf5_variables(node.file[reference], (*route, index), seen)
    elif numeric:
        yield _variable(route, node.shape[::-1], False)


def _hdf5_value(root: Any, variable: Variable) -> Any:
    from scipy.sparse import csc_array

    node = root
    for step in variable.route:
        node = node[step] if isinstance(step, str) else root[node[()].ravel()[step]]
    if not variable.sparse:
        value = np.asarray(node[()]).T  # MATLAB stores columns first.
        return value.astype(bool) if node.attrs.get("MATLAB_class") == b"logical" else value
    if "data" not in node:
        return csc_array(variable.shape)
    parts = [node[name] for name in ("data", "ir", "jc")]
    if any(part.external or part.is_virtual for part in parts):
        raise InputError(f"{variable.name} is stored in another file. Save it again from MATLAB.")
    values, rows, starts = (part[()] for part in parts)
    if values.dtype.names:  # Complex, which the caller refuses.
        return values
    return csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), variable.shape)
