import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter, rotate

from tvrestore import read_image, write_image

fits = pytest.importorskip("astropy.io.fits")


def stars(peak=3000):
    y, x = np.mgrid[:64, :64]
    light = 200 + sum(peak * np.exp(-((x - at) ** 2 + (y - at) ** 2) / 8) for at in (15, 40))
    return np.random.default_rng(0).poisson(light)


@pytest.fixture
def opened(tmp_path):
    def read(values, **cards):
        header = fits.Header()
        header.update(cards)
        fits.writeto(tmp_path / "in.fits", values, header, overwrite=True)
        return read_image(tmp_path / "in.fits")

    return read


@pytest.mark.parametrize(
    ("level", "dtype"), [(65535, "u2"), (4095, "u2"), (52000, "u2"), (32767, "i2"), (9000, "f4")]
)
def test_saturation_is_found_in_the_data(opened, level, dtype):
    assert opened(stars(3 * level).clip(0, level).astype(dtype)).sensor.saturation == level
    assert opened(stars(level // 2).astype(dtype)).sensor.saturation is None


def test_a_stated_saturation_counts_only_if_it_is_reached(opened):
    assert opened(stars().astype("u2"), SATURATE=2500).sensor.saturation == 2500
    assert opened(stars().astype("u2"), SATURATE=5000).sensor.saturation is None


@pytest.mark.parametrize("mean", [0.5, 3, 30, 240, 4000])
def test_noise_alone_is_not_saturated(opened, mean):
    for seed in range(8):
        noise = np.random.default_rng(seed).poisson(mean, (96, 96)).astype("u2")
        assert opened(noise).sensor.saturation is None


def test_12_bits_in_a_16_bit_tiff_saturate_at_4095(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", stars(9000).clip(0, 4095).astype("u2"))
    picture = read_image(tmp_path / "in.tif")
    assert_array_equal(picture.pixels >= picture.sensor.saturation, stars(9000) >= 4095)


def test_gain_and_read_noise_are_in_the_units_of_the_pixels(opened, tmp_path):
    counts = stars().astype("u2")
    picture = opened(counts, GAIN=2.0, RDNOISE=5.0)
    assert (picture.sensor.gain, picture.sensor.read_noise) == (2, 2.5)
    assert opened(counts * 16, EGAIN=2.0, GAIN=180).sensor.gain == 2 / 16
    assert opened(counts, GAIN=180).sensor.gain is None
    assert opened(counts, GAIN=(3.7, "e/DN"), BUNIT="MJy/sr").sensor.gain is None
    write_image(tmp_path / "out.xisf", picture.pixels, picture)
    scaled = read_image(tmp_path / "out.xisf")
    assert_allclose(scaled.pixels * scaled.sensor.gain, 2.0 * counts, rtol=1e-6)


@pytest.mark.parametrize(
    "cards",
    [
        {"CTYPE1": "RA---TAN", "CD1_1": 3e-4, "CD1_2": 4e-4, "CD2_1": 4e-4, "CD2_2": -3e-4},
        {"CTYPE1": "GLON-CAR", "CDELT1": -5e-4, "CDELT2": 5e-4},
        {"CTYPE1": "LINEAR", "CDELT1": 1, "CDELT2": 1, "SECPIX": 1.8},
        {"XPIXSZ": 8.72665, "FOCALLEN": 1000},
    ],
)
def test_pixel_scale(opened, cards):
    assert_allclose(opened(stars(), **cards).sensor.pixel_scale, 1.8, rtol=1e-5)


@pytest.mark.parametrize("order", ["TOP-DOWN", "BOTTOM-UP"])
@pytest.mark.parametrize(("down", "across"), [(0, 0), (1, 0), (0, 1), (1, 1)])
def test_the_bayer_pattern_names_the_pixels(opened, order, down, across):
    upright = np.tile(np.array([list(b"RG"), list(b"GB")], "u2"), (4, 4))[down:, across:]
    stored = upright[::-1] if order == "BOTTOM-UP" else upright
    picture = opened(stored, BAYERPAT="RGGB", XBAYROFF=across, YBAYROFF=down, ROWORDER=order)
    for each in picture, picture.cropped((slice(1, 5), slice(2, 6))):
        assert each.sensor.bayer == each.pixels[:2, :2].astype("u1").tobytes().decode()


def test_colour_made_from_a_mosaic_is_no_longer_called_one(opened, tmp_path):
    picture = opened(stars().astype("u2"), BAYERPAT="RGGB", XBAYROFF=0, OBJECT="M27")
    write_image(tmp_path / "out.fits", np.dstack([picture.pixels] * 3), picture)
    header = fits.getheader(tmp_path / "out.fits")
    assert ("BAYERPAT" in header, "XBAYROFF" in header, header["OBJECT"]) == (False, False, "M27")


@pytest.mark.parametrize("mark", [0, np.nan])
@pytest.mark.parametrize("sky", [0, 1000])
def test_the_margins_of_a_turned_frame_are_gaps_and_stay(opened, tmp_path, mark, sky):
    margins = rotate(np.ones((64, 64)), 8, reshape=False, order=0) == 0
    values = np.where(margins, mark, np.random.default_rng(0).normal(sky, 8, (64, 64)))
    picture = opened(values)
    assert_array_equal(picture.gaps, margins)
    write_image(tmp_path / "out.fits", np.full((64, 64), 5.0), picture)
    assert_array_equal(fits.getdata(tmp_path / "out.fits"), np.where(margins, mark, 5))


def test_a_black_sky_is_no_gap(opened):
    y, x = np.mgrid[:64, :64] - 32
    disc = 200.0 * (x**2 + y**2 < 400)
    planet, rng = gaussian_filter(disc, 2), np.random.default_rng(0)
    clipped = (planet + rng.normal(-4, 3, planet.shape)).clip(0)
    corner = np.where(x + y < -45, 0, rng.exponential(3, x.shape))  # Darkened and cut off.
    for values in disc, planet, rng.poisson(planet), clipped, corner:
        assert opened(values).gaps is None
