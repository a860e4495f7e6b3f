import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage
from skimage import data as samples

from benchmarks import skies
from tvrestore import read_image
from tvrestore.imaging.psf.stars.field import kernel_from_sky
from tvrestore.imaging.psf.stars.shapes import star_shape


def seen(light, width, offset=(0, 0)):
    kernel = skies.star(5 * width, width, offset)
    return skies.exposed(skies.blurred(2e4 * light, kernel), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("width", "body"), [(5, (50, 0.0)), (3, (60, 0.4)), (4, (70, 0.0, 1.2)), (3, (70, 0.0, 2.1))]
)
def test_the_limb_of_a_globe_or_a_crescent_gives_the_seeing(width, body):
    found = kernel_from_sky(seen(skies.planet(*body), width))
    assert star_shape(found.kernel).width == pytest.approx(width, rel=0.15)


def test_each_colour_has_the_offset_that_the_air_gave_it():
    offsets = np.outer([1, 0, -1], [1.2, -0.5])
    image = np.dstack([seen(skies.planet(40), 4, offset) for offset in offsets])
    kernels = kernel_from_sky(image, 31).parts[0, 0]
    assert_allclose([ndimage.center_of_mass(each) for each in kernels], offsets + 15, atol=0.15)


def test_a_limb_that_leaves_the_frame_counts_only_in_a_picture_of_the_sky():
    image = seen(skies.planet(90, 0), 3)[:110, 60:200]
    assert kernel_from_sky(image) is None
    assert kernel_from_sky(image, is_sky=True, limbs=False) is None
    assert star_shape(kernel_from_sky(image, is_sky=True).kernel).width == pytest.approx(3, abs=0.5)


def test_other_bright_things_on_black_are_no_planets():
    square = np.pad(np.ones((60, 60)), 40)
    for light in square, samples.shepp_logan_phantom()[::2, ::2], ~samples.horse()[::2, ::2]:
        assert kernel_from_sky(seen(light, 3)) is None


def test_a_real_jupiter_has_its_red_below_its_blue(data):
    found = kernel_from_sky(read_image(data / "astro_micro/amateur/jupiter_stack.tif").pixels)
    red, _, blue = map(ndimage.center_of_mass, found.parts[0, 0])
    assert 1 < red[0] - blue[0] < 3
    assert 2.5 < star_shape(found.kernel).width < 5
