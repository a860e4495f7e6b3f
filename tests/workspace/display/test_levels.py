import numpy as np
import pytest

from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.io.images import Picture
from tvrestore.workspace.display.levels import histogram_of

SKIES = (600, 1000, 700)


@pytest.mark.parametrize("bayer", [None, "GRBG"])
def test_a_coloured_sky_beside_an_empty_margin_opens_dark_and_grey(bayer):
    colour = np.random.default_rng(0).normal(SKIES, 5, (80, 80, 3))
    colour[20:60:8, 20:60:8] += 5000
    pixels = colour.copy()
    if bayer:
        channels = np.tile([[1, 0], [2, 1]], (40, 40))
        pixels = np.take_along_axis(colour, channels[..., None], 2)[..., 0]
    gaps = np.tile(np.arange(80) < 10, (80, 1))
    pixels[gaps] = 0
    sensor = Sensor(bayer=bayer)
    picture = Picture(pixels, format="FITS", display_referred=False, sensor=sensor, gaps=gaps)
    sky = np.median(histogram_of(picture).automatic.apply(colour), axis=(0, 1))
    assert np.ptp(sky) <= 3 and sky.max() < 80


def test_a_small_planet_is_not_burnt_out():
    squared = np.square(np.indices((200, 200)) - 100).sum(axis=0)
    planet = np.clip(1 - squared / 12**2, 0, 1) ** 0.5
    noise = np.random.default_rng(0).normal(0, 0.002, planet.shape)
    levels = histogram_of(Picture(planet + noise, format="SER", display_referred=False)).automatic
    half, full = levels.apply(np.array([0.5, 1]))
    assert full < 255 and half == pytest.approx(full / 2, abs=3)
