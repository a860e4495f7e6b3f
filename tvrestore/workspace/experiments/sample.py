"""Blurred captures simulated from a known original: the samples, and the paper's four setups."""

from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image

from tvrestore.arrays import Array, frozen
from tvrestore.errors import InputError
from tvrestore.io.images import Picture
from tvrestore.options import Boundary
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice, Settings


@dataclass(frozen=True, eq=False)
class Simulation:
    """A blurred, noisy picture with the original behind it and the settings that fit it."""

    picture: Picture
    original: Array = field(repr=False)
    settings: Settings


@dataclass(frozen=True)
class Setup:
    """A recipe for a simulation from one of the pictures inside scikit-image's wheel."""

    label: str
    file: str
    side: int
    blur: KernelChoice
    noise: float  # The sigma of (36), relative to the brightest pixel.
    boundary: Boundary = "zero"
    is_photo: bool = False  # It keeps its colours, and is restored in that scene.


def _fspecial_gaussian() -> KernelChoice:
    """Return MATLAB's fspecial('gaussian', 7, 1), sampled at points and not over pixels."""
    line = np.exp(-0.5 * np.arange(-3, 4) ** 2)
    return KernelChoice("Gaussian 7×7, sigma 1", np.outer(line, line) / line.sum() ** 2)


_PHOTO_ROWS = 320  # The shape of the window's view.
SAMPLE = Setup("Grey sample", "camera.png", 512, KernelChoice("motion:25,30"), 0.004, "free")
PHOTO = Setup(
    "Sample photo", "astronaut.png", 512, KernelChoice("motion:19,25"), 0.003, "free", True
)

# Table 3 of the paper. The astronaut stands in for its 256x256 portrait.
SETUPS = {
    "A": Setup("A: Gaussian, 5% noise, 256×256", "astronaut.png", 256, _fspecial_gaussian(), 0.05),
    "B": Setup("B: Gaussian, 5% noise, 512×512", "camera.png", 512, _fspecial_gaussian(), 0.05),
    "C": Setup(
        "C: unsharp, 15% noise, 256×256", "astronaut.png", 256, KernelChoice("unsharp"), 0.15
    ),
    "D": Setup("D: unsharp, 40% noise, 512×512", "camera.png", 512, KernelChoice("unsharp"), 0.40),
}


def simulate_setup(setup: Setup = SAMPLE, *, seed: int = 0) -> Simulation:
    """Return one of the samples, or of `SETUPS`."""
    original = Picture(frozen(_bundled(setup)))
    made = simulate(original, setup.blur, setup.noise, boundary=setup.boundary, seed=seed)
    return replace(made, settings=replace(made.settings, scene="photo")) if setup.is_photo else made


def simulate(
    original: Picture,
    blur: KernelChoice,
    noise: float,
    *,
    boundary: Boundary = "free",
    seed: int = 0,
) -> Simulation:
    """Blur a picture and add Gaussian noise of `noise` times its largest value, as in (36).

    Beyond its frame the scene is black under the zero boundary, and else its own mirror image.
    """
    if blur.origin == "search":
        raise InputError("A simulation needs a known blur. Choose a model or a kernel file.")
    if not 0 <= noise < np.inf:
        raise InputError(f"The noise is {noise:g}. Give 0 or more, as a part of the peak value.")
    pixels = original.pixels
    if not np.isfinite(pixels).all():
        raise InputError("The original has NaN or infinite pixels. Choose a complete picture.")
    kernel = resolve_kernel(blur)
    random = np.random.default_rng(seed)
    spread = noise * float(np.abs(pixels).max())
    channels, space = np.moveaxis(np.atleast_3d(pixels), 2, 0), pixels.shape[:2]
    reach = [side // 2 * (boundary == "free") for side in kernel.values.shape]
    scene = np.pad(channels, [(0, 0), *((each, each) for each in reach)], "symmetric")
    frame = (slice(start, start + length) for start, length in zip(reach, space, strict=True))
    blurred = kernel.over(scene.shape[1:]).apply(scene)[:, *frame]
    noisy = blurred + spread * random.standard_normal(blurred.shape)
    capture = np.moveaxis(noisy, 0, 2).astype(pixels.dtype, order="C")
    # The capture was blurred as it is encoded, and never clipped or compressed.
    settings = Settings(kernel.blur, boundary=boundary, linear_light=False, clipped=False)
    picture = replace(original, pixels=frozen(capture.reshape(pixels.shape)), lossy=False)
    return Simulation(picture, pixels, settings)


def _bundled(setup: Setup) -> Array:
    """Read one of scikit-image's pictures, without the cost of importing the package."""
    package = find_spec("skimage")
    assert package is not None and package.origin is not None
    with Image.open(Path(package.origin).parent / "data" / setup.file) as image:
        reduced = image.convert("RGB" if setup.is_photo else "F").reduce(image.width // setup.side)
    return np.asarray(reduced)[: _PHOTO_ROWS if setup.is_photo else None] / np.float32(255)
