"""Orientation, colour profiles and EXIF, judged by Pillow; and the formats of cameras."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps
from PIL.ExifTags import IFD

from tvrestore import InputError, read_image, write_image
from tvrestore.io.images.directory import Entry

BLOCKS = np.kron(np.array([[0, 50, 100], [150, 200, 250]], "u1"), np.ones((32, 32), "u1"))
PHOTO = Image.fromarray(BLOCKS).convert("RGB")
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
SUFFIXES = [".jpg", ".png", ".webp", ".tif"]


def exif_with(orientation):
    exif = Image.Exif()
    exif.update({271: "Acme", 274: orientation, 315: "Ada", 270: "Harbour"})
    exif.get_ifd(IFD.Exif).update({33434: 0.004, 36867: "2024:05:06 07:08:09", 37500: b"maker"})
    exif.get_ifd(IFD.GPSInfo).update({1: "N", 2: (51.0, 30.0, 0.5)})
    return exif.tobytes()


def as_seen(orientation):
    image = PHOTO.copy()
    image.getexif()[274] = orientation
    return np.asarray(ImageOps.exif_transpose(image))


def viewed(file):
    return np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(file.read_bytes()))))


@pytest.mark.parametrize("orientation", [*range(10), 65535])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_photo_is_upright_and_rotated_once(tmp_path, suffix, orientation):
    PHOTO.save(tmp_path / f"in{suffix}", exif=exif_with(orientation), lossless=True)
    picture = read_image(tmp_path / f"in{suffix}")
    assert_allclose(255 * picture.pixels, as_seen(orientation), atol=2)
    assert bool(picture.notices) == (not 1 <= orientation <= 8)
    for target in SUFFIXES:
        write_image(tmp_path / f"out{target}", picture.pixels, like=picture)
        assert_allclose(viewed(tmp_path / f"out{target}"), as_seen(orientation), atol=8)


@pytest.mark.parametrize("target", SUFFIXES)
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_profile_exif_and_record_are_in_the_export(tmp_path, suffix, target):
    PHOTO.save(tmp_path / f"in{suffix}", exif=exif_with(6), icc_profile=PROFILE)
    picture = read_image(tmp_path / f"in{suffix}")
    assert picture.from_camera
    out = tmp_path / f"out{target}"
    write_image(out, picture.pixels, like=picture, record={"kernel": "disc:9", "kappa": 0.25})
    with Image.open(out) as image:
        exif = image.getexif()
        assert image.info["icc_profile"] == PROFILE
        assert (exif[271], exif[315], exif[270][:7]) == ("Acme", "Ada", "Harbour")
        assert exif.get_ifd(IFD.Exif) == {
            33434: 0.004,
            36867: "2024:05:06 07:08:09",
            37500: b"maker",
        }
        assert exif.get_ifd(IFD.GPSInfo)[2] == (51, 30, 0.5)
    assert b"kernel: disc:9\nkappa: 0.25" in out.read_bytes()


@pytest.mark.parametrize("target", [".jpg", ".png", ".tif", ".bmp"])
@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_resolution_turns_with_the_picture(tmp_path, suffix, target):
    PHOTO.save(tmp_path / f"in{suffix}", exif=exif_with(8), dpi=(300, 150))
    picture = read_image(tmp_path / f"in{suffix}")
    write_image(tmp_path / f"out{target}", picture.pixels, like=picture)
    with Image.open(tmp_path / f"out{target}") as image:
        assert_allclose(np.array(image.info["dpi"], float), (150, 300), rtol=1e-3)


@pytest.mark.parametrize("target", SUFFIXES)
def test_xmp_is_kept_and_its_orientation_applied_once(tmp_path, target):
    xmp = b'<rdf:RDF><rdf:Description xmp:Rating="5" tiff:Orientation="6"/></rdf:RDF>'
    PHOTO.save(tmp_path / "in.jpg", xmp=xmp)
    picture = read_image(tmp_path / "in.jpg")
    write_image(tmp_path / f"out{target}", picture.pixels, like=picture, record={"kappa": 1})
    assert_allclose(viewed(tmp_path / f"out{target}"), as_seen(6), atol=8)
    assert b'xmp:Rating="5"' in (tmp_path / f"out{target}").read_bytes()


def test_what_a_format_cannot_hold_is_named(tmp_path):
    PHOTO.save(tmp_path / "in.jpg", exif=exif_with(1), icc_profile=PROFILE)
    picture = read_image(tmp_path / "in.jpg")
    assert write_image(tmp_path / "out.bmp", picture.pixels, like=picture) == (
        "BMP cannot hold the colour profile or the EXIF data.",
    )


def test_an_rgb_profile_is_not_put_on_grey(tmp_path):
    PHOTO.save(tmp_path / "in.png", icc_profile=PROFILE)
    notices = write_image(tmp_path / "out.png", BLOCKS, like=read_image(tmp_path / "in.png"))
    assert "icc_profile" not in Image.open(tmp_path / "out.png").info
    assert "colour profile" in notices[0]


def test_exif_too_long_for_jpeg_loses_only_its_maker_note(tmp_path):
    exif = Image.Exif()
    exif.get_ifd(IFD.Exif).update({33434: 0.004, 37500: bytes(70000)})
    PHOTO.save(tmp_path / "in.png", exif=exif.tobytes())
    picture = read_image(tmp_path / "in.png")
    assert "maker note" in write_image(tmp_path / "out.jpg", picture.pixels, like=picture)[0]
    with Image.open(tmp_path / "out.jpg") as image:
        assert image.getexif().get_ifd(IFD.Exif) == {33434: 0.004}


def test_frames_of_an_animated_webp_are_planes(tmp_path):
    frames = [PHOTO, ImageOps.mirror(PHOTO)]
    PHOTO.save(tmp_path / "in.webp", save_all=True, append_images=frames[1:], lossless=True)
    assert_allclose(255 * read_image(tmp_path / "in.webp", plane=1).pixels, frames[1], atol=1e-4)


@pytest.mark.parametrize("orientation", [5, 6])
def test_heic_is_rotated_once_though_exif_repeats_the_rotation(tmp_path, orientation):
    pytest.importorskip("pi_heif")
    # PHOTO, encoded by pillow-heif with this EXIF orientation and the make "Acme".
    picture = read_image(Path(__file__).parent / "samples" / f"orientation_{orientation}.heic")
    write_image(tmp_path / "out.png", picture.pixels, like=picture)
    assert_allclose(viewed(tmp_path / "out.png"), as_seen(orientation), atol=6)
    assert Image.open(tmp_path / "out.png").getexif()[271] == "Acme"


@pytest.fixture
def dng(tmp_path):
    """A grey sensor image, misnamed, taken with the camera on its side: dim left, bright right."""
    pytest.importorskip("rawpy")
    mosaic = np.tile(np.repeat(np.array([4000, 16000], "u2"), 48), (64, 1))
    tags = [
        (271, "s", 0, "Acme"),
        (274, "H", 1, 6),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50728, "2I", 3, (1, 1) * 3),
    ]
    tifffile.imwrite(tmp_path / "in.tif", mosaic, photometric="cfa", extratags=tags, metadata=None)
    return tmp_path / "in.tif"


def test_one_highlight_of_a_raw_file_does_not_move_the_rest(dng):
    before = read_image(dng).pixels[20, 30]
    mosaic = tifffile.memmap(dng)
    mosaic[4:10, 80:86] = 52000
    mosaic.flush()
    assert_array_equal(read_image(dng).pixels[20, 30], before)


def test_a_developed_raw_file_says_srgb_whatever_the_camera_was_set_to(dng, tmp_path, monkeypatch):
    adobe = {40961: Entry(3, b"\xff\xff"), 40965: {1: Entry(2, b"R03\0")}}
    monkeypatch.setattr("tvrestore.io.images.exif.tree_of_tiff", lambda _: {34665: adobe})
    picture = read_image(dng)
    write_image(tmp_path / "out.jpg", picture.pixels, like=picture)
    with Image.open(tmp_path / "out.jpg") as image:
        assert image.getexif().get_ifd(34665) == {40961: 1}
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"]))
    assert "sRGB" in ImageCms.getProfileDescription(profile)


def test_raw_is_developed_upright_with_the_srgb_curve(dng, tmp_path):
    picture = read_image(dng)
    assert (picture.format, picture.bit_depth, picture.pixels.shape) == ("RAW", 16, (96, 64, 3))
    expected = 1.055 * (np.array([4000, 16000]) / 65535) ** (1 / 2.4) - 0.055
    assert_allclose(picture.pixels[[20, 70], 30, 1], expected, atol=2e-3)
    write_image(tmp_path / "out.tif", picture.pixels, like=picture)
    assert_array_equal(read_image(tmp_path / "out.tif").pixels, picture.pixels)
    assert b"Acme" in (tmp_path / "out.tif").read_bytes()


def test_raw_cut_short_is_refused_in_silence(dng, capfd):
    dng.write_bytes(dng.read_bytes()[:-3000])
    with pytest.raises(InputError, match="cut short"):
        read_image(dng)
    assert capfd.readouterr() == ("", "")
