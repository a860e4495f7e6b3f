"""Our FFT against convolutions done directly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from tvrestore.operators.fourier import PairTransform

SIDES = [1, 2, 3, 4, 5, 6, 15, 16, 18, 25, 32, 45, 50, 120, 135]
SHAPES = [*zip(SIDES, SIDES[::-1], strict=True), *zip(SIDES, SIDES, strict=True)]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_round_trip_gives_both_planes_back_and_a_filter_is_a_convolution(shape):
    rng, fourier = np.random.default_rng(shape), PairTransform(shape)
    planes, back = rng.normal(size=(2, 2, *shape)).astype(np.float32)
    spectra = fourier.spectrum(), fourier.spectrum()
    fourier.forward(tuple(planes), spectra)
    fourier.inverse(spectra, tuple(back))
    assert_allclose(back, planes, atol=1e-5)

    kernel = rng.normal(size=np.minimum(shape, (5, 4)))
    blurred = fourier.blurred(planes[0], fourier.of_kernel(kernel))
    assert_allclose(blurred, ndimage.convolve(planes[0], kernel, mode="wrap"), atol=5e-5)


@pytest.mark.parametrize("shape", [(3, 50), (30, 16), (45, 18)], ids=str)
def test_the_laplacian_is_that_of_the_differences(shape):
    fourier = PairTransform(shape)
    planes, back = np.random.default_rng(0).normal(size=(2, 2, *shape)).astype(np.float32)
    spectra = fourier.spectrum(), fourier.spectrum()
    fourier.forward(tuple(planes), spectra)
    spectra[1][:] *= fourier.laplacian()
    fourier.inverse(spectra, tuple(back))
    assert_allclose(back, [planes[0], -ndimage.laplace(planes[1], mode="wrap")], atol=2e-5)
