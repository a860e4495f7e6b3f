import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

from tvrestore.imaging.psf.blur import UniformBlur, VaryingBlur

SIDES = st.integers(1, 6)


@given(st.integers(0, 99), st.lists(st.tuples(SIDES, SIDES), min_size=2, max_size=3))
def test_a_uniform_blur_is_scipys_convolution_in_each_channel(seed, axes):
    random, (space, reach) = np.random.default_rng(seed), zip(*axes, strict=True)
    channels, kernels = random.random((3, *space)), random.random((3, *reach))
    expected = [
        ndimage.convolve(*pair, mode="constant") for pair in zip(channels, kernels, strict=True)
    ]
    assert_allclose(UniformBlur(kernels).apply(channels), expected, atol=1e-12)


@given(st.integers(0, 99), st.tuples(SIDES, SIDES))
def test_a_region_is_blurred_as_within_a_picture_that_is_black_around_it(seed, reach):
    random, region = np.random.default_rng(seed), (slice(2, 11), slice(5, 12))
    blur, picture = VaryingBlur(random.random((2, 3, 1, *reach)), (14, 12)), np.zeros((3, 14, 12))
    picture[:, *region] = part = random.normal(size=(3, 9, 7))
    assert_allclose(blur.apply(part, region), blur.apply(picture)[:, *region], atol=1e-12)


def test_a_varying_blur_gives_each_pixel_the_kernel_of_its_place():
    random = np.random.default_rng(0)
    blur, picture = VaryingBlur(random.random((2, 3, 1, 3, 3)), (10, 18)), random.random((10, 18))
    blurred = blur.apply(picture[None])[0]
    for row, column in [(2, 2), (5, 9), (7, 4), (9, 17)]:
        kernel = blur.at((slice(row, row + 1), slice(column, column + 1))).kernel
        expected = ndimage.convolve(picture, kernel, mode="constant")
        assert_allclose(blurred[row, column], expected[row, column])
    assert_allclose(blur.at((slice(5, 10), slice(6, 12))).kernel, blur.parts[1, 1, 0])
