"""Numbers and units as the metadata of microscopes spell them."""

import math
import re
from typing import Any

from tvrestore.imaging.psf.optics.spec import Optics

_NANOMETRES = {
    "pm": 1e-3, "å": 0.1, "angstrom": 0.1, "nm": 1.0, "nanometer": 1.0, "nanometre": 1.0,
    "μm": 1e3, "um": 1e3, "micron": 1e3, "micrometer": 1e3, "micrometre": 1e3,
    "mm": 1e6, "millimeter": 1e6, "millimetre": 1e6, "cm": 1e7, "m": 1e9, "meter": 1e9,
    "metre": 1e9, "inch": 2.54e7, "in": 2.54e7,
}  # fmt: skip
_SECONDS = {
    "μs": 1e-6, "us": 1e-6, "ms": 1e-3, "msec": 1e-3, "s": 1.0, "sec": 1.0, "second": 1.0,
    "min": 60.0, "minute": 60.0, "h": 3600.0, "hr": 3600.0, "hour": 3600.0, "d": 86400.0,
}  # fmt: skip
# The usual refractive index of each medium, for files that give only its name.
_MEDIA = {"air": 1.0, "dry": 1.0, "water": 1.333, "silicone": 1.406, "glyc": 1.46, "oil": 1.518}
# The first of these words that is found decides, since files list several.
_MODES = {
    "brightfield": "brightfield", "transmitted": "brightfield", "phasecontrast": "phase contrast",
    "multiphoton": "multiphoton", "spim": "light sheet", "confocal": "confocal",
    "widefield": "widefield",
}  # fmt: skip
_AIRY_DIAMETER = 1.22  # In wavelengths over the numerical aperture.


def positive(value: Any) -> float | None:
    """Return a number above 0, or None for the blanks, zeros and words that stand for unknown."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if 0 < number < math.inf else None


def nanometres(value: Any, unit: Any) -> float | None:
    """Return a length, or None if it or its unit is unknown."""
    return _converted(value, unit, _NANOMETRES)


def seconds(value: Any, unit: Any) -> float | None:
    """Return a time, or None if it or its unit is unknown."""
    return _converted(value, unit, _SECONDS)


def _converted(value: Any, unit: Any, factors: dict[str, float]) -> float | None:
    # ImageJ spells letters beyond ASCII as Java does.
    name = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), str(unit))
    name = name.strip().casefold()  # This also makes the micro sign a Greek mu.
    number, factor = positive(value), factors.get(name) or factors.get(name.removesuffix("s"))
    return float(f"{number * factor:.12g}") if number and factor else None


def refractive_index(value: Any, medium: str | None = None) -> float | None:
    """Return a stated index, or else that of the medium named."""
    named = (index for name, index in _MEDIA.items() if name in (medium or "").lower())
    return positive(value) or next(named, None)


def airy_units(diameter: float | None, magnification: Any, na: Any, light: Any) -> float | None:
    """Return the size of a pinhole from its diameter and the wavelength, both in nanometres."""
    magnification, na, light = map(positive, (magnification, na, light))
    if not (diameter and magnification and na and light):
        return None
    return float(diameter / magnification / (_AIRY_DIAMETER * light / na))


def mode_named(words: str) -> str | None:
    """Return the kind of microscopy that a file's words for it name, or None."""
    text = words.lower().replace(" ", "")
    return next((mode for word, mode in _MODES.items() if word in text), None)


def stated_optics(mode: str | None, **numbers: Any) -> Optics:
    """Return optics with those of `numbers` that are known."""
    known: dict[str, Any] = {name: positive(value) for name, value in numbers.items()}
    if mode != "confocal":
        known["pinhole"] = None
    return Optics(mode=mode, **known)
