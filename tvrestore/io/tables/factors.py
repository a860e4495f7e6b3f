"""A completion as its factors, from which any cell can be worked out."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.atomic import replacing
from tvrestore.io.tables import spreadsheets
from tvrestore.io.tables.table import Table, WrittenLine

if TYPE_CHECKING:
    from tvrestore.learning.completion.result import Completion

FORMAT_VERSION = 1
SUFFIXES = (".npz", ".mat", *spreadsheets.SUFFIXES)


def check_factors_output(file: Path, table: Table) -> None:
    """Raise now what `write_factors` would raise for this name after a long run."""
    if file.suffix.lower() not in SUFFIXES:
        raise InputError(f"{file}: for factors, end the name in one of {', '.join(SUFFIXES)}.")
    if file.suffix.lower() == ".xlsx":
        spreadsheets.check_xlsx(file, sum(table.shape) + 4, 4)


def write_factors(file: Path, table: Table, fit: Completion) -> list[str]:
    """Write the factors, offsets and labels, and return notices."""
    check_factors_output(file, table)
    if file.suffix.lower() in spreadsheets.SUFFIXES:
        return spreadsheets.write_records(file, _records(table, fit))
    is_npz = file.suffix.lower() == ".npz"
    text = str if is_npz else object  # For MATLAB, a cell array.
    arrays: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "left": fit.left,
        "singular_values": fit.singular_values,
        "right": fit.right,
        "row_offsets": fit.offsets.rows,
        "column_offsets": fit.offsets.columns,
        "column_scales": fit.offsets.scales,
        "limits": np.array(fit.offsets.limits),
        "row_labels": np.array(list(map(str, table.row_labels)), text),
        "column_labels": np.array(list(map(str, table.column_labels)), text),
    }
    with replacing(file) as stream:
        if is_npz:
            np.savez(stream, **arrays)
        else:
            from scipy.io import savemat

            savemat(stream, arrays, oned_as="column")
    return []


def _records(table: Table, fit: Completion) -> Iterator[WrittenLine]:
    offsets = fit.offsets
    yield ["kind", "label", "offset", "scale", *(f"factor_{k + 1}" for k in range(fit.rank))]
    yield ["singular values", "", "", "", *fit.singular_values.tolist()]
    for name, limit in zip(("least", "greatest"), offsets.limits, strict=True):
        if np.isfinite(limit):
            yield ["limit", name, float(limit), *[""] * (1 + fit.rank)]
    for row, label in enumerate(table.row_labels):
        yield ["row", str(label), float(offsets.rows[row]), "", *fit.left[row].tolist()]
    for column, label in enumerate(table.column_labels):
        place = [float(offsets.columns[column]), float(offsets.scales[column])]
        yield ["column", str(label), *place, *fit.right[column].tolist()]
