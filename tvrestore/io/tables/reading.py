"""From a file of any known format to a table."""

import gzip
from dataclasses import replace
from pathlib import Path

from tvrestore.errors import Advice, InputError
from tvrestore.io import File
from tvrestore.io.decoding import decoding, first_bytes
from tvrestore.io.images import is_image
from tvrestore.io.mat import is_mat
from tvrestore.io.tables import matrices, parquet
from tvrestore.io.tables.body import find_body
from tvrestore.io.tables.cells import Kind
from tvrestore.io.tables.delimited import SEPARATORS, DelimitedText, read_delimited
from tvrestore.io.tables.edits import CellFile
from tvrestore.io.tables.labels import column_number
from tvrestore.io.tables.pictures import read_picture
from tvrestore.io.tables.table import ReadOptions, Table
from tvrestore.io.tables.triplets import find_roles, read_triplets
from tvrestore.io.tables.wide import read_wide
from tvrestore.io.tables.workbook import Workbook, read_workbook
from tvrestore.learning.columns.kinds import named_kind

SUFFIXES = (
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".dat",
    ".xlsx",
    ".xlsm",
    ".mtx",
    ".gz",
    ".npy",
    ".mat",
    parquet.SUFFIX,
)
MAX_FILE_BYTES = 4 << 30  # The most entries, at 20 letters each.

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an Excel 97 file, or one with a password",
    b"%PDF": "a PDF file",
}


def read_table(file: File, options: ReadOptions | None = None) -> Table:
    """Read a table with gaps, whose format is told from its content."""
    path, options = Path(file), options or ReadOptions()
    head = first_bytes(path, 1024)
    if head.startswith(b"\x93NUMPY"):
        return _checked(matrices.read_npy(path, options), options)
    if is_mat(head):
        return _checked(matrices.read_mat(path, options), options)
    if is_image(path):
        return _checked(read_picture(path, options), options)
    return parse_table(read_content(path), str(path), options)


def parse_table(content: bytes, name: str, options: ReadOptions) -> Table:
    """Read a text or a workbook that is in memory."""
    if matrices.MARKET_BANNER in content[:128].replace(b"\0", b"").lower():
        return _checked(matrices.read_matrix_market(content, name, options), options)
    source = read_source(content, name, options)
    if isinstance(source, parquet.ParquetFile):
        options = replace(options, header=1, decimal="point")
    body = find_body(source.cells, name, options, source.separator)
    roles, notices = find_roles(source.cells, body, name, options)
    if roles:
        table = read_triplets(source, body, roles, name, options)
    else:
        table = read_wide(source, body, name, options)
    if isinstance(source, Workbook):
        table = replace(table, sheets=source.sheets)
        notices += source.notices
    elif isinstance(source, DelimitedText):
        table = replace(
            table, reading=f"{table.reading}; separated by {SEPARATORS[source.separator]}"
        )
        if source.encoding.guessed and (source.cells.kinds == Kind.TEXT).any():
            notices.append(
                Advice(
                    f"The text is not valid UTF-8 and was read as {source.encoding.codec}. "
                    "If labels look wrong,",
                    "encoding",
                )
            )
    return _checked(replace(table, notices=(*notices, *table.notices)), options)


def read_content(file: Path) -> bytes:
    """Return the bytes of a file, unpacked if it is gzipped."""
    is_packed = first_bytes(file, 2) == b"\x1f\x8b"
    too_large = InputError(f"{file}: it is over the limit of 4 GB for a table. Split it.")
    if file.stat().st_size > MAX_FILE_BYTES:
        raise too_large
    with decoding(file, "gzip" if is_packed else "table"):
        if not is_packed:
            return file.read_bytes()
        with gzip.open(file) as stream:  # Its header has no true size, so it is measured first.
            if stream.seek(MAX_FILE_BYTES + 1) > MAX_FILE_BYTES:
                raise too_large
            stream.seek(0)
            return stream.read()


def read_source(content: bytes, name: str, options: ReadOptions) -> CellFile:
    """Return the cells of a workbook, a Parquet file or a text."""
    if content[:4] in _UNREAD:
        raise InputError(f"{name}: this is {_UNREAD[content[:4]]}. Save it as XLSX or CSV.")
    if content.startswith(parquet.MAGIC) and b"\0" in content:  # A header may begin so, too.
        return parquet.read_parquet(content, name, options)
    if not content.startswith(b"PK\x03\x04"):
        return read_delimited(content, name, options)
    if Path(name).suffix.lower() in (".ods", ".npz", ".zip", ".numbers", ".xlsb"):
        raise InputError(f"{name}: this format cannot be read. Save the table as XLSX, CSV or NPY.")
    return read_workbook(content, name, options)


def _checked(table: Table, options: ReadOptions) -> Table:
    if not table.observed.nnz:
        raise InputError(f"{table.name}: every cell is a gap, so there is nothing to go by.")
    if abs(table.observed.data).max() > 1e150:  # Its square would overflow.
        raise InputError(
            Advice(
                f"{table.name}: it holds {abs(table.observed.data).max():.17g}, which is too "
                "large. If that marks a gap,",
                "gap",
            )
        )
    return replace(table, given_kinds=_given_kinds(table, options)) if options.kinds else table


def _given_kinds(table: Table, options: ReadOptions) -> dict[int, str]:
    if not table.has_kinds:
        raise InputError(
            f"{table.name}: only the columns of a wide table have kinds.", option="kind"
        )
    columns = {table.place(j): j for j in table.order.tolist()}
    names = [
        table.title(columns[place]) if place in columns else "" for place in range(max(columns) + 1)
    ]
    given = {column_number(label, names, table.name, "kind"): kind for label, kind in options.kinds}
    return {columns[place]: named_kind(kind) for place, kind in given.items() if place in columns}
