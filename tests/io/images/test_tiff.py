import struct

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tvrestore import InputError, read_image, write_image


@pytest.fixture
def file(tmp_path):
    return tmp_path / "in.tif"


def noise(dtype, shape=(19, 21)):
    random = np.random.default_rng(0)
    if np.dtype(dtype).kind == "f":
        return random.normal(0, 100, shape).astype(dtype)
    return random.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def by_hand(content, tags, order=">"):
    """Return a file of one strip, whose tags are each one or two short integers."""
    tags = {**tags, 273: 8, 279: len(content)}
    entries = b""
    for tag, value in sorted(tags.items()):
        values = np.atleast_1d(value).astype(order + "u2")
        entries += struct.pack(order + "HHI4s", tag, 3, len(values), values.tobytes())
    head = (b"MM" if order == ">" else b"II") + struct.pack(order + "HI", 42, 8 + len(content))
    return head + content + struct.pack(order + "H", len(tags)) + entries + bytes(4)


def exported(picture, file):
    write_image(file.with_name("out.tif"), picture.pixels, like=picture)
    return file.with_name("out.tif")


@pytest.mark.parametrize("bits", range(1, 33))
def test_every_depth_is_read_and_written_back(file, bits):
    samples = np.random.default_rng(bits).integers(2**bits, size=(6, 7))
    digits = (samples[..., None] >> np.arange(bits)[::-1] & 1).reshape(6, -1)
    file.write_bytes(
        by_hand(np.packbits(digits, axis=1).tobytes(), {256: 7, 257: 6, 258: bits, 262: 1})
    )
    picture = read_image(file)
    assert_array_equal(np.rint(picture.pixels.astype(float) * (2**bits - 1)), samples)
    with tifffile.TiffFile(exported(picture, file)) as tiff:
        assert tiff.pages[0].bitspersample == picture.bit_depth == bits
        assert_array_equal(tiff.asarray(), samples)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"])
def test_every_sample_type_comes_back_bit_for_bit(file, dtype, byteorder):
    samples = noise(dtype, (19, 21, 3))
    tifffile.imwrite(file, samples, byteorder=byteorder, photometric="rgb")
    again = tifffile.imread(exported(read_image(file), file))
    assert again.dtype == dtype
    assert_array_equal(again, samples)


def test_short_signed_integers_span_the_unit_range_and_long_ones_are_counts(file):
    tifffile.imwrite(file, np.array([[-32768, 32767]], "i2"))
    assert_array_equal(read_image(file).pixels, [[0, 1]])
    tifffile.imwrite(file, np.array([[-3, 70000]], "i4"))
    assert_array_equal(read_image(file).pixels, [[-3, 70000]])


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits", "zstd", "lzma"])
@pytest.mark.parametrize("layout", [{"rowsperstrip": 4}, {"tile": (16, 16)}, {"bigtiff": True}])
@pytest.mark.parametrize("planar", [False, True])
def test_layout_and_compression_change_nothing(file, compression, layout, planar):
    samples = noise("u2", (19, 21, 3))
    tifffile.imwrite(
        file,
        np.moveaxis(samples, 2, 0) if planar else samples,
        photometric="rgb",
        planarconfig="separate" if planar else "contig",
        compression=compression,
        predictor=compression in ("lzw", "zlib"),
        **layout,
    )
    assert_allclose(read_image(file).pixels, samples / 65535, atol=1e-7)


@pytest.mark.parametrize(
    ("mode", "compression", "levels"),
    [
        ("P", None, 0),
        ("1", "group4", 0),
        ("CMYK", "tiff_lzw", 1),
        ("YCbCr", None, 2),
        ("YCbCr", "jpeg", 6),
        ("LAB", None, 4),
    ],
)
def test_colour_models_look_as_in_a_viewer(file, mode, compression, levels):
    rows, columns = np.mgrid[:32, :32]
    colours = np.dstack([60 + 4 * rows, 70 + 3 * columns, 200 - 2 * rows]).astype("u1")
    image = Image.fromarray(colours).convert(mode)
    image.save(file, compression=compression)
    seen = np.broadcast_to(np.atleast_3d(read_image(file).pixels), colours.shape)
    expected = colours if mode == "LAB" else image.convert("RGB")  # Its way back is coarse.
    assert_allclose(255 * seen, expected, atol=levels + 1e-4)


@pytest.mark.parametrize("orientation", [1, 3, 6])
def test_subsampled_ycbcr_is_read_upright(file, orientation):
    blocks = bytes([10, 20, 50, 60, 128, 128, 30, 40, 70, 80, 128, 128])  # Four Y, then Cb and Cr.
    tags = {256: 4, 257: 2, 258: 8, 262: 6, 274: orientation, 277: 3, 530: (2, 2)}
    file.write_bytes(by_hand(blocks, tags))
    expected = np.rot90([[10, 20, 30, 40], [50, 60, 70, 80]], {1: 0, 3: 2, 6: -1}[orientation])
    assert_allclose(255 * read_image(file).pixels[..., 1], expected, atol=0.01)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_white_is_zero(file, dtype):
    tifffile.imwrite(file, noise(dtype), photometric="miniswhite")
    assert_allclose(read_image(file).pixels, 1 - noise(dtype) / np.iinfo(dtype).max, atol=1e-7)


def test_associated_alpha_is_divided_out_and_multiplied_back(file):
    samples = noise("u1", (19, 21, 4))
    samples[..., :3] = np.minimum(samples[..., :3], samples[..., 3:])
    samples[0, 0] = [20, 0, 40, 40]
    tifffile.imwrite(file, samples, photometric="rgb", extrasamples=["assocalpha"])
    picture = read_image(file)
    assert_allclose(picture.pixels[0, 0], [0.5, 0, 1])
    assert_array_equal(tifffile.imread(exported(picture, file)), samples)
    write_image(file.with_name("out.png"), picture.pixels, like=picture)
    assert Image.open(file.with_name("out.png")).getpixel((0, 0)) == (128, 0, 255, 40)


