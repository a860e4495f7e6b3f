"""Smoothed isotropic total variation, of first or second differences, in any number of axes."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled

CHUNK = 1024  # Entries at a time, so that all their differences stay in the nearest cache.


class Roughness:
    """The sum over x of `weights * (sqrt(smoothing^2 + |Dx|^2) - smoothing)`.

    D holds the gradient times `first` and the Hessian times `second`. Differences are per unit of
    `spacing`, which is 1 on each axis by default. Entries whose differences would leave the array
    have no term, so the array should have a margin, as the unknown of a `FreeBlur` has.
    """

    def __init__(
        self,
        shape: Sequence[int],
        smoothing: float,
        spacing: Sequence[float] | None = None,
        *,
        first: float = 1.0,
        second: float = 0.0,
        weights: Array | float = 1.0,
    ) -> None:
        self._smoothing = np.float32(smoothing)
        inner = (slice(1 if second else 0, -1),) * len(shape)
        self._weights = np.zeros(shape, np.float32)
        self._weights[inner] = np.broadcast_to(weights, shape)[inner]
        self._offsets, self._taps = flat_differences(shape, spacing, first, second)
        # The row sums of |D|'|D|, a diagonal that is no less than D'D.
        self._bounds = np.abs(self._taps).sum(axis=1) @ np.abs(self._taps)

    def add(self, point: Array, kappa: float, gradient: Array, curvature: Array) -> float:
        """Return kappa times the roughness; add its gradient and a bound on its curvature.

        The three arrays are contiguous and of single precision.
        """
        flat = point.ravel(), self._weights.ravel(), gradient.ravel(), curvature.ravel()
        stencil = self._offsets, self._taps, self._bounds
        return float(_add_roughness(*flat, *stencil, self._smoothing, np.float32(kappa)))


def flat_differences(
    shape: Sequence[int], spacing: Sequence[float] | None, first: float, second: float
) -> tuple[Array, Array]:
    """Return rising offsets in the flattened array, and each row of D as factors at those."""
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    axes = list(zip(strides, spacing or [1.0] * len(shape), strict=True))
    stencils = []
    if first:
        stencils += [{0: -first / step, stride: first / step} for stride, step in axes]
    if second:
        for stride, step in axes:
            factor = second / step**2
            stencils.append({-stride: factor, 0: -2 * factor, stride: factor})
        for (one, step), (other, other_step) in combinations(axes, 2):
            factor = second * 2**0.5 / (step * other_step)  # It stands twice in the Hessian.
            stencils.append({0: factor, one: -factor, other: -factor, one + other: factor})
    offsets = sorted({offset for taps in stencils for offset in taps})
    factors = [[taps.get(offset, 0) for offset in offsets] for taps in stencils]
    return np.array(offsets), np.array(factors, np.float32)


@compiled
def add_multiple(target: Array, factor: np.float32, source: Array, count: int) -> None:
    for i in range(count):
        target[i] += factor * source[i]


@compiled
def _add_roughness(
    point: Array,
    weights: Array,
    gradient: Array,
    curvature: Array,
    offsets: Array,
    taps: Array,
    bounds: Array,
    smoothing: np.float32,
    kappa: np.float32,
) -> float:
    differences = np.empty((len(taps), CHUNK), np.float32)
    scales = np.empty(CHUNK, np.float32)
    total, end = 0.0, len(point) - offsets[-1]
    for start in range(-offsets[0], end, CHUNK):
        count = min(CHUNK, end - start)
        for i in range(count):
            scales[i] = smoothing * smoothing
        for k in range(len(taps)):
            difference = differences[k]
            for i in range(count):
                difference[i] = 0
            for j in range(len(offsets)):
                if taps[k, j] != 0:
                    add_multiple(difference, taps[k, j], point[start + offsets[j] :], count)
            for i in range(count):
                scales[i] += difference[i] * difference[i]
        weight, part = weights[start:], np.float32(0)
        for i in range(count):
            length = np.sqrt(scales[i])
            part += weight[i] * (length - smoothing)
            scales[i] = kappa * weight[i] / length
        total += float(part)
        for k in range(len(taps)):
            difference = differences[k]
            for i in range(count):
                difference[i] *= scales[i]
            for j in range(len(offsets)):
                if taps[k, j] != 0:
                    add_multiple(gradient[start + offsets[j] :], taps[k, j], difference, count)
        for j in range(len(offsets)):
            add_multiple(curvature[start + offsets[j] :], bounds[j], scales, count)
    return float(kappa * total)
