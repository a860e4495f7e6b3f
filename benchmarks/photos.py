"""The photo scene: under a known kernel, on made JPEGs, on real photos, and what it costs.

Name sections to run only those, as in `python -m benchmarks.photos known made`. The section
`sheets` runs only when named. It writes Lai's photos, before and after, to a folder `sheets`.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage, signal
from skimage.registration import phase_cross_correlation

from benchmarks.report import table
from benchmarks.scaling import measure
from benchmarks.scoring import data_folder, psnr
from tvrestore import read_image, read_kernel, restore, write_image
from tvrestore.imaging.picture.light import to_encoded, to_linear
from tvrestore.workspace.deblur.jobs import restore_picture
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice, Settings

BORDER = 50  # Pixels left out of an aligned score on each side.


def load(file, mode="RGB"):
    return np.asarray(Image.open(file).convert(mode)) / 255


def sharp_photo(data, name, mode="RGB"):
    return load(next((data / "sharp").glob(f"*/{name}.png")), mode)


def shake(data, number):
    return read_kernel(data / "levin09" / "kernels_convolution" / f"ker0{number}.csv")


def blurred(picture, kernel):
    margins = [(side // 2, side // 2) for side in kernel.shape]
    padded = np.pad(np.atleast_3d(picture), [*margins, (0, 0)], "reflect")
    return signal.fftconvolve(padded, kernel[..., None], "valid").reshape(picture.shape)


def noisy(picture, level):
    return picture + np.random.default_rng(0).normal(0, level, picture.shape)


def registered_psnr(picture, sharp):
    """Return the PSNR after the shift and the gain that bring a sharp twin closest to a picture."""
    inner = (slice(BORDER, -BORDER),) * 2
    window = np.outer(*map(np.hanning, sharp.shape[:2]))
    edges = [window * ndimage.gaussian_laplace(each.mean(axis=2), 2) for each in (picture, sharp)]
    shift = phase_cross_correlation(*edges, upsample_factor=20, normalization=None)[0]
    planes = [ndimage.shift(plane, shift, mode="nearest") for plane in np.moveaxis(sharp, 2, 0)]
    target, picture = np.dstack(planes)[inner], picture[inner]
    return psnr(picture * np.vdot(target, picture) / np.vdot(picture, picture), target)


def with_no_setting(file):
    """Return what `--kernel auto` makes of a file, from 0 to 1."""
    picture, settings = read_image(file), Settings(KernelChoice("auto"))
    result = restore_picture(picture, resolve_kernel(settings.blur, picture), settings)
    return np.atleast_3d(result.pixels).clip(0, 1)[..., :3]


def known(data, _):
    def gains(name, pictures):
        scores = []
        for number, sharp in enumerate(pictures, 1):
            kernel = shake(data, number)
            capture = noisy(blurred(sharp, kernel), 0.01)
            results = (restore(capture, kernel, scene=scene) for scene in ("plain", "photo"))
            scores.append([psnr(result, sharp) for result in results])
        plain, photo = np.mean(scores, axis=0)
        return name, plain, photo, photo - plain

    set12 = [load(file, "L") for file in sorted((data / "standard" / "set12").glob("*.png"))[:7]]
    names = "kodim04", "kodim08", "natural_01", "manmade_01", "people_01"
    textured = [sharp_photo(data, name)[100:484, 100:484] for name in names]
    rows = gains("first seven of Set12", set12), gains("textured photos", textured)
    table("Levin's kernels and 1% noise, dB", ["pictures", "plain", "photo", "gain"], rows)


def made_photos(data):
    """Yield a description, the original and its blur for each made case."""
    for name, number, excess in (("saturated_01", 4, 4), ("saturated_02", 6, 1)):
        sharp = sharp_photo(data, name)
        lamps = np.clip(10 * sharp.max(axis=2, keepdims=True) - 9, 0, 1) ** 2
        light = blurred(to_linear(sharp) * (1 + excess * lamps), shake(data, number))
        yield f"night with clipped lights, {name}", sharp, to_encoded(light.clip(0, 1))
    for name, radius in (("people_01", 4), ("kodim08", 3), ("kodim04", 4)):
        sharp, disc = sharp_photo(data, name), read_kernel(f"disc:{radius}")
        down, across = np.meshgrid(*(np.linspace(-1, 1, n) for n in sharp.shape[:2]), indexing="ij")
        subject = blurred(1.0 * (np.hypot(down / 0.72, across / 0.56) < 1), disc)[..., None]
        yield f"defocused subject, {name}", sharp, sharp + subject * (blurred(sharp, disc) - sharp)
    for name in ("kodim04", "manmade_01", "natural_01"):
        sharp = sharp_photo(data, name)
        yield f"Gaussian of 0.9, {name}", sharp, blurred(sharp, read_kernel("gaussian:0.9"))


def before_and_after(name, file, sharp):
    before, after = (registered_psnr(each, sharp) for each in (load(file), with_no_setting(file)))
    return name, before, after, after - before


def made(data, folder):
    def rows():
        for name, sharp, capture in made_photos(data):
            pixels = np.rint(255 * noisy(capture, 0.005).clip(0, 1)).astype(np.uint8)
            Image.fromarray(pixels).save(folder / "made.jpg", quality=90)
            yield before_and_after(name, folder / "made.jpg", sharp)

    table("Made JPEGs with no setting, dB", ["case", "input", "result", "gain"], rows())


def koehler(data, _):
    rows = (
        before_and_after(file.stem, file, load(file.with_name(f"GroundTruth{file.stem[6]}.jpg")))
        for file in sorted((data / "real_blur" / "koehler2012").glob("Blurry*"))
    )
    table("Köhler's photos with no setting, dB", ["photo", "input", "result", "gain"], rows)


def untouched(data, _):
    files = sorted((data / "sharp").glob("*/*.png"))
    rows = ((file.stem, min(psnr(with_no_setting(file), load(file)), 99.0)) for file in files)
    table("Sharp photos with no setting", ["photo", "dB from the input"], rows)


def cost(data, folder):
    def rows():
        boat = Image.open(data / "real_blur" / "lai2016" / "boat1.jpg")
        boat.resize((4248, 2825), Image.Resampling.BICUBIC).save(folder / "large.jpg", quality=92)
        scene = np.pad(sharp_photo(data, "people_01"), [(0, 2232), (0, 2976), (0, 0)], "symmetric")
        write_image(folder / "small.jpg", noisy(blurred(scene, shake(data, 2)), 0.005).clip(0, 1))
        for name in ("large", "small"):
            command = "-m", "tvrestore", "deblur", folder / f"{name}.jpg", "-o"
            plain = "--scene", "plain", "--kernel", "motion:15,30"
            peer, _ = measure(*command, folder / f"{name}-plain.jpg", *plain)
            seconds, peak = measure(*command, folder / f"{name}-photo.jpg", "--kernel", "auto")
            yield name, seconds, peak, peer, seconds / peer

    header = ["shake", "s, search included", "GB", "s of plain with a given kernel", "ratio"]
    table("12 megapixels with no setting", header, rows())


def sheets(data, _):
    Path("sheets").mkdir(exist_ok=True)
    for file in sorted((data / "real_blur" / "lai2016").glob("*.jpg")):
        before = load(file)
        after = np.broadcast_to(with_no_setting(file), before.shape)
        write_image(Path("sheets") / file.name, np.hstack([before, after]))


SECTIONS = {each.__name__: each for each in (known, made, koehler, untouched, cost, sheets)}


def main():
    if (data := data_folder()) is None:
        print("Skipped: TVRESTORE_DATA names no folder.")
        return
    names = [word for word in sys.argv[1:] if word != "--full"] or list(SECTIONS)[:-1]
    if not set(names) <= set(SECTIONS):
        sys.exit(f"{__doc__}\nSections: {', '.join(SECTIONS)}.")
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            SECTIONS[name](data, Path(folder))


if __name__ == "__main__":
    main()
