"""Feed damaged files to the parsers that this project wrote, under caps on memory and time.

    python -m benchmarks.fuzzing [KIND...] [--seconds S] [--seed N] [--keep FOLDER] [--full]

Each file must give a result or an InputError. What opens is also exported, and opened again.
"""

import argparse
import io
import itertools
import json
import re
import signal
import struct
import sys
import tempfile
import time
import warnings
import zipfile
import zlib
from pathlib import Path
from random import Random

import numpy as np
import tifffile
from PIL import Image, ImageCms, PngImagePlugin
from scipy.io import savemat
from scipy.sparse import csc_array

from tvrestore import InputError, read_image, write_image
from tvrestore.io.images import Picture
from tvrestore.io.kernels import load_kernel
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.files.project import Project, save_project
from tvrestore.workspace.files.recipe import Recipe, save_recipe
from tvrestore.workspace.session.documents import read_document, read_recipe

MEMORY_BYTES = 2**30  # Beyond what the process holds at the start. The files have a few kilobytes.
SECONDS_A_FILE = 5
PIXELS = np.random.default_rng(0).integers(256, size=(6, 8, 3), dtype="u1")
WORDS = [b"", b"0", b"-1", b"1e999", b"nan", b"1/0", b"99999999999", b"65536", b"'", b"&#0;", b"\n"]
NUMBERS = [-1, 0, 1e-300, 0.5, 1, 3, 10**9, 10**400, 1e308]
ENTRIES = [None, True, "", "auto", "\0", [], [[]], [1, [2]], {}]
EXPORTS = (".tif", ".png", ".jpg", ".xisf", ".webp", ".fits", ".ome.tif", ".jxl", ".avif")


class TooSlow(BaseException):
    """Not an Exception, which the readers would turn into an InputError."""


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def exif():
    tags = Image.Exif()
    tags.update({271: "Acme", 274: 6, 282: 300.0, 283: 300.0, 296: 2, 270: "A photo"})
    tags.get_ifd(34665).update({33434: 0.01, 37500: b"maker", 40962: 8})
    tags.get_ifd(34853).update({1: "N", 2: (48.0, 8.0, 0.0)})
    return tags.tobytes()


def photo(kind, **options):
    return written(lambda stream: Image.fromarray(PIXELS).save(stream, kind, **options))


def mat_files():
    cells = np.array([np.eye(3), "text"], object)
    nested = {"s": {"sparse": csc_array(np.eye(4)), "cells": cells}, "rgb": PIXELS}
    return [
        written(lambda stream: savemat(stream, nested)),
        written(lambda stream: savemat(stream, nested, do_compression=True)),
        written(
            lambda stream: savemat(stream, {"a": np.eye(3), "b": csc_array(np.eye(3))}, format="4")
        ),
    ]


def exif_files():
    xmp = b'<a xmlns:g="http://ns.adobe.com/hdr-gain-map/" g:V="1" tiff:Orientation="3"><g:b/></a>'
    return [photo("JPEG", exif=exif(), xmp=xmp), photo("WEBP", exif=exif(), xmp=xmp)]


def png_files():
    chunks = PngImagePlugin.PngInfo()
    chunks.add_text("Title", "A photo", zip=True)
    chunks.add_itxt("XML:com.adobe.xmp", '<a tiff:Orientation="3"/>')
    chunks.add_text("Raw profile type exif", f"\nexif\n99\n{exif().hex()}")
    chunks.add(b"gAMA", struct.pack(">I", 45455))
    chunks.add(b"saFe", b"anything")
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return [photo("PNG", pnginfo=chunks, dpi=(72, 96)), photo("PNG", exif=exif(), icc_profile=icc)]


def tiff_files():
    stated = {"unit": "um", "cf": 0, "c0": -5.0, "c1": 1.0, "Info": "notes", "Ranges": (0, 9)}
    tags = [(42113, "s", 0, "7"), (34682, "s", 0, "[Scan]\nPixelWidth=4e-9\nPixelHeight=4e-9\n")]
    choices = (
        {"imagej": True, "resolution": (2, 2), "metadata": stated},
        {"ome": True, "metadata": {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2}},
        {"extratags": [*tags, (33550, "d", 3, (30, 30, 0))], "metadata": None},
    )
    return [
        written(lambda s, each=each: tifffile.imwrite(s, PIXELS[..., 0], **each))
        for each in choices
    ]


