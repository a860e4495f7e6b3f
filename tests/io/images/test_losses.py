"""What an export keeps of a file besides its pixels, and that it names the rest."""

import io
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, PngImagePlugin

from tvrestore import InputError, read_image, write_image
from tvrestore.io.images import copy_unchanged, registry

COUNTS = np.random.default_rng(0).integers(100, 4000, (24, 32)).astype("u2")
PHOTO = np.random.default_rng(0).integers(256, size=(24, 32, 3), dtype="u1")


def exported(source, name="out.tif", plane=None, **options):
    picture = read_image(source, plane=plane)
    out = source.with_name(name)
    return out, " ".join(write_image(out, picture.pixels, picture, record={"kappa": 1}, **options))


def jpeg(pixels=PHOTO, **options):
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, "JPEG", **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("dtype", "mark"),
    [
        ("f4", "-9999"),
        ("f4", "nan"),
        ("f4", "-3.4028234663852886e+38"),
        ("i2", "-9999"),
        ("i4", "-1"),
        ("u2", "0"),
    ],
)
@pytest.mark.parametrize("depth", [None, "counts"])
def test_gdal_gaps_are_left_out_and_marked_again(tmp_path, dtype, mark, depth):
    values = COUNTS.astype(dtype)
    values[5:9, 3:20] = float(mark)
    tifffile.imwrite(tmp_path / "in.tif", values, metadata=None, extratags=[(42113, "s", 0, mark)])
    picture = read_image(tmp_path / "in.tif")
    assert picture.gaps.sum() == 4 * 17 == np.isnan(picture.pixels[5:9, 3:20]).sum()
    filled = np.nan_to_num(picture.pixels, nan=np.nanmean(picture.pixels))
    assert write_image(tmp_path / "out.tif", filled, picture, depth=depth) == ()
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert_allclose(tiff.asarray(), values, atol=0.01)
        assert_array_equal(float(tiff.pages[0].tags[42113].value), float(mark))


@pytest.mark.parametrize("name", ["out.tif", "out.fits"])
@pytest.mark.parametrize(
    ("dtype", "mark", "tag"),
    [("i2", -9999, ""), ("f4", -32768, ""), ("f4", float(np.finfo("f4").min), "-3.40282e+38")],
)
def test_a_code_that_no_tag_names_exactly_is_still_a_gap(tmp_path, name, dtype, mark, tag):
    pytest.importorskip("astropy")
    values = COUNTS.astype(dtype)
    values[5:9, 3:20] = mark
    tifffile.imwrite(tmp_path / "in.tif", values, extratags=[(42113, "s", 0, tag)] * bool(tag))
    picture = read_image(tmp_path / "in.tif")
    assert_array_equal(picture.gaps, values == mark)
    write_image(tmp_path / name, np.nan_to_num(picture.pixels), picture)
    assert_array_equal(np.isnan(read_image(tmp_path / name).pixels), values == mark)


