"""How well a kernel serves a scene: by the spectrum that it explains, and by what it restores."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.evidence import Evidence
from tvrestore.imaging.psf.blind.frame import SOFTNESS, Frame
from tvrestore.imaging.psf.blind.shake import LAST_WEIGHT, NOISE_WEIGHT
from tvrestore.imaging.psf.blind.spectrum import Spectrum
from tvrestore.imaging.psf.blind.squares import framed, rescaled

TRIAL_SIDE = 360  # Of the window that is restored.
TRIAL_KERNEL = 51  # A larger kernel is judged on a smaller copy.
NO_BLUR = np.ones((1, 1))


@dataclass(frozen=True)
class Marks:
    """What a kernel does, each as the logarithm of a ratio to no blur. Lower is better.

    Attributes:
        ripples: what it leaves unexplained of the ripples in the spectrum.
        spread: how evenly the restored picture's gradients are spread. Sharp edges gather them.
        edges: how many edges a sketch needs. Ghosts and rings add to them.
        pits: how far the restored picture falls below all of its surroundings, over the scene's
            contrast. A true picture hardly does. This one is no ratio.
    """

    ripples: float
    spread: float
    edges: float
    pits: float

    @property
    def score(self) -> float:
        """The marks in one number, which is 0 for no blur."""
        return self.ripples + self.spread + 0.5 * self.edges + 0.4 * self.pits


class Judge:
    """Marks kernels of up to about `side` pixels, all on the same window of a scene."""

    def __init__(self, scene: Evidence, spectra: list[Spectrum], side: int) -> None:
        self._spectra = [(spectrum, spectrum.misfit(NO_BLUR)) for spectrum in spectra]
        self._scale = min(TRIAL_KERNEL / side, 1)
        self._view = scene.scaled(self._scale).window(TRIAL_SIDE)
        self._inner = ndimage.minimum_filter(self._view.trusted, 5)[:-1, :-1]
        self._floor = ndimage.minimum_filter(self._view.pixels, math.ceil(side * self._scale) + 4)
        self._weight = max(LAST_WEIGHT, NOISE_WEIGHT * self._view.noise() ** 2)
        self._unblurred = self._trial(NO_BLUR)

    def marks(self, kernel: Array) -> Marks:
        """Return the marks of a kernel."""
        ripples = min(spectrum.misfit(kernel) / (none or 1) for spectrum, none in self._spectra)
        small = rescaled(framed(kernel, max(kernel.shape) | 1), self._scale)
        return Marks(math.log(ripples or 1), *(self._trial(small) - self._unblurred).tolist())

    def _trial(self, kernel: Array) -> Array:
        frame = Frame(self._view, max(len(kernel), TRIAL_KERNEL))
        edges = frame.sketch(kernel, self._weight, SOFTNESS).share
        picture = frame.restored(kernel)
        squares = np.diff(picture, axis=0)[:, :-1] ** 2 + np.diff(picture, axis=1)[:-1] ** 2
        squares = np.append(squares[self._inner], 1e-12)
        spread = np.sqrt(squares).mean() / np.sqrt(squares.mean())
        pits = np.sqrt(np.mean(np.maximum(self._floor - picture, 0) ** 2))
        return np.array(
            [np.log(spread), np.log(edges + 1e-3), pits / (self._view.pixels.std() or 1)]
        )
