"""The astronomy scene with no setting chosen: real frames, made fields, a nebula and a large frame.

The made fields use seeds on which nothing was tuned. `--full` takes 26 megapixels for the last,
and `--timed` runs it alone.
"""

import contextlib
import io
import subprocess
import sys
import tempfile
import time
import warnings
from itertools import islice
from pathlib import Path

import numpy as np
import psutil
from scipy import ndimage

from benchmarks import skies
from benchmarks.report import table
from benchmarks.scoring import data_folder
from benchmarks.skies import SIGMA, SKY, brightest, centroid, flux, half_light_radius
from tvrestore import cli, read_image, restore
from tvrestore.imaging.psf.blur import blur_of
from tvrestore.imaging.psf.stars.field import kernel_from_sky
from tvrestore.imaging.psf.stars.mosaic import without_pattern
from tvrestore.imaging.psf.stars.shapes import star_shape

SEED = 2000
REAL = {
    "Ring Nebula": "astro_micro/amateur/m57.xisf",
    "Spitzer": "astro_micro/spitzer/spitzer_example_image.fits",
    "M13": "formats/fits/m13.fits",
    "raw colour frame": "astro_micro/amateur/asi224_bayer.fits",
}
FIELDS = {
    "2 px": (2.0, {}),
    "3.5 px": (3.5, {}),
    "5 px": (5.0, {}),
    "3 px, trailed 4": (3.0, {"trail": 4.0}),
    "3 to 4.5 px": (lambda place: 3 + 1.5 * np.mean((place / 240 - 1) ** 2), {}),
}


def restored(image, kernel=None):
    """Return the result, and the width of the kernel. Without one, it comes from the stars."""
    if kernel is not None:
        return restore(image, kernel, scene="astronomy"), star_shape(kernel).width
    found = kernel_from_sky(image, is_sky=True)
    blur = blur_of(found.kernel, found.parts, image.shape[:2])
    return restore(image, blur, scene="astronomy"), star_shape(found.kernel).width


def by_command(file):
    """Return what the command makes of a file, read back from the same format."""
    with tempfile.TemporaryDirectory() as folder:
        output, quiet = Path(folder, file.name), io.StringIO()
        with contextlib.redirect_stdout(quiet), contextlib.redirect_stderr(quiet):
            if cli.main(["deblur", str(file), "--kernel", "auto", "-o", str(output)]):
                raise RuntimeError(quiet.getvalue())
        return read_image(output).pixels.astype(float)


def sharpening(before, after, places, width):
    pairs = [[half_light_radius(each, p, 3 * width) for each in (after, before)] for p in places]
    return np.median(np.divide(*np.transpose(pairs)))


def flux_ratio(before, after, place, width):
    """Compare the light within three widths, above the same sky."""
    sky = skies.local_sky(before, place, 3 * width)[0]
    return flux(after, place, 3 * width, sky) / flux(before, place, 3 * width, sky)


def deepest_pit(before, after, places, width):
    """Return the lowest pixel near any of the stars, in deviations of the input's sky there."""
    pits = []
    for place in places:
        level, deviation = skies.local_sky(before, place, 3 * width)
        pits.append((skies.surroundings(after, place, int(3 * width))[0].min() - level) / deviation)
    return np.nanmin(pits)


def real_rows(data):
    for name, file in REAL.items():
        picture = read_image(data / file)
        before = picture.pixels.astype(float)
        after, width = by_command(data / file), star_shape(kernel_from_sky(before).kernel).width
        if picture.sensor.bayer:
            before, after, width = without_pattern(before), without_pattern(after), width + 0.6
        places = brightest(before, width, 200)
        noise = 1.05 * np.nanmedian(np.abs(np.diff(before, 1)[:, ::2]))
        heights = np.array([flux(before, p, width) for p in places]) / noise
        bright, faint = places[:20], places[20:][heights[20:] > 5 * width**2][-20:]
        change = [
            np.median([flux_ratio(before, after, p, width) for p in g]) for g in (bright, faint)
        ]
        shift = np.median([np.hypot(*(centroid(after, p, width) - p)) for p in bright])
        pit, ratio = (f(before, after, bright, width) for f in (deepest_pit, sharpening))
        yield name, width, pit, *(f"{each - 1:+.1%}" for each in change), shift, ratio


