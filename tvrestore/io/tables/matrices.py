"""Matrices without labels: NPY, MAT and Matrix Market files, and arrays in memory."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.errors import Advice, InputError
from tvrestore.io import mat
from tvrestore.io.atomic import replacing
from tvrestore.io.decoding import decoding
from tvrestore.io.images.formats.npy import read_header
from tvrestore.io.tables.table import (
    FilledNumber,
    Predictor,
    ReadOptions,
    Table,
    WrittenLine,
    check_size,
    entries_at,
    entries_of,
)
from tvrestore.io.tables.values import gap_numbers, stand_in_notices
from tvrestore.io.text import detect_encoding
from tvrestore.learning.wording import listed

SUFFIXES = (".npy", ".mat", ".mtx")
MARKET_BANNER = b"%%matrixmarket"


@dataclass(frozen=True)
class MatrixOrigin:
    """What a matrix file says beside its numbers."""

    suffix: str = ".npy"
    is_single: bool = False  # Its floats have 32 bits.
    variable: str = "completed"
    comments: str = ""
    is_listed: bool = True  # Matrix Market's "coordinate" form, not its "array" form.
    losses: tuple[str, ...] = ()  # Notices of what writing it again does not keep.

    def accepts(self, suffix: str) -> bool:
        return suffix == self.suffix

    def write(self, file: Path, table: Table, predict: Predictor) -> list[str]:
        blocks = table.filled_blocks(predict)
        dtype = np.dtype("<f4" if self.is_single else "<f8")
        with replacing(file) as stream:
            if self.suffix == ".npy":
                header = {"descr": dtype.str, "fortran_order": False, "shape": table.shape}
                np.lib.format.write_array_header_1_0(stream, header)
                stream.writelines(block.astype(dtype).tobytes() for block in blocks)
            elif self.suffix == ".mat":
                from scipy.io import savemat

                savemat(stream, {self.variable: np.concatenate(list(blocks), dtype=dtype)})
            else:
                stream.writelines(text.encode() for text in self._market_text(table, blocks))
        return list(self.losses)

    def records(self, table: Table, predict: Predictor) -> Iterator[WrittenLine]:
        for (_, given), filled in zip(table.blocks(), table.filled_blocks(predict), strict=True):
            for row, gaps in zip(filled.tolist(), np.isnan(given), strict=True):
                for j in np.flatnonzero(gaps).tolist():
                    row[j] = FilledNumber(row[j]) if row[j] == row[j] else ""
                yield row

    def _market_text(self, table: Table, blocks: Iterator[Any]) -> Iterator[str]:
        rows, columns = table.shape
        form = "coordinate" if self.is_listed else "array"
        yield f"%%MatrixMarket matrix {form} real general\n{self.comments}{rows} {columns}"
        if self.is_listed:
            yield f" {rows * columns}\n"
            for i, row in enumerate((row for block in blocks for row in block.tolist()), 1):
                yield "".join(f"{i} {j} {value!r}\n" for j, value in enumerate(row, 1))
        else:
            yield "\n"
            for column in np.concatenate(list(blocks)).T:
                yield "".join(f"{value!r}\n" for value in column.tolist())


def matrix_table(
    matrix: Any,
    name: str,
    reading: str,
    origin: MatrixOrigin,
    options: ReadOptions,
    notices: tuple[str, ...] = (),
    sheets: tuple[str, ...] = (),
) -> Table:
    """Return the table of a dense array with NaN in its gaps, or of a sparse one."""
    entries = None if isinstance(matrix, np.ndarray) else matrix.tocoo()
    with np.errstate(invalid="ignore", over="ignore"):
        values = np.array(matrix if entries is None else entries.data, np.float64)
        # A float32 that was written as -99.9 is not the float64 of that name.
        stand_ins = np.array(gap_numbers(options), "f4" if origin.is_single else "f8")
    values[np.isin(values, stand_ins)] = np.nan
    found = [*notices, *stand_in_notices(values)]
    if np.isinf(values).any():
        found.append("Infinite values count as gaps.")
    if entries is None:
        observed = entries_of(values)
    else:
        observed, repeats = entries_at(entries.row, entries.col, values, matrix.shape)
        found += repeats
    return Table(
        name=name,
        observed=observed,
        row_labels=range(1, matrix.shape[0] + 1),
        column_labels=range(1, matrix.shape[1] + 1),
        origin=origin,
        layout="matrix",
        reading=reading,
        notices=tuple(found),
        sheets=sheets,
    )


def read_npy(file: Path, options: ReadOptions) -> Table:
    name = str(file)
    with decoding(file, "NPY"):
        shape, dtype, _ = read_header(file)
        if len(shape) != 2 or dtype.kind not in "buif":
            raise InputError(
                f"it holds {dtype} of shape {shape}. Save a 2-D array of real numbers."
            )
        check_size(name, *shape, math.prod(shape))
        matrix = np.load(file, mmap_mode="r", allow_pickle=False)
    origin = MatrixOrigin(".npy", is_single=dtype.kind == "f" and dtype.itemsize <= 4)
    return matrix_table(matrix, name, "a NumPy array, with NaN for gaps", origin, options)


def read_mat(file: Path, options: ReadOptions) -> Table:
    """Read the variable that the options name, or else the largest matrix."""
    name = str(file)
    everything = mat.list_variables(file)
    matrices = {v.name: v for v in everything if len(v.shape) == 2 and min(v.shape) > 1}
    if not matrices:
        raise InputError(f"{name}: no variable is a matrix of numbers.")
    chosen = options.sheet or max(matrices, key=lambda key: math.prod(matrices[key].shape))
    if chosen not in matrices:
        raise InputError(f'{name}: there is no matrix "{chosen}". It has {listed(list(matrices))}.')
    variable = matrices[chosen]
    rows, columns = variable.shape
    check_size(name, rows, columns, 0 if variable.sparse else rows * columns)
    matrix = mat.load_variable(file, variable)
    origin = MatrixOrigin(
        ".mat",
        is_single=matrix.dtype == np.float32,
        variable=re.sub(r"\W+", "_", chosen, flags=re.ASCII).strip("_") or "completed",
        losses=("Only the completed variable was written.",) * (len(everything) > 1),
    )
    notice = Advice(
        f"The variable {chosen} of {listed(list(matrices))} was read. For another,", "sheet"
    )
    notices = (notice,) if len(matrices) > 1 and options.sheet is None else ()
    reading = f"the variable {chosen}, {'sparse' if variable.sparse else 'with NaN for gaps'}"
    return matrix_table(matrix, name, reading, origin, options, notices, tuple(matrices))


def read_matrix_market(content: bytes, name: str, options: ReadOptions) -> Table:
    """Read NIST's Matrix Market exchange format: real or integer, of any symmetry."""
    from scipy.sparse import coo_array

    text = detect_encoding(content, name, options.encoding).decode(content)
    stream = io.StringIO(text.lstrip(), newline=None)
    with decoding(name, "Matrix Market"):
        _, _, form, field, symmetry = stream.readline().lower().split()
        if field in ("pattern", "complex"):
            what = "places but no values" if field == "pattern" else "complex numbers"
            raise InputError(f"it holds {what}. A table needs real numbers.")
        mirror = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}[symmetry]
        comments = []
        while (line := stream.readline()).lstrip().startswith("%") or line.isspace():
            comments.append(line.lstrip().encode(errors="replace").decode())
        rows, columns, *stated = map(int, line.split())
        is_listed = {"coordinate": True, "array": False}[form]
        check_size(name, rows, columns, stated[0] if is_listed else rows * columns)
        if is_listed:
            i, j, values = np.loadtxt(stream, "i8,i8,f8", comments="%", ndmin=1, unpack=True)
            i, j, count = i - 1, j - 1, stated[0]
        else:
            values = np.loadtxt(stream, comments="%", ndmin=1).ravel()
            count = rows * (rows + mirror) // 2 if mirror else rows * columns
        if len(values) != count:
            raise InputError(f"its header says {count:,} entries, but it has {len(values):,}.")
        if not is_listed:  # Column after column; of a symmetric matrix, from the diagonal down.
            j, i = (
                np.triu_indices(rows, mirror < 0) if mirror else np.divmod(np.arange(count), rows)
            )
        if mirror:
            off, zeros = i != j, np.arange(rows if mirror < 0 else 0)
            i, j = np.concatenate([i, j[off], zeros]), np.concatenate([j, i[off], zeros])
            values = np.concatenate([values, mirror * values[off], np.zeros(len(zeros))])
        matrix = coo_array((values, (i, j)), shape=(rows, columns))
    origin = MatrixOrigin(".mtx", comments="".join(comments), is_listed=is_listed)
    return matrix_table(matrix, name, f"a {symmetry} Matrix Market matrix", origin, options)
