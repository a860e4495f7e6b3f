"""What holds for every format: content over names, limits, and damage."""

import struct
import subprocess
import sys
import warnings
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from PIL import Image

from tvrestore import InputError, read_image, write_image

SUFFIXES = [".png", ".jpg", ".tif", ".webp", ".bmp", ".npy", ".mat", ".fits", ".fits.gz"]
SUFFIXES += [".xisf", ".avif", ".jxl"]
NOISE = np.random.default_rng(0).integers(256, size=(60, 64, 3), dtype=np.uint8)


@pytest.fixture(scope="module", params=SUFFIXES)
def valid(request, tmp_path_factory):
    if "fits" in request.param:
        pytest.importorskip("astropy")
    folder = tmp_path_factory.mktemp("valid")
    exif = Image.Exif()
    exif.update({271: "Acme", 274: 1})
    Image.fromarray(NOISE).save(folder / "source.png", exif=exif, dpi=(300, 300))
    write_image(folder / f"valid{request.param}", NOISE, like=read_image(folder / "source.png"))
    return folder / f"valid{request.param}"


@pytest.mark.parametrize("name", ["PHOTO.JPG", "снимок 写真.dat", "no suffix"])
def test_a_file_is_read_by_its_content(valid, name):
    valid.with_name(name).write_bytes(valid.read_bytes())
    assert_array_equal(read_image(str(valid.with_name(name))).pixels, read_image(valid).pixels)


@pytest.mark.parametrize("share", [0, 0.001, 0.01, 0.3, 0.7, 0.99])
def test_a_truncated_or_empty_file_is_refused_with_its_name(valid, share, capfd):
    content = valid.read_bytes()
    valid.with_name("part").write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=r"^.*part: [^\n]+\.$"):
        read_image(valid.with_name("part"))
    assert capfd.readouterr() == ("", "")


@given(st.lists(st.tuples(st.integers(-99, 299), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_copy_opens_and_exports_or_raises_our_own_error(valid, changes):
    content = bytearray(valid.read_bytes())
    for position, byte in changes:
        content[position] = byte
    valid.with_name("damaged").write_bytes(content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            picture = read_image(valid.with_name("damaged"))
        except InputError as error:
            assert "damaged: " in str(error)
            assert "\n" not in str(error)
        else:
            write_image(valid.with_name("again.tif"), picture.pixels, like=picture)
            assert read_image(valid.with_name("again.tif")).pixels.shape == picture.pixels.shape
    assert not caught


def test_pixels_are_read_only_floats(valid):
    pixels = read_image(valid).pixels
    assert pixels.dtype == np.float32
    assert not pixels.flags.writeable


@pytest.mark.parametrize("plane", [1, -1, "z 4", 0.5])
def test_a_plane_that_is_not_there_is_refused(valid, plane):
    with pytest.raises(InputError, match="there is no plane"):
        read_image(valid, plane=plane)


def test_threads_leave_the_warning_filters_as_they_were(valid):
    read_image(valid)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(read_image, [valid] * 12))
    assert warnings.filters == before


def test_what_is_no_image_is_named_as_such(tmp_path):
    (tmp_path / "notes.txt").write_text("Dear diary")
    for name, cause in [
        ("notes.txt", "not an image"),
        ("gone.png", "no such file"),
        ("", "folder"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_image(tmp_path / name)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".bmp", ".webp", ".npy"])
def test_a_bomb_is_refused_from_its_header(tmp_path, suffix):
    file = tmp_path / f"bomb{suffix}"
    write_image(file, NOISE, record={"kappa": 1})
    content, side = bytearray(file.read_bytes()), 60000
    if suffix == ".png":
        content[16:24] = 2 * side.to_bytes(4)
        content[29:33] = zlib.crc32(content[12:29]).to_bytes(4)
    elif suffix == ".jpg":
        start = content.index(b"\xff\xc0") + 5
        content[start : start + 4] = 2 * side.to_bytes(2)
    elif suffix == ".bmp":
        content[18:26] = 2 * side.to_bytes(4, "little")
    elif suffix == ".webp":
        content[24:30] = 2 * (side - 1).to_bytes(3, "little")
    else:
        content = content.replace(b"(60, 64, 3), }   ", b"(60000, 60000), }")
    file.write_bytes(content)
    with pytest.raises(InputError, match="60,000 x 60,000 pixels, over the limit"):
        read_image(file)


def test_pillows_lower_limit_does_not_apply(valid, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    assert read_image(valid).pixels.shape == NOISE.shape


@pytest.mark.parametrize(
    ("module", "head", "cure"),
    [
        ("astropy.io.fits", b"SIMPLE  =", r"\[fits\].* pip install astropy$"),
        ("rawpy", b"FUJIFILMCCD-RAW", r"\[raw\].* pip install rawpy$"),
        ("pi_heif", b"\0\0\0\x18ftypheic", r"\[heic\].* pip install pi-heif$"),
        ("h5py", bytes(124) + b"\0\2IM", r"\[mat\].* pip install h5py$"),
    ],
)
def test_a_missing_extra_is_named_with_its_command(tmp_path, monkeypatch, module, head, cure):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "file").write_bytes(head + bytes(100))
    with pytest.raises(InputError, match=cure):
        read_image(tmp_path / "file")


def test_importing_loads_no_codec():
    code = "import sys, tvrestore.io.images; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"PIL", "scipy", "astropy", "tifffile", "imagecodecs"} & set(loaded.stdout.split())


def test_a_16_bit_bmp_keeps_its_alpha(tmp_path):
    header = struct.pack("<IiiHHI20x4I", 108, 2, 1, 1, 16, 3, 0x7C00, 0x03E0, 0x001F, 0x8000)
    pixels = struct.pack("<2H", 0xFC00, 0x001F)  # Opaque red, then clear blue.
    content = struct.pack("<2sI4xI", b"BM", 126, 122) + header.ljust(108, b"\0") + pixels
    (tmp_path / "in.bmp").write_bytes(content)
    picture = read_image(tmp_path / "in.bmp")
    assert_array_equal(picture.pixels, [[[1, 0, 0], [0, 0, 1]]])
    assert_array_equal(picture.alpha, [[1, 0]])
