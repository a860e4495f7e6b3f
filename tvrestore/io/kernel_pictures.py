"""A kernel in an image file: its plane in focus, its light, and the size of its pixels."""

import re
from dataclasses import replace

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.psf.edits import binned
from tvrestore.imaging.psf.normalise import light_offset
from tvrestore.io.images import Picture, cards
from tvrestore.io.images.colour import is_grey
from tvrestore.io.images.reading import read_picture

_MOST_PLANES = 1024  # That are searched for the focus.
_STEEPEST = 8  # A pixel more than this many times as high as each neighbour is a hot one.
_SAME_PIXELS = 1.05  # Sizes within this ratio differ by less than a kernel's width is known.
_MICROSCOPIC = 2540  # Pixels an inch, which is 10 microns each. Fewer are a printer's setting.


def read_in_focus(file: str) -> Picture:
    """Return the plane of a stack whose light is most concentrated, or else the first picture."""
    first = read_picture(file)
    label = first.planes[first.plane]
    place = re.search(r"\bz 0\b", label) or re.search(r"\b(plane|page) 0$", label)
    if place is None:
        return first
    along = re.compile(
        re.escape(label[: place.end() - 1]) + r"\d+" + re.escape(label[place.end() :])
    )
    planes = [at for at, each in enumerate(first.planes) if along.fullmatch(each)]
    if not 1 < len(planes) <= _MOST_PLANES:
        return first
    heights = [_peak(read_picture(file, at)) for at in planes]
    best = read_picture(file, planes[int(np.argmax(heights))])
    notice = (
        f"The kernel file has {len(first.planes):,} planes; the one in focus is used "
        f"({best.planes[best.plane]})."
    )
    return replace(best, notices=(*best.notices, notice))


def kernel_values(
    source: Picture, picture: Picture | None, rebin: bool
) -> tuple[Array, tuple[str, ...]]:
    """Return the light of `source`, in the row order and (with `rebin`) the pixels of `picture`."""
    values, notices = _light(source)
    # Two FITS files are in the same order unless they say otherwise.
    silent = cards.row_order(source.metadata.fits_header) is None
    follows = silent and picture is not None and picture.metadata.bottom_up
    if source.format == "FITS" and (follows or source.metadata.bottom_up):
        values = values[::-1] if follows else values
        values = np.pad(values, ((1 - len(values) % 2, 0), (0, 0)))  # The centre stays on its row.
    factor = _oversampling(source, picture) if rebin else 1
    if factor < 1 / _SAME_PIXELS:
        notices += (
            f"The kernel's pixels are {1 / factor:.3g} times as large as the picture's, so it "
            "stands for too small a blur. Use a kernel that was sampled as the picture was.",
        )
    elif (
        _SAME_PIXELS < factor < max(values.shape) and np.isfinite(values).all() and values.max() > 0
    ):
        # Programs that oversample put the peak of an even frame between its two middle pixels.
        offset = light_offset(values.astype(np.float64))[0]
        down, right = np.where((np.array(values.shape) % 2 == 0) & (offset < -0.25), -0.5, 0)
        values = binned(values, factor, (down, right))
        notices += (f"The kernel was sampled {factor:.3g} times finer, and is binned to match.",)
    return values, notices


def _peak(picture: Picture) -> float:
    """Return the height of the highest peak that is no hot pixel."""
    values = np.nan_to_num(_light(picture)[0], posinf=0, neginf=0)
    if min(values.shape) < 3:
        return float(values.max())
    squares = np.lib.stride_tricks.sliding_window_view(values, (2, 2))
    ordered = np.sort(squares.reshape(-1, 4) - np.median(values), axis=1)
    return float(np.minimum(ordered[:, 3], _STEEPEST * ordered[:, 2]).max())


def _oversampling(kernel: Picture, picture: Picture | None) -> float:
    """Return how many of the kernel's pixels span one of the picture's."""
    if picture and picture.sensor.pixel_scale and kernel.sensor.pixel_scale:
        return picture.sensor.pixel_scale / kernel.sensor.pixel_scale
    header = cards.by_name(kernel.metadata.fits_header)
    # In WebbPSF's files DET_SAMP is that of the array, and OVERSAMP that of the calculation.
    for name, power in ("DET_SAMP", 1), ("OVERSAMP", 1), ("OVSAMP", 1), ("PSF_SAMP", -1):
        if name in header and (number := header[name].number or 0) > 1e-3:
            return float(number**power)
    fine, coarse = kernel.metadata.resolution, picture.metadata.resolution if picture else None
    if fine and coarse and fine.unit and coarse.unit:
        counts = fine.per_inch()[0], coarse.per_inch()[0]
        return counts[0] / counts[1] if min(counts) > _MICROSCOPIC else 1
    return 1


def _light(picture: Picture) -> tuple[Array, tuple[str, ...]]:
    """Return the light in each pixel: 0 where the file stores 0, or is transparent."""
    values, encoding = picture.pixels, picture.encoding
    notices = tuple(
        notice.replace("The file", "The kernel file")
        for notice in picture.notices
        if "left out of the fit" not in notice
    )
    if picture.gaps is not None:
        values = np.array(values)
        values[picture.gaps] = encoding.origin if encoding and encoding.normalised else 0
    if encoding and encoding.normalised:
        values = np.rint(np.subtract(values, encoding.origin, dtype=np.float64) / encoding.step)
    if values.ndim == 3:
        if not is_grey(values):
            notices += ("The kernel is in colour; the mean of its channels is used.",)
        values = values.mean(axis=2)
    if picture.alpha is not None and picture.alpha.min() < 1:
        # A stroke drawn in black on a clear layer is all in the alpha.
        light = values * picture.alpha
        values = light if light.any() else picture.alpha
    if picture.format == "JPEG":
        notices += ("JPEG compression adds false values to a kernel. PNG or TIFF is better.",)
    return values, notices
