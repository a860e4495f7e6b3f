import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage
from skimage import data as samples

from benchmarks import skies
from tvrestore.errors import Cancelled, InputError
from tvrestore.imaging.psf.stars.field import is_star_field, kernel_from_stars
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
    found = kernel_from_stars(image)
    true = skies.star(len(found.kernel) // 2, width, trail=trail)
    assert found.parts is None
    assert np.abs(found.kernel - true).max() < 0.04 * true.max()


def test_stars_that_widen_across_the_field_give_a_map():
    parts = kernel_from_stars(field(lambda place: 2.5 + place[1] / 150, 300)).parts
    widths = shape_map(parts)[..., 0]
    middles = (np.arange(widths.shape[1]) + 0.5) * 300 / widths.shape[1]
    assert widths.shape[1] >= 3
    assert_allclose(widths, np.broadcast_to(2.6 + middles / 150, widths.shape), atol=0.2)


@pytest.mark.parametrize("as_mosaic", [False, True])
def test_each_colour_has_its_own_width_and_offset(as_mosaic):
    image = np.dstack([field(4.0, shift=0.5), field(3.0), field(3.5, shift=-0.5)])
    if as_mosaic:
        image = np.choose(np.tile([[2, 1], [1, 0]], (80, 80)), np.moveaxis(image, 2, 0))
    kernels = kernel_from_stars(image, bayer="BGGR" if as_mosaic else None).parts[0, 0]
    assert_allclose([star_shape(kernel).width for kernel in kernels], [4.1, 3.1, 3.6], atol=0.2)
    red, _, blue = map(ndimage.center_of_mass, kernels)
    assert_allclose(np.subtract(red, blue), 1, atol=0.15)


def test_only_a_star_field_is_one():
    planet = 5000.0 * (np.hypot(*np.indices((128, 128)) - 64) < 30)
    others = [samples.camera(), samples.coins(), np.zeros((40, 40)), np.ones((1, 9))]
    others += [skies.exposed(light, np.random.default_rng(0)) for light in (planet, 0 * planet)]
    assert is_star_field(field())
    assert not any(map(is_star_field, others))


def test_a_search_can_be_sized_cancelled_or_refused():
    assert kernel_from_stars(field(), 8).kernel.shape == (8, 8)
    with pytest.raises(Cancelled):
        kernel_from_stars(field(), callback=lambda *_: True)
    with pytest.raises(InputError, match="No stars"):
        kernel_from_stars(field(), saturation=600)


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
