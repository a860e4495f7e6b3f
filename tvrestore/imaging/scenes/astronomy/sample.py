"""A made star field with a nebula, whose truth is known."""

from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.scenes.astronomy.stars import Stars

_SKY, _READ_NOISE, _FULL_WELL = 400.0, 6.0, 65535  # Electrons, which are also the counts.
_BETA = 3.0  # Moffat's, for the wings that seeing gives.
_PIXELS_PER_STAR = 450
_FAINTEST = 900.0  # Electrons.
_HYDROGEN, _OXYGEN = np.array([1.0, 0.22, 0.3]), np.array([0.12, 0.7, 0.85])
_REACH = 8  # Star widths.


@dataclass(frozen=True, eq=False)
class StarField:
    """A frame of 16-bit counts, with the nebula and the stars that it was made from.

    Attributes:
        nebula: unblurred and with the sky, in the frame's shape.
        places, fluxes: each star's row and column, and its light in red, green and blue.
    """

    pixels: Array
    kernel: Array
    nebula: Array
    places: Array
    fluxes: Array

    def truth(self, width: float) -> Array:
        """Return the nebula with round stars of this width at half their height."""
        stars = Stars(self.places, self.fluxes, np.zeros((len(self.places), 2, 2)))
        return self.nebula + np.moveaxis(stars.drawn(self.nebula.shape[:2], width), 0, 2)


def star_field(shape: tuple[int, int] = (384, 512), width: float = 3.8, seed: int = 7) -> StarField:
    """Photograph a shell of glowing gas and dust among stars, in seeing `width` pixels wide."""
    rng = np.random.default_rng(seed)
    half = round(_REACH * width)
    line = np.arange(-half, half + 1)
    padded = shape[0] + 2 * half, shape[1] + 2 * half
    nebula = _SKY + _nebula(padded, min(shape), rng)

    def seeing(down: float, across: float) -> Array:
        squares = ((line[:, None] - down) ** 2 + (line - across) ** 2) / (width / 2) ** 2
        profile = (1 + squares * (2 ** (1 / _BETA) - 1)) ** -_BETA
        return profile / profile.sum()

    kernel = seeing(0, 0)
    spectrum = np.fft.rfft2(nebula) * np.fft.rfft2(kernel, padded)
    light = np.roll(np.fft.irfft2(spectrum, padded), (-half, -half), (1, 2))
    count = shape[0] * shape[1] // _PIXELS_PER_STAR
    places = rng.uniform(0, np.subtract(shape, 1), (count, 2))
    colours = np.exp(rng.normal(0, 0.3, (count, 1)) * [1, 0, -1])
    fluxes = _FAINTEST * rng.uniform(1e-3, 1, (count, 1)) ** -1.05 * colours
    for place, flux in zip(places, fluxes, strict=True):
        top, left = np.rint(place).astype(int)
        stamp = flux[:, None, None] * seeing(*(place - (top, left)))
        light[:, top : top + len(line), left : left + len(line)] += stamp
    light, nebula = (np.moveaxis(each[:, half:-half, half:-half], 0, 2) for each in (light, nebula))
    counts = rng.poisson(light) + rng.normal(0, _READ_NOISE, light.shape)
    pixels = np.rint(counts).clip(0, _FULL_WELL).astype(np.uint16, order="C")
    return StarField(pixels, kernel, nebula, places, fluxes)


def _nebula(shape: tuple[int, int], size: int, rng: np.random.Generator) -> Array:
    """Return red, green and blue of a ragged shell with filaments, crossed by lanes of dust."""
    frequencies = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])) * size

    def clouds(power: float) -> Array:
        spectrum = np.fft.rfft2(rng.normal(size=shape)) * (frequencies + 2.5) ** -power
        field = np.fft.irfft2(spectrum, shape)
        return (field - field.mean()) / field.std()

    down, across = (np.indices(shape) - np.reshape(shape, (2, 1, 1)) / 2) / size
    radius = np.hypot(down + 0.2 * across, 0.8 * across) + 0.03 * clouds(2.3)
    shell = np.exp(-np.abs(radius - 0.28) / np.where(radius > 0.28, 0.045, 0.06))
    filaments = sum(np.exp(-np.abs(clouds(2.5)) / 0.1) for _ in range(2))
    hydrogen = shell * (0.5 + 0.6 * filaments) + 0.06 * np.exp(0.7 * clouds(1.8) - 2 * radius)
    oxygen = np.exp(-((radius / 0.24) ** 4) + 0.2 * clouds(1.7)) * (0.4 + 0.12 * filaments)
    dust = np.exp(-1.5 * np.maximum(clouds(1.9) - 0.9, 0))
    return 2600 * dust * (_HYDROGEN[:, None, None] * hydrogen + _OXYGEN[:, None, None] * oxygen)
