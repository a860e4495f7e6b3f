"""The FFT of two real planes at once, for solvers that do little else.

SciPy's wheels use vectors of four numbers. This transform uses the processor's own width, and keeps
each column in the cache while it works on it; benchmarks/path.py times it beside SciPy's. It leaves
the spectrum in an order of its own, which costs a filter nothing.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.operators.fourier.butterflies import transform_all
from tvrestore.operators.fourier.lines import (
    Single,
    conjugate,
    high_halves,
    low_halves,
    product,
    times_i,
    transpose,
)
from tvrestore.operators.lanes import lined_zeros, load, spread, store


class _Axis(NamedTuple):
    """The stages along one axis, the powers of its root of unity, and where each frequency ends."""

    radices: Array
    twiddles: Array
    places: Array


@lru_cache(64)
def _axis(length: int) -> _Axis:
    radices, rest = [], length
    for radix in (4, 2, 3, 5):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    if rest != 1:
        raise ValueError(f"{length} is no product of 2, 3 and 5.")
    angles = 2 * np.pi * np.arange(length) / length
    places = np.arange(length).reshape(radices).T.ravel()  # The digits of each index, reversed.
    return _Axis(
        np.array(radices, np.intp), np.c_[np.cos(angles), np.sin(angles)].astype(Single), places
    )


class PairTransform:
    """Transforms of float32 planes of one shape, whose sides have no prime factor above 5.

    A spectrum is an array of lines. Line `block*width + column` holds eight frequencies down, from
    `8*block` on, at one frequency across.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = rows, columns = shape
        self._axes = _axis(rows), _axis(columns)
        self.blocks, self.width = rows // 16 + 1, columns + -columns % 16

    def spectrum(self) -> Array:
        """Return room for a spectrum."""
        return lined_zeros(self.blocks * self.width, 16, Single)

    def of_kernel(self, kernel: Array) -> Array:
        """Return the spectrum of a kernel whose entry (rows//2, columns//2) is its centre."""
        plane, spectra = np.zeros(self.shape, Single), (self.spectrum(), self.spectrum())
        plane[np.ix_(*(np.arange(side) - side // 2 for side in kernel.shape))] = kernel
        self.forward((plane, plane), spectra)
        return spectra[0]

    def laplacian(self) -> Array:
        """Return the spectrum of D'D, for differences D, in both halves of each line.

        The lanes that only fill up a line are not zero, so that one can divide by them.
        """
        (rows, columns), across = self.shape, np.full(self.width, 0.5)
        across[self._axes[1].places] = np.arange(columns) / columns
        down = np.tile(np.minimum(np.arange(8 * self.blocks) / rows, 0.5).reshape(-1, 1, 8), 2)
        down, across = (4 * np.sin(np.pi * each) ** 2 for each in (down, across[:, None]))
        return (down.astype(Single) + across.astype(Single)).reshape(-1, 16)

    def blurred(self, plane: Array, kernel: Array, spectra: tuple[Array, Array]) -> Array:
        """Return a plane filtered by the spectrum of a kernel. `spectra` is room to work in."""
        (down, across), strips, result = self._axes, self._strips(), np.empty_like(plane)
        _forward_down(plane, plane, *spectra, strips, *down)
        transform_all(spectra[0], self.width, across.radices, across.twiddles, False)
        _multiply(spectra[0], kernel)
        transform_all(spectra[0], self.width, across.radices, across.twiddles, True)
        spectra[1][:] = 0
        _inverse_down(result, np.empty_like(plane), *spectra, strips, *down)
        return result

    def forward(self, planes: tuple[Array, Array], spectra: tuple[Array, Array]) -> None:
        """Write the spectra of two C-contiguous planes."""
        down, across = self._axes
        _forward_down(*planes, *spectra, self._strips(), *down)
        for spectrum in spectra:
            transform_all(spectrum, self.width, across.radices, across.twiddles, False)

    def inverse(self, spectra: tuple[Array, Array], planes: tuple[Array, Array]) -> None:
        """Write the planes of two spectra, which are spoilt."""
        down, across = self._axes
        for spectrum in spectra:
            transform_all(spectrum, self.width, across.radices, across.twiddles, True)
        _inverse_down(*planes, *spectra, self._strips(), *down)

    def _strips(self) -> Array:
        return lined_zeros(2 * self.shape[0], 16, Single)


@compiled
def _multiply(spectrum: Array, factors: Array) -> None:
    for line in range(len(spectrum)):
        store(spectrum, line, 0, product(load(factors, line, 0), load(spectrum, line, 0)))


@compiled
def _forward_down(
    real: Array,
    imaginary: Array,
    first: Array,
    second: Array,
    strips: Array,
    radices: Array,
    twiddles: Array,
    places: Array,
) -> None:
    """Transform two planes down, as one complex plane, in strips, and part them again."""
    rows, columns = real.shape
    width, half, zero = columns + -columns % 16, spread(Single(0.5)), spread(Single(0))
    for left in range(0, columns, 16):
        for row in range(rows):
            if left + 16 <= columns:
                a, b = load(real, row, left), load(imaginary, row, left)
                store(strips, row, 0, low_halves(a, b))
                store(strips, rows + row, 0, high_halves(a, b))
            else:
                for n in range(columns - left):
                    strips[n // 8 * rows + row, n % 8] = real[row, left + n]
                    strips[n // 8 * rows + row, n % 8 + 8] = imaginary[row, left + n]
        transform_all(strips, rows, radices, twiddles, False)
        for block in range(rows // 16 + 1):
            for strip in range(2):
                line = block * width + left + 8 * strip
                for n in range(8):
                    k, z, mirrored = 8 * block + n, zero, zero
                    if 2 * k <= rows:
                        z = load(strips, strip * rows + places[k], 0)
                        mirrored = conjugate(load(strips, strip * rows + places[-k], 0))
                    store(first, line + n, 0, half * (z + mirrored))
                    store(second, line + n, 0, half * times_i(mirrored - z))
                transpose(first, line)
                transpose(second, line)


@compiled
def _inverse_down(
    real: Array,
    imaginary: Array,
    first: Array,
    second: Array,
    strips: Array,
    radices: Array,
    twiddles: Array,
    places: Array,
) -> None:
    """Undo `_forward_down`, and divide by the number of pixels."""
    rows, columns = real.shape
    width, scale = columns + -columns % 16, spread(Single(1 / real.size))
    for left in range(0, columns, 16):
        for block in range(rows // 16 + 1):
            for strip in range(2):
                line = block * width + left + 8 * strip
                transpose(first, line)
                transpose(second, line)
                for k in range(8 * block, min(8 * block + 8, rows // 2 + 1)):
                    a = scale * load(first, line + k % 8, 0)
                    b = scale * times_i(load(second, line + k % 8, 0))
                    store(strips, strip * rows + places[-k], 0, conjugate(a - b))
                    store(strips, strip * rows + places[k], 0, a + b)
        transform_all(strips, rows, radices, twiddles, True)
        for row in range(rows):
            if left + 16 <= columns:
                low, high = load(strips, row, 0), load(strips, rows + row, 0)
                store(real, row, left, low_halves(low, high))
                store(imaginary, row, left, high_halves(low, high))
            else:
                for n in range(columns - left):
                    real[row, left + n] = strips[n // 8 * rows + row, n % 8]
                    imaginary[row, left + n] = strips[n // 8 * rows + row, n % 8 + 8]
