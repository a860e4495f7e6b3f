"""The public sample files, each against a decoder other than the one that reads it here."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tvrestore import read_image, read_kernel, restore, write_image

KINDS = ["exif_orientation", "fits", "heic", "jpeg", "mat", "pngsuite", "raw", "tiff", "webp"]
EXTRAS = {"fits": "astropy", "heic": "pi_heif", "mat": "h5py", "raw": "rawpy", "spitzer": "astropy"}


@pytest.fixture(scope="module")
def magick():
    """Return ImageMagick's command. Other programs are also called convert, as on Windows."""
    for command in filter(None, map(shutil.which, ["magick", "convert"])):
        version = subprocess.run([command, "-version"], capture_output=True).stdout
        if version.startswith(b"Version: ImageMagick"):
            return command
    pytest.skip("ImageMagick is not installed")


def samples(data, kind):
    if kind in EXTRAS:
        pytest.importorskip(EXTRAS[kind])
    files = sorted(data.glob(f"*/{kind}/*.*"))
    assert files
    return files


@pytest.mark.parametrize("kind", ["exif_orientation", "jpeg", "pngsuite", "tiff", "webp", "heic"])
def test_pictures_match_imagemagick(data, magick, kind):
    for file in samples(data, kind):
        picture = read_image(file)
        if picture.encoding.dtype.kind != "u":
            continue
        options = ["-auto-orient", "-colorspace", "sRGB", "-depth", "16", "-endian", "lsb"]
        if picture.format == "PNG":  # The stored values, with no conversion by their gamma.
            options[1:2] = ["-set", "colorspace"]
        run = subprocess.run([magick, f"{file}[0]", *options, "rgba:-"], capture_output=True)
        seen = np.frombuffer(run.stdout, "<u2").reshape(*picture.pixels.shape[:2], 4) / 65535
        error = np.abs(np.atleast_3d(picture.pixels) - seen[..., :3])
        if picture.lossy:  # Decoders may interpolate the chroma in different ways.
            assert error.mean() < 2 / 255, file
        else:
            assert error.max() <= (0.51 / 255 if "cmyk" in file.name else 1.01 / 65535), file
        assert_allclose(1 if picture.alpha is None else picture.alpha, seen[..., 3], atol=2e-5)


@pytest.mark.parametrize("kind", ["tiff", "hst_saturn"])
def test_signed_and_float_tiff_match_libtiff(data, kind):
    import imagecodecs

    for file in samples(data, kind):
        picture = read_image(file)
        if picture.encoding.dtype.kind == "u":
            continue
        stored = imagecodecs.tiff_decode(file.read_bytes(), index=0).astype(float)
        levels = 2**picture.bit_depth
        expected = stored if picture.is_float else (stored + levels / 2) / (levels - 1)
        assert_allclose(picture.pixels, expected, rtol=1e-7, err_msg=file.name)


@pytest.mark.parametrize("kind", ["fits", "spitzer"])
def test_fits_matches_astropys_own_scaling(data, kind):
    for file in samples(data, kind):
        expected = pytest.importorskip("astropy.io.fits").getdata(file)
        assert_allclose(read_image(file).pixels, expected[(0,) * (expected.ndim - 2)], rtol=1e-6)


def test_mat_files_hold_what_their_authors_put_there(data):
    pytest.importorskip("h5py")
    corner = [[1, 2, 3, 4, 5], [2, 0, 0, 0, 0], [3, 0, 0, 0, 0]]
    for name in "matrix", "multi", "sparse":
        assert_array_equal(
            read_image(data / f"formats/mat/test{name}_7.4_GLNX86.mat").pixels, corner
        )
    picture = read_image(data / "formats/mat/testfile1.mat", plane="data.arr_two_three")
    assert_array_equal(picture.pixels, [[1, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize("kind", [*KINDS, "hst_saturn", "spitzer"])
def test_lossless_files_come_back_bit_for_bit(data, tmp_path, kind):
    for file in samples(data, kind):
        picture = read_image(file)
        own = picture.format in ("PNG", "TIFF", "FITS", "MAT")
        out = tmp_path / f"out{file.suffix if own else '.tif'}"
        write_image(out, picture.pixels, like=picture)
        again = read_image(out)
        assert_allclose(again.pixels, picture.pixels, rtol=0, atol=0 if own else 1e-5)
        assert_array_equal(again.alpha, picture.alpha)
        assert again.metadata.icc == picture.metadata.icc


@pytest.mark.parametrize("kind", [*KINDS, "hst_saturn", "spitzer"])
def test_a_corner_of_each_restores_and_exports(data, tmp_path, kind):
    for file in samples(data, kind):
        whole = read_image(file)
        alpha = None if whole.alpha is None else whole.alpha[:32, :32]
        picture = replace(whole, pixels=whole.pixels[:32, :32], alpha=alpha)
        kernel = read_kernel("gaussian:0.7") if min(picture.pixels.shape[:2]) > 8 else [[1.0]]
        span = float(np.nanmax(picture.pixels) - np.nanmin(picture.pixels)) or 1.0
        result = restore(picture.pixels, kernel, 0.01 * span)
        assert abs(result.mean() - np.nanmean(picture.pixels)) < 0.03 * span, file
        write_image(tmp_path / "out.tif", result, like=picture, depth="float")
        assert_allclose(read_image(tmp_path / "out.tif").pixels, result, rtol=1e-6)
        write_image(tmp_path / "out.png", result, like=picture)
        assert read_image(tmp_path / "out.png").pixels.shape == picture.pixels.shape
