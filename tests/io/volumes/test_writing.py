import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tvrestore import InputError, read_image
from tvrestore.imaging.psf.optics.spec import Optics
from tvrestore.io.volumes import STACK_SUFFIXES, Channel, Stack, read_stack, write_stack

COUNTS = np.random.default_rng(0).integers(0, 60000, (3, 2, 5, 9, 11)).astype("u2")  # TCZYX
LENS = {"aperture": 1.2, "immersion": 1.33, "mode": "widefield"}
CHANNELS = (
    Channel("β-tubulin & <co>", (255, 126, 0), Optics(wavelength=568, **LENS)),
    Channel("GFP", (0, 255, 91), Optics(wavelength=517, **LENS)),
)
STACK = Stack.of(COUNTS, spacing=(320, 90, 80), interval=60.0, channels=CHANNELS)


def test_a_hyperstack_has_what_imagej_looks_for(tmp_path):
    notices = write_stack(tmp_path / "a.tif", STACK.pixels, like=STACK, record=["kappa 2"])
    assert "optics" in notices[0]
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        stated = tiff.imagej_metadata
        assert_array_equal(tiff.asarray(), COUNTS.swapaxes(1, 2))
    wanted = {"frames": 3, "slices": 5, "channels": 2, "spacing": 0.32, "unit": "micron"}
    assert stated.items() >= (wanted | {"mode": "composite", "Info": "kappa 2"}).items()
    assert tuple(stated["LUTs"][0][:, -1]) == (255, 126, 0)
    with Image.open(tmp_path / "a.tif") as pages:
        pages.seek(3)
        assert_array_equal(np.asarray(pages), COUNTS[0, 1, 1])
        assert_allclose([float(pages.tag_v2[tag]) for tag in (282, 283)], [1000 / 80, 1000 / 90])
    again = read_stack(tmp_path / "a.tif")
    assert [each.name for each in again.channels] == [each.name for each in CHANNELS]
    assert (again.spacing, again.interval) == (pytest.approx(STACK.spacing), 60)


def test_an_ome_file_is_valid_and_keeps_the_optics(tmp_path):
    assert write_stack(tmp_path / "a.ome.tif", STACK, record=["κ 2"]) == ()
    again = read_stack(tmp_path / "a.ome.tif")
    assert (again.channels, again.spacing, again.interval) == (CHANNELS, STACK.spacing, 60)
    assert_array_equal(tifffile.imread(tmp_path / "a.ome.tif"), COUNTS)
    image = pytest.importorskip("ome_types").from_tiff(tmp_path / "a.ome.tif").images[0]
    assert image.pixels.channels[0].color.as_rgb_tuple() == (255, 126, 0)
    assert (image.pixels.physical_size_z, image.description) == (0.32, "κ 2")


def test_ome_names_are_utf8_because_bio_formats_garbles_character_references(tmp_path):
    write_stack(tmp_path / "a.ome.tif", STACK, record=["κ 2"])
    with tifffile.TiffFile(tmp_path / "a.ome.tif") as tiff:
        assert 'Name="β-tubulin &amp; &lt;co&gt;"' in tiff.ome_metadata
        assert "<Description>κ 2<" in tiff.ome_metadata


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_a_single_channel_has_its_colour_where_imagej_looks_for_it(tmp_path, dtype):
    counts = COUNTS[0, 0].astype(dtype)
    write_stack(tmp_path / "a.tif", Stack.of(counts, channels=CHANNELS[:1]))
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert tuple(tiff.pages[0].colormap[:, -1] >> 8) == (255, 126, 0)
        assert_array_equal(tiff.asarray(), counts)


def test_an_inverted_table_stays_inverted(tmp_path):
    counts = COUNTS[0, 0].astype("u1")
    stated = "ImageJ=1.53t\nimages=5\nslices=5\n"
    tifffile.imwrite(
        tmp_path / "a.tif", counts, photometric="miniswhite", description=stated, metadata=None
    )
    write_stack(tmp_path / "b.tif", read_stack(tmp_path / "a.tif"))
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        assert_array_equal(tiff.pages[0].colormap >> 8, [range(255, -1, -1)] * 3)
        assert_array_equal(tiff.asarray(), counts)


