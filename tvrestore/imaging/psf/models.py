"""Kernels from a few numbers, and the specs that name them, such as `motion:21,30`.

Sizes are in pixels and may be fractional. Angles are in degrees, counter-clockwise as seen on
screen. Every kernel changes continuously with its parameters, so that they can be fitted.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.imaging.psf.normalise import normalise_kernel
from tvrestore.imaging.psf.optics.diffraction import optical_kernel
from tvrestore.imaging.psf.optics.spec import EXAMPLE, is_optics_spec, parse_optics
from tvrestore.imaging.psf.stars.shapes import WIDTH_PER_SIGMA

GAUSSIAN_REACH = 4.0  # In sigmas; what lies beyond holds 0.1% of the variance.
MOFFAT_REACH = 6.0  # In FWHMs, at most: at a small beta the wings never end.
AIRY_ZEROS = (3.831706, 16.470630)  # The first and fifth zeros of the Bessel function J1.
SUBSAMPLES = 9  # Along each side of a pixel, for profiles too narrow to sample at its centre.


def gaussian(sigma: float, sigma_across: float | None = None, angle: float = 0.0) -> Array:
    """Return a Gaussian with deviation `sigma` along `angle` and `sigma_across` across it."""
    # Anything thinner would slip between the subsamples.
    major, minor = (max(value, 0.07) for value in (sigma, sigma_across or sigma))
    cos, sin = _direction(angle)

    def profile(rows: Array, columns: Array) -> Array:
        along, across = _turned(rows, columns, angle)
        return np.exp(-0.5 * ((along / major) ** 2 + (across / minor) ** 2))

    return _sampled(
        profile,
        GAUSSIAN_REACH * math.hypot(major * sin, minor * cos),
        GAUSSIAN_REACH * math.hypot(major * cos, minor * sin),
        WIDTH_PER_SIGMA * min(major, minor),
    )


def disc(radius: float) -> Array:
    """Return a disc in which each pixel has the exact area that the disc covers of it."""
    radius = max(radius, 0.5)  # A smaller disc lies within one pixel too.
    reach = math.ceil(radius - 0.5)
    edges = np.arange(-reach - 0.5, reach + 1)
    ends = np.minimum(np.abs(edges), radius)
    x, y = ends[None, :], ends[:, None]

    def under_arc(t: Array) -> Array:
        height = np.sqrt(np.maximum(radius**2 - t**2, 0))
        return 0.5 * (t * height + radius**2 * np.arctan2(t, height))

    # The area of the disc within the rectangle from its centre to each pixel corner.
    crossing = np.minimum(x, np.sqrt(np.maximum(radius**2 - y**2, 0)))
    quadrant = crossing * y + under_arc(x) - under_arc(crossing)
    signs = np.sign(edges)
    areas = np.diff(np.diff(quadrant * np.outer(signs, signs), axis=0), axis=1)
    return normalise_kernel(np.where(areas > 1e-9, areas, 0))


def motion(length: float, angle: float) -> Array:
    """Return a straight streak, one pixel wide and `length` pixels from end to end."""
    half = max(length - 1, 0) / 2
    cos, sin = _direction(angle)
    along, across = _turned(*_grid(half * abs(sin) + 1, half * abs(cos) + 1), angle)
    nearness = 1 - np.hypot(np.maximum(np.abs(along) - half, 0), across)
    # A slanted line gives more weight to a row whose pixel it hits than to one where it passes
    # between two. Near 45 degrees that would make whole stretches heavier, so even it out.
    spacing = max(abs(cos), abs(sin))
    weight = sum(np.maximum(1 - np.abs(across % spacing + k * spacing), 0) for k in range(-2, 2))
    return normalise_kernel(np.where(nearness > 1e-9, nearness / weight, 0))


def moffat(fwhm: float, beta: float) -> Array:
    """Return Moffat's profile of a star seen through air, `(1 + (r/alpha)^2)^-beta`."""
    fwhm = max(fwhm, 0.1)
    alpha = fwhm / (2 * math.sqrt(2 ** (1 / beta) - 1))
    reach = min(alpha * math.sqrt(1e5 ** (1 / beta) - 1), MOFFAT_REACH * fwhm)

    def profile(rows: Array, columns: Array) -> Array:
        distance = np.hypot(rows, columns)
        fade = np.clip(5 * (1 - distance / reach), 0, 1)  # Over the last fifth, to leave no rim.
        return fade * (1 + (distance / alpha) ** 2) ** -beta

    return _sampled(profile, reach, reach, fwhm)


def airy(radius: float) -> Array:
    """Return a round aperture's diffraction pattern, whose first dark ring is at `radius`."""
    from scipy.special import j1

    radius = max(radius, 0.1)
    first, last = AIRY_ZEROS

    def profile(rows: Array, columns: Array) -> Array:
        phase = np.maximum(np.hypot(rows, columns) * first / radius, 1e-9)
        return np.where(phase < last, (2 * j1(phase) / phase) ** 2, 0)

    reach = radius * last / first
    return _sampled(profile, reach, reach, 0.8437 * radius)


def unsharp() -> Array:
    """Return MATLAB's `fspecial('unsharp')`, the sharpening filter of the paper's section 7.3."""
    return np.array([[-1, -4, -1], [-4, 26, -4], [-1, -4, -1]]) / 6


def _direction(angle: float) -> tuple[float, float]:
    turn = math.radians(angle % 360)
    return math.cos(turn), math.sin(turn)


def _turned(rows: Array, columns: Array, angle: float) -> tuple[Array, Array]:
    """Return the distances along and across a direction. Rows count downwards."""
    cos, sin = _direction(angle)
    return columns * cos - rows * sin, columns * sin + rows * cos


