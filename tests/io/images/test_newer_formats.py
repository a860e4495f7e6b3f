"""AVIF, JPEG XL, OpenEXR and SER."""

import struct

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms

from tvrestore import InputError, read_image, write_image

Y, X = np.mgrid[:24, :40]
SMOOTH = np.dstack([0.2 + Y / 40, 0.2 + X / 60, 0.9 - (X + Y) / 90])
BYTES = np.rint(255 * SMOOTH).astype("u1")


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("suffix", ["avif", "jxl"])
@pytest.mark.parametrize("channels", [[0], [0, 1, 2], [0, 1, 2, 0]])
def test_each_depth_fills_the_unit_range(tmp_path, suffix, bits, channels):
    expected = SMOOTH[..., channels].squeeze()
    samples = np.rint(expected * (2**bits - 1)).astype("u1" if bits == 8 else "u2")
    encode = imagecodecs.avif_encode if suffix == "avif" else imagecodecs.jpegxl_encode
    (tmp_path / "in").write_bytes(encode(samples.copy(), level=100, bitspersample=bits))
    picture = read_image(tmp_path / "in")
    assert picture.bit_depth == bits
    layers = [each for each in (picture.pixels, picture.alpha) if each is not None]
    assert_allclose(np.dstack(layers).squeeze(), expected, atol=0.012)


def test_an_avif_is_turned_as_its_container_says(tmp_path):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(BYTES).save(tmp_path / "in.avif", exif=exif, quality=95, subsampling="4:4:4")
    assert_allclose(read_image(tmp_path / "in.avif").pixels, np.rot90(SMOOTH, -1), atol=0.03)


@pytest.mark.parametrize("suffix", [".avif", ".jxl"])
def test_an_export_keeps_the_camera_and_the_record_or_names_the_loss(tmp_path, suffix):
    exif, icc = Image.Exif(), ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    exif[271] = "Acme"
    Image.fromarray(BYTES).save(tmp_path / "in.png", exif=exif, icc_profile=icc)
    picture, out = read_image(tmp_path / "in.png"), tmp_path / f"out{suffix}"
    notices = write_image(out, picture.pixels, picture, record={"kappa": 2})
    again = read_image(out)
    assert_allclose(imagecodecs.imread(out), BYTES, atol=0 if suffix == ".jxl" else 4)
    assert again.from_camera
    assert b"kappa: 2" in again.metadata.xmp
    assert notices == (() if suffix == ".avif" else ("JPEG XL cannot hold the colour profile.",))


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 3, 3), (16, 24), (5, 600, 3), (4, 3)])
def test_jpeg_xl_is_lossless_unless_asked(tmp_path, dtype, shape):
    values = np.random.default_rng(0).uniform(0, 255, shape).astype(dtype)
    write_image(tmp_path / "out.jxl", values)
    picture = read_image(tmp_path / "out.jxl")
    assert not picture.lossy
    assert_allclose(
        picture.pixels / picture.encoding.step if dtype != "f4" else picture.pixels,
        values,
        rtol=1e-6,
    )


@pytest.mark.parametrize("suffix", [".jpg", ".webp", ".avif", ".jxl"])
def test_a_lower_quality_gives_a_smaller_and_coarser_file(tmp_path, suffix):
    noisy = (SMOOTH + np.random.default_rng(0).normal(0, 0.04, (24, 40, 1))).clip(0, 1)
    file, sizes, errors = tmp_path / f"out{suffix}", [], []
    for quality in 20, 98:
        write_image(file, noisy, depth=8, quality=quality)
        sizes.append(file.stat().st_size)
        errors.append(np.std(read_image(file).pixels - noisy))
        assert read_image(file).lossy
    assert sizes[0] < sizes[1]
    assert errors[0] > 2 * errors[1]
    with pytest.raises(InputError, match="1 to 100"):
        write_image(file, noisy, quality=0)


def test_openexr_gives_its_colours_and_its_other_layers(tmp_path):
    exr = pytest.importorskip("OpenEXR")
    light, depth = (40 * SMOOTH).astype("f2"), X.astype("f4")
    exr.File({"owner": "me"}, {"RGB": light, "Z": depth}).write(str(tmp_path / "in.exr"))
    picture = read_image(tmp_path / "in.exr")
    assert_array_equal(picture.pixels, light)
    assert_array_equal(read_image(tmp_path / "in.exr", plane="Z").pixels, depth)
    assert "owner" in write_image(tmp_path / "out.tif", picture.pixels, picture)[-1]
    (tmp_path / "in.exr").write_bytes((tmp_path / "in.exr").read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged"):
        read_image(tmp_path / "in.exr")


def ser(file, frames, colours=0, flag=0, count=None):
    count, bits = count or len(frames), 8 * frames.itemsize
    fields = struct.pack("<7I40s40s40s16x", 0, colours, flag, 40, 24, bits, count, b"", b"ZWO", b"")
    file.write_bytes(b"LUCAM-RECORDER" + fields + frames.tobytes())
    return file


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("flag", [0, 1])
def test_a_ser_frame_is_read_in_its_true_byte_order_whatever_the_flag(tmp_path, order, flag):
    frames = np.moveaxis(4000 * SMOOTH, 2, 0).astype(f"{order}u2")
    picture = read_image(ser(tmp_path / "in.ser", frames, colours=9, flag=flag), plane=2)
    assert_allclose(picture.pixels * 65535, frames[2], rtol=1e-6)
    assert picture.sensor.bayer == "GRBG"


def test_a_ser_recording_in_bgr_that_was_cut_off(tmp_path):
    file = ser(tmp_path / "in.ser", np.stack([BYTES[..., ::-1]] * 2), colours=101, count=9)
    picture = read_image(file)
    assert_allclose(picture.pixels * 255, BYTES, rtol=1e-6)
    assert "2 of its 9 frames" in picture.notices[0]
    assert read_image(file, plane="all").sizes.time == 2


def test_exif_that_avif_cannot_encode_is_named_and_costs_no_picture(tmp_path):
    tags = Image.Exif()
    tags.update({271: "Acme", 274: 1, 296: 2})
    unit_as_short, unit_as_text = b"\x01\x28\0\3", b"\x01\x28\0\2"
    exif = tags.tobytes().replace(unit_as_short, unit_as_text)
    Image.new("RGB", (16, 16), "grey").save(tmp_path / "in.webp", exif=exif)
    picture = read_image(tmp_path / "in.webp")
    notices = write_image(tmp_path / "out.avif", picture.pixels, picture)
    assert notices == ("This file leaves out the EXIF data.",)
    assert read_image(tmp_path / "out.avif").pixels.shape == (16, 16, 3)