RISING = np.arange(256)
TABLES = {
    "orange": ([RISING, RISING // 2, 0 * RISING], False),
    "grey": ([RISING] * 3, False),
    "inverted": ([255 - RISING] * 3, True),
    "red, yellow, white": ([np.clip(3 * RISING - 255 * at, 0, 255) for at in range(3)], True),
}


@pytest.mark.parametrize("suffix", [".ome.tif", ".npy", ".mat", ".fits"])
@pytest.mark.parametrize(("table", "is_lost"), TABLES.values(), ids=TABLES)
def test_a_table_of_more_than_a_colour_is_not_lost_in_silence(tmp_path, table, is_lost, suffix):
    stated = {"axes": "ZCYX", "LUTs": [np.uint8([RISING] * 3), np.uint8(table)]}
    tifffile.imwrite(tmp_path / "a.tif", COUNTS[0].swapaxes(0, 1), imagej=True, metadata=stated)
    stack = read_stack(tmp_path / "a.tif")
    notices = write_stack(tmp_path / f"b{suffix}", stack)
    assert ["look-up table" in notice for notice in notices] == [True] * is_lost
    assert not write_stack(tmp_path / "b.tif", stack)
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        assert_array_equal(tiff.imagej_metadata["LUTs"][1], table)


def test_the_display_range_of_signed_counts_is_shifted_as_imagej_shifts_them(tmp_path):
    counts = np.array([[[[-500, 3000]]], [[[0, 7]]]], "i2")
    write_stack(tmp_path / "a.tif", Stack.of(counts))
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        stated = tiff.imagej_metadata
    assert (stated["min"], stated["max"]) == (32268, 35768)
    assert tuple(stated["Ranges"]) == (32268, 35768, 32768, 32775)


def test_units_that_imagej_spells_as_java_does_are_kept(tmp_path):
    stated = {"axes": "TZCYX", "unit": r"\u00C5", "spacing": 5, "tunit": r"\u00B5s", "finterval": 4}
    tifffile.imwrite(
        tmp_path / "a.tif", COUNTS, imagej=True, resolution=(0.5, 0.5), metadata=stated
    )
    write_stack(tmp_path / "b.tif", read_stack(tmp_path / "a.tif"))
    again = read_stack(tmp_path / "b.tif")
    assert (*again.spacing, again.interval) == pytest.approx((0.5, 0.2, 0.2, 4e-6))


@pytest.mark.parametrize("suffix", STACK_SUFFIXES)
@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f4"])
def test_a_stack_comes_back_as_it_went(tmp_path, suffix, dtype):
    if suffix == ".fits":
        pytest.importorskip("astropy")
    stack = Stack.of(COUNTS.astype(dtype))
    write_stack(tmp_path / f"a{suffix}", stack.pixels, like=stack)
    again = read_stack(tmp_path / f"a{suffix}")
    assert (again.sizes, again.encoding.dtype) == (stack.sizes, dtype)
    assert_array_equal(again.samples(2, 1), COUNTS.astype(dtype)[2, 1])


def test_counts_that_outgrow_their_integers_become_floats(tmp_path):
    notices = write_stack(tmp_path / "a.ome.tif", 2 * STACK.pixels, like=STACK)
    assert "floats were written" in notices[0]
    assert_allclose(tifffile.imread(tmp_path / "a.ome.tif"), 2.0 * COUNTS, rtol=1e-6)


def test_a_depth_that_is_too_shallow_scales_with_a_notice(tmp_path):
    assert "scaled to 8 bits" in write_stack(tmp_path / "a.ome.tif", STACK, depth=8)[0]
    assert_allclose(
        tifffile.imread(tmp_path / "a.ome.tif"), COUNTS * (255 / COUNTS.max()), atol=0.51
    )


@pytest.mark.parametrize("shape", [(7, 2, 6, 8), (1, 3, 6, 8), (3, 6, 8)])
@pytest.mark.parametrize("rows", ["TOP-DOWN", "BOTTOM-UP"])
def test_a_cube_keeps_its_header_and_the_order_of_its_axes_and_rows(tmp_path, shape, rows):
    fits = pytest.importorskip("astropy.io.fits")
    cube = np.random.default_rng(1).random(shape, dtype="f4")
    fits.writeto(tmp_path / "a.fits", cube, fits.Header({"ROWORDER": rows, "CRPIX3": 4.0}))
    write_stack(tmp_path / "b.fits", read_stack(tmp_path / "a.fits"))
    assert_array_equal(fits.getdata(tmp_path / "b.fits"), cube)
    assert fits.getheader(tmp_path / "b.fits")["CRPIX3"] == 4
    first = read_image(tmp_path / "a.fits", plane=0).pixels
    assert_array_equal(read_stack(tmp_path / "a.fits").read()[0], first)


@pytest.mark.parametrize("suffix", [".tif", ".ome.tif"])
def test_a_disk_that_fills_in_the_last_bytes_leaves_the_earlier_file(
    tmp_path, suffix, check_full_disk
):
    file, stack = tmp_path / f"a{suffix}", Stack.of(np.ones((1, 50, 50), "u2"))
    check_full_disk(file, lambda: write_stack(file, stack))


def test_a_format_of_flat_pictures_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot hold a stack"):
        write_stack(tmp_path / "a.png", STACK)


def test_rounding_a_dim_result_to_counts_is_pointed_out(tmp_path):
    dim = Stack.of((COUNTS % 9).astype("u1"))
    assert "--depth float" in write_stack(tmp_path / "a.npy", 0.9 * dim.pixels, like=dim)[0]
    assert not write_stack(tmp_path / "a.npy", 0.9 * dim.pixels, like=dim, depth="float")
    assert not write_stack(tmp_path / "a.npy", dim)
