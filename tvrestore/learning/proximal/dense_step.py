"""Exact proximal gradient steps for a narrow table that is well filled, as most spreadsheets are.

Such a table is little larger than its entries, and the Gram matrix of its short side gives all its
singular values at once. A wide table is held transposed.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import eigh

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.learning.entries import Entries, with_values
from tvrestore.learning.proximal.descent import Advance, State, Threshold, shrunk
from tvrestore.low_rank import LowRank, Svd
from tvrestore.threads import core_count, side_by_side

_SHORT_SIDE, _LEAST_DENSITY = 128, 1 / 3
_CELLS_PER_THREAD = 100_000  # Fewer take less time than waking a thread.
# The Gram matrix squares the spread of the singular values. Beyond this one it needs double
# precision, in which it holds the spread of 1e4 that a scan of kappas can reach.
_SINGLE_SPREAD = 30


def suits_dense_steps(entries: Entries) -> bool:
    """Say whether `DenseStepper` is the quicker one for this table."""
    rows, columns = entries.shape
    return min(rows, columns) <= _SHORT_SIDE and entries.nnz >= _LEAST_DENSITY * rows * columns


class DenseStepper:
    """A `Stepper` for half the misfit, in single precision. A state's image is the whole matrix."""

    def __init__(self, entries: Entries, pool: Executor) -> None:
        self._pool, self._wide = pool, entries.shape[0] < entries.shape[1]
        self._target = self._tall(entries).astype(np.float32, copy=False)
        self._seen = self._tall(with_values(entries, np.ones(entries.nnz, np.uint8)))
        self._pushed = np.empty_like(self._target)
        self._precision: Any = np.float32
        count = max(1, min(self._target.size // _CELLS_PER_THREAD, core_count()))
        edges = len(self._target) * np.arange(count + 1) // count
        self._bands = [slice(*pair) for pair in pairwise(edges)]

    def begin(self, point: LowRank, *, resumed: bool) -> State:
        long, short = point.factors()[:: -1 if self._wide else 1]
        long, short = long.astype(np.float32, copy=False), short.astype(np.float32, copy=False)
        image, slopes, (loss, _, _) = self._evaluate(lambda rows: long[rows], short, self._target)
        return State(point, image, slopes, loss)

    def advance(self, state: State, step: float, cut: Threshold) -> Advance:
        def gram(rows: slice) -> Array:
            _push(state.image[rows], state.slopes[rows], np.float32(step), self._pushed[rows])
            band = self._pushed[rows].astype(self._precision, copy=False)
            return band.T @ band

        energies, vectors = eigh(self._summed(gram), driver="evd", check_finite=False)
        values = np.sqrt(np.maximum(energies[::-1], 0), dtype=float)
        kept = shrunk(values, step, cut)[0].astype(np.float32)
        values, short = values[: len(kept)], vectors[:, ::-1][:, : len(kept)]
        if self._precision == np.float32 and (values * _SINGLE_SPREAD < values[:1]).any():
            self._precision = np.float64
            return self.advance(state, step, cut)

        to_long, short = (short / values).astype(self._precision), short.astype(np.float32)
        long = np.empty((len(self._target), len(kept)), np.float32)
        image, slopes, (loss, distance, bend) = self._evaluate(
            lambda rows: np.matmul(self._pushed[rows], to_long, out=long[rows]),
            short * kept,
            state.image,
        )
        point = LowRank.of(Svd(short, kept, long) if self._wide else Svd(long, kept, short))
        return Advance(State(point, image, slopes, loss), distance, bend, 0.0)

    def _evaluate(
        self, long: Callable[[slice], Array], short: Array, before: Array
    ) -> tuple[Array, Array, list[float]]:
        """Return the product of the two factors, its residual, and the sums of `_compare`."""
        image, slopes = np.empty_like(before), np.empty_like(before)

        def band(rows: slice) -> Array:
            np.matmul(long(rows), short.T, out=image[rows])
            arrays = image, before, self._target, self._seen, slopes
            return _compare(*(array[rows].ravel() for array in arrays))

        return image, slopes, self._summed(band).tolist()

    def _summed(self, task: Callable[[slice], Array]) -> Array:
        return np.sum(side_by_side(self._pool, task, self._bands), axis=0)

    def _tall(self, table: Entries) -> Array:
        return (table.T if self._wide else table).toarray(order="C")


@compiled
def _push(image: Array, slopes: Array, step: np.float32, result: Array) -> None:
    for i in range(image.shape[0]):
        for j in range(image.shape[1]):
            result[i, j] = image[i, j] - step * slopes[i, j]


@compiled
def _compare(image: Array, before: Array, target: Array, seen: Array, slopes: Array) -> Array:
    """Fill `slopes`. Return the loss, and the squared change over all cells and the seen ones."""
    misfit = distance = bend = 0.0
    for i in range(len(image)):
        weight, change = np.float32(seen[i]), image[i] - before[i]
        slopes[i] = slope = weight * (image[i] - target[i])
        misfit += slope * slope
        distance += change * change
        bend += weight * change * change
    return np.array([misfit / 2, distance, bend])
