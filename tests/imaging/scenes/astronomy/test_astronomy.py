"""The astronomy scene on made fields, whose stars are drawn and measured without the product."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from benchmarks import skies
from benchmarks.skies import SIGMA, SKY, centroid, flux, half_light_radius
from tvrestore import deblur, read_image
from tvrestore.imaging.options import Options
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.imaging.psf.blur import blur_of
from tvrestore.imaging.psf.stars.field import kernel_from_sky
from tvrestore.imaging.psf.stars.shapes import star_shape
from tvrestore.imaging.restoring import restore_once
from tvrestore.imaging.task import Task

WIDTH, SIDE = 3.5, 112
KERNEL = skies.star(14, WIDTH)
PLACES = skies.lattice(SIDE, 32, np.random.default_rng(0))
FLUXES = np.geomspace(3000, 8, len(PLACES)) * SIGMA / KERNEL.max()


def field(seed=0, **profile):
    light = skies.starlight((SIDE, SIDE), PLACES, FLUXES, WIDTH, **profile)
    return skies.exposed(light, np.random.default_rng(seed))


def run(image, kernel=KERNEL, sensor=None, **options):
    options = Options(scene="astronomy", **{"kappa": 0.3} | options)
    return restore_once(Task.of(image, kernel, options, sensor=sensor))[0]


@pytest.fixture(scope="module")
def plain_field():
    return run(field(), sensor=Sensor(pixel_scale=2.0))


def test_stars_keep_their_flux_and_place_and_get_no_ring(plain_field):
    result = plain_field.picture
    fluxes = [flux(result, place, 10, SKY) for place in PLACES]
    assert_allclose(fluxes[:4], FLUXES[:4], rtol=0.01)
    assert_allclose(fluxes, FLUXES, rtol=0.15)
    assert_allclose([centroid(result, p, WIDTH) for p in PLACES[:5]], PLACES[:5], atol=0.05)
    assert result.min() > SKY - 3 * SIGMA
    radii = [half_light_radius(each, PLACES[1], 10) for each in (result, field())]
    assert radii[0] < 0.6 * radii[1]


def test_the_report_has_the_widths_and_the_noise(plain_field):
    facts = plain_field.facts
    assert facts["star_width_before"] == pytest.approx(WIDTH, abs=0.2)
    assert facts["star_arcsec_after"] == pytest.approx(2 * facts["star_width"], rel=0.1)
    assert facts["sky_noise"] == pytest.approx([SIGMA], rel=0.1)
    assert not plain_field.left_out
    assert "arc seconds" in plain_field.notices[0]


def test_trailed_stars_come_out_round_at_the_chosen_width():
    image = field(trail=5)
    result = run(image, kernel_from_sky(image).kernel, star_width=3.0).picture
    for place in PLACES[:5]:
        assert star_shape(skies.surroundings(image, place, 8)[0] - SKY).elongation > 1.4
        shape = star_shape(skies.surroundings(result, place, 8)[0] - SKY)
        assert shape[:2] == pytest.approx((3.0, 1.0), rel=0.06)


def test_the_layers_add_up_and_the_starless_one_has_no_star(plain_field):
    stars, starless = (run(field(), layer=layer).picture for layer in ("stars", "starless"))
    assert_allclose(stars + starless, plain_field.picture, rtol=1e-5)
    assert np.abs(starless - SKY).max() < 3 * SIGMA


@pytest.mark.parametrize("grain", [0, 0.5, 1])
def test_pure_noise_gains_no_star_and_keeps_the_grain_asked_for(grain):
    noise = skies.exposed(np.zeros((96, 96)), np.random.default_rng(1))
    result = run(noise, grain=grain, kappa=None).picture
    assert result.std() / SIGMA == pytest.approx(np.hypot(grain, 0.1), abs=0.05)
    assert result.max() < SKY + (1 + 3.5 * grain) * SIGMA


@pytest.mark.parametrize(("width", "dip"), [(2.0, 1), (2.6, 0.8), (4.0, 0.8)])
def test_a_pair_one_width_apart_is_split(width, dip):
    kernel, places = skies.star(14, width), 31.7 + np.outer([-0.5, 0.5], [0.6, 0.8]) * width
    light = skies.starlight((64, 64), places, [80 * SIGMA / kernel.max()] * 2, width)
    image = skies.exposed(light, np.random.default_rng(2))
    result = run(image, kernel).picture - SKY
    *ends, middle = ndimage.map_coordinates(result, np.transpose([*places, places.mean(axis=0)]))
    assert middle < dip * min(ends)  # Two pixels apart, the pixels themselves fill most of the gap.


def test_a_small_galaxy_is_not_turned_into_a_star():
    down, across = np.indices((SIDE, SIDE)) - 40
    galaxy = 40 * SIGMA * np.exp(-0.5 * ((down / 2.5) ** 2 + (across / 5) ** 2))
    result = run(field() + skies.blurred(galaxy, KERNEL)).picture
    near = np.s_[32:49, 30:51]
    assert np.abs(result - SKY - galaxy)[near].max() < 0.15 * galaxy.max()


def test_defects_are_counted_and_leave_no_trace():
    image, defects = field(), np.zeros((SIDE, SIDE), bool)
    defects[8, 40] = defects[72, 0] = defects[70:72, 72:74] = True
    defects[np.arange(36, 44), np.arange(68, 76)] = True
    image[defects] += 40 * SIGMA
    image[40, 8], defects[40, 8] = 1, True
    image[-6:] = 0
    result = run(image)
    assert np.array_equal(result.left_out["hot pixels"], defects)
    assert (result.facts["hot_pixels"], result.facts["empty_margins"]) == (15, 6 * SIDE)
    assert np.abs(result.picture[defects] - SKY).max() < 2 * SIGMA
    assert np.abs(result.picture[-9:-6] - SKY).max() < 2 * SIGMA
    assert not result.picture[-6:].any()


@pytest.mark.parametrize(("true", "given"), [(1.3, 1.3), (2.0, 2.0), (2.5, 5.0)])
def test_no_star_is_taken_for_a_hot_pixel(true, given):
    rng = np.random.default_rng(3)
    places = rng.uniform(0, 127, (150, 2))
    light = skies.starlight((128, 128), places, 10 ** rng.uniform(2.5, 6, 150), true, beta=8)
    assert run(skies.exposed(light, rng), skies.star(8, given, beta=8)).facts["hot_pixels"] == 0


@pytest.mark.parametrize("uneven", [0, 0.08])
def test_a_saturated_star_gets_its_flux_back_from_its_wings(uneven):
    ceiling = 12000 * (1 + uneven * np.random.default_rng(4).uniform(-1, 1, (SIDE, SIDE)))
    result = run(np.minimum(field(), ceiling))
    assert result.facts["saturated_pixels"] > 20
    assert flux(result.picture, PLACES[0], 10, SKY) == pytest.approx(FLUXES[0], rel=0.1)
    assert star_shape(skies.surroundings(result.picture, PLACES[0], 8)[0] - SKY).width < 2.5
    assert result.picture.min() > SKY - 5 * SIGMA


@pytest.mark.parametrize("bayer", ["GRBG", None])
def test_stars_in_a_mosaic_keep_their_colours(bayer):
    gains, rng = np.array([0.4, 1.0, 0.7]), np.random.default_rng(5)
    colours = np.exp(rng.uniform(-0.4, 0.4, (3, len(PLACES)))) * FLUXES
    planes = [skies.exposed(skies.starlight((SIDE, SIDE), PLACES, c, WIDTH), rng) for c in colours]
    sites = np.tile([[1, 0], [2, 1]], (SIDE // 2, SIDE // 2))
    mosaic = np.choose(sites, planes) * gains[sites]
    result = run(mosaic, sensor=Sensor(bayer=bayer), demosaic=True)
    assert ("BAYERPAT" in result.notices[0]) == (bayer is None)
    for plane, gain, own in zip(np.moveaxis(result.picture, 2, 0), gains, colours, strict=True):
        assert_allclose([flux(plane / gain, p, 10, SKY) for p in PLACES[:4]], own[:4], rtol=0.04)
    again = run(mosaic, sensor=Sensor(bayer=bayer), star_width=result.facts["star_width"]).picture
    assert_allclose(again, np.choose(sites, np.moveaxis(result.picture, 2, 0)), rtol=1e-5)


def test_a_planet_is_sharpened_with_no_dark_ring():
    down, across = np.indices((80, 80)) - 40
    planet = 200 * SIGMA * (np.hypot(down, across) < 24) * (1 + 0.2 * np.sin(down / 1.5))
    image = skies.exposed(skies.blurred(planet, KERNEL), np.random.default_rng(6))
    result = run(image)
    assert (result.picture - SKY - planet).std() < 0.65 * (image - SKY - planet).std()
    assert result.picture.min() > SKY - 4 * SIGMA
    assert "summary" not in result.facts


def test_the_kappas_smooth_the_nebula_and_spare_the_stars():
    rng = np.random.default_rng(7)
    gas = skies.nebula(SIDE, 30 * SIGMA, rng)
    image = skies.exposed(
        skies.blurred(gas, KERNEL) + skies.starlight(gas.shape, PLACES[3:], FLUXES[3:], WIDTH), rng
    )
    truth = SKY + gas + skies.round_stars(gas.shape, PLACES[3:], FLUXES[3:], 1.8)
    path = deblur(image, KERNEL, scene="astronomy", star_width=1.8, grain=0)
    sharp, smooth = path.images[0], path.images[-1]
    assert path.ready.all()
    assert len(path.trace) > 2
    assert np.all(np.diff(path.objectives) > 0)
    assert np.median(np.abs(np.diff(smooth, 2))) < np.median(np.abs(np.diff(sharp, 2))) / 2
    assert smooth.max() == pytest.approx(sharp.max(), rel=0.03)
    rival = min((each - truth).std() for each in islice(skies.richardson_lucy(image, KERNEL), 200))
    assert (path.images[path.suggested] - truth).std() < rival * 10 ** (-1 / 20)


def test_a_round_knot_in_bright_gas_is_no_burnt_star():
    down, across = np.indices((SIDE, SIDE)) - 56
    gas = SIGMA * (100 * (np.hypot(down, across) < 30) + 250 * (np.hypot(down, across) < 5))
    places = skies.lattice(SIDE, 14, np.random.default_rng(8))
    places = places[np.hypot(*(places - 56).T) > 45][:8]
    stars = skies.starlight(gas.shape, places, [100 * SIGMA / KERNEL.max()] * 8, WIDTH)
    result = run(skies.exposed(skies.blurred(gas, KERNEL) + stars, np.random.default_rng(8)))
    assert "summary" in result.facts
    assert not result.left_out
    assert result.picture[45:67, 45:67].max() < SKY + 1.3 * gas.max()


def test_a_crowd_of_stars_is_not_taken_for_noise_or_for_gas():
    rng, kernel = np.random.default_rng(9), skies.star(10, 2.5)
    places, peaks = rng.uniform(0, 159, (900, 2)), 3 * rng.uniform(0.01, 1, 900) ** -1
    light = skies.starlight((160, 160), places, peaks * SIGMA / kernel.max(), 2.5)
    result = run(skies.exposed(light, rng), kernel, layer="stars")
    assert result.facts["sky_noise"][0] < 1.4 * SIGMA
    assert result.picture.sum() == pytest.approx(light.sum(), rel=0.2)


def test_each_colour_is_restored_with_a_kernel_of_its_own_width():
    widths, rng = (5.5, 4.0, 6.0), np.random.default_rng(10)
    lights = [skies.starlight((SIDE, SIDE), PLACES, FLUXES, width) for width in widths]
    kernels = np.array([skies.star(24, width) for width in widths])
    blur = blur_of(kernels.mean(axis=0), kernels[None, None])
    result = run(skies.exposed(np.dstack(lights), rng), blur).picture
    for plane in np.moveaxis(result, 2, 0):
        assert_allclose([flux(plane, p, 10, SKY) for p in PLACES[:3]], FLUXES[:3], rtol=0.03)


def test_the_units_of_the_picture_do_not_matter(plain_field):
    result = run((field() - 700) * 1e-9).picture
    assert_allclose(result * 1e9 + 700, plain_field.picture, rtol=1e-3, atol=0.1 * SIGMA)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (5, 3, 3), (20, 24, 4)])
@pytest.mark.parametrize("kernel", [[[1.0]], np.ones((2, 4)), KERNEL])
def test_an_even_picture_of_any_size_stays_even(shape, kernel):
    assert_allclose(run(np.full(shape, 90, np.uint8), kernel).picture, 90, atol=0.5)


def test_a_real_trailed_field_gets_narrower_stars_and_no_pit(data):
    image = read_image(data / "astro_micro/amateur/m57.xisf").pixels
    found = kernel_from_sky(image)
    result = run(image, blur_of(found.kernel, found.parts, image.shape))
    assert result.facts["star_width_after"] < 0.6 * result.facts["star_width_before"]
    assert result.picture.min() > image.min()
