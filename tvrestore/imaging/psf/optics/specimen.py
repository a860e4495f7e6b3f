"""A made specimen, and the stack that a widefield microscope would record of it."""

from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.psf.optics.diffraction import optical_kernel
from tvrestore.imaging.psf.optics.spec import Optics, optics_spec, parse_optics

_SPACING = (250.0, 100.0, 100.0)  # In nm.


@dataclass(frozen=True, eq=False)
class MadeStack:
    """Counts and their truth, both (channel, z, y, x), with the voxel's sides in nm."""

    counts: Array
    truth: Array
    spacing: tuple[float, float, float]
    names: tuple[str, ...]
    optics: tuple[Optics, ...]
    specs: tuple[str, ...]


def made_stack(shape: tuple[int, int, int] = (24, 128, 128), seed: int = 0) -> MadeStack:
    """Return green filaments and red vesicles, as a camera counts them through a water lens."""
    from scipy.signal import fftconvolve

    rng = np.random.default_rng(seed)
    optics = tuple(Optics(1.2, colour, 1.33, 1.33, "widefield") for colour in (520.0, 610.0))
    specs = tuple(optics_spec(channel, _SPACING, shape[0]) for channel in optics)
    photons, background, gain, offset = 300, 5, 2, 100  # The first is at the brightest voxel.
    counts, truths = [], []
    for specimen, spec in zip((filaments(shape, rng), vesicles(shape, rng)), specs, strict=True):
        kernel = optical_kernel(*parse_optics(spec)).astype(np.float32)
        light = np.maximum(fftconvolve(specimen, kernel, "same"), 0)
        scale = photons / light.max()
        counts.append(offset + gain * rng.poisson(scale * light + background))
        truths.append(offset + gain * (scale * specimen + background))
    names = "Filaments", "Vesicles"
    return MadeStack(np.array(counts, np.uint16), np.array(truths), _SPACING, names, optics, specs)


def filaments(shape: tuple[int, int, int], rng: np.random.Generator) -> Array:
    """Return thin curved threads of various brightness that run mostly along the planes."""
    length = 4 * max(shape)  # In steps of half a pixel.
    paths, weights = [], []
    for _ in range(max(sum(shape[1:]) // 16, 2)):
        turn = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.04, length))
        climb = rng.normal(0, 0.05) + np.cumsum(rng.normal(0, 0.003, length))
        path = np.cumsum(np.stack([climb, np.sin(turn), np.cos(turn)], axis=1) / 2, axis=0)
        paths.append(path - path[length // 2] + rng.uniform(0.2, 0.8, 3) * shape)
        weights.append(np.full(length, rng.uniform(0.4, 1)))
    return _drawn(shape, np.concatenate(paths), np.concatenate(weights))


def vesicles(shape: tuple[int, int, int], rng: np.random.Generator) -> Array:
    """Return hollow spheres, from below the limit of resolution to two micrometres across."""
    shells = []
    for _ in range(max(shape[1] * shape[2] // 600, 2)):
        radius = 100 * 10 ** rng.random()
        rays = rng.normal(size=(int(radius**2 / 50), 3))
        rays *= radius / np.linalg.norm(rays, axis=1, keepdims=True)
        shells.append(rays / _SPACING + rng.uniform((0.25, 0.05, 0.05), (0.75, 0.95, 0.95)) * shape)
    points = np.concatenate(shells)
    return _drawn(shape, points, np.ones(len(points)))


def _drawn(shape: tuple[int, int, int], points: Array, weights: Array) -> Array:
    from scipy.ndimage import gaussian_filter

    density = np.histogramdd(points, shape, [(0, side) for side in shape], weights=weights)[0]
    return gaussian_filter(density.astype(np.float32), (0.6, 1, 1))
