"""A kernel tested and corrected on a scene's lights, by Richardson and Lucy's fit.

Clipped lights defeat a sketch of edges, since their crisp streaks pass for sharp. But light is
never negative, so a dark scene leaves a wrong kernel no way to fit it.
"""

import numpy as np
from scipy import fft, ndimage

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.psf.blind.evidence import Evidence
from tvrestore.imaging.psf.blind.frame import around_origin
from tvrestore.imaging.psf.blind.squares import framed
from tvrestore.operators.fourier import PairTransform
from tvrestore.operators.fourier.spectra import conjugate_times, times

WINDOW = 360
STEPS, KERNEL_STEPS = 16, 20
# Powers lengthen the steps. The kernel's are otherwise tiny, as the light has adapted to it.
POWER, KERNEL_POWER = 1.7, 6
DARK = 0.003  # Of the range, is added to the light so that black has a ratio.


class LightFit:
    """The light that a kernel blurs into a window of a scene. Untrusted pixels are lower limits."""

    def __init__(self, scene: Evidence, kernel: Array, pulse: Pulse) -> None:
        view = scene.window(max(WINDOW, 4 * len(kernel)))
        self._kernel, self._trusted, self._pulse = kernel, view.trusted, pulse
        self._seen = np.clip(view.pixels, 0, 1) ** 2 + np.float32(DARK)
        sides = self._seen.shape
        shape = tuple(fft.next_fast_len(side + len(kernel), real=True) for side in sides)
        self._fourier = PairTransform(shape)
        margins = [(0, wide - side) for wide, side in zip(shape, sides, strict=True)]
        self._light = np.ascontiguousarray(np.pad(self._seen, margins, "edge"), np.float32)
        self._advance(STEPS)

    def unexplained(self) -> float:
        """Return the share of the scene's steps that the fit leaves."""
        clear, seen = ndimage.minimum_filter(self._trusted, 5), np.sqrt(self._seen)
        left, whole = (
            np.sum(ndimage.gaussian_gradient_magnitude(values, 1)[clear] ** 2)
            for values in (seen - np.sqrt(np.minimum(self._blurred, 1)), seen)
        )
        return float(left / whole) if whole else 1.0

    def corrected(self) -> Array:
        """Return the kernel fitted in turns with the light, which thins a streak to its path."""
        for _ in range(KERNEL_STEPS):
            overlap = self._fourier.plane_of(self._advance(2)) / self._light.sum()
            gains = around_origin(overlap, len(self._kernel) // 2).clip(0.5, 2)
            self._kernel = framed(self._kernel * gains**KERNEL_POWER, len(self._kernel))
        return self._kernel

    def _advance(self, steps: int) -> Array:
        """Return the spectrum of the light's correlation with the last ratio of seen to fitted."""
        fourier, (rows, columns) = self._fourier, self._seen.shape
        transfer, room = fourier.of_kernel(self._kernel), fourier.spectrum()
        ratio = np.ones_like(self._light)
        self._pulse()
        for _ in range(steps):
            light = fourier.of_plane(self._light)
            blurred = fourier.plane_of(times(transfer, light, room))[:rows, :columns]
            self._blurred = np.maximum(blurred, DARK / 30)
            ratio[:rows, :columns] = np.maximum(self._seen / self._blurred, ~self._trusted)
            spectrum = fourier.of_plane(ratio)
            gains = fourier.plane_of(conjugate_times(transfer, spectrum, room))
            self._light *= np.maximum(gains, 1e-3) ** POWER
        return conjugate_times(light, spectrum, room)
