"""NPY and MAT files."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, matlab, savemat
from scipy.sparse import csc_array

from tvrestore import InputError, read_image
from tvrestore.io.mat import list_variables, load_variable

STACK = np.random.default_rng(0).normal(size=(3, 6, 7))


class Touch:
    """Unpickling this makes a file."""

    def __init__(self, file):
        self.file = file

    def __reduce__(self):
        return self.file.touch, ()


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "in.npy", np.array([[Touch(tmp_path / "ran")]]), allow_pickle=True)
    with pytest.raises(InputError, match="objects"):
        read_image(tmp_path / "in.npy")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("array", "plane", "expected"),
    [
        (STACK, 2, STACK[2]),
        (np.asfortranarray(STACK.astype(">f8")), 1, STACK[1]),
        (STACK.T, 0, STACK.T),
        (STACK.T[..., :2], 1, STACK.T[..., 1]),
        (np.dstack([*STACK, STACK[0]]), 2, STACK[2]),
        (np.stack([STACK.T, -STACK.T]), 1, -STACK.T),
        (STACK[0, 0], 0, STACK[0, :1]),
        (STACK[0] > 0, 0, STACK[0] > 0),
        (np.array([[-5, 300]]), 0, [[-5, 300]]),
    ],
)
def test_the_shape_tells_colour_from_planes(tmp_path, array, plane, expected):
    np.save(tmp_path / "in.npy", array)
    assert_array_equal(read_image(tmp_path / "in.npy", plane=plane).pixels, expected)


def test_a_fourth_channel_of_bytes_is_alpha(tmp_path):
    np.save(tmp_path / "in.npy", np.full((5, 6, 4), 51, "u1"))
    assert_allclose(read_image(tmp_path / "in.npy").alpha, 0.2)


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_a_variable_is_picked_by_name(tmp_path, options):
    variables = {"gain": 2.0, "note": "text", "axis": STACK[0, 0], "x": STACK[0], "psf": STACK[1]}
    savemat(tmp_path / "in.mat", variables, **options)
    assert read_image(tmp_path / "in.mat").planes == ("x", "psf", "axis")
    assert_array_equal(read_image(tmp_path / "in.mat", plane="psf").pixels, STACK[1])
    with pytest.raises(InputError, match="x; psf; axis"):
        read_image(tmp_path / "in.mat", plane="y")


def test_stacks_structs_cells_and_sparse_matrices(tmp_path):
    cell = np.empty(2, object)
    cell[:] = ["text", STACK[1]]
    variables = {"z": STACK.T[..., :2], "scan": {"frames": cell}, "s": csc_array(STACK[2])}
    savemat(tmp_path / "in.mat", variables)
    expected = {"z, plane 1": STACK[1].T, "scan.frames{2}": STACK[1], "s": STACK[2]}
    for plane, values in expected.items():
        assert_array_equal(read_image(tmp_path / "in.mat", plane=plane).pixels, values)


def test_whole_doubles_that_matlab_packs_into_bytes_are_not_scaled(tmp_path):
    savemat(tmp_path / "in.mat", {"x": np.array([[1, 2], [3, 200]], "u1")})
    content = bytearray((tmp_path / "in.mat").read_bytes())
    content[144] = 6  # The array's class, now double. Its data stay bytes.
    (tmp_path / "in.mat").write_bytes(content)
    assert_array_equal(read_image(tmp_path / "in.mat").pixels, [[1, 2], [3, 200]])


@pytest.mark.parametrize(("value", "cause"), [(1j * STACK[0], "complex"), ("text", "no numeric")])
def test_what_is_not_real_numbers_is_refused(tmp_path, value, cause):
    savemat(tmp_path / "in.mat", {"x": value})
    with pytest.raises(InputError, match=cause):
        read_image(tmp_path / "in.mat")


def test_version_7_3(tmp_path):
    h5py = pytest.importorskip("h5py")
    file, sparse = tmp_path / "in.mat", csc_array(STACK[0] * (STACK[0] > 0))
    with h5py.File(file, "w", userblock_size=512) as root:
        root["a/image"] = STACK[0].T
        root.create_dataset("huge", (10**6, 10**6), "f8", chunks=(8, 8))
        root["link"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "/a")
        root["s/data"], root["s/ir"], root["s/jc"] = sparse.data, sparse.indices, sparse.indptr
        root["s"].attrs["MATLAB_sparse"] = 6
        root["text"] = np.full((4, 4), 65, "u2")
        root["text"].attrs["MATLAB_class"] = np.bytes_("char")
    with file.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert read_image(file).planes == ("a.image", "huge", "s")
    assert_array_equal(read_image(file).pixels, STACK[0])
    assert_array_equal(load_variable(file, list_variables(file)[2]).toarray(), sparse.toarray())
    with pytest.raises(InputError, match="over the limit"):
        read_image(file, plane="huge")


def test_no_wrong_byte_in_a_mat_file_does_worse_than_our_own_error(tmp_path):
    file = tmp_path / "in.mat"
    savemat(file, {"s": {"sparse": csc_array(np.eye(2)), "full": np.eye(2)}})
    content, refused = file.read_bytes(), 0
    for position in range(128, len(content)):
        for byte in b"\x0e", b"\xff":
            file.write_bytes(content[:position] + byte + content[position + 1 :])
            try:
                [read_image(file, plane=plane) for plane in (0, 1)]
            except InputError:
                refused += 1
    assert refused > 100


def test_files_from_many_matlab_versions_read_as_scipy_reads_them():
    files = sorted(Path(matlab.__file__).parent.glob("tests/data/test*_[4-7].*.mat"))
    if not files:
        pytest.skip("this scipy was installed without its test files")
    compared = 0
    for file in (file for file in files if "hdf5" not in file.name):
        for variable in list_variables(file):
            expected = loadmat(file)[variable.route[0]]
            if len(variable.route) == 1 and expected.dtype.kind != "c":
                assert abs(load_variable(file, variable) - expected).max() == 0, file.name
                compared += 1
    assert compared > 20


def test_a_version_4_name_of_two_gigabytes_is_damage(tmp_path):
    savemat(tmp_path / "in.mat", {"a": np.eye(2), "b": np.eye(2)}, format="4")
    content = bytearray((tmp_path / "in.mat").read_bytes())
    content[70:74] = (2**31 - 1).to_bytes(4, "little")
    (tmp_path / "in.mat").write_bytes(content)
    with pytest.raises(InputError, match="middle of a variable"):
        read_image(tmp_path / "in.mat")