def test_a_cmyk_profile_never_labels_rgb_pixels(file):
    profile = bytes(12) + b"prtrCMYK" + bytes(200)
    tifffile.imwrite(file, noise("u1", (8, 8, 4)), photometric="separated", iccprofile=profile)
    assert "icc_profile" not in Image.open(exported(read_image(file), file)).info


@pytest.mark.parametrize(
    "kind", [{"imagej": True}, {"ome": True}, {"imagej": True, "truncate": True}]
)
def test_any_plane_of_a_hyperstack_can_be_picked(file, kind):
    stack = noise("u2", (2, 4, 3, 6, 7))
    tifffile.imwrite(file, stack, photometric="minisblack", metadata={"axes": "TZCYX"}, **kind)
    first = read_image(file)
    assert len(first.planes) == 24
    assert "24 planes" in first.notices[0]
    assert not first.display_referred
    assert_allclose(first.pixels, stack[0, 0, 0] / 65535, atol=1e-7)
    for plane in 19, "19", "time 1, z 2, channel 1":
        assert_allclose(read_image(file, plane=plane).pixels, stack[1, 2, 1] / 65535, atol=1e-7)
    assert tifffile.imread(exported(first, file)).shape == (6, 7)


@pytest.mark.parametrize("planarconfig", [None, "separate", "contig"])
def test_three_planes_are_not_mistaken_for_rgb(file, planarconfig):
    stack = noise("f4", (3, 6, 7))
    stored = np.moveaxis(stack, 0, 2) if planarconfig == "contig" else stack
    tifffile.imwrite(file, stored, photometric="minisblack", planarconfig=planarconfig)
    assert_array_equal([read_image(file, plane=index).pixels for index in range(3)], stack)


def test_pages_of_different_sizes_are_planes_and_thumbnails_are_not(file):
    with tifffile.TiffWriter(file) as tiff:
        tiff.write(noise("u1", (2, 2)), subfiletype=1, metadata=None)
        for side in 16, 8, 16:
            tiff.write(noise("u1", (side, side)), metadata=None)
    assert [len(read_image(file, plane=index).pixels) for index in range(3)] == [16, 8, 16]


def test_one_file_of_an_ome_set_gives_its_own_pixels(file):
    pixels = (
        'DimensionOrder="XYCZT" Type="uint8" SizeX="21" SizeY="19" SizeC="2" SizeZ="1" SizeT="1"'
    )
    parts = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="1"><UUID FileName="{name}">urn:uuid:{c}</UUID>'
        "</TiffData>"
        for c, name in enumerate(["other.tif", file.name])
    )
    xml = f'<?xml version="1.0"?><OME UUID="urn:uuid:1"><Image><Pixels {pixels}>{parts}</Pixels></Image></OME>'  # fmt: skip  # noqa: E501
    tifffile.imwrite(file.with_name("other.tif"), 0 * noise("u1"))
    tifffile.imwrite(file, noise("u1"), description=xml, metadata=None)
    assert_allclose(read_image(file).pixels, noise("u1") / 255, atol=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "um"}},
        {"ome": True, "metadata": {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25}},
    ],
)
def test_a_microscopes_pixel_size_is_kept(file, options):
    tifffile.imwrite(file, noise("u2"), **options)
    with tifffile.TiffFile(exported(read_image(file), file)) as tiff:
        assert tiff.pages[0].get_resolution(unit="micrometer") == pytest.approx((4, 4))


def test_an_export_with_imagejs_description_names_the_unit_of_its_pixel_size(file):
    stated = {"unit": "um", "min": 0, "max": 900}
    tifffile.imwrite(file, noise("u2"), imagej=True, resolution=(4, 4), metadata=stated)
    with tifffile.TiffFile(exported(read_image(file), file)) as tiff:
        assert (tiff.imagej_metadata["unit"], tiff.pages[0].resolution) == ("cm", (40000, 40000))


def test_map_coordinates_are_kept(file):
    tifffile.imwrite(file, noise("u2"), extratags=[(33550, "d", 3, (30.0, 30.0, 0.0), True)])
    with tifffile.TiffFile(exported(read_image(file), file)) as tiff:
        assert tiff.pages[0].tags[33550].value == (30, 30, 0)


@pytest.mark.parametrize("imagej", [False, True])
def test_a_stack_cut_short_is_refused_though_its_first_page_is_whole(file, imagej):
    tifffile.imwrite(file, noise("u2", (6, 19, 21)), imagej=imagej)
    file.write_bytes(file.read_bytes()[:3000])
    with pytest.raises(InputError, match="cut short"):
        read_image(file)


def test_a_header_that_claims_too_many_pixels_is_refused(file):
    file.write_bytes(by_hand(bytes(8), {256: 60000, 257: 60000, 258: 8, 262: 1}))
    with pytest.raises(InputError, match="60,000 x 60,000 pixels, over the limit of 300 mega"):
        read_image(file)


def test_pages_that_link_in_a_circle_are_refused(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", np.zeros((4, 4), "u1"), imagej=True)
    content = bytearray((tmp_path / "in.tif").read_bytes())
    link = 10 + 12 * content[8]
    content[link : link + 4] = content[4:8]
    (tmp_path / "in.tif").write_bytes(content)
    with pytest.raises(InputError, match="circle"):
        read_image(tmp_path / "in.tif")
