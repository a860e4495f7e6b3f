import contextlib
import gzip
import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy import nan
from numpy.testing import assert_array_equal
from PIL import Image

from tvrestore.errors import InputError
from tvrestore.io.tables.reading import read_table
from tvrestore.io.tables.writing import write_table

GAPPY = np.array([[0.1, nan, 0], [nan, 1 / 3, 5]])
FILLED = np.nan_to_num(GAPPY, nan=7)
SPARSE = scipy.sparse.coo_array(([0.1, 0, 1 / 3, 5], ([0, 0, 1, 1], [0, 2, 1, 2])))


def saved(save, value, **options):
    stream = io.BytesIO()
    save(stream, value, **options)
    return stream.getvalue()


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f4"])
def test_npy_comes_back_bit_for_bit(read, fill, dtype):
    table = read(saved(np.save, np.asfortranarray(GAPPY.astype(dtype))), "in.npy")
    written = np.load(fill(table, "out.npy"))
    assert_array_equal(written, FILLED.astype(dtype))
    assert written.itemsize == np.dtype(dtype).itemsize
    assert_array_equal(np.loadtxt(fill(table), delimiter=","), FILLED.astype(dtype))


@pytest.mark.parametrize("matrix", [GAPPY, SPARSE])
def test_the_largest_matrix_of_a_mat_file_is_read(read, fill, matrix):
    content = saved(scipy.io.savemat, {"small": np.eye(2), "R": matrix})
    table = read(content, "in.mat")
    assert_array_equal(scipy.io.loadmat(fill(table, "out.mat"))["R"], FILLED)
    assert read(content, "in.mat", sheet="small").shape == (2, 2)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_stored_zero_of_matrix_market_is_data(read, fill, pack):
    table = read(pack(saved(scipy.io.mmwrite, SPARSE, comment="by me")), "in.mtx")
    assert_array_equal(table.block(slice(None)), GAPPY)
    file = fill(table, "out.mtx")
    assert_array_equal(scipy.io.mmread(file).toarray(), FILLED)
    assert "by me" in file.read_text()


@pytest.mark.parametrize(
    ("symmetry", "sign"), [("general", 2), ("symmetric", 1), ("skew-symmetric", -1)]
)
@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
def test_each_symmetry_of_matrix_market_is_unfolded(read, fill, symmetry, sign, form):
    half = np.array([[1.0, 2, 4], [8, 16, 32], [64, 128, 256]])
    matrix = half + sign * half.T
    table = read(saved(scipy.io.mmwrite, form(matrix), symmetry=symmetry), "in.mtx")
    assert_array_equal(table.block(slice(None)), matrix)
    written = scipy.io.mmread(fill(table, "out.mtx"))
    assert_array_equal(scipy.sparse.coo_array(written).toarray(), matrix)


@pytest.mark.parametrize("name", ["lund_a.mtx", "pores_1.mtx"])
def test_real_matrix_market_files_match_scipy(data, name):
    file = data / "matrix" / "matrixmarket" / name
    assert_array_equal(read_table(file).observed.toarray(), scipy.io.mmread(file).toarray())


def npy_header(shape):
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, fields)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (npy_header((10**6, 10**6)), "over the limit"),
        (npy_header((5, 5)), "cut short"),
        (saved(np.save, np.array([[{}]], object)), "real numbers"),
        (saved(np.save, np.ones(3)), "2-D array"),
        (saved(np.save, np.full((2, 2), nan)), "every cell is a gap"),
        ("%%MatrixMarket matrix coordinate real general\n9 9 9000000000\n", "over the limit"),
        ("%%MatrixMarket matrix coordinate real general\n9000000000 9 1\n1 1 1", "over the limit"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n", "says 2 entries"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n0 1 1\n", "damaged"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 1\n", "no values"),
    ],
)
def test_what_cannot_be_read_is_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize("content", [saved(np.save, GAPPY), saved(scipy.io.mmwrite, SPARSE)])
def test_damaged_files_are_read_or_refused(read, content):
    rng = np.random.default_rng(0)
    for place in rng.integers(0, len(content), 60):
        with contextlib.suppress(InputError):
            table = read(content[:place] + rng.bytes(1) + content[place + 1 :])
            assert np.isfinite(table.observed.data).all()


def test_transparent_pixels_are_filled_and_the_others_kept(read, fill):
    pixels = np.random.default_rng(0).integers(1, 256, (5, 4, 4), np.uint8)
    pixels[2, 1, 3] = 0
    table = read(saved(lambda file, a: Image.fromarray(a).save(file, "png"), pixels), "in.png")
    assert (table.shape, table.gaps) == ((5, 12), 3)
    pixels[2, 1] = [51, 51, 51, 255]
    assert_array_equal(np.asarray(Image.open(fill(table, "out.png", 0.2))), pixels)


def test_a_grey_value_can_mark_the_missing_pixels(read):
    pixels = np.array([[255, 254], [0, 255]], np.uint8)
    content = saved(lambda file, a: Image.fromarray(a).save(file, "png"), pixels)
    assert "--gap 0" in read(content).notices[0]
    assert_array_equal(np.isnan(read(content, gaps=("255",)).block(slice(None))), pixels == 255)


def test_a_failure_in_mid_export_leaves_the_earlier_file(read, tmp_path):
    def fail(rows, columns):
        raise OSError(28, "No space left on device")

    for name in ("out.csv", "out.tsv", "out.xlsx", "out.npy"):
        (tmp_path / name).write_text("earlier")
        with pytest.raises(InputError, match="No space left"):
            write_table(tmp_path / name, read("1,2\n2,\n"), fail)
        assert (tmp_path / name).read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 5
