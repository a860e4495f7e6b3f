"""Cells that lie too far from their column to be data: codes for a gap, and typing slips."""

import numpy as np

from tvrestore.arrays import Array

_NINES = (9, 99, 999, 9999, 99999, 999999, 9999999, 99.9, 99.99, 999.9, 999.99, 9999.9)
GAP_CODES = frozenset(
    {*_NINES, *(-nines for nines in _NINES), -1, -8, -88, -98, -888, -998, -32768, 888, 998, 8888}
)
_FEWEST = 6  # Other values, by which one can be judged.
# The empty stretch between a value and all others, over the range of those others.
_CODE_DISTANCE, _SLIP_DISTANCE, _SLIP_DISTANCE_FEW = 0.6, 1.5, 5.0
_FEW = 20
_SLIP_SHARE = 0.03  # More far values than this are a group of their own.


def strays(values: Array) -> Array:
    """Mark the values that should be kept out of a fit."""
    ordered = np.sort(values)
    for _ in range(2):  # A column may have two codes, such as -99 and -98, or one at each end.
        for sign in (-1, 1):
            rising = ordered if sign > 0 else -ordered[::-1]
            count = _coded(rising, sign) or _slipped(rising)
            ordered = ordered[: len(ordered) - count] if sign > 0 else ordered[count:]
    return (values < ordered[0]) | (values > ordered[-1]) if len(values) else values > 0


def _coded(rising: Array, sign: int) -> int:
    """Return how many of the greatest values are codes. `rising` is the column times `sign`."""
    start = len(rising)
    while start and sign * rising[start - 1] in GAP_CODES:
        code = rising[start - 1]
        start = int(np.searchsorted(rising, code))
        rest = rising[:start]
        if len(rest) < _FEWEST:
            break
        far_end = rest[len(rest) // 4]  # Clear of any codes at the other end.
        span, distance = min(2 * (rest[-1] - far_end), rest[-1] - rest[0]), code - rest[-1]
        if sign < 0 and rest[-1] <= 0 < code:  # The only negative value among amounts.
            if distance > 1 or (len(np.unique(rest)) > 12 and len(rising) - start > len(rest) / 10):
                return len(rising) - start
        elif distance > max(_CODE_DISTANCE * (span or np.ptp(rest)), 2):
            is_repeated = len(rising) - start > 1 or abs(code) > 9
            if is_repeated and (code > 2 * rest[-1] or distance > _SLIP_DISTANCE * span):
                return len(rising) - start
    return 0


def _slipped(rising: Array) -> int:
    """Return how many of the greatest values lie far from the rest, on a log scale as well."""
    most = max(1, int(_SLIP_SHARE * len(rising)))
    if len(rising) - 2 * most < _FEWEST:
        return 0
    far_end, tops = rising[most], rising[-most - 1 :]
    factor = _SLIP_DISTANCE if len(rising) >= _FEW else _SLIP_DISTANCE_FEW
    for step in np.flatnonzero(np.diff(tops) > factor * (tops[:-1] - far_end)):
        edge, value = tops[step], tops[step + 1]
        rest = rising[most : len(rising) - most + step]
        # A rare event in a column of zeros is no slip.
        if len(np.unique(rest)) < 3 or np.count_nonzero(rest != far_end) < _FEWEST:
            continue
        if edge > 0 and far_end >= 0:  # Incomes and concentrations have long tails.
            least = rest[rest > 0][0]
            if np.log(value / edge) < 0.5 * np.log(edge / least):
                continue
        return int(most - step)
    return 0
