"""The FFT of two real planes at once, for solvers that do little else.

SciPy's wheels use vectors of four numbers. This transform uses the processor's own width, and keeps
each column in the cache while it works on it; benchmarks/path.py times it beside SciPy's. It leaves
the spectrum in an order of its own, which costs a filter nothing.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tvrestore.arrays import Array
from tvrestore.operators.fourier.butterflies import transform_all
from tvrestore.operators.fourier.lines import Single
from tvrestore.operators.fourier.spectra import times
from tvrestore.operators.fourier.strips import forward_down, inverse_down
from tvrestore.operators.lanes import lined_zeros


class Axis(NamedTuple):
    """The stages along one axis, the powers of its root of unity, and where each frequency ends."""

    radices: Array
    twiddles: Array
    places: Array


@lru_cache(64)
def axis_of(length: int) -> Axis:
    """Return the plan of `transform_all` for one length."""
    radices, rest = [], length
    for radix in (4, 2, 3, 5):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    if rest != 1:
        raise ValueError(f"{length} is no product of 2, 3 and 5.")
    angles = 2 * np.pi * np.arange(length) / length
    places = np.arange(length).reshape(radices).T.ravel()  # The digits of each index, reversed.
    return Axis(
        np.array(radices, np.intp), np.c_[np.cos(angles), np.sin(angles)].astype(Single), places
    )


class PairTransform:
    """Transforms of float32 planes of one shape, whose sides have no prime factor above 5.

    A spectrum is an array of lines. Line `block*width + column` holds eight frequencies down, from
    `8*block` on, at one frequency across.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = rows, columns = shape
        self._axes = axis_of(rows), axis_of(columns)
        self.blocks, self.width = rows // 16 + 1, columns + -columns % 16
        self._half = (self.width + 16) // 32 * 16

    def spectrum(self) -> Array:
        """Return room for a spectrum."""
        return lined_zeros(self.blocks * self.width, 16, Single)

    def of_kernel(self, kernel: Array) -> Array:
        """Return the spectrum of a kernel whose entry (rows//2, columns//2) is its centre."""
        plane = np.zeros(self.shape, Single)
        plane[np.ix_(*(np.arange(side) - side // 2 for side in kernel.shape))] = kernel
        return self.of_plane(plane)

    def bends(self) -> tuple[Array, Array]:
        """Return the spectra of D'D for differences D down and across, in both halves of each line.

        The lanes that only fill up a line are not zero, so that one can divide by them.
        """
        (rows, columns), across = self.shape, np.full(self.width, 0.5)
        across[self._axes[1].places] = np.arange(columns) / columns
        down = np.tile(np.minimum(np.arange(8 * self.blocks) / rows, 0.5).reshape(-1, 1, 8), 2)
        down, across = (4 * np.sin(np.pi * each) ** 2 for each in (down, across[:, None]))
        down, across = np.broadcast_arrays(down.astype(Single), across.astype(Single))
        return down.reshape(-1, 16), across.reshape(-1, 16)

    def laplacian(self) -> Array:
        """Return the sum of the two `bends`."""
        return np.add(*self.bends())

    def blurred(self, plane: Array, kernel: Array, room: Array | None = None) -> Array:
        """Return a plane filtered by the spectrum of a kernel. `room` is a spectrum to work in."""
        spectrum = self.of_plane(plane, room)
        return self.plane_of(times(kernel, spectrum, spectrum))

    def of_plane(self, plane: Array, room: Array | None = None) -> Array:
        """Return the spectrum of one C-contiguous plane, whose two halves make the pair."""
        (down, across), spectrum = self._axes, self.spectrum() if room is None else room
        forward_down(plane, plane, spectrum, spectrum, self._half, self._strips(), *down)
        transform_all(spectrum, self.width, across.radices, across.twiddles, False)
        return spectrum

    def plane_of(self, spectrum: Array) -> Array:
        """Return the plane of one spectrum, which is spoilt."""
        (down, across), plane = self._axes, np.empty(self.shape, Single)
        transform_all(spectrum, self.width, across.radices, across.twiddles, True)
        inverse_down(plane, plane, spectrum, spectrum, self._half, self._strips(), *down)
        return plane

    def forward(self, planes: tuple[Array, Array], spectra: tuple[Array, Array]) -> None:
        """Write the spectra of two C-contiguous planes."""
        down, across = self._axes
        forward_down(*planes, *spectra, 0, self._strips(), *down)
        for spectrum in spectra:
            transform_all(spectrum, self.width, across.radices, across.twiddles, False)

    def inverse(self, spectra: tuple[Array, Array], planes: tuple[Array, Array]) -> None:
        """Write the planes of two spectra, which are spoilt."""
        down, across = self._axes
        for spectrum in spectra:
            transform_all(spectrum, self.width, across.radices, across.twiddles, True)
        inverse_down(*planes, *spectra, 0, self._strips(), *down)

    def _strips(self) -> Array:
        return lined_zeros(2 * self.shape[0], 16, Single)
