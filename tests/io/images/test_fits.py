import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tvrestore import InputError, read_image, write_image
from tvrestore.io.images.reading import read_picture

fits = pytest.importorskip("astropy.io.fits")
wcs = pytest.importorskip("astropy.wcs")

RAMP = np.arange(48).reshape(6, 8)
SKY = {
    "CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 250.4, "CRVAL2": 36.5,
    "CRPIX1": 3.0, "CRPIX2": 2.0, "CDELT1": -0.001, "CDELT2": 0.001,
}  # fmt: skip


@pytest.fixture
def file(tmp_path):
    return tmp_path / "in.fits"


def exported(file, plane=None, name="out.fits", **options):
    picture = read_image(file, plane=plane)
    write_image(file.with_name(name), picture.pixels, like=picture, **options)
    with fits.open(file.with_name(name), checksum=True) as hdus:
        hdus.verify("exception")
    return file.with_name(name)


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_values_are_physical_and_come_back_in_their_type(file, dtype):
    values = (RAMP - (0 if dtype[0] == "u" else 20)).astype(dtype)
    fits.writeto(file, values, checksum=True)
    assert_array_equal(read_image(file).pixels, values)
    again = fits.getdata(exported(file))
    assert again.dtype.str[1:] == dtype
    assert_array_equal(again, values)


def test_scaled_integers_and_blanks_come_back_bit_for_bit(file):
    stored = (RAMP * 1301 - 30000).astype("i2")
    hdu = fits.PrimaryHDU(stored)
    hdu.header.update(BSCALE=0.0457, BZERO=1500.0, BLANK=int(stored[2, 3]))
    hdu.writeto(file)
    expected = np.where(stored == stored[2, 3], np.nan, 1500 + 0.0457 * stored)
    assert_allclose(read_image(file).pixels, expected, rtol=1e-14)
    assert_array_equal(fits.getdata(exported(file), do_not_scale_image_data=True), stored)
    assert_allclose(fits.getdata(exported(file, depth="float")), expected, rtol=1e-6)


def test_a_star_restored_beyond_the_integers_keeps_its_flux(file):
    fits.writeto(file, RAMP.astype("i2"))
    notices = write_image(file, 1000.5 * RAMP, like=read_image(file))
    assert_array_equal(fits.getdata(file), 1000.5 * RAMP)
    assert "floats were written" in notices[0]


@pytest.mark.parametrize("compression", ["RICE_1", "GZIP_2", "HCOMPRESS_1"])
@pytest.mark.parametrize("dtype", ["u2", "i4", "f4"])
def test_tile_compression(file, compression, dtype):
    values = np.random.default_rng(0).normal(1000, 50, (2, 16, 16)).astype(dtype)
    hdu = fits.CompImageHDU(values, fits.Header(SKY), compression_type=compression)
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(file)
    assert_array_equal(read_image(file, plane=1).pixels, fits.getdata(file)[1])
    assert_array_equal(fits.getdata(exported(file, 1)), fits.getdata(file)[1])


def test_gzip_both_ways(file):
    fits.writeto(file, RAMP.astype("f4"))
    file.write_bytes(gzip.compress(file.read_bytes()))
    zipped = exported(file, name="out.fits.gz")
    assert gzip.decompress(zipped.read_bytes()).startswith(b"SIMPLE")
    assert_array_equal(fits.getdata(zipped), RAMP)


def test_an_extension_is_exported_with_both_headers_and_the_record(file):
    primary = fits.PrimaryHDU(header=fits.Header({"TELESCOP": "HST", "OBJECT": "M 13 " * 30}))
    table = fits.BinTableHDU.from_columns([fits.Column("a", "E", array=[1.0])])
    images = [fits.ImageHDU(RAMP * k, fits.Header(SKY), name="SCI", ver=k) for k in (1, 2)]
    fits.HDUList([primary, table, *images]).writeto(file)
    assert read_image(file).planes == ("SCI 1", "SCI 2")
    values, header = fits.getdata(exported(file, "sci 2", record={"kernel": "π.csv"}), header=True)
    assert_array_equal(values, 2 * RAMP)
    assert {key: header[key] for key in SKY} == SKY
    assert (header["TELESCOP"], header["OBJECT"]) == ("HST", primary.header["OBJECT"])
    assert header["HISTORY"][-1] == r"kernel: \u03c0.csv"


@pytest.mark.filterwarnings("ignore:The WCS transformation has more axes")
def test_a_plane_of_a_cube_keeps_its_place_in_the_sky_and_the_spectrum(file):
    spectrum = {"CTYPE3": "FREQ", "CRVAL3": 1.4e9, "CRPIX3": 1.0, "CDELT3": 1e6}
    fits.writeto(file, np.stack([RAMP, 2 * RAMP, 3 * RAMP]), fits.Header(SKY | spectrum))
    values, header = fits.getdata(exported(file, 2), header=True)
    assert_array_equal(values, 3 * RAMP)
    expected = wcs.WCS(fits.getheader(file)).wcs_pix2world([[4, 5, 2]], 0)
    assert_allclose(wcs.WCS(header).wcs_pix2world([[4, 5, 0]], 0), expected, rtol=1e-13)


def test_a_radio_map_keeps_its_axes_of_length_one(file):
    fits.writeto(file, RAMP.reshape(1, 1, 6, 8).astype("f4"))
    assert_array_equal(read_image(file).pixels, RAMP)
    assert fits.getdata(exported(file)).shape == (1, 1, 6, 8)


