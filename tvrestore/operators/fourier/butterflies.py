"""Cooley and Tukey's FFT along runs of lines, which gives eight transforms at once."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.operators.fourier.lines import Line, Single, low_halves, swapped_halves
from tvrestore.operators.lanes import load, spread, store


@compiled
def transform_all(lines: Array, stride: int, radices: Array, twiddles: Array, back: bool) -> None:
    """Transform the run of lines that begins at each multiple of `stride`, in place.

    Forwards this is decimation in frequency, and back it is decimation in time, so that the
    frequencies need never be put in order.
    """
    length, sign = len(twiddles), Single(1 if back else -1)
    turn = low_halves(spread(-sign), spread(sign))
    for start in range(0, len(lines), stride):
        span = 1 if back else length
        for stage in range(len(radices)):
            radix = radices[len(radices) - 1 - stage if back else stage]
            gap = span if back else span // radix
            span = span * radix if back else gap
            rows = range(start, start + length, gap * radix)
            twist = twiddles, length // (gap * radix), turn, back
            if radix == 2:
                _twos(lines, rows, gap, *twist)
            elif radix == 3:
                _threes(lines, rows, gap, *twist)
            elif radix == 4:
                _fours(lines, rows, gap, *twist)
            else:
                _fives(lines, rows, gap, *twist)


@compiled
def _turned(z: Line, turn: Line) -> Line:
    """Return z times -i on the way there, and times i on the way back."""
    return swapped_halves(z, z) * turn


@compiled
def _twiddled(z: Line, twiddles: Array, n: int, turn: Line, now: bool) -> Line:
    if not now or n == 0:
        return z
    return z * spread(twiddles[np.uintp(n), 0]) + _turned(z, turn) * spread(
        twiddles[np.uintp(n), 1]
    )


@compiled
def _twos(
    lines: Array, groups: range, gap: int, twiddles: Array, step: int, turn: Line, back: bool
) -> None:
    for group in groups:
        for j in range(gap):
            row, n = group + j, j * step
            a = load(lines, row, 0)
            b = _twiddled(load(lines, row + gap, 0), twiddles, n, turn, back)
            store(lines, row, 0, a + b)
            store(lines, row + gap, 0, _twiddled(a - b, twiddles, n, turn, not back))


@compiled
def _threes(
    lines: Array, groups: range, gap: int, twiddles: Array, step: int, turn: Line, back: bool
) -> None:
    half, sine = spread(Single(0.5)), spread(Single(np.sin(2 * np.pi / 3)))
    for group in groups:
        for j in range(gap):
            row, n = group + j, j * step
            a = load(lines, row, 0)
            b = _twiddled(load(lines, row + gap, 0), twiddles, n, turn, back)
            c = _twiddled(load(lines, row + 2 * gap, 0), twiddles, 2 * n, turn, back)
            even, odd = a - half * (b + c), sine * _turned(b - c, turn)
            store(lines, row, 0, a + (b + c))
            store(lines, row + gap, 0, _twiddled(even + odd, twiddles, n, turn, not back))
            store(lines, row + 2 * gap, 0, _twiddled(even - odd, twiddles, 2 * n, turn, not back))


@compiled
def _fours(
    lines: Array, groups: range, gap: int, twiddles: Array, step: int, turn: Line, back: bool
) -> None:
    for group in groups:
        for j in range(gap):
            row, n = group + j, j * step
            a = load(lines, row, 0)
            b = _twiddled(load(lines, row + gap, 0), twiddles, n, turn, back)
            c = _twiddled(load(lines, row + 2 * gap, 0), twiddles, 2 * n, turn, back)
            d = _twiddled(load(lines, row + 3 * gap, 0), twiddles, 3 * n, turn, back)
            first, second, even, odd = a + c, b + d, a - c, _turned(b - d, turn)
            store(lines, row, 0, first + second)
            store(lines, row + gap, 0, _twiddled(even + odd, twiddles, n, turn, not back))
            store(
                lines, row + 2 * gap, 0, _twiddled(first - second, twiddles, 2 * n, turn, not back)
            )
            store(lines, row + 3 * gap, 0, _twiddled(even - odd, twiddles, 3 * n, turn, not back))


@compiled
def _fives(
    lines: Array, groups: range, gap: int, twiddles: Array, step: int, turn: Line, back: bool
) -> None:
    cosine1, cosine2 = spread(Single(np.cos(0.4 * np.pi))), spread(Single(np.cos(0.8 * np.pi)))
    sine1, sine2 = spread(Single(np.sin(0.4 * np.pi))), spread(Single(np.sin(0.8 * np.pi)))
    for group in groups:
        for j in range(gap):
            row, n = group + j, j * step
            a = load(lines, row, 0)
            b = _twiddled(load(lines, row + gap, 0), twiddles, n, turn, back)
            c = _twiddled(load(lines, row + 2 * gap, 0), twiddles, 2 * n, turn, back)
            d = _twiddled(load(lines, row + 3 * gap, 0), twiddles, 3 * n, turn, back)
            e = _twiddled(load(lines, row + 4 * gap, 0), twiddles, 4 * n, turn, back)
            outer, inner, far, near = b + e, c + d, _turned(b - e, turn), _turned(c - d, turn)
            store(lines, row, 0, a + outer + inner)
            even, odd = a + cosine1 * outer + cosine2 * inner, sine1 * far + sine2 * near
            store(lines, row + gap, 0, _twiddled(even + odd, twiddles, n, turn, not back))
            store(lines, row + 4 * gap, 0, _twiddled(even - odd, twiddles, 4 * n, turn, not back))
            even, odd = a + cosine2 * outer + cosine1 * inner, sine2 * far - sine1 * near
            store(lines, row + 2 * gap, 0, _twiddled(even + odd, twiddles, 2 * n, turn, not back))
            store(lines, row + 3 * gap, 0, _twiddled(even - odd, twiddles, 3 * n, turn, not back))
