"""A made star field, as a cooled colour camera records it through unsteady air."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.images import Picture
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.experiments.sample import simulate

_SEEING = "moffat:4.5,3"
_PIXELS_PER_STAR = 450
_SKY, _READ_NOISE = 300, 6  # In electrons, as all the light is.
_GLOWS = ((2600, 500, 650), (250, 1100, 1300))  # The colours of hydrogen and of oxygen.


def made_star_field(shape: tuple[int, int] = (320, 448), seed: int = 3) -> Picture:
    """Return a shell of glowing gas among stars of many colours and a wide range of brightness."""
    random = np.random.default_rng(seed)
    down, across = (np.indices(shape) - np.array(shape)[:, None, None] / 2) / min(shape)
    light = np.full((*shape, 3), float(_SKY))
    for glow, radius in zip(_GLOWS, (0.32, 0.2), strict=True):
        reach = np.hypot(1.15 * down, 0.85 * across) + 0.03 * _clouds(shape, random, 1.8)
        threads = np.exp(-4 * np.abs(_clouds(shape, random, 1.7)))
        light += (np.exp(-(((reach - radius) / 0.09) ** 2)) * (0.25 + threads))[..., None] * glow
    count = shape[0] * shape[1] // _PIXELS_PER_STAR
    fluxes = np.minimum(3000 * random.random(count) ** -1.2, 9e5)
    colours = np.exp(random.normal(0, 0.25, (count, 1)) * [1, 0, -1])
    np.add.at(light, tuple(random.integers(0, shape, (count, 2)).T), fluxes[:, None] * colours)
    blurred = simulate(Picture(light), KernelChoice(_SEEING), 0).picture.pixels
    counts = random.poisson(blurred) + random.normal(0, _READ_NOISE, blurred.shape)
    return Picture(counts.astype(np.float32), display_referred=False)


def _clouds(shape: tuple[int, int], random: np.random.Generator, steepness: float) -> Array:
    """Return noise of deviation 1 whose amplitude falls as a power of the frequency."""
    frequencies = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    spectrum = np.fft.rfft2(random.normal(size=shape)) / (frequencies + 0.01) ** steepness
    clouds = np.fft.irfft2(spectrum, shape)
    return np.asarray((clouds - clouds.mean()) / clouds.std())