def made_rows(seed=SEED):
    """Half of the stars have peaks of 100 to 1000 deviations, and half of 5 to 10."""
    for index, (name, (width, profile)) in enumerate(FIELDS.items()):
        rng = np.random.default_rng(seed + index)
        side, usual = (480, 3.5) if callable(width) else (320, width)
        places = skies.lattice(side, 36, rng)
        count, kernel = len(places) // 2, skies.star(int(5 * usual) + 2, usual, **profile)
        peaks = np.append(10 ** rng.uniform(2, 3, count), rng.uniform(5, 10, len(places) - count))
        fluxes = peaks * SIGMA / kernel.max()
        before = skies.exposed(skies.starlight((side, side), places, fluxes, width, **profile), rng)
        for given in (None,) if callable(width) else (None, kernel):
            after, measured = restored(before, given)
            kept = np.array([flux(after, p, 3 * usual, SKY) for p in places]) / fluxes - 1
            shifts = [np.hypot(*(centroid(after, p, usual) - p)) for p in places[:count]]
            stamps = (skies.surroundings(after, p, 5)[0] - SKY for p in places[:count])
            yield (
                name,
                "from stars" if given is None else "true",
                deepest_pit(before, after, places[:count], measured),
                f"{np.median(kept[:count]):+.1%}",
                f"{np.median(kept[count:]):+.1%}",
                np.max(shifts),
                sharpening(before, after, places[:count], measured),
                np.median([star_shape(stamp).elongation for stamp in stamps]),
            )


def honesty_rows(seed=SEED):
    for width in 2.0, 3.5, 5.0:
        rng, kernel = np.random.default_rng(seed), skies.star(int(5 * width) + 2, width)
        noise = restored(skies.exposed(np.zeros((400, 400)), rng), kernel)[0]
        row = [width, (noise.max() - SKY) / SIGMA]
        places = skies.lattice(320, 24, rng)
        # Five deviations in the brightest pixel, and the far fainter five of a matched filter.
        for light in 5 * SIGMA / kernel.max(), 5 * SIGMA / np.linalg.norm(kernel):
            stars = skies.starlight((320, 320), places, [light] * len(places), width)
            after = restored(skies.exposed(stars, rng), kernel)[0]
            smooth, empty = (skies.blurred(each - SKY, kernel) for each in (after, noise))
            heights = smooth[tuple(np.rint(places).astype(int).T)]
            row.append(f"{np.mean(heights > 3 * empty.std()):.0%}")
        places = skies.lattice(200, 40, rng)
        turns = rng.uniform(0, np.pi, len(places))
        steps = width / 2 * np.stack([np.sin(turns), np.cos(turns)], axis=1)
        both = np.concatenate([places - steps, places + steps])
        light = [50 * SIGMA / kernel.max()] * len(both)
        after = restored(
            skies.exposed(skies.starlight((200, 200), both, light, width), rng), kernel
        )
        middle, ends = (ndimage.map_coordinates(after[0] - SKY, at.T) for at in (places, both))
        dips = middle / ends.reshape(2, -1).min(axis=0)
        yield *row, *(f"{np.mean(dips < most):.0%}" for most in (1, 0.8))


