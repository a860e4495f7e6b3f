import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

from tvrestore.errors import InputError
from tvrestore.imaging.psf.models import kernel_from_spec
from tvrestore.imaging.psf.normalise import inspect_kernel, normalise_kernel


def placed(kernel, side=64):
    frame = np.zeros((side, side))
    top, left = (side // 2 - n // 2 for n in kernel.shape)
    frame[top : top + kernel.shape[0], left : left + kernel.shape[1]] = kernel
    return frame


@given(
    arrays(
        np.uint16, array_shapes(min_dims=2, max_dims=2, max_side=9), fill=st.just(np.uint16(0))
    ).filter(np.any)
)
def test_counts_are_scaled_and_trimmed_without_moving(counts):
    kernel = normalise_kernel(counts)
    assert_allclose(placed(kernel), placed(counts / counts.sum()))
    assert_array_equal(normalise_kernel(kernel), kernel)


@pytest.mark.parametrize("shape", [(5, 5), (4, 6), (1, 3)])
def test_a_frame_of_zeros_is_dropped(shape):
    small = np.random.default_rng(0).random(shape)
    assert_allclose(normalise_kernel(placed(small, 2000)), small / small.sum())


@pytest.mark.parametrize("scale", [1e-320, 1e308, -3])
def test_any_scale_will_do(scale):
    assert_allclose(normalise_kernel(np.full((2, 2), scale)), 0.25)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        ([[1, -2, 1]], "sum to 0"),
        (np.zeros((3, 3)), "all zeros"),
        ([[]], "empty"),
        ([[1, np.nan]], "NaN"),
        ([[1, np.inf]], "infinite"),
        ([[1, 2], [3]], "differ in length"),
        ([["a"]], "real numbers"),
        ([[1j]], "real numbers"),
        (np.ones((3, 3, 3)), "shape"),
        (np.ones((1, 1025)), "1025x1"),
    ],
)
def test_what_is_no_blur_is_refused_with_the_cause(array, cause):
    with pytest.raises(InputError, match=cause):
        inspect_kernel(array)


@pytest.mark.parametrize("side", [21, 64, 65])
@pytest.mark.parametrize("spec", ["gaussian:0.7", "gaussian:2.5", "disc:4", "motion:9,30"])
def test_fft_order_is_centred_with_a_notice(spec, side):
    kernel = kernel_from_spec(spec)
    found, (notice,) = inspect_kernel(np.fft.ifftshift(placed(kernel, side)))
    assert_allclose(found, kernel)
    assert "FFT order" in notice


@pytest.mark.parametrize("noise", [0, 5])
def test_a_background_is_noticed(noise):
    counts = 3e4 * placed(kernel_from_spec("gaussian:2"), 31) + 100
    _, (notice,) = inspect_kernel(counts + np.random.default_rng(0).normal(0, noise, counts.shape))
    share = int(re.search(r"background, (\d+)%", notice)[1])
    assert share == pytest.approx(100 * 96100 / 126100, abs=2)


@pytest.mark.parametrize(
    "kernel",
    [
        *map(kernel_from_spec, ["disc:3", "disc:9.4", "motion:21,45", "moffat:3,1.2", "unsharp"]),
        kernel_from_spec("gaussian:2")[5:-5, 5:-5],
        np.ones((9, 9)),
        np.diag([5.0, 4, 3, 2, 1]),
        np.triu(np.ones((6, 6))),
        np.random.default_rng(0).random((9, 9)),
    ],
)
def test_sound_kernels_pass_unremarked(kernel):
    found, notices = inspect_kernel(kernel)
    assert notices == ()
    assert_allclose(found, kernel / kernel.sum())


def test_a_volume_is_taken_on_request_and_trimmed_about_its_centre():
    core = np.arange(1.0, 46).reshape(3, 3, 5)
    np.testing.assert_allclose(normalise_kernel(np.pad(core, 2), volume=True), core / core.sum())
    with pytest.raises(InputError, match="rows and columns only"):
        normalise_kernel(core)
