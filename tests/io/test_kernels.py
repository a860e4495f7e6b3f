from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.signal import convolve2d

from tvrestore import InputError, read_image, read_kernel
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.io.images import Picture
from tvrestore.io.kernels import load_kernel, size_notices, write_kernel

COUNTS = np.array([[0, 10, 0, 0], [30, 200, 90, 5], [0, 40, 20, 0]])  # Lopsided, and even in width.
KERNEL = COUNTS / COUNTS.sum()


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "i4", "f4"])
def test_counts_of_any_type_are_as_if_they_summed_to_1(tmp_path, dtype):
    tifffile.imwrite(tmp_path / "k.tif", COUNTS.astype(dtype))
    assert_allclose(read_kernel(tmp_path / "k.tif"), KERNEL, rtol=1e-14)


@pytest.mark.parametrize("mode", ["L", "P", "RGB", "RGBA"])
@pytest.mark.parametrize("suffix", [".png", ".bmp", ".tif"])
def test_a_painted_kernel_in_a_large_black_frame(tmp_path, mode, suffix):
    Image.fromarray(np.pad(COUNTS, 100).astype("u1")).convert(mode).save(tmp_path / f"k{suffix}")
    kernel, notices = load_kernel(tmp_path / f"k{suffix}")
    assert_allclose(kernel, KERNEL, rtol=1e-14)
    assert notices == ()


@pytest.mark.parametrize("ink", [0, 255])
def test_a_stroke_on_a_clear_layer(tmp_path, ink):
    layer = np.dstack([np.full_like(COUNTS, ink), COUNTS]).astype("u1")
    Image.fromarray(layer).save(tmp_path / "k.png")
    assert_allclose(read_kernel(tmp_path / "k.png"), KERNEL, rtol=1e-6)


def test_fft_order_is_centred_with_a_warning(tmp_path):
    peak = np.outer([1, 4, 1], [1, 4, 1]) / 36
    np.save(tmp_path / "k.npy", np.fft.ifftshift(np.pad(peak, 6)))
    with pytest.warns(UserWarning, match="FFT order"):
        assert_allclose(read_kernel(tmp_path / "k.npy"), peak)


def test_a_background_is_noticed(tmp_path):
    np.save(tmp_path / "k.npy", np.pad(COUNTS, 8) + 3.0)
    assert "background" in load_kernel(tmp_path / "k.npy")[1][0]


def test_the_plane_of_a_stack_is_picked_or_announced(tmp_path):
    np.save(tmp_path / "k.npy", np.pad([COUNTS[::-1], COUNTS], ((0, 0), (2, 2), (2, 2))))
    assert_allclose(read_kernel(tmp_path / "k.npy", plane=1), KERNEL)
    assert "2 planes" in load_kernel(tmp_path / "k.npy")[1][0]


@pytest.mark.parametrize(
    ("content", "cause"), [("-1,0,1", "sum to 0"), ("", "empty"), ("1,nan,1", "(?i)nan")]
)
def test_what_is_no_blur_is_refused_with_the_name_and_cause(tmp_path, content, cause):
    (tmp_path / "k.csv").write_text(content)
    with pytest.raises(InputError, match=cause) as raised:
        read_kernel(tmp_path / "k.csv")
    assert "k.csv" in str(raised.value)


@pytest.mark.parametrize("name", ["k.mat", "k.png", "kernel"])
def test_text_is_read_under_any_name(tmp_path, name):
    np.savetxt(tmp_path / name, COUNTS)
    assert_allclose(read_kernel(str(tmp_path / name)), KERNEL)


@pytest.mark.parametrize("name", [r"C:\kernels\psf", "D:psf.csv", "psf.csv", Path("gaussian:2")])
def test_a_path_is_a_file_even_with_a_colon(name):
    with pytest.raises(InputError, match=r"no such file|cannot be read"):
        read_kernel(name)


@pytest.mark.parametrize("spec", ["gausian:2", "gauss:1.5", "blur", "gaussian 1.6", "disc=9", ""])
def test_a_mistyped_spec_gets_the_list_of_specs(spec):
    with pytest.raises(InputError, match=r"gaussian:.*disc:.*motion:"):
        read_kernel(spec)


def test_a_spec_is_not_hidden_by_a_folder_and_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("unsharp").mkdir()
    assert read_kernel("unsharp").min() < 0
    with pytest.raises(InputError, match="limit"):
        read_kernel("gaussian:1e9")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt", ".npy", ".tif", ".fits", ".mat"])
@given(arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=3), elements=st.floats(0.01, 9)))
def test_a_saved_kernel_comes_back_exactly(tmp_path_factory, suffix, values):
    if suffix == ".fits":
        pytest.importorskip("astropy")
    file = tmp_path_factory.getbasetemp() / f"kernel{suffix}"
    write_kernel(file, values / values.sum())
    assert_array_equal(read_kernel(file), values / values.sum())


