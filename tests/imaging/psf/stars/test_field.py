import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage
from skimage import data as samples

from benchmarks import skies
from tvrestore.errors import Cancelled
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.imaging.psf.stars.field import kernel_from_sky
from tvrestore.imaging.psf.stars.mosaic import guess_pattern
from tvrestore.imaging.psf.stars.shapes import shape_map, star_shape


def field(width=3.0, side=160, shift=0.0, **profile):
    rng = np.random.default_rng(0)
    places = skies.lattice(side, 24, rng)
    fluxes = 10 ** rng.uniform(4, 5.5, len(places))
    light = skies.starlight((side, side), places + shift, fluxes, width, **profile)
    return skies.exposed(light, rng)


def test_the_shape_of_a_gaussian_is_its_closed_form():
    down, across = np.indices((31, 31)) - 15.2
    along, athwart = (across - down) / 2**0.5, (across + down) / 2**0.5
    shape = star_shape(np.exp(-0.5 * ((along / 3) ** 2 + (athwart / 1.5) ** 2)))
    assert shape == pytest.approx((2.355 * 4.5**0.5, 2, 45), rel=0.02)


@pytest.mark.parametrize(("width", "trail"), [(2.0, 0), (4.0, 0), (2.5, 6)])
def test_the_kernel_is_the_one_that_made_the_stars(width, trail):
    image = field(width, trail=trail)
    image[np.random.default_rng(1).random(image.shape) < 0.002] += 5000
    found = kernel_from_sky(image)
    true = skies.star(len(found.kernel) // 2, width, trail=trail)
    assert found.parts is None
    assert np.abs(found.kernel - true).max() < 0.04 * true.max()


def test_stars_that_widen_across_the_field_give_a_map():
    parts = kernel_from_sky(field(lambda place: 2.5 + place[1] / 150, 300)).parts
    widths = shape_map(parts)[..., 0]
    middles = (np.arange(widths.shape[1]) + 0.5) * 300 / widths.shape[1]
    assert widths.shape[1] >= 3
    assert_allclose(widths, np.broadcast_to(2.6 + middles / 150, widths.shape), atol=0.2)


@pytest.mark.parametrize("as_mosaic", [False, True])
def test_each_colour_has_its_own_width_and_offset(as_mosaic):
    image = np.dstack([field(4.0, shift=0.5), field(3.0), field(3.5, shift=-0.5)])
    if as_mosaic:
        image = np.choose(np.tile([[2, 1], [1, 0]], (80, 80)), np.moveaxis(image, 2, 0))
    kernels = kernel_from_sky(image, sensor=Sensor(bayer="BGGR" if as_mosaic else None)).parts[0, 0]
    assert_allclose([star_shape(kernel).width for kernel in kernels], [4.1, 3.1, 3.6], atol=0.2)
    red, _, blue = map(ndimage.center_of_mass, kernels)
    assert_allclose(np.subtract(red, blue), 1, atol=0.15)


def test_a_picture_without_stars_gives_nothing():
    others = [samples.camera(), samples.moon(), np.zeros((40, 40)), np.ones((1, 9))]
    others.append(skies.exposed(np.zeros((128, 128)), np.random.default_rng(0)))
    assert [kernel_from_sky(each, is_sky=True) for each in others] == [None] * 5


@pytest.mark.parametrize(("count", "gas"), [(1, 0), (12, 200)])
def test_in_a_picture_of_the_sky_one_star_will_do_or_some_on_bright_gas(count, gas):
    rng, kernel = np.random.default_rng(2), skies.star(14, 3.5)
    places = skies.lattice(192, 40, rng)[:count]
    light = skies.starlight((192, 192), places, [250 * skies.SIGMA / kernel.max()] * count, 3.5)
    light += skies.blurred(skies.nebula(192, gas * skies.SIGMA, rng), kernel)
    found = kernel_from_sky(skies.exposed(light, rng), 29, is_sky=True)
    assert np.abs(found.kernel - kernel).max() < 0.08 * kernel.max()


def test_hot_pixels_and_neighbours_stay_out_of_the_kernels_of_a_mosaic():
    rng = np.random.default_rng(3)
    places, fluxes = rng.uniform(0, 199, (60, 2)), 2e3 * 200 ** rng.uniform(size=60)
    image = skies.exposed(skies.starlight((200, 200), places, fluxes, 4.0), rng)
    image[rng.random(image.shape) < 0.001] += 9000
    kernels = kernel_from_sky(image, sensor=Sensor(bayer="RGGB"), is_sky=True).parts[0, 0]
    assert np.abs(kernels - skies.star(kernels.shape[1] // 2, 4.0)).sum(axis=(1, 2)).max() < 0.1


def test_a_search_can_be_sized_cancelled_or_refused():
    assert kernel_from_sky(field(), 8).kernel.shape == (8, 8)
    with pytest.raises(Cancelled):
        kernel_from_sky(field(), callback=lambda *_: True)
    assert kernel_from_sky(field(), sensor=Sensor(saturation=600), is_sky=True) is None


@pytest.mark.parametrize(
    ("gains", "pattern"),
    [
        ([[0.6, 1], [1, 0.8]], "RGGB"),
        ([[1, 0.7], [0.7, 1]], "GRBG"),
        ([[1, 1], [1, 0.5]], "RGGB"),
        ([[1, 1], [1, 1]], None),
        ([[1, 1], [0.9, 0.9]], None),
    ],
)
def test_a_mosaic_is_told_from_a_slope_and_from_banded_rows(gains, pattern):
    image = field() + 20 * np.arange(160)
    assert guess_pattern(image * np.tile(gains, (80, 80))) == pattern
