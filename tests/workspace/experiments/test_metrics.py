import numpy as np
import pytest
from numpy.testing import assert_allclose
from skimage.metrics import peak_signal_noise_ratio

from tvrestore import Cancelled, InputError
from tvrestore.workspace.experiments.metrics import measure, nu, psnr, ssim

ORIGINAL = np.random.default_rng(0).random((20, 24, 3))


def test_psnr_equals_scikit_image():
    noisy = ORIGINAL + np.random.default_rng(1).normal(0, 0.1, ORIGINAL.shape)
    expected = peak_signal_noise_ratio(ORIGINAL, noisy, data_range=1)
    assert psnr(noisy, ORIGINAL) == pytest.approx(expected)


def test_psnr_of_measurements_does_not_depend_on_their_units():
    assert psnr(5 * ORIGINAL + 0.1, 5 * ORIGINAL) == pytest.approx(
        psnr(500 * ORIGINAL + 10, 500 * ORIGINAL)
    )


def test_nu_is_the_geometric_mean_of_three_relative_errors():
    original = np.ones((4, 4))
    image = original.copy()
    image[0, 0] += 0.5
    assert nu(image, original) == pytest.approx((0.5 / 16 * 0.5 / 4 * 0.5) ** (1 / 3))


def test_each_image_is_measured():
    quality = measure([ORIGINAL, 0.9 * ORIGINAL], ORIGINAL)
    assert quality.psnr[0] == np.inf and quality.ssim[0] == 1 > quality.ssim[1]
    assert_allclose(quality.nu, [0, 0.1])


def test_what_has_no_measure_is_nan():
    assert np.isnan(ssim(np.ones((2, 30)), np.ones((2, 30))))
    assert np.isnan(nu(np.ones((2, 2)), np.zeros((2, 2))))


def test_an_original_of_another_shape_is_refused_with_both_sizes():
    with pytest.raises(InputError, match=r"24x20 colour .* 24x20 grey"):
        measure([ORIGINAL[..., 0]], ORIGINAL)


def test_measuring_can_be_cancelled():
    with pytest.raises(Cancelled):
        measure([ORIGINAL], ORIGINAL, lambda done: True)
