"""The numeric variables of MATLAB files, from version 4 to 7.3."""

import struct
from pathlib import Path
from types import ModuleType
from typing import Any

from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.decoding import decoding, first_bytes
from tvrestore.io.mat import version4, version5, version73
from tvrestore.io.mat.variable import Variable

__all__ = ["Variable", "is_mat", "list_variables", "load_variable"]


def is_mat(head: bytes) -> bool:
    """Tell from a file's first 128 bytes or more whether it is a MAT file."""
    return _version(head) is not None


def list_variables(file: File) -> tuple[Variable, ...]:
    """Return the non-empty numeric arrays, those inside structs and cells included."""
    with decoding(file, "MAT"):
        return tuple(_reader(file).variables(Path(file)))


def load_variable(file: File, variable: Variable) -> Any:
    """Return one of `list_variables(file)` as an array, or as a scipy.sparse array.

    The caller checks `variable.shape` against its own limit first.
    """
    with decoding(file, "MAT"):
        value = None if variable.is_complex else _reader(file).load(Path(file), variable)
        if value is None or value.dtype.kind not in "buif":
            raise InputError(f"{variable.name} is complex. Save its real part or its magnitude.")
        if variable.sparse:  # Indices out of range would crash scipy's compiled routines.
            value.check_format()
            if (value.indptr[1:] < value.indptr[:-1]).any():  # Unchecked above if it is all zeros.
                raise ValueError("a sparse matrix's columns overlap")
        return value


def _version(head: bytes) -> ModuleType | None:
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return version5
    if head[124:128] in (b"\x00\x02IM", b"\x02\x00MI"):
        return version73
    # Version 4 has no signature: five small integers, then a name that ends in a zero byte.
    for order, machine in (("<", 0), (">", 1000)):
        kind, _, _, imaginary, length = struct.unpack(order + "5I", head[:20].ljust(20))
        known = 0 <= kind - machine <= 52 and kind % 10 <= 2 and imaginary <= 1
        if known and 1 < length <= 64 and head[20 : 20 + length].find(0) == length - 1:
            return version4
    return None


def _reader(file: File) -> ModuleType:
    version = _version(first_bytes(file, version5.HEADER_BYTES))
    if version is None:
        raise InputError("this is not a MAT file. Save it again from MATLAB.")
    return version
