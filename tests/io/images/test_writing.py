import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tvrestore import InputError, read_image, write_image
from tvrestore.io.images import Picture, check_writable

LOSSLESS = {
    ".png": ["u1", "u2"],
    ".bmp": ["u1"],
    ".tif": ["u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"],
    ".npy": ["u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"],
    ".mat": ["u1", "u2", "i2", "i4", "f4", "f8"],
    ".fits": ["u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8"],
}
SHAPES = st.builds(
    lambda rows, columns, colour: (rows, columns, *colour),
    st.integers(1, 7),
    st.integers(1, 7),
    st.sampled_from([(), (3,)]),
)
RAMP = np.linspace(0, 1, 48).reshape(6, 8)


def reopened(folder, array):
    np.save(folder / "source.npy", array)
    return read_image(folder / "source.npy")


@pytest.mark.parametrize("suffix", LOSSLESS)
@given(data=st.data())
def test_reading_and_writing_back_changes_no_byte(tmp_path_factory, suffix, data):
    if suffix == ".fits":
        pytest.importorskip("astropy")
    first, second = (tmp_path_factory.getbasetemp() / f"{name}{suffix}" for name in "ab")
    array = data.draw(arrays(st.sampled_from(LOSSLESS[suffix]), SHAPES))
    write_image(first, array)
    picture = read_image(first)
    assert picture.pixels.shape == array.shape
    if array.dtype.kind == "f":
        assert_array_equal(picture.pixels, array)
    assert write_image(second, picture.pixels, like=picture) == ()
    dated = 116 if suffix == ".mat" else 0
    if not np.isnan(array).any():  # NaN has many spellings.
        assert second.read_bytes()[dated:] == first.read_bytes()[dated:]


def test_lossless_webp_stays_lossless_even_under_transparency(tmp_path):
    rgba = np.random.default_rng(0).integers(256, size=(9, 9, 4), dtype=np.uint8)
    rgba[:3, :, 3] = 0
    Image.fromarray(rgba).save(tmp_path / "in.webp", lossless=True, exact=True)
    picture = read_image(tmp_path / "in.webp")
    write_image(tmp_path / "out.webp", picture.pixels, like=picture)
    assert_array_equal(Image.open(tmp_path / "out.webp"), rgba)


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "i2", "i8"])
def test_integers_are_written_as_they_are(tmp_path, dtype):
    values = np.array([[0, 7, 255]], dtype)
    for name in "out.png", "out.tif":
        assert write_image(tmp_path / name, values) == ()
        assert_array_equal(imagecodecs.imread(tmp_path / name), values)


@pytest.mark.parametrize("source", [None, "u1", "u2", "f4"])
@pytest.mark.parametrize("depth", [8, 16])
def test_overshoot_saturates_with_no_wrap_and_no_stretch(tmp_path, source, depth):
    like = source and reopened(tmp_path, np.array([[0, 1, 1, 0, 1]], source))
    write_image(tmp_path / "out.png", [[-0.3, 0.2, 0.6, 1.01, 3.0]], like=like, depth=depth)
    expected = np.array([[0, 0.2, 0.6, 1, 1]]) * (2**depth - 1)
    assert_array_equal(Image.open(tmp_path / "out.png"), np.rint(expected))


@pytest.mark.parametrize(("low", "high"), [(-40, 9000), (1000, 1001), (0, 1e-9), (0, 1.9)])
def test_measurements_are_scaled_into_integers_with_a_notice(tmp_path, low, high):
    like = reopened(tmp_path, low + (high - low) * RAMP)
    notices = write_image(tmp_path / "out.png", like.pixels, like=like)
    assert_allclose(np.asarray(Image.open(tmp_path / "out.png")) / 65535, RAMP, atol=1e-5)
    assert f"{low:g} is black and {high:g} is white" in notices[-1]


def test_an_array_in_other_units_is_scaled_too(tmp_path):
    assert "5000 is white" in write_image(tmp_path / "out.png", 5000 * RAMP, depth=8)[0]
    assert_allclose(Image.open(tmp_path / "out.png"), 255 * RAMP, atol=0.5)


