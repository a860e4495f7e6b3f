"""What is known of a microscope, and specs such as `widefield:na=1.2,wavelength=520,...`.

All lengths are in nanometres.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from tvrestore.errors import InputError

MODES = ("widefield", "confocal")
_AIR = 1.0  # The refractive index under any objective whose aperture is below it, as a rule.


@dataclass(frozen=True)
class Optics:
    """What a file says of the optics of one channel. None stands for what it does not say.

    Attributes:
        aperture: the objective's numerical aperture.
        wavelength: that of the emitted light, in nm.
        immersion, sample: refractive indices.
        mode: "widefield", "confocal", or the name of a mode for which there is no model.
        pinhole: its diameter in Airy units.
        excitation: the wavelength of the laser, in nm.
    """

    aperture: float | None = None
    wavelength: float | None = None
    immersion: float | None = None
    sample: float | None = None
    mode: str | None = None
    pinhole: float | None = None
    excitation: float | None = None


@dataclass(frozen=True)
class Quantity:
    """One number of a spec.

    Attributes:
        low, high: the range that is accepted.
        typical: a value at which a control may start.
        otherwise: what holds if it is left out; empty if it must be given.
    """

    label: str
    unit: str
    low: float
    high: float
    typical: float
    otherwise: str = ""
    modes: tuple[str, ...] = MODES


QUANTITIES = {
    "na": Quantity("Numerical aperture", "", 0.02, 1.7, 1.2),
    "wavelength": Quantity("Emission wavelength", "nm", 200, 2000, 520),
    "immersion": Quantity("Immersion index", "", 1, 2, 1.33),
    "sample": Quantity("Sample index", "", 1, 2, 1.33, "as the immersion"),
    "depth": Quantity("Depth under the coverslip", "nm", -2e5, 2e5, 0, "at the coverslip"),
    "pinhole": Quantity("Pinhole", "Airy units", 0.05, 20, 1, "1 Airy unit", ("confocal",)),
    "excitation": Quantity(
        "Excitation wavelength", "nm", 200, 2000, 488, "6% below the emission", ("confocal",)
    ),
    "xy": Quantity("Pixel size", "nm", 5, 1e5, 100),
    "y": Quantity("Pixel height", "nm", 5, 1e5, 100, "square pixels"),
    "z": Quantity("Step between planes", "nm", 5, 1e6, 250, "a flat kernel"),
    "planes": Quantity("Most planes in the kernel", "", 1, 1e5, 41, "as the optics need"),
}
EXAMPLE = "widefield:na=1.2,wavelength=520,immersion=1.33,xy=100,z=250"


def known_values(optics: Optics, spacing: Sequence[float | None]) -> dict[str, float]:
    """Return what is known, by the keys of a spec. `spacing` is (z, y, x) or (y, x), in nm."""
    *step, height, width = spacing
    dry = optics.aperture is not None and optics.aperture < _AIR
    values = {
        "na": optics.aperture,
        "wavelength": optics.wavelength,
        "immersion": optics.immersion or (_AIR if dry else None),
        "sample": optics.sample,
        "pinhole": optics.pinhole,
        "excitation": optics.excitation,
        "xy": width or height,
        "y": height if height and width and abs(height / width - 1) > 0.01 else None,
        "z": step[0] if step else None,
    }
    mode = optics.mode if optics.mode in MODES else MODES[0]
    return {key: value for key, value in values.items() if value and mode in QUANTITIES[key].modes}


def missing_keys(values: Mapping[str, float], volume: bool = False) -> list[str]:
    """Return the keys that a spec needs and `values` lacks."""
    return [
        key
        for key, quantity in QUANTITIES.items()
        if key not in values and (not quantity.otherwise or (volume and key == "z"))
    ]


def optics_spec(
    optics: Optics, spacing: Sequence[float | None], planes: int | None = None, given: str = ""
) -> str:
    """Return the spec for these optics and voxels, and for a stack of so many planes.

    `given`, such as "na=1.4,mode=confocal", adds to the optics or overrides them. An unknown mode
    is taken as widefield. The error for anything else that is unknown names it.
    """
    entries = [entry.strip() for entry in given.lower().split(",")]
    named = [entry.partition("=")[2].strip() for entry in entries if entry.startswith("mode")]
    is_unknown = not (named or optics.mode)
    mode = named[-1] if named else optics.mode or MODES[0]
    if mode not in MODES:
        raise InputError(
            f"There is no kernel model for {mode} pictures, only for widefield and confocal "
            "fluorescence. Give a measured kernel."
        )
    added = _values(given, mode, [entry for entry in entries if not entry.startswith("mode")])
    optics = replace(optics, mode=mode, aperture=added.get("na", optics.aperture))
    values = known_values(optics, spacing) | added
    if missing := missing_keys(values, len(spacing) == 3):
        draft = ",".join([*filter(None, entries), *(f"{key}=?" for key in missing)])
        raise InputError(
            f"The file does not give {_listed(missing)}. Complete this kernel, with lengths in nm: "
            f"optics:{draft}" + " (and add mode=confocal for a confocal stack)." * is_unknown
        )
    if planes and "z" in values:
        values.setdefault("planes", 2 * planes - 1)  # From the first plane to the last, and back.
    return format_optics(mode, values)


def format_optics(mode: str, values: Mapping[str, float]) -> str:
    """Return the spec that `parse_optics` reads."""
    return f"{mode}:{','.join(_entries(values))}"


def is_optics_spec(text: str) -> bool:
    """Tell whether a text starts with the name of a mode."""
    return text.partition(":")[0].strip().lower() in MODES


def parse_optics(text: str) -> tuple[str, dict[str, float]]:
    """Return the mode that a spec names, and the checked values that it gives."""
    mode, _, entries = (part.strip() for part in text.lower().partition(":"))
    values = _values(text, mode, entries.split(","))
    if missing := missing_keys(values):
        raise InputError(f"{text!r} lacks {_listed(missing)}. Write it as {EXAMPLE}.")
    if values["na"] >= values["immersion"]:
        raise InputError(
            f"{text!r}: the numerical aperture must be below the immersion index, which is 1 for "
            "air, 1.33 for water, 1.47 for glycerol and 1.515 for oil."
        )
    return mode, values


def _values(text: str, mode: str, entries: list[str]) -> dict[str, float]:
    keys = [key for key, quantity in QUANTITIES.items() if mode in quantity.modes]
    values: dict[str, float] = {}
    for entry in filter(str.strip, entries):
        key, _, number = (part.strip() for part in entry.partition("="))
        if key not in keys:
            raise InputError(
                f"{text!r}: {key!r} is none of {', '.join(keys)}. Write it as {EXAMPLE}."
            )
        if key in values:
            raise InputError(f"{text!r} gives {key} twice. Remove one.")
        values[key] = _checked(text, key, number)
    return values


def _checked(text: str, key: str, number: str) -> float:
    quantity = QUANTITIES[key]
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if not quantity.low <= value <= quantity.high:
        span = f"{quantity.low:g} to {quantity.high:g} {quantity.unit}".strip()
        raise InputError(f"{text!r}: {_listed([key])} must be a number from {span}.")
    return value


def _entries(values: Mapping[str, float]) -> list[str]:
    return [f"{key}={values[key]:g}" for key in QUANTITIES if key in values]


def _listed(keys: list[str]) -> str:
    *rest, last = (f"the {QUANTITIES[key].label.lower()} ({key})" for key in keys)
    return f"{', '.join(rest)} and {last}" if rest else last
