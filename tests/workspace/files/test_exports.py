import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tvrestore import Cancelled, read_image
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.io.images import Picture
from tvrestore.workspace.deblur import jobs
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.files.exports import export, export_all, split_name

SETTINGS = Settings(KernelChoice("motion:3,20", edits=KernelEdits(quarter_turns=1)))
KERNEL = resolve_kernel(SETTINGS.blur)


def test_an_export_records_its_kernel_and_kappa(tmp_path, frame):
    picture = read_image(frame("a.png"))
    export(tmp_path / "b.png", picture.pixels / 2, picture, KERNEL, SETTINGS, np.float64(0.00125))
    record = " ".join(Image.open(tmp_path / "b.png").text.values())
    assert "kernel: motion:3,20, quarter_turns=1" in record and "kappa: 0.00125" in record


@pytest.mark.parametrize(("name", "peak"), [("b.tif", 3), ("b.xisf", 3), ("b.fits", 3 * 65535)])
def test_stars_that_outgrow_16_bits_keep_their_flux(tmp_path, name, peak):
    pytest.importorskip("astropy")
    Image.fromarray(np.full((8, 8), 900, np.uint16)).save(tmp_path / "a.tif", dpi=(72, 72))
    picture = read_image(tmp_path / "a.tif")
    pixels = np.where(np.eye(8), 3, picture.pixels)
    settings = Settings(SETTINGS.blur, scene="astronomy", star_width=2.0)
    notices = export(tmp_path / name, pixels, picture, KERNEL, settings, 0.1)
    assert notices == ("The stars outgrew 16-bit samples, so floats were written.",)
    assert read_image(tmp_path / name).pixels.max() == peak
    written = (tmp_path / name).read_bytes()
    assert b"scene: astronomy" in written and b"star_width: 2.0" in written


def test_all_25_of_a_region_sort_by_kappa_and_keep_its_alpha(tmp_path, frame):
    alpha = np.tile(np.arange(1, 41, dtype=np.uint8), (32, 1))
    picture = Picture(np.asarray(Image.open(frame("a.png"))), alpha / 255)
    region, folder = (slice(4, 20), slice(8, 32)), tmp_path / "new" / "folder"
    path = jobs.explore(picture, KERNEL, SETTINGS, region)
    export_all(folder, path, picture, KERNEL, SETTINGS, name="a.png", region=region)
    for file, image in zip(sorted(folder.iterdir()), path.images, strict=True):
        stored = np.asarray(Image.open(file))
        assert_allclose(stored[..., 0], 255 * image.clip(0, 1), atol=0.501)
        assert_array_equal(stored[..., 1], alpha[region])

    with pytest.raises(Cancelled):
        export_all(tmp_path / "few", path, picture, KERNEL, SETTINGS, callback=lambda x: x > 0.1)
    assert len(list((tmp_path / "few").iterdir())) == 3


@pytest.mark.parametrize(
    "parts", [("a", ".png"), ("m31.r", ".FITS.gz"), ("x.2024", ".tif"), ("bare", "")]
)
def test_a_name_splits_at_its_whole_suffix(parts):
    assert split_name("".join(parts)) == parts
