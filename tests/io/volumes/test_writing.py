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


def test_a_format_of_flat_pictures_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot hold a stack"):
        write_stack(tmp_path / "a.png", STACK)


def test_rounding_a_dim_result_to_counts_is_pointed_out(tmp_path):
    dim = Stack.of((COUNTS % 9).astype("u1"))
    assert "--depth float" in write_stack(tmp_path / "a.npy", 0.9 * dim.pixels, like=dim)[0]
    assert not write_stack(tmp_path / "a.npy", 0.9 * dim.pixels, like=dim, depth="float")
    assert not write_stack(tmp_path / "a.npy", dim)