def test_a_code_among_the_other_values_is_data(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", np.arange(-9999, 2001, 10, "i2").reshape(30, 40))
    assert read_image(tmp_path / "in.tif").gaps is None


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_an_inverted_look_up_table_changes_no_number_and_stays(tmp_path, dtype):
    values = (COUNTS // 16).astype(dtype)
    options = {"photometric": "miniswhite", "description": "ImageJ=1.54f\n", "metadata": None}
    tifffile.imwrite(tmp_path / "in.tif", values, **options)
    out, said = exported(tmp_path / "in.tif")
    with tifffile.TiffFile(out) as tiff:
        assert_array_equal(tiff.asarray(), values)
        assert (tiff.is_imagej, tiff.pages[0].photometric, said) == (True, 0, "")


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_a_channel_keeps_its_own_colours_range_and_calibration(tmp_path, dtype):
    tables = np.zeros((2, 3, 256), "u1")
    tables[0, 0] = tables[1, 1] = range(256)
    stated = {"LUTs": list(tables), "Ranges": (0, 9, 5, 80), "Info": "Gain = 3"}
    stated |= {"axes": "CYX", "cf": 0, "c0": -32768.0, "c1": 1.0}
    tifffile.imwrite(
        tmp_path / "in.tif", np.stack([COUNTS] * 2).astype(dtype), imagej=True, metadata=stated
    )
    with tifffile.TiffFile(exported(tmp_path / "in.tif", plane=1)[0]) as tiff:
        assert_array_equal(tiff.asarray(), COUNTS.astype(dtype))
        assert_array_equal(tiff.pages[0].colormap >> 8, tables[1])
        found = [tiff.imagej_metadata[name] for name in ("c0", "min", "max", "Info")]
    assert found == [-32768, 5, 80, "Gain = 3"]
    out, said = exported(tmp_path / "in.tif", depth="float")
    assert "leaves out the calibration" in said
    assert "c0" not in tifffile.tiffcomment(out)


@pytest.mark.parametrize(
    ("options", "nanometres"),
    [
        ({"imagej": True, "resolution": (0.5, 0.5), "metadata": {"unit": "\\u00C5"}}, (0.2, 0.2)),
        (
            {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "nm", "yunit": "um"}},
            (0.5, 500),
        ),
        (
            {
                "ome": True,
                "metadata": {"PhysicalSizeX": 0.1, "PhysicalSizeY": 7, "PhysicalSizeYUnit": "nm"},
            },
            (100, 7),
        ),
        (
            {
                "extratags": [
                    (34682, "s", 0, "[Scan]\r\nPixelWidth=4.8e-009\r\nPixelHeight=5e-009\r\n")
                ]
            },
            (4.8, 5),
        ),
        (
            {
                "extratags": [
                    (34118, "s", 0, "AP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 2.5 nm\r\n")
                ]
            },
            (2.5, 2.5),
        ),
    ],
)
def test_the_pixel_size_reaches_ome_from_each_spelling(tmp_path, options, nanometres):
    tifffile.imwrite(tmp_path / "in.tif", COUNTS, **options)
    out, said = exported(tmp_path / "in.tif", "out.ome.tif")
    with tifffile.TiffFile(out) as tiff:
        stated = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels")
        assert_array_equal(tiff.asarray(), COUNTS)
    assert_allclose([1e3 * float(stated.get(f"PhysicalSize{axis}")) for axis in "XY"], nanometres)
    assert said == ""


def test_each_ome_series_has_its_own_pixel_size(tmp_path):
    with tifffile.TiffWriter(tmp_path / "in.ome.tif", ome=True) as writer:
        for size in 0.5, 0.1:
            writer.write(
                np.stack([COUNTS] * 2), metadata={"PhysicalSizeX": size, "PhysicalSizeY": size}
            )
    sizes = [
        read_image(tmp_path / "in.ome.tif", plane=n).metadata.resolution.down for n in range(4)
    ]
    assert_allclose(sizes, [2e4, 2e4, 1e5, 1e5])


def test_what_no_reader_knows_is_kept_or_named(tmp_path):
    tags = [(65000, "s", 0, "a note"), (65001, "I", 1, 8)]
    tifffile.imwrite(tmp_path / "in.tif", COUNTS, extratags=tags)
    out, said = exported(tmp_path / "in.tif")
    with tifffile.TiffFile(out) as tiff:
        assert tiff.pages[0].tags[65000].value == "a note"
    assert said == "This file leaves out the TIFF tag 65001."

    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"saFe", b"anything")
    chunks.add(b"unSF", b"of these very pixels")
    Image.fromarray(PHOTO).save(tmp_path / "in.png", pnginfo=chunks)
    out, said = exported(tmp_path / "in.png", "out.png")
    assert b"saFeanything" in out.read_bytes()
    assert said == "This file leaves out the PNG chunk unSF."

    (tmp_path / "in.jpg").write_bytes(jpeg(extra=b"\xff\xe5\0\6Acme") + b"a video")
    said = exported(tmp_path / "in.jpg", "out.jpg")[1]
    assert "APP5" in said
    assert "follow the picture" in said


def test_a_writer_that_forgets_something_is_found_out(tmp_path, monkeypatch):
    def forgetful(stream, export):
        Image.fromarray(export.squeezed).save(stream, "PNG")
        return []

    png = registry.FORMATS[0]
    faulty = replace(png, writer=replace(png.writer, write=forgetful))
    monkeypatch.setattr(registry, "FORMATS", (faulty, *registry.FORMATS[1:]))
    Image.fromarray(PHOTO).save(tmp_path / "in.png", dpi=(300, 300))
    assert exported(tmp_path / "in.png", "out.png")[1] == "This file leaves out the resolution."


