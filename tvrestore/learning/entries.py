"""The observed entries of a table, checked and put in one form: a float64 CSR array."""

import sys
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
from scipy import sparse

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.learning.wording import counted

Entries: TypeAlias = sparse.csr_array  # Every stored value is observed, zeros included.
_CELLS_PER_BAND = 1 << 22  # A dense table is scanned in bands, so that it is never copied whole.


def observed_entries(observed: Any) -> tuple[Entries, tuple[str, ...]]:
    """Return the entries of a dense table with NaN gaps or of a sparse one, and any notices."""
    table = observed if sparse.issparse(observed) else _dense_array(observed)
    if table.ndim != 2 or 0 in table.shape:
        raise InputError(f"The table has shape {table.shape}. It needs rows and columns.")
    if table.dtype.kind not in "biuf":
        raise InputError(f"The table holds values of type {table.dtype}. Give real numbers.")
    entries, repeats = _from_sparse(table) if sparse.issparse(table) else (_from_dense(table), 0)
    if not entries.nnz:
        raise InputError("The table has no observed value. Give at least one.")
    if np.isinf(entries.data).any():
        raise InputError("The table holds an infinite value. Correct it, or make it a gap (NaN).")
    notice = f"{counted(repeats, 'value')} repeated a cell. Each such cell holds their average."
    return entries, (notice,) if repeats else ()


def _dense_array(observed: Any) -> Array:
    try:
        if is_frame(observed):  # Its nullable types have gaps of their own.
            return observed.to_numpy(float, na_value=np.nan)
        if np.ma.isMaskedArray(observed) and observed.dtype.kind in "biuf":
            return np.ma.filled(observed.astype(float), np.nan)
        table = np.asarray(observed)
        return table.astype(float) if table.dtype == object else table  # None becomes NaN.
    except (TypeError, ValueError):
        cure = (
            "For columns of text, give spreadsheet=True"
            if is_frame(observed)
            else "Mark gaps with NaN"
        )
        raise InputError(f"The table is not a rectangle of numbers. {cure}.") from None


def is_frame(table: Any) -> bool:
    """Tell whether this is a pandas DataFrame, without importing pandas."""
    return isinstance(table, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def _from_dense(table: Array) -> Entries:
    height = max(1, _CELLS_PER_BAND // table.shape[1])
    numbers = np.arange(table.shape[1], dtype=np.int32)
    values, columns, counts = [], [], []
    for top in range(0, len(table), height):
        band = table[top : top + height]
        seen = ~np.isnan(band)
        values.append(band[seen].astype(float))
        columns.append(np.broadcast_to(numbers, band.shape)[seen])
        counts.append(np.count_nonzero(seen, axis=1))
    join = np.concatenate
    return from_rows(join(values), join(columns), join(counts), table.shape[1])


def _from_sparse(table: Any) -> tuple[Entries, int]:
    rows = table.tocsr()
    if rows.nnz == table.nnz and rows.has_canonical_format and not np.isnan(rows.data).any():
        values = rows.data.astype(float, copy=False)
        return from_rows(values, rows.indices, np.diff(rows.indptr), table.shape[1]), 0
    table = table.tocoo()
    seen = ~np.isnan(table.data)
    # SciPy adds up repeats. The imaginary parts count them, and keep a sum of 0 stored.
    tallies = sparse.csr_array(
        (table.data[seen].astype(float) + 1j, (table.row[seen], table.col[seen])), shape=table.shape
    )
    means = tallies.data.real / tallies.data.imag
    entries = from_rows(means, tallies.indices, np.diff(tallies.indptr), table.shape[1])
    return entries, int(seen.sum()) - entries.nnz


def from_rows(values: Array, columns: Array, counts: Array, width: int) -> Entries:
    """Return entries that are listed row after row, `counts` to each."""
    starts = np.append(0, np.cumsum(counts)).astype(np.int32 if len(values) < 2**31 else np.int64)
    return Entries((values, columns.astype(np.int32, copy=False), starts), (len(counts), width))


def dense(entries: Entries) -> Array:
    """Return the whole table, with NaN in its gaps."""
    table = np.full(entries.shape, np.nan)
    table[spread_rows(entries, np.arange(entries.shape[0])), entries.indices] = entries.data
    return table


def with_values(entries: Entries, values: Array) -> Entries:
    """Return other values on the same cells."""
    return Entries((values, entries.indices, entries.indptr), entries.shape)


def select(entries: Entries, chosen: Array) -> Entries:
    """Return the entries where `chosen` is true."""
    positions = np.flatnonzero(chosen)
    counts = np.diff(np.searchsorted(positions, entries.indptr))
    return from_rows(entries.data[positions], entries.indices[positions], counts, entries.shape[1])


def spread_rows(entries: Entries, per_row: Array) -> Array:
    """Return for each entry the value that `per_row` gives its row."""
    return np.repeat(per_row, np.diff(entries.indptr))


def column_counts(entries: Entries) -> Array:
    """Return the number of entries in each column."""
    return np.bincount(entries.indices, minlength=entries.shape[1])


def count_groups(entries: Entries) -> int:
    """Return the number of groups of rows and columns that share no entry with one another."""
    # Columns that share a row with the same first column are surely connected. Merging them first
    # leaves a graph of a few hundred nodes where the table has millions of entries.
    firsts = entries.indices[np.minimum(entries.indptr[:-1], entries.nnz - 1)]
    hubs = spread_rows(entries, firsts)
    merged = np.full(entries.shape[1], entries.shape[1], dtype=hubs.dtype)
    np.minimum.at(merged, entries.indices, hubs)
    here, there = merged[entries.indices], merged[hubs]
    apart = here != there
    pairs = np.unique(here[apart].astype(np.int64) * len(merged) + there[apart])
    graph = nx.Graph()
    graph.add_nodes_from(np.unique(merged[merged < len(merged)]).tolist())
    graph.add_edges_from(np.column_stack(np.divmod(pairs, len(merged))).tolist())
    return nx.number_connected_components(graph)
