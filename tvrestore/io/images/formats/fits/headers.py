"""One header for one plane, and the values that its cards give to the stored samples."""

import math
import re
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.extras import require
from tvrestore.io.images.cards import STORAGE
from tvrestore.io.images.encoding import Encoding

_REFERENCE_PIXEL = re.compile(r"CRPIX(\d+)([A-Z]?)")
# Cards that say what a pixel or its value stands for, rather than what was observed and how.
_OF_THE_PIXELS = re.compile(
    r"(C(TYPE|RVAL|RPIX|DELT|UNIT|ROTA)\d+|(CD|PC|PV|PS|LTM)\d+_\d+|WCSAXES|L(ON|AT)POLE)[A-Z]?"
    r"|[AB]P?_(ORDER|\d+_\d+)|LTV\d|BUNIT"
)


def astropy() -> ModuleType:
    return require("astropy.io.fits", "fits", "FITS")


def card_value(header: Any, keyword: str, default: Any = None) -> Any:
    try:
        value = header.get(keyword)
    except astropy().VerifyError:
        header.cards[keyword].verify("silentfix+ignore")
        value = header.get(keyword)
    return default if value is None else value


def interpret(samples: Array, header: Any) -> tuple[Array, Encoding]:
    scale, zero = float(card_value(header, "BSCALE", 1)), float(card_value(header, "BZERO", 0))
    if not (scale and math.isfinite(scale) and math.isfinite(zero)):
        raise ValueError("BSCALE or BZERO is invalid")
    encoding = replace(Encoding.of(samples.dtype), normalised=False, scale=scale, zero=zero)
    if encoding.is_float:
        return samples, encoding
    blank = card_value(header, "BLANK")
    least, greatest = encoding.limits
    blank = blank if isinstance(blank, int) and least <= blank <= greatest else None
    shift = sign_shift(encoding.dtype)
    if (scale, zero) == (1, shift):
        samples = flip_sign(samples)
        encoding = replace(encoding, dtype=samples.dtype, zero=0.0)
        blank = None if blank is None else blank + shift
    return samples, replace(encoding, blank=blank)


def sign_shift(stored: np.dtype) -> int:
    """Return the BZERO by which FITS stores unsigned words, or signed bytes."""
    return -128 if stored.itemsize == 1 else 2 ** (8 * stored.itemsize - 1)


def flip_sign(samples: Array) -> Array:
    size = samples.itemsize
    flipped = samples.astype(f"u{size}") ^ np.array(2 ** (8 * size - 1), f"u{size}")
    return flipped.view(f"i{size}") if samples.dtype.kind == "u" else flipped


def plane_header(primary: Any, own: Any, position: tuple[int, ...]) -> Any:
    """Return one header for the plane at `position` alone, with what it inherits."""
    fits = astropy()
    cards = list(own.cards)
    if own is not primary:
        commentary = ("", "COMMENT", "HISTORY")
        cards[:0] = [
            c for c in _inherited(primary, own) if c.keyword in commentary or c.keyword not in own
        ]
    header = fits.Header()
    for card in cards:
        if not STORAGE.fullmatch(card.keyword):
            try:
                card.verify("silentfix+ignore")
                header.append(fits.Card.fromstring(card.image), end=True)
            except (ValueError, fits.VerifyError):
                continue  # A card beyond repair, such as one with control characters.
    for axis, index in enumerate(reversed(position), start=3):
        if f"CTYPE{axis}" in header or f"CRVAL{axis}" in header:
            header.setdefault(f"CRPIX{axis}", 0.0)
        for keyword in list(header):
            match = _REFERENCE_PIXEL.fullmatch(keyword)
            if match and int(match[1]) == axis and isinstance(header[keyword], int | float):
                header[keyword] -= index
                if f"WCSAXES{match[2]}" not in header:  # It must precede the other WCS cards.
                    header.insert(0, (f"WCSAXES{match[2]}", 2 + len(position)))
    return header


def _inherited(primary: Any, own: Any) -> list[Any]:
    """Return the cards of the primary header that hold for an extension too."""
    asked = card_value(own, "INHERIT")
    if asked is None and not primary.get("NAXIS"):  # It is there to describe the observation.
        return [card for card in primary.cards if not _OF_THE_PIXELS.fullmatch(card.keyword)]
    return list(primary.cards) if asked is True else []
