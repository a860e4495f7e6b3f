"""PNG files built here from the specification, so that the right pixels are known."""

import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, PngImagePlugin

from tvrestore import InputError, read_image, write_image

CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
ADAM7 = [
    (0, 0, 8, 8),
    (0, 4, 8, 8),
    (4, 0, 8, 4),
    (0, 2, 4, 4),
    (2, 0, 4, 2),
    (0, 1, 2, 2),
    (1, 0, 2, 1),
]
KINDS = [(0, 1), (0, 2), (0, 4), (0, 8), (0, 16), (2, 8), (2, 16), (4, 8), (4, 16), (6, 8), (6, 16)]


def chunk(key, content):
    return len(content).to_bytes(4) + key + content + zlib.crc32(key + content).to_bytes(4)


def png(samples, colour_type, bits, interlaced=False, chunks=b""):
    lines = b""
    for top, left, down, across in ADAM7 if interlaced else [(0, 0, 1, 1)]:
        for row in samples[top::down, left::across]:
            if row.size:
                digits = row.reshape(-1, 1) >> np.arange(bits)[::-1] & 1
                lines += b"\0" + np.packbits(digits).tobytes()
    header = struct.pack(">IIBBBBB", *samples.shape[1::-1], bits, colour_type, 0, 0, interlaced)
    pixels = chunk(b"IDAT", zlib.compress(lines))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunks + pixels + chunk(b"IEND", b"")


def noise(colour_type, bits):
    return np.random.default_rng(bits).integers(2**bits, size=(9, 13, CHANNELS[colour_type]))


@pytest.fixture
def opened(tmp_path):
    def read(content):
        (tmp_path / "in.png").write_bytes(content)
        return read_image(tmp_path / "in.png")

    return read


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize(("colour_type", "bits"), KINDS)
def test_every_bit_is_read_and_written_back(opened, tmp_path, colour_type, bits, interlaced):
    samples = noise(colour_type, bits)
    picture = opened(png(samples, colour_type, bits, interlaced))
    assert write_image(tmp_path / "out.png", picture.pixels, like=picture) == ()
    assert (tmp_path / "out.png").read_bytes()[24:26] == bytes([bits, colour_type])
    for each in picture, read_image(tmp_path / "out.png"):
        channels = np.dstack([each.pixels] if each.alpha is None else [each.pixels, each.alpha])
        assert_allclose(channels, samples / (2**bits - 1), atol=1e-7)
        assert each.bit_depth == bits


@pytest.mark.parametrize("bits", [1, 2, 4, 8])
def test_a_palette_gives_its_colours_and_opacities(opened, bits):
    indices = noise(3, bits)
    palette = np.random.default_rng(0).integers(256, size=(2**bits, 3), dtype=np.uint8)
    chunks = chunk(b"PLTE", palette.tobytes()) + chunk(b"tRNS", b"\x33")
    picture = opened(png(indices, 3, bits, True, chunks))
    assert_allclose(picture.pixels, palette[indices[..., 0]] / 255, atol=1e-7)
    assert_allclose(picture.alpha, np.where(indices[..., 0] == 0, 0.2, 1), atol=1e-7)


@pytest.mark.parametrize(("colour_type", "bits"), KINDS[:7])
def test_a_transparent_colour_becomes_alpha(opened, tmp_path, colour_type, bits):
    samples = noise(colour_type, bits)
    clear = chunk(b"tRNS", samples[0, 0].astype(">u2").tobytes())
    picture = opened(png(samples, colour_type, bits, chunks=clear))
    write_image(tmp_path / "out.png", picture.pixels, like=picture)
    for each in picture, read_image(tmp_path / "out.png"):
        assert_array_equal(each.alpha, (samples != samples[0, 0]).any(axis=2))
        assert_allclose(np.atleast_3d(each.pixels), samples / (2**bits - 1), atol=1e-7)


def test_a_restored_two_level_picture_keeps_its_greys(opened, tmp_path):
    picture = opened(png(noise(0, 1), 0, 1))
    notices = write_image(tmp_path / "out.png", np.full((9, 13), 0.4), like=picture)
    assert_array_equal(Image.open(tmp_path / "out.png"), 102)
    assert "8 bits" in notices[0]


GOOD = png(noise(0, 8), 0, 8)
BROKEN = {
    "line ends converted": GOOD.replace(b"\r\n", b"\n", 1),
    "header checksum": GOOD[:29] + b"CSUM" + GOOD[33:],
    "pixel checksum": GOOD[:-16] + b"CSUM" + GOOD[-12:],
    "no pixels": GOOD[:33] + GOOD[-12:],
    "no end and no last row": GOOD[:-24],
    "colour type": png(noise(0, 8), 9, 8),
    "depth": png(noise(2, 3), 2, 3),
    "no palette": png(noise(3, 8), 3, 8),
    "too few rows": png(np.zeros((50, 13, 1), int), 0, 8)[:33] + GOOD[33:],
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_corrupt_file_is_refused_in_silence(opened, capfd, fault):
    with pytest.raises(InputError, match=r"in\.png: .*damaged"):
        opened(BROKEN[fault])
    assert capfd.readouterr() == ("", "")


def test_damaged_metadata_do_not_cost_the_pixels(opened, capfd):
    damaged = chunk(b"iCCP", b"name\0\0not zlib") + chunk(b"pHYs", b"\1") + chunk(b"eXIf", b"MM")
    assert_array_equal(opened(png(noise(0, 8), 0, 8, chunks=damaged)).pixels, opened(GOOD).pixels)
    assert capfd.readouterr() == ("", "")


def test_gamma_text_and_pixel_shape_are_kept(opened, tmp_path):
    chunks = chunk(b"gAMA", (250000).to_bytes(4)) + chunk(b"tEXt", b"Author\0Ada")
    chunks += chunk(b"pHYs", struct.pack(">IIB", 1, 4, 0))
    picture = opened(png(noise(0, 8), 0, 8, chunks=chunks))
    write_image(tmp_path / "out.png", picture.pixels, like=picture)
    info = Image.open(tmp_path / "out.png").info
    assert (info["gamma"], info["Author"], info["aspect"]) == (2.5, "Ada", (1, 4))
    assert "the gamma" in write_image(tmp_path / "out.tif", picture.pixels, like=picture)[0]


def test_exif_as_imagemagick_stores_it_is_found(tmp_path):
    exif = Image.Exif()
    exif[274] = 6
    text = PngImagePlugin.PngInfo()
    content = exif.tobytes()
    text.add_text("Raw profile type exif", f"\nexif\n{len(content):8}\n{content.hex()}\n", zip=True)
    Image.new("L", (5, 3)).save(tmp_path / "in.png", pnginfo=text)
    assert read_image(tmp_path / "in.png").pixels.shape == (5, 3)


def test_a_file_with_all_its_pixels_needs_no_end_mark(opened):
    assert_array_equal(opened(GOOD[:-12]).pixels, opened(GOOD).pixels)