def xisf_files():
    plain, packed = PIXELS.tobytes(), zlib.compress(PIXELS.tobytes())
    children = (
        """<FITSKeyword name="BAYERPAT" value="'RGGB'" comment="c"/>"""
        '<FITSKeyword name="XBAYROFF" value="1"/><FITSKeyword name="EGAIN" value="0.5"/>'
        '<FITSKeyword name="SATURATE" value="200"/><FITSKeyword name="RDNOISE" value="3"/>'
        '<Property id="Instrument:Sensor:XPixelSize" type="Float32" value="3.76"/>'
        '<Property id="v" type="UI8Vector" length="2" location="inline:hex">0102</Property>'
        '<Resolution horizontal="72" vertical="72" unit="inch"/><Reference ref="a"/>'
    )
    images = (
        ('geometry="8:6:3" sampleFormat="UInt8" colorSpace="RGB" pixelStorage="Normal"', plain),
        ('geometry="6:6:1" sampleFormat="Float32" bounds="0:1"', plain),
        ('geometry="6:6:2:1" sampleFormat="UInt16" compression="zlib+sh:144:2"', packed),
    )
    return [
        f'XISF0100\0\4\0\0\0\0\0\0<xisf><Image {attributes} location="attachment:1040:{len(data)}">'
        f"{children}</Image></xisf>".encode().ljust(1040)
        + data
        for attributes, data in images
    ]


def fits_files():
    from astropy.io import fits

    cards = {"BAYERPAT": "RGGB", "YBAYROFF": 1, "ROWORDER": "BOTTOM-UP", "EGAIN": 0.5}
    cards |= {"CTYPE1": "RA---TAN", "CDELT1": 1e-3, "CDELT2": 1e-3, "OBJECT": "M 13 " * 20}
    image = fits.PrimaryHDU(PIXELS[..., 0].astype("u2"), fits.Header(cards))
    return [written(image.writeto)[: 2880 + 96]]


def jxl_files():
    import imagecodecs

    boxed = imagecodecs.jpegxl_encode(PIXELS, usecontainer=True)
    boxed += struct.pack(">I4sI", 6 + len(exif()), b"Exif", 0) + exif()[6:]
    return [boxed, imagecodecs.jpegxl_encode(PIXELS[..., :2].astype("u2"), level=90)]


def ser_files():
    layouts = (8, 0, 4, 6, 12, 3), (101, 1, 8, 3, 8, 2)
    heads = (struct.pack("<7I120s2q", 0, *each, b"me", 0, 6 * 10**17) for each in layouts)
    return [b"LUCAM-RECORDER" + head + PIXELS.tobytes() for head in heads]


def kernel_files():
    texts = (
        "# made on Monday\n1,2,1\n2,4,2\n1,2,1\n",
        "x;a;b\nr1;0,5;1,5\nr2;1e-3;2\n",
        "k = np.array([[1/16, 2/16],\n [3/16, 4/16]])",
        "float k[2][3] = {{1.f, 2.f, 1.f}, {0, 5, 0}}; // blur",
    )
    return [*(text.encode() for text in texts), "1\t2\r\n3\t4\r\n".encode("utf-16")]


def saved_work(save, work):
    mask, kernel = PIXELS[..., 0] > 99, np.eye(3) / 3
    blurs = (
        KernelChoice("mine", kernel, parts=np.tile(kernel, (2, 2, 1, 1, 1))),
        KernelChoice("disc:2"),
    )
    with tempfile.TemporaryDirectory() as folder:
        for blur in blurs:
            save(Path(folder, "work"), work(Settings(blur, scene="photo", kappa=0.01), mask))
            yield Path(folder, "work").read_bytes()


def project_files():
    picture, region = Picture(PIXELS / 255), np.s_[1:5, 2:7]

    def project(settings, mask):
        return Project(picture, None, settings, mask, region, 0.02, picture.pixels, spared=~mask)

    return list(saved_work(save_project, project))


def recipe_files():
    return list(saved_work(save_recipe, lambda settings, mask: Recipe(settings, mask, 0.02, ~mask)))


SAMPLES = {
    "mat": mat_files, "exif": exif_files, "png": png_files, "tiff": tiff_files,
    "fits": fits_files, "xisf": xisf_files, "jxl": jxl_files,
    "ser": ser_files, "kernel": kernel_files, "project": project_files, "recipe": recipe_files,
}  # fmt: skip


def damaged(content, random):
    """Return `content` with a few bytes, numbers or stretches changed."""
    if content.startswith(b"PK") and random.random() < 0.9:
        return written(lambda stream: _damage_member(content, stream, random))
    if content.startswith(b"{") and random.random() < 0.7:
        return json.dumps(_with_odd_entry(json.loads(content), random)).encode()
    result = bytearray(content)
    for _ in range(random.choice((1, 1, 2, 4))):
        at, how = random.randrange(len(result) + 1), random.randrange(10)
        if how < 3:
            result[at : at + 1] = random.randbytes(1)
        elif how < 5:
            number = random.choice((0, 1, 2**15, 2**16 - 1, 2**24, 2**31 - 1, 2**32 - 1))
            result[at & ~1 : (at & ~1) + 4] = number.to_bytes(4, random.choice(("little", "big")))
        elif how < 8 and (found := list(re.finditer(rb"[\d.]+|(?<=\")[^\"=<>]+(?=\")", result))):
            result[slice(*random.choice(found).span())] = random.choice(WORDS)
        elif how < 9:
            result[at:at] = result[at : at + random.randint(1, 40)] * random.choice((1, 2, 500))
        else:
            del result[at : at + random.choice((1, 8, len(result)))]
    return _mended(bytes(result), content)


