"""What a picture's header and values say of the camera that took it."""

import math
import re

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.io.images import cards, levels
from tvrestore.io.images.cards import Keyword
from tvrestore.io.images.encoding import Encoding

Header = dict[str, Keyword]

BAYER_PATTERNS = ("RGGB", "BGGR", "GRBG", "GBRG")
_CONVERTER_BITS = (8, 10, 12, 14, 16)
# 10 bits shifted into 16 end at 99.9% of full scale, and drivers lower that by a few counts.
_NEARLY_FULL = 0.998
_LEAST_PLATEAU = 5  # Pixels at the very top. Noise seldom gives more than two the same value.
_ELECTRONS = re.compile(r"\be-|\be\s*/|electron", re.IGNORECASE)
_ARCSECONDS = {"": 3600.0, "deg": 3600.0, "degree": 3600.0, "arcmin": 60.0, "arcsec": 1.0}
_CELESTIAL = re.compile(r"RA--|DEC-|.LON|.LAT|..LN|..LT")


def sensor_of(pixels: Array, encoding: Encoding, fits_header: str | None, photo: bool) -> Sensor:
    """Read the facts from upright pixels and their header. A `photo` saturates only at white."""
    header = cards.by_name(fits_header)
    count = encoding.step if encoding.normalised else 1.0  # The header's unit, as a pixel value.
    top = levels.finite_range(pixels)[1]
    stated = _positive(header, "SATURATE", "SATLEVEL", "SATURATN", "SAT_LEV")
    saturation = _found_saturation(pixels, top, encoding, photo)
    if stated and top >= (level := float(pixels.dtype.type(min(stated, 1e30) * count))):
        saturation = min(level, saturation or level)

    # Stacking programs scale their floats to [0, 1], and leave the header as it was.
    gain = None if encoding.is_float and top <= 2 else _gain(header, pixels, encoding)
    noise = _positive(header, "RDNOISE", "READNOIS", "RON", "READNSE")
    return Sensor(
        saturation,
        gain and gain / count,
        noise / gain * count if gain and noise else None,
        pixel_scale(header),
        stated_bayer(header) if pixels.ndim == 2 else None,
    )


def stated_bayer(header: Header) -> str | None:
    """Return the pattern at the top left of the upright picture, if the header gives one."""
    bayer = header.get("BAYERPAT") or header.get("COLORTYP")
    down, across = (_positive(header, f"{axis}BAYROFF", f"BAYOFF{axis}") or 0 for axis in "YX")
    return shifted_bayer(bayer.text.upper() if bayer else None, int(down), int(across))


def shifted_bayer(pattern: str | None, down: int, across: int) -> str | None:
    """Return the pattern that starts this many rows and columns into a mosaic."""
    if pattern not in BAYER_PATTERNS:
        return None
    return "".join(
        pattern[(row + down) % 2 * 2 + (column + across) % 2] for row in (0, 1) for column in (0, 1)
    )


def pixel_scale(header: Header) -> float | None:
    """Return arc seconds a pixel: from the sky coordinates, a plain card, or the optics."""

    def number(name: str, default: float = 0.0) -> float:
        value = header[name].number if name in header else None
        return default if value is None else value

    def determinant(matrix: str, diagonal: float) -> float:
        straight = number(f"{matrix}1_1", diagonal) * number(f"{matrix}2_2", diagonal)
        return straight - number(f"{matrix}1_2") * number(f"{matrix}2_1")

    if "CTYPE1" in header and _CELESTIAL.match(header["CTYPE1"].text):
        area = determinant("CD", 0) or number("CDELT1") * number("CDELT2") * determinant("PC", 1)
        unit = _ARCSECONDS.get(header["CUNIT1"].text.lower() if "CUNIT1" in header else "")
        if unit and 0 < abs(area) < math.inf:
            return math.sqrt(abs(area)) * unit
    plain = ["PIXSCALE", "PIXELSCL", "PIXSCAL1", "SECPIX", "SECPIX1"]
    plain += ["SCALE"] if "SCALE" in header and "arcsec" in header["SCALE"].comment.lower() else []
    microns, millimetres = _positive(header, "XPIXSZ"), _positive(header, "FOCALLEN")
    optics = 206.265 * microns / millimetres if microns and millimetres else None
    return _positive(header, *plain) or optics


def _positive(header: Header, *names: str) -> float | None:
    numbers = (header[name].number for name in names if name in header)
    return next((number for number in numbers if number and number > 1e-30), None)


def _gain(header: Header, pixels: Array, encoding: Encoding) -> float | None:
    """Return electrons for each count, if the header's figure still applies to these values."""
    unit = header["BUNIT"].text.lower() if "BUNIT" in header else "adu"
    if (_positive(header, "STACKCNT", "NCOMBINE") or 1) > 1:
        return None
    if unit in ("electron", "electrons", "e-", "e"):
        return 1.0
    if unit not in ("", "adu", "adus", "dn", "count", "counts", "data value"):
        return None
    gain = _positive(header, "EGAIN", "GAINADU", "ATODGAIN")
    # To amateurs' cameras, GAIN is the position of a slider.
    if "GAIN" in header and (_ELECTRONS.search(header["GAIN"].comment) or "RDNOISE" in header):
        gain = gain or _positive(header, "GAIN")
    if gain is None or encoding.is_float or encoding.bits != 16 or (encoding.scale != 1):
        return gain
    # A camera of 12 or 14 bits shifts its counts up to fill 16, and states the gain without that.
    sample = levels.sample(pixels).astype(np.float64)
    counts = np.rint((sample - encoding.origin) / encoding.step).astype(np.int64)
    used = int(np.bitwise_or.reduce(counts[counts < counts.max(initial=0)]))
    return gain / min(used & -used or 1, 64)


def _found_saturation(pixels: Array, top: float, encoding: Encoding, photo: bool) -> float | None:
    """Return `top`, the greatest value, if the pixels were cut off there."""
    counts = (top - encoding.origin) / encoding.step if encoding.normalised else top
    if not encoding.is_float:
        ceiling = encoding.limits[1] if encoding.normalised else _ceiling(encoding)
        if counts + 0.5 >= ceiling * (1 if photo else _NEARLY_FULL):
            return top
    if photo:
        return None
    piled = int(np.count_nonzero(pixels == top))
    full = [2**bits - 1 for bits in _CONVERTER_BITS] + ([1] if encoding.is_float else [])
    at_full_scale = any(math.isclose(counts, level, rel_tol=1e-6) for level in full)
    if piled < (2 if at_full_scale else _LEAST_PLATEAU):
        return None
    sample = levels.sample(pixels)
    if not sample.size or np.mean(sample[1:] == sample[:-1]) > 0.5:
        return None  # A drawing, whose brightest part is flat like the rest.
    # A tail thins out towards its end. A cut piles up all that would have lain beyond it.
    highest = np.unique(sample[sample < top], return_counts=True)[1][-8:]
    beneath = float(highest.mean()) if highest.size else math.inf
    beneath = 1 + (beneath - 1) * pixels.size / sample.size
    return top if piled > (1 if at_full_scale else 4) * beneath else None


def _ceiling(encoding: Encoding) -> float:
    return encoding.zero + max(encoding.scale * limit for limit in encoding.limits)
