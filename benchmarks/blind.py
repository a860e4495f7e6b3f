"""The search for a blur: what it finds in real photos, at any size, and what it costs.

Name sections to run only those, as in `python -m benchmarks.blind cost`.
"""

import io
import sys
from functools import partial

import numpy as np
from PIL import Image

from benchmarks.report import round_trip, table, timed
from benchmarks.scoring import data_folder
from tvrestore.imaging.psf.blind import find_blur
from tvrestore.imaging.psf.blind.squares import deviation

ALIKE = 1.5  # Two blurs are the same one if their deviations are within this ratio.


def pixels_of(file, megapixels=None):
    """Return a photo, or a JPEG of it at another size."""
    photo = Image.open(file).convert("RGB")
    if megapixels:
        zoom, stored = np.sqrt(megapixels * 1e6 / np.prod(photo.size)), io.BytesIO()
        size = [round(zoom * side) for side in photo.size]
        photo.resize(size, Image.Resampling.BICUBIC).save(stored, "JPEG", quality=92)
        photo = Image.open(stored)
    return np.asarray(photo)


def is_found(blur):
    return blur.kind not in ("sharp", "unknown")


def is_found_again(small, large, zoom):
    ratio = deviation(large.kernel) / zoom / deviation(small.kernel)
    return is_found(large) and 1 / ALIKE < ratio < ALIKE


def real(data):
    def rows():
        files = sorted((data / "real_blur" / "lai2016").glob("*.jpg"))
        found = again = 0
        for file in files:
            small, large = pixels_of(file), pixels_of(file, 12)
            first, second = find_blur(small), find_blur(large)
            found += is_found(first)
            again += is_found(first) and is_found_again(first, second, len(large) / len(small))
            yield file.name, first.description, second.description
        yield f"all {len(files)}", f"{found} found", f"{again} of them found again"

    table("Lai's real photos", ["photo", "as it is", "enlarged to 12 megapixels"], rows())


def sharp(data):
    files = sorted((data / "sharp").glob("*/*.png"))
    rows = ((file.name, find_blur(pixels_of(file)).description) for file in files)
    table("Sharp photos", ["photo", "answer"], rows)


def cost(data):
    lai, still = data / "real_blur" / "lai2016", data / "sharp" / "kodak" / "kodim04.png"
    cases = {
        "shake, 0.2 MP": (lai / "face2.jpg", None),
        "shake, 1 MP": (lai / "boat1.jpg", None),
        "shake with lights that changes across the frame, 1 MP": (lai / "notredame.jpg", None),
        "shake, 12 MP": (lai / "boat1.jpg", 12),
        "softness, searched at two scales, 12 MP": (still, 12),
        "softness, searched at three scales, 48 MP": (still, 48),
    }
    find_blur(pixels_of(still)[:64, :64])  # Compiles the loops.
    unit = round_trip()
    times = ((name, timed(partial(find_blur, pixels_of(*it)))[0]) for name, it in cases.items())
    rows = ((name, seconds, round(seconds / unit)) for name, seconds in times)
    table("The cost of a search", ["photo", "seconds", "round trips"], rows)


SECTIONS = {each.__name__: each for each in (real, sharp, cost)}


def main():
    names = [word for word in sys.argv[1:] if word != "--full"] or list(SECTIONS)
    if not set(names) <= set(SECTIONS):
        sys.exit(f"{__doc__}\nSections: {', '.join(SECTIONS)}.")
    if (data := data_folder()) is None:
        print("Skipped: TVRESTORE_DATA names no folder.")
        return
    for name in names:
        SECTIONS[name](data)


if __name__ == "__main__":
    main()
