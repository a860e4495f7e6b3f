"""Whatever happens to a file, reading and writing it ends in a result or an `InputError`.

`python -m tests.io.tables.test_damage SECONDS` goes on with further seeds, within 2 GB.
"""

import contextlib
import gzip
import io
import itertools
import random
import sys
import tempfile
import time
import zipfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from tvrestore.errors import InputError
from tvrestore.io.tables.pairs import read_pairs
from tvrestore.io.tables.reading import read_table
from tvrestore.io.tables.writing import own_suffix, write_table

ROWS = [["id", "kind", "a", "b", "sum"]]
ROWS += [[n, "xy"[n % 2], n + 0.5, None if n % 3 else 2 * n, f"=C{n + 1}"] for n in range(1, 9)]
PIECES = [*(bytes([letter]) for letter in b',;"\n\r\t 0.-e%<>/\0\xff'), b"NA", b"1e999", b"-1"]
PIECES += [b"9" * 20, b"4000000", b"::", b"\xef\xbb\xbf", b"inf", b"ZZZ", b"\xed\xa0\x80"]


def samples():
    wide = "".join(",".join(map(str, row)) + "\n" for row in ROWS).replace("None", "").encode()
    array = io.BytesIO()
    np.save(array, np.array([[1, np.nan], [2, 3]]))
    found = {
        "in.csv": wide,
        "in.csv.gz": gzip.compress(wide, mtime=0),
        "in.txt": b"user item rating\na x 1\nb x 2\nb y NA\nc y 4.5\n",
        "in.mtx": b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 1 2\n3 2 1.5\n",
        "in.npy": array.getvalue(),
    }
    if find_spec("openpyxl"):
        import openpyxl

        book, stream = openpyxl.Workbook(), io.BytesIO()
        for row in ROWS:
            book.active.append(row)
        book.active.merge_cells("C3:D3")
        book.save(stream)
        found["in.xlsx"] = stream.getvalue()
    if find_spec("pyarrow"):
        import pyarrow.parquet

        columns, stream = {name: rest for name, *rest in zip(*ROWS, strict=True)}, io.BytesIO()
        pyarrow.parquet.write_table(pyarrow.table(columns), stream, compression="none")
        found["in.parquet"] = stream.getvalue()
    return found


SAMPLES = samples()


def damaged(content, chance):
    if content.startswith(b"PK") and chance.random() < 0.9:  # Inside, past the checksums.
        victim = chance.choice(["xl/worksheets/sheet1.xml"] * 3 + ["xl/styles.xml"])
        stream = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
            for part in old.namelist():
                data = old.read(part)
                new.writestr(part, damaged(data, chance) if part == victim else data)
        return stream.getvalue()
    for _ in range(chance.choice([1, 1, 2, 6])):
        place = chance.randrange(len(content) + 1)
        piece = chance.choice([*PIECES, chance.randbytes(1), content[place : place + 30], b""])
        skipped = chance.choice([len(piece)] * 4 + [0, 1, 9, len(content)])
        content = content[:place] + piece + content[place + skipped :]
    return content


def survives(folder, name, seed):
    """Return whether the damaged file could still be read."""
    file = folder / name
    file.write_bytes(damaged(SAMPLES[name], random.Random(seed)))
    try:
        table = read_table(file)
    except InputError:
        return False
    assert np.isfinite(table.observed.data).all()
    assert len(table.gap_counts) == len(table.order)
    for suffix in (own_suffix(table), ".tsv") if table.gaps < 10_000 else ():
        with contextlib.suppress(InputError):
            write_table(folder / f"out{suffix}", table, lambda i, j: np.ones(len(i)))
    with contextlib.suppress(InputError):
        read_pairs(file, table)
    return True


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_and_written_or_refused(tmp_path, name):
    outcomes = [survives(tmp_path, name, seed) for seed in range(25)]
    assert not all(outcomes) or name == "in.csv"


if __name__ == "__main__":
    import resource
    import traceback

    resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
    with tempfile.TemporaryDirectory() as place:
        for seed in itertools.count():
            for name in SAMPLES:
                start = time.process_time()
                try:
                    survives(Path(place), name, seed)
                    assert seed == 0 or time.process_time() - start < 3, "too slow"
                except Exception:
                    print(name, seed, *traceback.format_exc().splitlines()[-4:], sep=" | ")
            if time.process_time() > float(sys.argv[1]):
                sys.exit(print(f"{(seed + 1) * len(SAMPLES):,} files were tried."))