def test_a_gain_map_is_named_and_no_longer_listed(tmp_path):
    xmp = (
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><r:RDF xmlns:r="urn:r"><r:Description r:about="me" '
        b'xmlns:C="http://ns.google.com/photos/1.0/container/" g:Version="1.0" '
        b'xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/"><C:Directory><r:li>'
        b'<C:Item r:Semantic="GainMap"/></r:li></C:Directory></r:Description></r:RDF></x:xmpmeta>'
    )
    (tmp_path / "in.jpg").write_bytes(jpeg(xmp=xmp) + jpeg(PHOTO[::4, ::4, 0]))
    out, said = exported(tmp_path / "in.jpg", "out.jpg")
    assert said == "This file leaves out the HDR gain map."
    description = ElementTree.fromstring(Image.open(out).info["xmp"])[0][0]
    assert (description.attrib, len(description)) == ({"{urn:r}about": "me"}, 0)


def test_an_unchanged_photo_is_copied_unless_anything_differs(tmp_path):
    source, out = tmp_path / "in.jpg", tmp_path / "out.jpeg"
    source.write_bytes(jpeg(quality=60))
    picture = read_image(source)
    write_image(out, picture.pixels.copy(), picture)
    assert out.read_bytes() == source.read_bytes()
    assert not copy_unchanged(out, 0.99 * picture.pixels, picture)
    assert not copy_unchanged(out, picture.pixels, picture, quality=50)
    assert not copy_unchanged(out, picture.pixels, replace(picture, alpha=None))
    assert not copy_unchanged(tmp_path / "out.png", picture.pixels, picture)
    source.write_bytes(jpeg(quality=30))
    assert not copy_unchanged(out, picture.pixels, picture)


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("trailer", [b"", np.random.default_rng(0).bytes(3000) + b"\xff\xd9"])
def test_a_jpeg_with_no_end_mark_opens_only_if_its_pixels_are_there(tmp_path, progressive, trailer):
    whole = jpeg(progressive=progressive)
    (tmp_path / "in.jpg").write_bytes(whole[:-2] + trailer)
    expected = np.asarray(Image.open(io.BytesIO(whole)))
    assert_allclose(read_image(tmp_path / "in.jpg").pixels * 255, expected, atol=1e-4)
    for end in -12, whole.rindex(b"\xff\xda"):
        (tmp_path / "in.jpg").write_bytes(whole[:end])
        with pytest.raises(InputError, match="cut short"):
            read_image(tmp_path / "in.jpg")


def test_a_png_over_the_side_limit_is_not_called_damaged(tmp_path):
    Image.new("1", (1_000_001, 1)).save(tmp_path / "in.png")
    with pytest.raises(InputError, match="over the limit of 1,000,000 a side"):
        read_image(tmp_path / "in.png")


def test_12_bits_in_16_fill_an_8_bit_export(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", COUNTS, imagej=True)
    out, said = exported(tmp_path / "in.tif", "out.png", depth=8)
    assert_allclose(Image.open(out), COUNTS / 4095 * 255, atol=0.501)
    assert "4095 is white" in said


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "i4", "f4"])
def test_floats_can_be_written_in_the_counts_of_the_source(tmp_path, dtype):
    values = (COUNTS // 16).astype(dtype)
    tifffile.imwrite(tmp_path / "in.tif", values)
    written = tifffile.imread(exported(tmp_path / "in.tif", depth="counts")[0])
    assert written.dtype.kind == "f"
    assert_allclose(written, values, atol=0.005)


@pytest.mark.parametrize("source", [PHOTO // 2 + 60, COUNTS, COUNTS.astype("i2") - 900])
def test_a_result_written_like_its_array_keeps_its_contrast(tmp_path, source):
    assert write_image(tmp_path / "out.tif", source + 0.3, like=source) == ()
    written = tifffile.imread(tmp_path / "out.tif")
    assert written.dtype == source.dtype
    assert_array_equal(written, source)


def test_a_volume_is_written_like_its_array_or_its_stack(tmp_path):
    volume = np.stack([COUNTS, COUNTS // 2])
    write_image(tmp_path / "in.tif", volume + 0.3, like=volume)
    stack = read_image(tmp_path / "in.tif", plane="all")
    write_image(tmp_path / "out.ome.tif", stack.pixels, like=stack)
    assert_array_equal(tifffile.imread(tmp_path / "out.ome.tif"), volume)


def test_a_variable_that_is_called_all_is_one_plane(tmp_path):
    from scipy.io import savemat

    savemat(tmp_path / "in.mat", {"some": np.ones((3, 3)), "all": np.eye(3)})
    assert_array_equal(read_image(tmp_path / "in.mat", plane="all").pixels, np.eye(3))
