import base64
import hashlib
import struct
import zlib
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tvrestore import InputError, read_image, write_image

COUNTS = np.random.default_rng(0).integers(100, 3000, (3, 6, 8)).astype("<u2")
GREY = 'geometry="8:6:1" sampleFormat="UInt16"'
SPACE = "{http://www.pixinsight.com/xisf}"


def xisf(file, attributes, content, children="", more=""):
    xml = (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<xisf version="1.0" xmlns="http://www.pixinsight.com/xisf">'
        f'<Image {attributes} location="attachment:4096:{len(content)}">{children}</Image>{more}'
        "</xisf>"
    ).encode()
    file.write_bytes((b"XISF0100" + struct.pack("<II", len(xml), 0) + xml).ljust(4096) + content)
    return file


def parsed(file):
    """Return the image element and its bytes, read without our reader."""
    content = file.read_bytes()
    root = ElementTree.fromstring(content[16 : 16 + int.from_bytes(content[8:12], "little")])
    image = root.find(f"{SPACE}Image")
    start, size = map(int, image.get("location").split(":")[1:])
    return image, content[start : start + size]


def counts(picture):
    return np.rint(picture.pixels * 65535.0)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("codec", ["zlib", "lz4", "lz4hc", "zstd"])
def test_each_compression(tmp_path, codec, shuffled):
    plain = COUNTS[0].tobytes()
    plain = plain[::2] + plain[1::2] if shuffled else plain
    packed = getattr(imagecodecs, f"{codec.removesuffix('hc')}_encode")(plain)
    how = f"{codec}+sh:96:2" if shuffled else f"{codec}:96"
    digest = hashlib.sha1(packed).hexdigest()
    file = xisf(tmp_path / "a", f'{GREY} compression="{how}" checksum="sha-1:{digest}"', packed)
    assert_array_equal(counts(read_image(file)), COUNTS[0])
    file.write_bytes(file.read_bytes()[:-1] + b"?")
    with pytest.raises(InputError, match="checksum"):
        read_image(file)


def test_subblocks_big_endian_and_interleaved_colour(tmp_path):
    plain = np.moveaxis(COUNTS, 0, 2).astype(">u2").tobytes()
    parts = [zlib.compress(plain[:100]), zlib.compress(plain[100:])]
    attributes = (
        'geometry="8:6:3" sampleFormat="UInt16" colorSpace="RGB" pixelStorage="Normal" '
        'byteOrder="big" compression="zlib:288" '
        f'subblocks="{len(parts[0])},100:{len(parts[1])},188"'
    )
    picture = read_image(xisf(tmp_path / "a", attributes, b"".join(parts)))
    assert_array_equal(counts(picture), np.moveaxis(COUNTS, 0, 2))


def test_a_second_image_embedded_in_the_header(tmp_path):
    data = f'<Data encoding="base64">{base64.b64encode(COUNTS[1]).decode()}</Data>'
    second = f'<Image id="weights" {GREY} location="embedded">{data}</Image>'
    file = xisf(tmp_path / "a", GREY, COUNTS[0].tobytes(), more=second)
    assert_array_equal(counts(read_image(file, plane="weights")), COUNTS[1])


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "f4", "f8"])
def test_colour_is_written_channel_by_channel(tmp_path, dtype):
    planes = (COUNTS % 256).astype(dtype)
    write_image(tmp_path / "a.xisf", np.moveaxis(planes, 0, 2))
    image, content = parsed(tmp_path / "a.xisf")
    assert (image.get("geometry"), image.get("colorSpace")) == ("8:6:3", "RGB")
    assert content == planes.tobytes()
    assert ("bounds" in image.attrib) == (dtype[0] == "f")


def test_keywords_and_properties_travel(tmp_path):
    fits = pytest.importorskip("astropy.io.fits")
    long = "O'Brien's nebula, " * 8 + "again"
    children = (
        f"""<FITSKeyword name="OBJECT" value="'{long.replace("'", "''")}'" comment="target"/>"""
        '<FITSKeyword name="EXPTIME" value="30." comment="s"/>'
        '<FITSKeyword name="HISTORY" value="" comment="Calibrated"/>'
        '<Property id="Instrument:Sensor:XPixelSize" type="Float32" value="3.76"/>'
        '<Property id="Instrument:Telescope:FocalLength" type="Float32" value="0.53"/>'
        '<Property id="Matrix" type="UI16Vector" length="2" location="attachment:4096:4"/>'
        '<ColorFilterArray pattern="GRBG" width="2" height="2"/>'
    )
    picture = read_image(xisf(tmp_path / "a", GREY, COUNTS[0].tobytes(), children))
    assert picture.sensor.bayer == "GRBG"
    assert_allclose(picture.sensor.pixel_scale, np.degrees(3.76e-6 / 0.53) * 3600, rtol=1e-5)

    assert write_image(tmp_path / "b.xisf", picture.pixels, picture, record={"kappa": 2}) == ()
    image, content = parsed(tmp_path / "b.xisf")
    assert content == COUNTS[0].tobytes()
    assert base64.b64decode(image.find("*[@id='Matrix']").text) == content[:4]
    assert image.find("*[@name='OBJECT']").get("value")[1:-1].replace("''", "'") == long
    assert image.findall("*[@name='HISTORY']")[-1].get("comment") == "kappa: 2"
    assert image.find(f"{SPACE}ColorFilterArray").get("pattern") == "GRBG"

    assert "XISF properties" in write_image(tmp_path / "b.fits", picture.pixels, picture)[0]
    values, header = fits.getdata(tmp_path / "b.fits", header=True)
    assert_array_equal(values, COUNTS[0])
    assert (header["OBJECT"], header["EXPTIME"], header["BAYERPAT"]) == (long, 30, "GRBG")


def test_a_file_from_pixinsight(data):
    picture = read_image(data / "astro_micro/amateur/m57.xisf")
    steps = np.abs(np.diff(picture.pixels, axis=1))
    assert picture.pixels.shape == (256, 256)
    assert np.median(steps) < 0.1 * np.median(picture.pixels)  # Bytes out of order would be noise.
