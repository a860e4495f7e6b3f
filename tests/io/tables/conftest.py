import numpy as np
import pytest

from tvrestore.io.tables.reading import read_table
from tvrestore.io.tables.table import ReadOptions
from tvrestore.io.tables.writing import write_table


@pytest.fixture
def read(tmp_path):
    """Save a text or bytes as a file, and read it as a table."""

    def read(content, name="in.csv", **options):
        file = tmp_path / name
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(file, ReadOptions(**options))

    return read


@pytest.fixture
def fill(tmp_path):
    """Write a table with one value in every gap, and return the file."""

    def fill(table, name="out.csv", value=7.0):
        fill.notices = write_table(tmp_path / name, table, lambda i, j: np.full(len(i), value))
        return tmp_path / name

    return fill
