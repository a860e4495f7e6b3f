"""The transform down the columns of two real planes, as one complex plane, 16 columns at a time.

The second plane's columns are read `apart` further on. With half the width for that, the two may be
one plane, and their spectra one spectrum.
"""

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.operators.fourier.butterflies import transform_all
from tvrestore.operators.fourier.lines import (
    Single,
    conjugate,
    high_halves,
    low_halves,
    times_i,
    transpose,
)
from tvrestore.operators.lanes import load, spread, store


@compiled
def forward_down(
    real: Array,
    imaginary: Array,
    first: Array,
    second: Array,
    apart: int,
    strips: Array,
    radices: Array,
    twiddles: Array,
    places: Array,
) -> None:
    """Transform the two planes, and part them again into the two spectra."""
    rows, columns = real.shape
    width, half, zero = columns + -columns % 16, spread(Single(0.5)), spread(Single(0))
    for left in range(0, apart or columns, 16):
        other = left + apart
        for row in range(rows):
            if left + 16 <= columns:
                a = load(real, row, left)
                b = load(imaginary, row, other) if other + 16 <= columns else zero
                store(strips, row, 0, low_halves(a, b))
                store(strips, rows + row, 0, high_halves(a, b))
            else:
                store(strips, row, 0, zero)
                store(strips, rows + row, 0, zero)
                for n in range(columns - left):
                    strips[n // 8 * rows + row, n % 8] = real[row, left + n]
            if other + 16 > columns:
                for n in range(columns - other):
                    strips[n // 8 * rows + row, n % 8 + 8] = imaginary[row, other + n]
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
                    if other < columns:
                        store(second, line + apart + n, 0, half * times_i(mirrored - z))
                transpose(first, line)
                if other < columns:
                    transpose(second, line + apart)


@compiled
def inverse_down(
    real: Array,
    imaginary: Array,
    first: Array,
    second: Array,
    apart: int,
    strips: Array,
    radices: Array,
    twiddles: Array,
    places: Array,
) -> None:
    """Undo `forward_down`, and divide by the number of pixels."""
    rows, columns = real.shape
    width, scale, zero = columns + -columns % 16, spread(Single(1 / real.size)), spread(Single(0))
    for left in range(0, apart or columns, 16):
        other = left + apart
        for block in range(rows // 16 + 1):
            for strip in range(2):
                line = block * width + left + 8 * strip
                transpose(first, line)
                if other < columns:
                    transpose(second, line + apart)
                for k in range(8 * block, min(8 * block + 8, rows // 2 + 1)):
                    a, b = scale * load(first, line + k % 8, 0), zero
                    if other < columns:
                        b = scale * times_i(load(second, line + apart + k % 8, 0))
                    store(strips, strip * rows + places[-k], 0, conjugate(a - b))
                    store(strips, strip * rows + places[k], 0, a + b)
        transform_all(strips, rows, radices, twiddles, True)
        for row in range(rows):
            low, high = load(strips, row, 0), load(strips, rows + row, 0)
            if left + 16 <= columns:
                store(real, row, left, low_halves(low, high))
            else:
                for n in range(columns - left):
                    real[row, left + n] = strips[n // 8 * rows + row, n % 8]
            if other + 16 <= columns:
                store(imaginary, row, other, high_halves(low, high))
            else:
                for n in range(columns - other):
                    imaginary[row, other + n] = strips[n // 8 * rows + row, n % 8 + 8]