def _grid(row_reach: float, column_reach: float) -> tuple[Array, Array]:
    rows, columns = (math.ceil(reach - 1e-9) for reach in (row_reach, column_reach))
    return np.arange(-rows, rows + 1.0)[:, None], np.arange(-columns, columns + 1.0)[None, :]


def _sampled(
    profile: Callable[[Array, Array], Array], row_reach: float, column_reach: float, fwhm: float
) -> Array:
    """Sample a smooth profile without aliasing it and without widening it more than that takes.

    A profile 1.6 pixels wide is sampled at pixel centres. A narrower one is averaged over an
    aperture, which grows to the whole pixel as the width falls to 0.6.
    """
    rows, columns = _grid(row_reach, column_reach)
    aperture = min(1.6 - fwhm, 1)
    offsets = (
        aperture * ((np.arange(SUBSAMPLES) + 0.5) / SUBSAMPLES - 0.5) if aperture > 0 else [0.0]
    )
    values = sum(profile(rows + down, columns + right) for down in offsets for right in offsets)
    return normalise_kernel(np.where(values > 1e-12 * np.max(values), values, 0))


@dataclass(frozen=True)
class Parameter:
    """One number of a model.

    Attributes:
        low, high: the range that a slider should span.
        above, at_most: the wider range that a spec may use; it keeps within the size limit.
    """

    label: str
    unit: str
    low: float
    high: float
    default: float
    above: float = -math.inf
    at_most: float = math.inf


@dataclass(frozen=True)
class Model:
    """A family of kernels. `name` starts its specs, `label` is shown, `form` shows its spec."""

    name: str
    label: str
    form: str
    parameters: tuple[Parameter, ...]
    build: Callable[..., Array] = field(repr=False)

    def spec(self, *values: float) -> str:
        """Return the spec for these values of the parameters."""
        numbers = ",".join(f"{value:g}" for value in values)
        return f"{self.name}:{numbers}" if values else self.name


def _size(label: str, low: float, high: float, default: float, at_most: float) -> Parameter:
    return Parameter(label, "px", low, high, default, 0, at_most)


_ANGLE = Parameter("Angle", "°", 0, 180, 0)
_SIGMA = _size("Sigma", 0.3, 20, 1.6, 127)
_ACROSS = _size("Sigma across", 0.3, 20, 1, 127)
_FWHM = _size("FWHM", 0.5, 30, 3, 85)
_BETA = Parameter("Beta", "", 1.1, 10, 2.5, 1, 1000)

MODELS = {
    "gaussian": Model("gaussian", "Gaussian", "gaussian:SIGMA", (_SIGMA,), gaussian),
    "elliptical": Model(
        "gaussian",
        "Elliptical Gaussian",
        "gaussian:SIGMA,ACROSS,DEGREES",
        (_SIGMA, _ACROSS, _ANGLE),
        gaussian,
    ),
    "disc": Model(
        "disc", "Disc (out of focus)", "disc:RADIUS", (_size("Radius", 0.5, 60, 4, 511),), disc
    ),
    "motion": Model(
        "motion",
        "Straight motion",
        "motion:LENGTH,DEGREES",
        (_size("Length", 1, 150, 11, 1021), _ANGLE),
        motion,
    ),
    "moffat": Model("moffat", "Moffat (seeing)", "moffat:FWHM,BETA", (_FWHM, _BETA), moffat),
    "airy": Model(
        "airy", "Airy (diffraction)", "airy:RADIUS", (_size("Radius", 0.5, 30, 3, 118),), airy
    ),
    "unsharp": Model("unsharp", "Unsharp mask", "unsharp", (), unsharp),
}


def is_spec(text: str) -> bool:
    """Tell a spec, even a misspelt one, from a file name."""
    numbers_after_a_word = re.fullmatch(r"\s*[a-z]{2,}\s*:([-+\d.,e\s]|[a-z]+=)*", text.lower())
    named = _models_named(text.partition(":")[0]) or is_optics_spec(text)
    return bool(named or numbers_after_a_word)


def parse_spec(text: str) -> tuple[Model, tuple[float, ...]]:
    """Return the entry of `MODELS` that a spec names and its checked values."""
    name, _, numbers = text.partition(":")
    models = _models_named(name)
    if not models:
        forms = ", ".join(model.form for model in MODELS.values())
        raise InputError(f"{text!r} names no kernel model. Use one of {forms}, or {EXAMPLE}.")
    try:
        values = tuple(float(number) for number in numbers.split(",")) if numbers.strip() else ()
        (model,) = (model for model in models if len(model.parameters) == len(values))
    except ValueError:
        forms = " or ".join(model.form for model in models)
        raise InputError(f"{text!r} is not a kernel spec. Write it as {forms}.") from None
    for parameter, value in zip(model.parameters, values, strict=True):
        subject = f"{text!r}: the {parameter.label.lower()}"
        if not math.isfinite(value):
            raise InputError(f"{subject} must be a finite number.")
        if not parameter.above < value <= parameter.at_most:
            raise InputError(
                f"{subject} must be above {parameter.above:g} and at most the limit of "
                f"{parameter.at_most:g}."
            )
    return model, values


def kernel_from_spec(text: str) -> Array:
    """Return the kernel that a spec such as `disc:9.5` names; that of a microscope may be 3-D."""
    if is_optics_spec(text):
        return optical_kernel(*parse_optics(text))
    model, values = parse_spec(text)
    return model.build(*values)


def _models_named(name: str) -> list[Model]:
    name = name.strip().lower().replace("disk", "disc")
    return [model for model in MODELS.values() if model.name == name]
