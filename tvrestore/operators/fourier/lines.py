"""Arithmetic on a *line* of eight complex numbers: their real parts, then their imaginary parts."""

from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.operators.lanes import load, picker, spread, store

Single = np.float32
Line = Any

_LOW, _HIGH = range(8), range(8, 16)
low_halves = picker([*_LOW, *(16 + n for n in _LOW)])
high_halves = picker([*_HIGH, *(16 + n for n in _HIGH)])
swapped_halves = picker([*_HIGH, *(16 + n for n in _LOW)])
_zip_low, _zip_high = (
    picker([half + first + n + other for half in (0, 8) for n in range(4) for other in (0, 16)])
    for first in (0, 4)
)


@compiled
def times_i(z: Line) -> Line:
    return swapped_halves(spread(Single(0)) - z, z)


@compiled
def conjugate(z: Line) -> Line:
    return z * low_halves(spread(Single(1)), spread(Single(-1)))


@compiled
def product(a: Line, b: Line) -> Line:
    return low_halves(a, a) * b + high_halves(a, a) * times_i(b)


@compiled
def power(z: Line) -> Line:
    """Return the squared moduli, in both halves."""
    squares = z * z
    return squares + swapped_halves(squares, squares)


@compiled
def transpose(lines: Array, first: int) -> None:
    """Transpose the 8x8 complex numbers from line `first` on, by three perfect shuffles."""
    a, b = load(lines, first, 0), load(lines, first + 1, 0)
    c, d = load(lines, first + 2, 0), load(lines, first + 3, 0)
    e, f = load(lines, first + 4, 0), load(lines, first + 5, 0)
    g, h = load(lines, first + 6, 0), load(lines, first + 7, 0)
    for _ in range(3):
        a, b, c, d, e, f, g, h = (
            _zip_low(a, e), _zip_high(a, e), _zip_low(b, f), _zip_high(b, f),
            _zip_low(c, g), _zip_high(c, g), _zip_low(d, h), _zip_high(d, h),
        )  # fmt: skip
    for n, line in enumerate((a, b, c, d, e, f, g, h)):
        store(lines, first + n, 0, line)