def test_png_holds_16_bits_of_the_peak_and_no_negative_values(tmp_path):
    write_kernel(tmp_path / "k.png", KERNEL)
    assert_allclose(Image.open(tmp_path / "k.png"), COUNTS / 200 * 65535, atol=0.5001)
    with pytest.raises(InputError, match="negative"):
        write_kernel(tmp_path / "k.png", [[-1, 5, -1]])
    with pytest.raises(InputError, match=r"one of: \.csv"):
        write_kernel(tmp_path / "k.jpg", KERNEL)


def bell(sigma, side):
    y, x = np.mgrid[:side, :side] - (side - 1) / 2
    values = np.exp(-(x * x + y * y) / (2 * sigma**2))
    return values / values.sum()


def moments(kernel):
    """Return the offset of the light from the centre, and its standard deviation down the rows."""
    places = np.indices(kernel.shape) - np.reshape(kernel.shape, (2, 1, 1)) // 2
    return (places * kernel).sum(axis=(1, 2)), np.sqrt((places[0] ** 2 * kernel).sum())


def test_a_stack_gives_its_plane_in_focus_or_all_of_itself(tmp_path):
    stack = np.array([bell(1.5 * np.hypot(1, z / 2.5), 21) for z in range(-3, 4)], "f4")
    tifffile.imwrite(tmp_path / "k.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    assert_allclose(read_kernel(tmp_path / "k.tif", plane="all"), stack / 7, rtol=1e-5)
    stack[0, 3, 3] = 1  # A hot pixel.
    tifffile.imwrite(tmp_path / "k.tif", stack[:5], imagej=True, metadata={"axes": "ZYX"})
    kernel, notices = load_kernel(tmp_path / "k.tif")
    assert_allclose(kernel, stack[3], rtol=1e-5)
    assert "in focus is used (z 3)" in notices[0]


@pytest.mark.parametrize("side", [64, 65])
@pytest.mark.parametrize(
    ("stated", "factor"), [({"OVERSAMP": 4}, 4), ({"PSF_SAMP": 0.5}, 2), ({"SECPIX": 0.48}, 2.5)]
)
def test_finer_sampling_is_binned_once_and_stays_centred(tmp_path, side, stated, factor):
    fits = pytest.importorskip("astropy.io.fits")
    fits.writeto(tmp_path / "k.fits", bell(6, side), fits.Header(stated))
    fits.writeto(tmp_path / "sky.fits", np.ones((40, 40)), fits.Header({"PIXSCALE": 1.2}))
    picture = read_image(tmp_path / "sky.fits")
    offset, sigma = moments(load_kernel(tmp_path / "k.fits", picture=picture)[0])
    assert_allclose(offset, 0, atol=1e-6)
    assert_allclose(sigma, np.sqrt((6 / factor) ** 2 + 1 / 12), rtol=0.005)  # With a pixel's width.
    by_hand = load_kernel(tmp_path / "k.fits", picture=picture, edits=KernelEdits(bin=4))
    assert (by_hand[0].shape, by_hand[1]) == ((side, side), ())


@pytest.mark.parametrize("stated", [{}, {"ROWORDER": "BOTTOM-UP"}])
def test_a_fits_kernel_turns_over_with_its_picture(tmp_path, stated):
    fits = pytest.importorskip("astropy.io.fits")
    stored, point = KERNEL.T, np.pad([[1.0]], 4)
    seen = np.zeros((9, 9))
    seen[2:6, 3:6] = stored  # Entry (2, 1) lies on the point.
    fits.writeto(tmp_path / "k.fits", stored, fits.Header(stated))
    fits.writeto(tmp_path / "sky.fits", seen, fits.Header({"ROWORDER": "BOTTOM-UP"}))
    picture = read_image(tmp_path / "sky.fits")
    kernel = load_kernel(tmp_path / "k.fits", picture=picture)[0]
    assert_allclose(convolve2d(point, kernel, "same"), picture.pixels, atol=1e-15)


def test_a_kernel_larger_than_its_picture_is_named_with_both_sizes():
    picture = Picture(np.zeros((20, 30)))
    assert "(9x25) is larger than the picture (30x20)" in size_notices(np.ones((25, 9)), picture)[0]
    assert size_notices(np.ones((20, 30)), picture) == ()


def test_a_cure_that_is_chosen_is_not_advised(tmp_path):
    np.save(tmp_path / "k.npy", np.roll(bell(1.5, 31), (3, -4), (0, 1)) + 1e-3)
    assert len(load_kernel(tmp_path / "k.npy")[1]) == 2
    edits = KernelEdits(centre=True, remove_background=True)
    assert load_kernel(tmp_path / "k.npy", edits=edits)[1] == ()