def test_a_bright_star_does_not_black_out_an_8_bit_sky(tmp_path):
    sky = np.random.default_rng(0).normal(100, 5, (64, 64))
    sky[9, 9] = 60000
    notices = write_image(tmp_path / "out.png", sky, like=reopened(tmp_path, sky), depth=8)
    assert 100 < np.median(Image.open(tmp_path / "out.png")) < 155
    assert "saturated" in notices[-1]


def test_the_ringing_of_a_hot_pixel_does_not_set_the_scale(tmp_path):
    source = np.tile(np.linspace(0, 1000, 64), (64, 1))
    result = source.copy()
    result[9, 30:32] = -8000, 6000
    write_image(tmp_path / "out.png", result, like=reopened(tmp_path, source))
    assert_allclose(Image.open(tmp_path / "out.png"), result.clip(0, 1000) * 65.535, atol=0.51)


def test_nan_is_kept_in_floats_and_counted_in_integers(tmp_path):
    pixels = np.array([[np.nan, np.inf, -np.inf, 0.2]])
    write_image(tmp_path / "out.tif", pixels)
    assert_array_equal(tifffile.imread(tmp_path / "out.tif"), pixels)
    assert "NaN" in write_image(tmp_path / "out.png", pixels, depth=8)[-1]
    assert_array_equal(Image.open(tmp_path / "out.png"), [[0, 255, 0, 51]])


def test_depth_is_chosen_or_else_kept(tmp_path):
    like = reopened(tmp_path, (255 * RAMP).astype("u1"))
    for depth, dtype in {None: "u1", 8: "u1", 16: "u2", "float": "f4"}.items():
        write_image(tmp_path / "out.TIF", RAMP, like=like, depth=depth)
        assert tifffile.imread(tmp_path / "out.TIF").dtype == dtype
    deep = reopened(tmp_path, (65535 * RAMP).astype("u2"))
    assert "8 bits" in write_image(tmp_path / "out.jpg", RAMP, like=deep)[0]


def test_hidden_colour_stays_hidden_where_there_is_no_alpha(tmp_path):
    like = Picture(np.zeros((1, 3), "u1"), alpha=np.array([[0, 0.2, 1]]))
    assert "transparency" in write_image(tmp_path / "out.bmp", like.pixels, like=like)[0]
    assert_array_equal(Image.open(tmp_path / "out.bmp"), [[255, 204, 0]])


def test_any_memory_layout_gives_the_same_file_and_is_left_alone(tmp_path):
    write_image(tmp_path / "plain.png", RAMP)
    for array in RAMP.astype(">f8"), np.asfortranarray(RAMP), RAMP.repeat(2, axis=1)[:, ::2]:
        write_image(tmp_path / "out.png", array)
        assert (tmp_path / "out.png").read_bytes() == (tmp_path / "plain.png").read_bytes()
        assert_array_equal(array, RAMP)


@pytest.mark.parametrize(
    ("name", "depth", "cause"),
    [
        ("out.xyz", None, r"one of: \.png"),
        ("out.heic", None, "HEIC cannot be written"),
        ("out.jpg", 16, "JPEG cannot hold 16-bit"),
        ("out.png", "float", "PNG cannot hold float"),
        ("out.png", 12, "Choose 8, 16"),
        ("gone/out.png", None, "folder does not exist"),
    ],
)
def test_a_bad_target_is_refused_before_and_after_a_run(tmp_path, name, depth, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name, depth)
    with pytest.raises(InputError, match=cause):
        write_image(tmp_path / name, RAMP, depth=depth)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "pixels",
    [[], [1.0], [[1], [1, 2]], [["a"]], 1j * RAMP, np.ones((2, 2, 5)), np.ones((1, 20000))],
)
def test_what_is_no_image_for_the_format_is_refused(tmp_path, pixels):
    with pytest.raises(InputError, match=r"out\.webp: "):
        write_image(tmp_path / "out.webp", pixels)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".webp", ".bmp", ".npy", ".mat"])
def test_a_disk_that_fills_in_the_last_bytes_leaves_the_earlier_file(
    tmp_path, suffix, check_full_disk
):
    file, pixels = tmp_path / f"out{suffix}", np.random.default_rng(0).random((40, 40, 3))
    check_full_disk(file, lambda: write_image(file, pixels))
