"""Blur as a linear map, with the mean of the picture projected out as in (35)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from tvrestore.arrays import Array, Region
from tvrestore.options import Boundary


@dataclass(frozen=True)
class Grid:
    """A periodic grid so large that blurring the unknown never wraps onto the frame.

    Attributes:
        shape: a size at which FFTs are fast.
        frame: where the picture lies.
        unknown: the frame under the zero boundary; under the free one, all that the kernel reaches.
    """

    shape: tuple[int, int]
    frame: Region
    unknown: Region

    @classmethod
    def around(
        cls, picture: tuple[int, ...], kernel: tuple[int, ...], boundary: Boundary
    ) -> "Grid":
        (rows, down, tall), (columns, across, wide) = (
            (
                fft.next_fast_len(length + side - 1, real=True),
                slice((side - 1) // 2, (side - 1) // 2 + length),
                slice(0, length + side - 1),
            )
            for length, side in zip(picture, kernel, strict=True)
        )
        frame = (down, across)
        return cls((rows, columns), frame, (tall, wide) if boundary == "free" else frame)

    def embed(self, values: Array, region: Region) -> Array:
        """Return the grid with `values` in `region` and zeros elsewhere."""
        whole = np.zeros(self.shape)
        whole[region] = values
        return whole

    def crop(self, unknown: Array) -> Array:
        """Return the part of an unknown that lies in the frame."""
        down, across = (
            slice(frame.start - outer.start, frame.stop - outer.start)
            for frame, outer in zip(self.frame, self.unknown, strict=True)
        )
        return unknown[..., down, across]

    def spectrum(self, kernel: Array) -> Array:
        """Return the transform of a kernel whose entry (rows//2, columns//2) is its centre."""
        down, across = (np.arange(side) - side // 2 for side in kernel.shape)
        rows = np.zeros((len(kernel), self.shape[1]))  # All others are zero, and stay so across.
        rows[:, across] = kernel
        spectrum = np.zeros((self.shape[0], self.shape[1] // 2 + 1), complex)
        spectrum[down] = fft.rfft(rows)
        return fft.fft(spectrum, axis=0, overwrite_x=True)


class Convolution:
    """The operator PA of (35), from zero-mean unknowns to the observed pixels.

    A convolves with `kernel` and keeps the pixels where `observed` is true. P removes from the
    result its component along the blur of a constant.
    """

    def __init__(self, kernel: Array, observed: Array, boundary: Boundary = "free") -> None:
        self._observed = observed
        self.grid = Grid.around(observed.shape, kernel.shape, boundary)
        self._spectrum = self.grid.spectrum(kernel)
        self._constant = (
            np.full(np.count_nonzero(observed), kernel.sum())
            if boundary == "free"
            else self._blur(self.zero() + 1)
        )

    def zero(self) -> Array:
        return np.zeros([side.stop - side.start for side in self.grid.unknown])

    def apply(self, point: Array) -> Array:
        return self._project(self._blur(point))

    def adjoint(self, vector: Array) -> Array:
        whole = np.zeros(self.grid.shape)
        whole[self.grid.frame][self._observed] = self._project(vector)
        form = self._filter(whole, self._spectrum.conj())[self.grid.unknown]
        return form - form.mean()  # It is zero but for rounding.

    def target(self, picture: Array) -> Array:
        """Return Pb for a blurred picture b."""
        return self._project(picture[self._observed].astype(np.float64))

    def with_mean(self, point: Array, picture: Array) -> Array:
        """Return `point` plus the constant with which its blur fits `picture` best."""
        return point + self._level(picture[self._observed] - self._blur(point))

    def _blur(self, point: Array) -> Array:
        whole = self.grid.embed(point, self.grid.unknown)
        return self._filter(whole, self._spectrum)[self.grid.frame][self._observed]

    def _filter(self, whole: Array, spectrum: Array) -> Array:
        product = fft.rfft2(whole)
        product *= spectrum
        return fft.irfft2(product, self.grid.shape, overwrite_x=True)

    def _level(self, vector: Array) -> float:
        energy = float(self._constant @ self._constant)
        return float(self._constant @ vector) / energy if energy > 0 else 0.0

    def _project(self, vector: Array) -> Array:
        return vector - self._level(vector) * self._constant
