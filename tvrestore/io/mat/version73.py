"""MAT files of version 7.3, which are HDF5 files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.extras import require
from tvrestore.io.mat.variable import MAX_MEMBERS, MAX_NESTING, Variable

_NUMERIC_CLASSES = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def variables(file: Path) -> Iterator[Variable]:
    """Yield the numeric arrays."""
    with _open(file) as root:
        yield from _numeric(root, (), set())


def load(file: Path, variable: Variable) -> Any:
    """Return an array with MATLAB's order of axes."""
    from scipy.sparse import csc_array

    with _open(file) as node:
        for step in variable.route:
            node = dict(_members(node))[step]
        if not variable.sparse:
            value = np.asarray(node[()]).T
            return value.astype(bool) if node.attrs.get("MATLAB_class") == b"logical" else value
        parts = {step.lstrip("."): part for step, part in _members(node)}
        if "data" not in parts:
            return csc_array(variable.shape)
        if any(map(_is_elsewhere, parts.values())):
            raise InputError(f"{variable.name} is stored in another file. Save it again.")
        rows, starts = (parts[name][()].astype(np.int64) for name in ("ir", "jc"))
        return csc_array((parts["data"][()], rows, starts), variable.shape)


def _open(file: Path) -> Any:
    return require("h5py", "mat", "Reading a MAT file of version 7.3").File(file, "r")


def _is_elsewhere(dataset: Any) -> bool:
    return bool(dataset.external or dataset.is_virtual)


def _members(node: Any) -> Iterator[tuple[str, Any]]:
    """Yield the fields of a struct or the items of a cell, but nothing from another file."""
    import h5py

    if isinstance(node, h5py.Group):
        for name in node:
            if name[0] != "#" and isinstance(node.get(name, getlink=True), h5py.HardLink):
                yield name if node.name == "/" else f".{name}", node[name]
    elif h5py.check_ref_dtype(node.dtype) and node.size <= MAX_MEMBERS and not _is_elsewhere(node):
        for index, reference in enumerate(node[()].ravel()):
            yield f"{{{index + 1}}}", node.file[reference]


def _numeric(node: Any, route: tuple[str, ...], seen: set[Any]) -> Iterator[Variable]:
    if len(route) > MAX_NESTING or node.id in seen or node.attrs.get("MATLAB_empty"):
        return
    seen.add(node.id)
    kind = node.attrs.get("MATLAB_class", "double")
    numeric = (kind.decode("latin-1") if isinstance(kind, bytes) else kind) in _NUMERIC_CLASSES
    if "MATLAB_sparse" in node.attrs:
        parts = dict(_members(node))
        shape = int(node.attrs["MATLAB_sparse"]), len(parts[".jc"]) - 1
        yield Variable(route, shape, True, ".data" in parts and bool(parts[".data"].dtype.names))
    elif not hasattr(node, "dtype") or node.dtype.kind == "O":
        for step, member in _members(node):
            yield from _numeric(member, (*route, step), seen)
    elif numeric and node.size and not _is_elsewhere(node):
        yield Variable(route, node.shape[::-1], is_complex=node.dtype.kind not in "buif")
