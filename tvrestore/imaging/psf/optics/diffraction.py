"""The scalar diffraction model of Gibson and Lanni (1992), for widefield and confocal kernels.

The objective is used with the coverslip and the immersion that it was made for, so the only
aberration comes from looking deep into a sample of another index. Lengths are in nanometres.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError

_STOKES_RATIO = 0.94  # Excitation over emission; GFP has 488 and 520.
_AXIAL_REACH = {"widefield": 8, "confocal": 4}  # In axial widths.
_RINGS = 5  # The least lateral reach, in Airy radii. It holds 96% of the light in focus.
_STEEPEST = 1.3  # The tangent of the steepest rays that are followed to the last plane.
_MOST_REACH = 64, 160  # In planes and in pixels, which keeps a kernel under 14 million values.
_RADII_PER_WIDTH = 24  # Linear interpolation between them errs by 0.1% of the peak.
_MOST_RADII = 3000


@dataclass(frozen=True)
class Objective:
    """A lens that looks at a point `depth` under the coverslip, in light of one wavelength."""

    aperture: float
    wavelength: float
    immersion: float
    sample: float
    depth: float = 0.0

    @property
    def usable(self) -> float:
        """The aperture that carries light: steeper rays never leave the sample."""
        return min(self.aperture, self.sample)

    @property
    def airy_radius(self) -> float:
        return 0.61 * self.wavelength / self.usable

    @property
    def lateral_width(self) -> float:
        return 0.514 * self.wavelength / self.usable

    @property
    def axial_width(self) -> float:
        sag = self.immersion - math.sqrt(self.immersion**2 - self.usable**2)
        return 0.886 * self.wavelength / sag

    def intensity(self, defocus: Array, radii: Array) -> Array:
        """Return the light at each travel of the focus into the sample, and each radius."""
        from scipy.special import j0, roots_legendre

        wavenumber = 2 * math.pi / self.wavelength

        def phases(sines: Array) -> Array:  # Of the rays with these values of n sin(angle).
            in_sample = self.depth * np.sqrt(self.sample**2 - sines**2)
            return wavenumber * (
                in_sample - np.outer(defocus, np.sqrt(self.immersion**2 - sines**2))
            )

        turns = np.ptp(phases(np.linspace(0, self.usable, 32)), axis=1).max()
        turns += wavenumber * self.usable * radii.max()
        nodes, weights = roots_legendre(min(int(turns) + 40, 4000))
        sines = self.usable * (nodes + 1) / 2
        rings = (weights * sines)[:, None] * j0(wavenumber * np.outer(sines, radii))
        phase = phases(sines)
        return (np.cos(phase) @ rings) ** 2 + (np.sin(phase) @ rings) ** 2

    def best_focus(self) -> float:
        """Return the travel at which the point is brightest."""
        if not self.depth:
            return 0.0
        paraxial = self.depth * self.immersion / self.sample
        span = 2 * abs(paraxial - self.depth) + self.axial_width
        travels = paraxial + np.linspace(-span, span, 1001)
        return float(travels[self.intensity(travels, np.zeros(1)).argmax()])


def optical_kernel(mode: str, values: Mapping[str, float]) -> Array:
    """Return the kernel for the values of a spec: (z, y, x), or (y, x) if they have no z."""
    immersion, depth = values["immersion"], values.get("depth", 0)
    lens = Objective(
        values["na"], values["wavelength"], immersion, values.get("sample", immersion), abs(depth)
    )
    pixel = values.get("y", values["xy"]), values["xy"]
    if _RINGS * lens.airy_radius > 2 * _MOST_REACH[1] * min(pixel):
        raise InputError(
            f"Pixels of {min(pixel):g} nm are far too fine for a blur {lens.lateral_width:.0f} nm "
            "wide. Give the pixel size in nm, or bin the picture."
        )
    # A stack that runs towards the coverslip, which a negative depth stands for, is mirrored.
    travels = _travels(mode, lens, values) * (-1 if depth < 0 else 1)
    pinhole = values.get("pinhole", 1) * 0.61 * lens.wavelength / lens.aperture  # Its radius.
    slope = min(lens.usable / math.sqrt(immersion**2 - lens.usable**2), _STEEPEST)
    cone = slope * np.abs(travels).max()
    reach = _RINGS * lens.airy_radius + (cone if mode == "widefield" else min(cone, pinhole))
    reach = min(reach, _MOST_REACH[1] * min(pixel))

    farthest = reach + (pinhole if mode == "confocal" else 0)
    count = min(math.ceil(_RADII_PER_WIDTH * farthest / lens.lateral_width), _MOST_RADII)
    radii = np.linspace(0, farthest, count)
    defocus = lens.best_focus() + travels
    profiles = lens.intensity(defocus, radii)
    if mode == "confocal":
        laser = replace(lens, wavelength=values.get("excitation", _STOKES_RATIO * lens.wavelength))
        profiles = laser.intensity(defocus, radii) * (profiles @ _through(pinhole, radii))
    profiles *= np.clip(5 * (1 - radii / reach), 0, 1)  # Over the last fifth, to leave no rim.
    if len(travels) < values.get("planes", 0) - 1 and mode == "widefield":
        ends = np.linspace(-1, 1, len(travels) + 2)[1:-1, None]
        profiles *= np.clip(3 * (1 - np.abs(ends)), 0, 1)  # The stack is deeper than any kernel.
    kernel = _revolved(profiles, radii, reach, pixel, lens.lateral_width)
    kernel /= kernel.sum()
    return kernel if "z" in values else kernel[0]


def _travels(mode: str, lens: Objective, values: Mapping[str, float]) -> Array:
    """Return the distance of each plane from the best focus."""
    if "z" not in values:
        return np.zeros(1)
    reach: float = math.ceil(_AXIAL_REACH[mode] * lens.axial_width / values["z"])
    if mode == "widefield" and "planes" in values:
        reach = math.inf  # Haze never fades. An end to it within the stack would show as a sheet.
    reach = int(min(reach, _MOST_REACH[0], values.get("planes", math.inf) / 2))
    return values["z"] * np.arange(-reach, reach + 1)


def _through(pinhole: float, radii: Array) -> Array:
    """Return the area of the ring at each radius that lies in a pinhole centred at each radius."""
    edge = np.append(0, radii + radii[1] / 2)[:, None]
    apart = np.maximum(radii, 1e-6)

    def segment(near: Array | float, far: Array | float) -> Array:  # One side of two discs' lens.
        cosine = np.clip((apart**2 + near**2 - far**2) / np.maximum(2 * apart * near, 1e-12), -1, 1)
        return near**2 * (np.arccos(cosine) - cosine * np.sqrt(1 - cosine**2))

    return np.maximum(np.diff(segment(edge, pinhole) + segment(pinhole, edge), axis=0), 0)


def _revolved(
    profiles: Array, radii: Array, reach: float, pixel: tuple[float, float], width: float
) -> Array:
    """Turn each profile about the axis, and sample it on the pixels.

    As for the flat models, a peak under 1.6 pixels wide is averaged over part of the pixel.
    """
    places = []
    for side in pixel:
        aperture = min(max(1.6 - width / side, 0), 1) * side
        count = min(math.ceil(4 * aperture / width), 15) | 1
        offsets = aperture * ((np.arange(count) + 0.5) / count - 0.5)
        last = max(int(reach / side), 1)
        places.append(side * np.arange(last + 1)[:, None] + offsets)
    distances = np.hypot(places[0][:, None, :, None], places[1][None, :, None, :])
    quarter = np.array([np.interp(distances, radii, row).mean(axis=(2, 3)) for row in profiles])
    return np.pad(quarter, [(0, 0), *((side - 1, 0) for side in quarter.shape[1:])], "reflect")
