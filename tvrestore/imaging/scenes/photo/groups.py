"""Groups of similar patches."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled

Single = np.float32

SIDE = 6  # Of a patch.
_PLACE_BITS = 10  # The last bits of a distance name the candidate, so that no two are equal.


def anchors(length: int, stride: int) -> Array:
    """Return the starts of patches that cover an axis."""
    return np.unique(np.append(np.arange(0, length - SIDE, stride), length - SIDE))


@compiled
def match(pilot: Array, rows: Array, columns: Array, reach: int, groups: Array) -> None:
    """For the patch at each of `rows` x `columns`, write the corners of its nearest patches.

    A corner is an index into the flattened pilot. The patch itself is always in its group.
    """
    height, width = pilot.shape
    span, size = 2 * reach + 1, groups.shape[2]
    distances = np.empty((len(columns), span * span), Single)
    sums = np.empty(width, Single)
    for row in range(len(rows)):
        top = rows[row]
        distances[:] = np.inf
        for down in range(max(-reach, -top), min(reach, height - SIDE - top) + 1):
            for right in range(max(-reach, SIDE - width), min(reach, width - SIDE) + 1):
                first, last = max(-right, 0), min(width - right, width)
                part = sums[first:last]
                part[:] = 0
                for i in range(top, top + SIDE):
                    here, there = pilot[i, first:last], pilot[i + down, first + right :]
                    for j in range(len(part)):
                        part[j] += (here[j] - there[j]) * (here[j] - there[j])
                place = (down + reach) * span + right + reach
                for column in range(len(columns)):
                    left = columns[column]
                    if first <= left <= last - SIDE:
                        total = Single(1e-30)
                        for j in range(SIDE):
                            total += sums[np.uint64(left + j)]
                        distances[column, place] = total
        distances[:, reach * span + reach] = 0
        for column in range(len(columns)):
            keys = distances[column].view(np.int32)
            limit, member = _rank(keys, size), 0
            for place in range(len(keys)):
                if keys[place] <= limit:
                    down, right = place // span - reach, place % span - reach
                    groups[row, column, member] = (top + down) * width + columns[column] + right
                    member += 1


@compiled
def _rank(keys: Array, count: int) -> np.int32:
    """Make the keys distinct, and return a limit that just `count` of them are within.

    Bisection by counting has no branch to mispredict, and is several times as fast as a selection.
    """
    for place in range(len(keys)):
        keys[place] = (keys[place] >> _PLACE_BITS << _PLACE_BITS) | place
    low, high = 0, 2**31 - 1
    while True:
        limit, within = np.int32((low + high) // 2), np.int32(0)
        for place in range(len(keys)):
            within = np.int32(within + (keys[place] <= limit))
        if within == count:
            return limit
        low, high = (int(limit) + 1, high) if within < count else (low, int(limit) - 1)