def _damage_member(content, stream, random):
    """Copy a ZIP file with one member damaged, under a checksum that fits."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        victim = random.choice([*old.namelist(), *["project.json"] * 4])
        for name in old.namelist():
            new.writestr(
                name, damaged(old.read(name), random) if name == victim else old.read(name)
            )


def _with_odd_entry(tree, random):
    """Replace one entry of some JSON, at any depth, so that it still parses."""
    keys = list(tree) if isinstance(tree, dict) else range(len(tree))
    (key,) = random.choices(keys, [len(str(tree[key])) ** 0.5 for key in keys])
    if tree[key] and isinstance(tree[key], dict | list) and random.random() < 0.9:
        _with_odd_entry(tree[key], random)
    else:
        tree[key] = random.choice(NUMBERS if random.random() < 0.6 else ENTRIES)
    return tree


def _mended(content, original):
    """Put checksums and offsets right, or most damage would be caught before it is parsed."""
    if content.startswith(b"\x89PNG"):
        result, at = bytearray(content), 8
        while (end := at + 8 + int.from_bytes(result[at : at + 4])) + 4 <= len(result):
            result[end : end + 4], at = zlib.crc32(result[at + 4 : end]).to_bytes(4), end + 4
        return bytes(result)
    header, closing, _ = content.partition(b"</xisf>")
    if content.startswith(b"XISF") and closing and len(header) < 1030:
        return (header + closing).ljust(1040) + content[1040 - len(original) :]
    return content


def attempt(kind, file, random):
    """Return whether the file opened. Anything but a result or a one-line InputError is raised."""
    try:
        if kind == "kernel":
            assert np.isclose(load_kernel(file)[0].sum(), 1)
            return True
        if kind in ("project", "recipe"):
            work = read_recipe(file) if kind == "recipe" else read_document(file).choices
            if work.settings.blur.origin != "search":
                resolve_kernel(work.settings.blur).over(PIXELS.shape[:2])
            return True
        picture = read_image(file, plane=random.choice((None, None, 1)))
    except InputError as error:
        assert "\n" not in str(error), "a message of several lines"
        assert "not enough memory" not in str(error), "a small file asked for too much memory"
        return False
    if picture.pixels.size < 10**6:
        out = file.with_name("out" + random.choice(EXPORTS))
        try:
            notices = write_image(out, picture.pixels, picture, record={"kappa": 1})
        except InputError:
            return True
        assert not any("read back" in notice for notice in notices), f"{out.name} is unreadable"
        assert read_image(out).pixels.shape[:2] == picture.pixels.shape[:2]
    return True


def cases(kind, seed):
    """Yield damaged files without end, each with the generator of its further choices."""
    samples = SAMPLES[kind]()
    for number in itertools.count():
        random = Random(f"{kind} {seed} {number}")
        yield damaged(random.choice(samples), random), random


def fuzz(kind, seed, seconds, folder):
    """Print one row, and return the number of kinds of fault. Each leaves a file in `folder`."""
    file, start, opened, faults = folder / "input", time.process_time(), 0, set()
    for count, (content, random) in enumerate(cases(kind, seed), start=1):
        file.write_bytes(content)
        signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS_A_FILE)
        try:
            opened += attempt(kind, file, random)
        except (Exception, TooSlow) as error:
            fault = re.sub(r"\d+", "N", f"{type(error).__name__}: {error}")[:160]
            if fault not in faults:
                faults.add(fault)
                print(f"  {file.replace(folder / f'{kind}-{seed}-{count}')}: {fault}", flush=True)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        if time.process_time() - start > seconds:
            print(f"{kind}: {count:,} files, {opened:,} opened, {len(faults)} faults", flush=True)
            break
    return len(faults)


def main():
    import resource

    import psutil

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(SAMPLES))
    parser.add_argument("--seconds", type=float, default=20, help="of CPU time for each kind")
    parser.add_argument("--full", dest="seconds", action="store_const", const=180)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for the files that show faults")
    arguments = parser.parse_args()

    def interrupt(*_):
        raise TooSlow(f"over {SECONDS_A_FILE} seconds")

    signal.signal(signal.SIGVTALRM, interrupt)
    limit = psutil.Process().memory_info().vms + MEMORY_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (limit, resource.getrlimit(resource.RLIMIT_AS)[1]))
    warnings.simplefilter("error", RuntimeWarning)
    folder = arguments.keep or Path(tempfile.mkdtemp(prefix="tvrestore-fuzzing-"))
    folder.mkdir(exist_ok=True)
    kinds = arguments.kinds or SAMPLES
    sys.exit(bool(sum(fuzz(kind, arguments.seed, arguments.seconds, folder) for kind in kinds)))


if __name__ == "__main__":
    main()
