"""Groups of similar patches, and the Wiener estimate of each patch from its group's covariance.

This is the Bayesian patch estimate of Lebrun, Buades and Morel (SIAM Journal on Imaging Sciences 6,
2013), for noise that need not be white.
"""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled

Single = np.float32

SIDE = 6  # Of a patch.
_AREA = SIDE * SIDE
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


@compiled
def add_estimates(
    pilot: Array, noisy: Array, groups: Array, noise: Array, sums: Array, counts: Array
) -> None:
    """Add `m + C (C + N)^-1 (z - m)` to `sums` for each patch z of `noisy` in each group.

    C is the group's covariance in the pilot, m its mean in `noisy`, and N is `noise`. `counts`
    gains 1 at each corner.
    """
    width, size = pilot.shape[1], groups.shape[1]
    model, data = np.empty((size, _AREA), Single), np.empty((size, _AREA), Single)
    square, mean = np.empty((_AREA, _AREA), Single), np.empty(_AREA, Single)
    system, solved = np.empty((_AREA, 2 * _AREA + size), Single), np.empty((_AREA, size), Single)
    flat_sums, flat_counts = sums.ravel(), counts.ravel()
    for group in groups:
        _gather(pilot.ravel(), width, group, model, mean)
        _gather(noisy.ravel(), width, group, data, mean)
        np.dot(model.T, model, square)
        for i in range(_AREA):
            for j in range(_AREA):
                system[i, j] = square[i, j] / Single(size) + noise[i, j]
                system[i, _AREA + j] = noise[i, j]
            for member in range(size):
                system[i, 2 * _AREA + member] = data[member, i]
        _whiten(system)
        for i in range(_AREA):
            for j in range(_AREA):
                square[i, j] = system[i, _AREA + j]
            for member in range(size):
                solved[i, member] = system[i, 2 * _AREA + member]
        np.dot(solved.T, square, model)  # The noise in each patch: N (C + N)^-1 (z - m).
        for member in range(size):
            flat_counts[group[member]] += 1
            for i in range(SIDE):
                for j in range(SIDE):
                    k = i * SIDE + j
                    value = mean[k] + data[member, k] - model[member, k]
                    flat_sums[np.uint64(group[member] + i * width + j)] += value


@compiled
def _gather(pixels: Array, width: int, group: Array, patches: Array, mean: Array) -> None:
    """Write the patches of a group as rows, less their mean."""
    mean[:] = 0
    for member in range(len(group)):
        for i in range(SIDE):
            for j in range(SIDE):
                patches[member, i * SIDE + j] = pixels[np.uint64(group[member] + i * width + j)]
        for k in range(len(mean)):
            mean[k] += patches[member, k]
    for k in range(len(mean)):
        mean[k] /= Single(len(group))
    for member in range(len(group)):
        for k in range(len(mean)):
            patches[member, k] -= mean[k]


@compiled
def _whiten(system: Array) -> None:
    """Turn [S | B] into [L' | L^-1 B], where S = L L' is Cholesky's factorisation."""
    for i in range(_AREA):
        row, least = system[i], Single(1e-6) * system[i, i]  # Rounding may leave no more.
        for k in range(0, i - i % 4, 4):  # Four rows at once spare loads and stores.
            first, second, third, fourth = system[k], system[k + 1], system[k + 2], system[k + 3]
            a, b, c, d = first[i], second[i], third[i], fourth[i]
            for j in range(len(row)):
                row[j] -= a * first[j] + b * second[j] + c * third[j] + d * fourth[j]
        for k in range(i - i % 4, i):
            first, a = system[k], system[k, i]
            for j in range(len(row)):
                row[j] -= a * first[j]
        scale = Single(1) / np.sqrt(row[i]) if row[i] > least else Single(0)
        for j in range(len(row)):
            row[j] *= scale