def test_distortion_tables_go_with_the_header(file):
    sky = wcs.WCS(fits.Header(SKY))
    sky.cpdis1 = sky.cpdis2 = wcs.DistortionLookupTable(RAMP.astype("f4"), (1, 1), (1, 1), (1, 1))
    hdus = sky.to_fits()
    hdus[0].data = RAMP
    hdus.writeto(file)
    assert len(read_image(file).planes) == 1
    with fits.open(exported(file)) as again:
        found = wcs.WCS(again[0].header, again).all_pix2world([[4, 5]], 0)
    assert_allclose(found, sky.all_pix2world([[4, 5]], 0), rtol=1e-13)


@pytest.mark.parametrize("card", [b"EXPTIME = 1.2.3", b"filter  = 'R", b"OBSERVER= 'Ren\xe9\t'"])
def test_cards_that_break_the_standard_stop_nothing(file, card, capfd):
    fits.writeto(file, RAMP, fits.Header({"SPARE": 1, "OBJECT": "M13"}))
    content = file.read_bytes()
    start = content.index(b"SPARE")
    file.write_bytes(content[:start] + card.ljust(80) + content[start + 80 :])
    assert fits.getheader(exported(file))["OBJECT"] == "M13"
    assert capfd.readouterr() == ("", "")


def test_colour_is_written_as_a_cube_that_says_so(file):
    colours = np.random.default_rng(0).random((6, 8, 3))
    write_image(file, colours)
    assert_array_equal(fits.getdata(file), np.moveaxis(colours, 2, 0))
    assert_array_equal(read_image(file).pixels, colours)


def test_counts_go_into_a_16_bit_png_as_they_are(file):
    fits.writeto(file, (100 * RAMP).astype("i2"))
    picture = read_image(file)
    notices = write_image(file.with_name("out.png"), picture.pixels, like=picture)
    assert_array_equal(Image.open(file.with_name("out.png")), 100 * RAMP)
    assert not any("scaled" in notice for notice in notices)


def test_a_file_of_tables_is_refused_as_such(file):
    fits.BinTableHDU.from_columns([fits.Column("a", "E", array=[1.0])]).writeto(file)
    with pytest.raises(InputError, match="no image"):
        read_image(file)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_header_that_claims_too_many_pixels_is_refused(file, pack):
    cards = {"SIMPLE": True, "BITPIX": 16, "NAXIS": 2, "NAXIS1": 10**6, "NAXIS2": 10**6}
    file.write_bytes(pack(fits.Header(cards).tostring().encode()))
    with pytest.raises(InputError, match="over the limit"):
        read_image(file)


def test_three_plain_planes_are_colour_and_can_still_be_had_apart(file):
    planes = np.stack([RAMP, 2 * RAMP, 3 * RAMP]).astype("f4")
    fits.writeto(file, planes)
    assert_array_equal(read_image(file).pixels, np.moveaxis(planes, 0, 2))
    assert_array_equal(read_image(file, plane=1).pixels, planes[1])
    assert_array_equal(fits.getdata(exported(file)), planes)


def test_a_stated_row_order_is_upright_elsewhere_and_unchanged_in_fits(file):
    fits.writeto(file, RAMP.astype("u1"), fits.Header(SKY | {"ROWORDER": "BOTTOM-UP"}))
    picture = read_image(file)
    write_image(file.with_name("out.png"), picture.pixels, like=picture)
    assert_array_equal(Image.open(file.with_name("out.png")), RAMP[::-1])
    assert_array_equal(fits.getdata(exported(file)), RAMP)
    write_image(file.with_name("between.xisf"), picture.pixels, like=picture)
    assert_array_equal(fits.getdata(exported(file.with_name("between.xisf"))), RAMP)


@pytest.mark.parametrize(
    ("inherit", "expected"), [(True, ["CD1_1", "OBJECT"]), (None, ["OBJECT"]), (False, [])]
)
def test_coordinates_are_inherited_only_if_asked(file, inherit, expected):
    primary = fits.PrimaryHDU(header=fits.Header({"CD1_1": 0.1, "OBJECT": "M13"}))
    image = fits.ImageHDU(RAMP, fits.Header({} if inherit is None else {"INHERIT": inherit}))
    fits.HDUList([primary, image]).writeto(file)
    header = fits.getheader(exported(file))
    assert [name for name in ("CD1_1", "OBJECT") if name in header] == expected


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "i8", "f4", "f8"])
@pytest.mark.parametrize("name", ["out.fits", "out.fits.fz"])
def test_values_header_and_tables_survive_also_in_compressed_tiles(file, dtype, name):
    values = np.random.default_rng(0).uniform(1, 200, (3, 6, 8)).astype(dtype)
    table = fits.BinTableHDU.from_columns([fits.Column("x", "E", array=[1, 2])], name="STARS")
    fits.HDUList([fits.PrimaryHDU(values, fits.Header(SKY)), table]).writeto(file)
    with fits.open(exported(file, name=name)) as hdus:
        assert isinstance(hdus[-2], fits.CompImageHDU) == name.endswith(".fz")
        assert_array_equal(hdus[-2].data, values)
        assert {key: hdus[-2].header[key] for key in SKY} == SKY
        assert_array_equal(hdus["STARS"].data["x"], [1, 2])


def test_work_of_format_1_gets_the_rows_and_planes_as_they_are_stored(file):
    fits.writeto(file, np.stack([RAMP, 2 * RAMP, 3 * RAMP]), fits.Header({"ROWORDER": "BOTTOM-UP"}))
    picture = read_picture(file, as_stored=True)
    assert_array_equal(picture.pixels, RAMP)
    write_image(file, picture.pixels, like=picture)
    assert_array_equal(fits.getdata(file), RAMP)
