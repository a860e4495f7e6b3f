"""Parquet files, through pyarrow. Their columns are read as cells, like those of any sheet."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.atomic import replacing
from tvrestore.io.extras import require
from tvrestore.io.tables.cells import Cells, cell_text
from tvrestore.io.tables.edits import Edits
from tvrestore.io.tables.table import Predictor, ReadOptions, Table, check_size

MAGIC, SUFFIX = b"PAR1", ".parquet"


@dataclass(frozen=True, eq=False)
class ParquetFile:
    """An Arrow table as it was read, and its cells below a line of names."""

    arrow: Any
    cells: Cells
    text_columns: tuple[int, ...]  # Those that are no numbers, whatever their cells look like.
    separator = None

    def accepts(self, suffix: str) -> bool:
        return suffix == SUFFIX

    def write(self, file: Path, edits: Iterable[Edits]) -> list[str]:
        """Write it with some cells replaced. A column keeps its type if that can hold them."""
        fills: dict[int, dict[int, Any]] = defaultdict(dict)
        for chunk in edits:
            for line, column, content in chunk.items():
                fills[column][line - 1] = content
        arrow, widened = self.arrow, []
        for column, cells in fills.items():
            field, filled = arrow.field(column), _with_fills(arrow.column(column), cells)
            if filled.type != field.type:
                widened.append(field.name)
            arrow = arrow.set_column(column, field.with_type(filled.type), filled)
        _write(file, _without_pandas_types(arrow, widened))
        return [f"{name} now holds floats, since its fills have decimals." for name in widened]


def library() -> Any:
    """Return pyarrow, or say how to install it."""
    for module in ("pyarrow.parquet", "pyarrow.compute"):
        require(module, "parquet", "Working with Parquet")
    return require("pyarrow", "parquet", "Working with Parquet")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged file fails in Thrift, a codec or JSON, in many ways.
        raise InputError(f"{name}: this is not a whole Parquet file. Save it again.") from error


def read_parquet(content: bytes, name: str, options: ReadOptions) -> ParquetFile:
    pa = library()
    with _reading(name):
        stored = pa.parquet.ParquetFile(pa.BufferReader(content))
        rows, width = stored.metadata.num_rows, stored.metadata.num_columns
        check_size(name, rows, width, rows * width)
        arrow = stored.read(use_threads=False)
        arrow.validate(full=True)
        if not arrow.num_columns or not arrow.num_rows:
            raise InputError(f"{name}: the file is empty.")
        index = (arrow.schema.pandas_metadata or {}).get("index_columns", [])
        is_number = [_is_number(pa, field.type) for field in arrow.schema]
        texts = [_texts(pa, *pair) for pair in zip(arrow.columns, is_number, strict=True)]
        lines = pa.compute.binary_join_element_wise(*texts, "\0").to_pylist()
        names = "\0".join(map(cell_text, arrow.column_names))
    flat = "\0".join([names, *lines, ""]).encode(errors="replace")
    cells = Cells(flat, np.arange(len(lines) + 2) * arrow.num_columns, options.gaps)
    others = (j for j, field in enumerate(arrow.schema) if not is_number[j] or field.name in index)
    return ParquetFile(arrow, cells, tuple(others))


def _is_number(pa: Any, kind: Any) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _texts(pa: Any, column: Any, is_number: bool) -> Any:
    if is_number:
        return column.cast(pa.string()).fill_null("NA")
    return pa.array(["NA" if each is None else cell_text(each) for each in column.to_pylist()])


def _with_fills(column: Any, cells: dict[int, Any]) -> Any:
    pa, rows, fills = library(), list(cells), list(cells.values())
    if isinstance(fills[0], str):  # A level of a category, which some other row holds already.
        holders = {cell_text(each).strip(): row for row, each in enumerate(column.to_pylist())}
        sources = np.arange(len(column))
        sources[rows] = [holders.get(cell_text(fill), row) for row, fill in cells.items()]
        return column.take(sources)
    values, is_filled = pa.array(fills, pa.float64()), np.isin(np.arange(len(column)), rows)
    try:
        values = values.cast(column.type)
    except pa.ArrowInvalid:
        column = column.cast(pa.float64(), safe=False)
    sources = np.where(is_filled, len(column) + np.cumsum(is_filled) - 1, np.arange(len(column)))
    return pa.chunked_array([*column.chunks, values]).take(sources)


def _without_pandas_types(arrow: Any, names: list[str]) -> Any:
    """Keep pandas from reading widened columns as the integers that they were."""

    described = arrow.schema.pandas_metadata
    if not (names and described):
        return arrow
    for column in described.get("columns", []):
        if column.get("field_name") in names:
            column.update(pandas_type="float64", numpy_type="float64")
    return arrow.replace_schema_metadata(
        {**arrow.schema.metadata, b"pandas": json.dumps(described)}
    )


def write_parquet(file: Path, table: Table, predict: Predictor) -> list[str]:
    """Write a table that came from another format: its numbers and its text, by column."""
    pa, width = library(), table.shape[1]
    values = np.concatenate(list(table.filled_blocks(predict)))
    if table.layout == "triplets":
        rows, columns = np.divmod(np.arange(values.size), width)
        labels = [
            pa.array(table.row_labels).take(rows),
            pa.array(table.column_labels).take(columns),
        ]
        _write(file, pa.table([*labels, values.ravel()], names=["row", "column", "value"]))
        return ["The file has the columns row, column and value, and no others."]
    arrays = [pa.array(column, from_pandas=True) for column in values.T]
    for j, text in enumerate(table.text_columns, width):
        codes = text.codes.astype(float)
        gaps = np.flatnonzero(codes < 0)
        codes[gaps] = predict(gaps, np.full(len(gaps), j)) if j in table.filled_text else np.nan
        arrays.append(
            pa.array(text.words, pa.string()).take(pa.array(codes, pa.int32(), from_pandas=True))
        )
    titles = [table.title(j) for j in table.order]
    names = [t if t not in titles[:n] else f"{t} ({n + 1})" for n, t in enumerate(titles)]
    _write(file, pa.table([arrays[j] for j in table.order], names=names))
    return ["Cells that were no numbers are null in the Parquet file."] * bool(len(table.kept))


def _write(file: Path, arrow: Any) -> None:
    with replacing(file) as stream:
        library().parquet.write_table(arrow, stream)
