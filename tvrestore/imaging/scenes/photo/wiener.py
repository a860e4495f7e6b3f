"""The Wiener estimate of each patch from the covariance of its group.

This is the Bayesian patch estimate of Lebrun, Buades and Morel (SIAM Journal on Imaging Sciences 6,
2013), for noise that need not be white. The matrices are too small for BLAS to be quick, so 16
groups are solved at once, one in each lane. Row `member*_AREA + k` holds pixel k of a member.
"""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.imaging.scenes.photo.groups import SIDE, Single
from tvrestore.operators.lanes import lined_zeros, load, spread, store

_AREA = SIDE * SIDE
_LANES = 16


def add_estimates(
    pilot: Array, noisy: Array, groups: Array, noise: Array, sums: Array, counts: Array
) -> None:
    """Add `m + C (C + N)^-1 (z - m)` to `sums` for each patch z of `noisy` in each group.

    C is the group's covariance in the pilot, m its mean in `noisy`, and N is `noise`. `counts`
    gains 1 at each corner. The size of a group is a multiple of four.
    """
    patches = lined_zeros(groups.shape[1] * _AREA, _LANES, Single)
    factor, spare = (lined_zeros(rows, _LANES, Single) for rows in (_AREA**2, 4 * _AREA))
    width, noise = pilot.shape[1], np.ascontiguousarray(noise, Single)
    for first in range(0, len(groups), _LANES):
        some = groups[first : first + _LANES]
        _gather(pilot.ravel(), width, some, patches)
        _factorise(patches, noise, factor)
        _gather(noisy.ravel(), width, some, patches)
        _find_noise(patches, noise, factor, spare)
        _scatter(noisy.ravel(), width, some, patches, sums.ravel(), counts.ravel())


@compiled
def _gather(pixels: Array, width: int, groups: Array, patches: Array) -> None:
    """Write the patches of the groups, less their means. The last group fills any spare lanes."""
    size = groups.shape[1]
    for member in range(size):
        for lane in range(_LANES):
            corner = groups[min(lane, len(groups) - 1), member]
            for i in range(SIDE):
                for j in range(SIDE):
                    line = np.uint64(member * _AREA + i * SIDE + j)
                    patches[line, lane] = pixels[np.uint64(corner + i * width + j)]
    for k in range(_AREA):
        total = spread(Single(0))
        for row in range(k, size * _AREA, _AREA):
            total = total + load(patches, row, 0)
        mean = total / spread(Single(size))
        for row in range(k, size * _AREA, _AREA):
            store(patches, row, 0, load(patches, row, 0) - mean)


@compiled
def _factorise(patches: Array, noise: Array, factor: Array) -> None:
    """Write Cholesky's factor L of C + N, with the inverses of its diagonal in their place."""
    zero, share = spread(Single(0)), spread(Single(_AREA / len(patches)))
    for i in range(0, _AREA, 2):
        for j in range(0, i + 2, 2):
            a = b = c = d = zero
            for first in range(0, len(patches), _AREA):
                p, q = load(patches, first + i, 0), load(patches, first + i + 1, 0)
                r, s = load(patches, first + j, 0), load(patches, first + j + 1, 0)
                a, b, c, d = a + p * r, b + p * s, c + q * r, d + q * s
            for n, total in enumerate((a, b, c, d)):
                row, column = i + n // 2, j + n % 2
                store(factor, row * _AREA + column, 0, share * total + spread(noise[row, column]))
    for j in range(_AREA):
        pivot = j * _AREA + j
        least = Single(1e-6) * factor[pivot]  # Rounding may leave no more.
        for i in range(j, _AREA):
            rest = load(factor, i * _AREA + j, 0)
            for k in range(j):
                rest = rest - load(factor, i * _AREA + k, 0) * load(factor, j * _AREA + k, 0)
            store(factor, i * _AREA + j, 0, rest if i == j else rest * load(factor, pivot, 0))
            if i == j:
                for lane in range(_LANES):
                    square = factor[pivot, lane]
                    factor[pivot, lane] = 1 / np.sqrt(square) if square > least[lane] else 0


@compiled
def _find_noise(patches: Array, noise: Array, factor: Array, y: Array) -> None:
    """Replace each patch z - m by its noise N (C + N)^-1 (z - m), four members at a time."""
    for first in range(0, len(patches), 4 * _AREA):
        for turn in range(3):  # Down through L, up through its transpose, and then times N.
            for n in range(_AREA):
                i = _AREA - 1 - n if turn == 1 else n
                a = b = c = d = spread(Single(0))
                for k in range(i + 1 if turn == 1 else 0, i if turn == 0 else _AREA):
                    if turn == 2:
                        f = spread(noise[i, k])
                    else:
                        f = load(factor, max(i, k) * _AREA + min(i, k), 0)
                    a, b = a + f * load(y, 4 * k, 0), b + f * load(y, 4 * k + 1, 0)
                    c, d = c + f * load(y, 4 * k + 2, 0), d + f * load(y, 4 * k + 3, 0)
                inverse = load(factor, i * _AREA + i, 0)
                for member, total in enumerate((a, b, c, d)):
                    row = first + member * _AREA + i
                    if turn == 2:
                        store(patches, row, 0, total)
                    else:
                        given = load(y, 4 * i + member, 0) if turn else load(patches, row, 0)
                        store(y, 4 * i + member, 0, inverse * (given - total))


@compiled
def _scatter(
    pixels: Array, width: int, groups: Array, noises: Array, sums: Array, counts: Array
) -> None:
    """Add each patch, less its noise, to `sums`."""
    for member in range(groups.shape[1]):
        for lane in range(len(groups)):
            corner = groups[lane, member]
            counts[corner] += 1
            for i in range(SIDE):
                for j in range(SIDE):
                    place = np.uint64(corner + i * width + j)
                    row = np.uint64(member * _AREA + i * SIDE + j)
                    sums[place] += pixels[place] - noises[row, lane]
