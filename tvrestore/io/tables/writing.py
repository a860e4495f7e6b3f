"""From a table and its completion to a file, in the original's format or in another."""

from pathlib import Path

import numpy as np

from tvrestore.errors import Advice, InputError
from tvrestore.io.tables import matrices, parquet, spreadsheets
from tvrestore.io.tables.cells import Kind
from tvrestore.io.tables.delimited import DelimitedText
from tvrestore.io.tables.matrices import MatrixOrigin
from tvrestore.io.tables.table import Predictor, Table
from tvrestore.io.tables.triplets import TripletOrigin
from tvrestore.io.tables.wide import WideOrigin
from tvrestore.limits import MAX_TABLE_ENTRIES

SUFFIXES = (*spreadsheets.SUFFIXES, *matrices.SUFFIXES, parquet.SUFFIX)


def own_suffix(table: Table) -> str:
    """Return the suffix under which a table keeps its format."""
    suffixes = (
        Path(table.name).suffix.lower(),
        ".png",
        ".csv",
        ".tsv",
        ".xlsx",
        parquet.SUFFIX,
        ".npy",
        ".mat",
    )
    otherwise = ".csv" if table.layout == "triplets" else ".mtx"
    return next((each for each in suffixes if each and table.origin.accepts(each)), otherwise)


def check_table_output(file: Path, table: Table) -> None:
    """Raise now what `write_table` would raise for this name after a long run."""
    suffix, (rows, columns) = file.suffix.lower(), table.shape
    if not table.origin.accepts(suffix) and suffix not in SUFFIXES:
        raise InputError(
            f"{file}: a table cannot be written so. End the name in {', '.join(SUFFIXES)}."
        )
    as_lines = table.layout == "triplets" and suffix not in (*matrices.SUFFIXES, parquet.SUFFIX)
    if rows * columns > MAX_TABLE_ENTRIES:
        if not (as_lines and isinstance(table.origin, TripletOrigin) and table.origin.gaps.any()):
            raise InputError(
                Advice(
                    f"{table.name}: filled, it has {rows:,} × {columns:,} cells, over the limit of "
                    f"{MAX_TABLE_ENTRIES:,}. Export the factors, or for the cells that you need,",
                    "pairs",
                )
            )
    elif suffix == ".xlsx":
        spreadsheets.check_xlsx(file, *((rows * columns, 3) if as_lines else table.shape))
    elif suffix == parquet.SUFFIX:
        parquet.library()


def write_table(file: Path, table: Table, predict: Predictor) -> list[str]:
    """Write the filled table, whole or not at all, and return notices."""
    check_table_output(file, table)
    suffix = file.suffix.lower()
    if table.origin.accepts(suffix):
        notices = table.origin.write(file, table, predict) + _formula_notices(table)
    elif suffix == parquet.SUFFIX:
        notices = parquet.write_parquet(file, table, predict)
    elif suffix in matrices.SUFFIXES:
        notices = MatrixOrigin(suffix).write(file, table, predict)
        if table.layout in ("wide", "triplets"):
            notices.append(f"A {suffix} file holds the numbers only, without labels.")
    else:
        notices = spreadsheets.write_records(file, table.origin.records(table, predict))
    if table.shape[0] * table.shape[1] > MAX_TABLE_ENTRIES:
        notices.append("Only the gaps that have a line were filled: all pairs would be too many.")
    return notices


def _formula_notices(table: Table) -> list[str]:
    origin = table.origin
    if not isinstance(origin, WideOrigin | TripletOrigin) or not isinstance(
        origin.source, DelimitedText
    ):
        return []
    cells = origin.source.cells
    words = np.flatnonzero(cells.kinds == Kind.TEXT)
    risky = words[cells.having(spreadsheets.looks_like_formula, words)]
    return spreadsheets.formula_notices([cells.text(cell) for cell in risky[:1]])