def nebula_rows(seed=SEED, side=256):
    """Compare with the truth, whose stars are as wide as the scene draws them, and between them."""
    for index, (peak, width) in enumerate([(5, 3.5), (30, 2.5), (30, 4.0), (60, 3.5), (200, 3.5)]):
        rng, kernel = np.random.default_rng(seed + index), skies.star(int(4 * width), width)
        nebula, places = skies.nebula(side, peak * SIGMA, rng), rng.uniform(5, side - 5, (60, 2))
        fluxes = SIGMA / kernel.max() * 3 * 100 ** rng.uniform(size=len(places))
        stars = skies.starlight(nebula.shape, places, fluxes, width)
        image = skies.exposed(skies.blurred(nebula, kernel) + stars, rng)
        drawn = max(star_shape(kernel).width / 2, 1.4)
        truth = SKY + nebula + skies.round_stars(nebula.shape, places, fluxes, drawn)
        empty = np.ones(nebula.shape, bool)
        empty[tuple(np.rint(places).astype(int).T)] = False
        away = ndimage.distance_transform_edt(empty) > 2 * width

        def errors(result, truth=truth, away=away):
            squares = (result - truth) ** 2
            return 10 * np.log10([squares.mean(), squares[away].mean()])

        rival = np.min([errors(x) for x in islice(skies.richardson_lucy(image, kernel), 300)], 0)
        yield peak, width, *(rival - errors(restored(image, kernel)[0]))


def large_frame(megapixels):
    """Return a 3:2 frame of 16 bits, with 1,500 stars to the megapixel and some nebulae."""
    rng, side = np.random.default_rng(SEED), 1024
    places, kernel = rng.uniform(0, side - 1, (1500, 2)), skies.star(14, 3.5)
    fluxes = 2 * SIGMA / kernel.max() * rng.uniform(1e-3, 1, len(places)) ** -1.1
    light = skies.starlight((side, side), places, fluxes, 3.5)
    light += skies.blurred(skies.nebula(side, 20 * SIGMA, rng), kernel)
    rows = round(np.sqrt(megapixels * 1e6 / 1.5))
    light = np.pad(light, [(0, rows), (0, rows * 3 // 2)], "wrap")[:rows, : rows * 3 // 2]
    return skies.exposed(light, rng).clip(0, 65535).astype(np.uint16), kernel


def large_rows(megapixels):
    """Run the command, in a process of its own so that the memory is its own."""
    from astropy.io import fits

    with tempfile.TemporaryDirectory() as folder:
        frame, kernel = large_frame(megapixels)
        files = [str(Path(folder, name)) for name in ("small.fits", "in.fits", "kernel.fits")]
        for file, values in zip(files, (frame[:128, :128], frame, kernel), strict=True):
            fits.writeto(file, values)
        for scene in "plain", "astronomy":
            for file in files[:2]:  # The small one compiles the loops.
                command = [sys.executable, "-m", "tvrestore", "deblur", file, "--kernel", files[2]]
                command += ["--scene", scene, "-o", f"{file}.{scene}.fits"]
                start, peak, used = time.perf_counter(), 0, 0.0
                child = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
                while child.poll() is None:
                    peak, used = max(peak, child.memory_info().rss), sum(child.cpu_times()[:2])
                    time.sleep(0.05)
                if child.returncode:
                    raise RuntimeError(f"{command} failed.")
            yield scene, time.perf_counter() - start, used, peak / 1e9


def accuracy():
    warnings.simplefilter("ignore", UserWarning)  # The scene's notices.
    measures = ["deepest pit, sigma", "bright flux", "faint flux"]
    if data := data_folder():
        header = ["frame", "width, px", *measures, "median shift, px", "half-light radius"]
        table("Real frames, against their input", header, real_rows(data))
    header = ["stars", "kernel", *measures, "largest shift, px", "half-light radius", "elongation"]
    table("Made fields, against the truth", header, made_rows())
    header = ["width, px", "highest pixel in pure noise, sigma", "5 sigma peaks kept"]
    table(
        "Honesty",
        [*header, "5 sigma in all kept", "pairs with a dip", "of a fifth"],
        honesty_rows(),
    )
    header = ["nebula's peak, sigma", "width, px", "whole frame", "away from stars"]
    table("Decibels closer to the truth than Richardson-Lucy at its best", header, nebula_rows())


def main():
    if "--timed" not in sys.argv:
        accuracy()
    megapixels = 26 if "--full" in sys.argv else 3
    header = ["scene", "seconds", "processor seconds", "GB"]
    table(f"A frame of {megapixels} megapixels", header, large_rows(megapixels))


if __name__ == "__main__":
    main()
