"""The observed entries of a matrix: the operator of matrix completion (section 7.1)."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.errors import InputError
from tvrestore.oracles.low_rank import LowRank
from tvrestore.threads import core_count

_WORK_PER_THREAD = 1_000_000  # Multiplications; fewer take less time than waking a thread.
_MAX_THREADS = 8  # Each has its own copy of a transposed product, and memory limits the gain.


class Sampling:
    """Maps a `LowRank` matrix to its values where the CSR matrix `pattern` stores one.

    The values come in the order and precision of `pattern.data`. Stored zeros count. Large
    products are shared with the threads of `pool`.
    """

    def __init__(self, pattern: Any, *, pool: Executor | None = None) -> None:
        if getattr(pattern, "format", None) != "csr":
            raise InputError("The pattern is not a CSR matrix. Convert it with its tocsr method.")
        self.pattern = pattern
        self.dtype = np.float32 if pattern.dtype == np.float32 else np.float64
        self._pool = pool
        # Unsigned indices spare the compiled loops their test for negative ones.
        self._starts = pattern.indptr.astype(np.int64)
        self._columns = pattern.indices.astype(np.int32, copy=False).view(np.uint32)

    def zero(self) -> LowRank:
        return LowRank(self.pattern.shape)

    def apply(self, point: LowRank) -> Array:
        left, right = (np.ascontiguousarray(factor, self.dtype) for factor in point.factors())
        values = np.empty(len(self._columns), self.dtype)
        self._by_rows(
            left.shape[1],
            lambda rows, starts: _sample(starts, self._columns, left[rows], right, values),
        )
        return values

    def adjoint(self, vector: Array) -> "_Scattered":
        values = np.ascontiguousarray(vector, self.dtype)
        layout = (values, self.pattern.indices, self.pattern.indptr)
        matrix = sparse.csr_array(layout, shape=self.pattern.shape)
        return _Scattered(self, values, matrix, matrix.T)

    def product(self, values: Array, block: Array) -> Array:
        """Return S @ block, where S holds `values` on the pattern."""
        block = np.ascontiguousarray(block, self.dtype)
        result = np.zeros((self.pattern.shape[0], block.shape[1]), self.dtype)
        self._by_rows(
            block.shape[1],
            lambda rows, starts: _gather(starts, self._columns, values, block, result[rows]),
        )
        return result

    def transposed_product(self, values: Array, block: Array) -> Array:
        """Return S.T @ block."""
        block = np.ascontiguousarray(block, self.dtype)

        def share(rows: slice, starts: Array) -> Array:
            result = np.zeros((self.pattern.shape[1], block.shape[1]), self.dtype)
            _scatter(starts, self._columns, values, block[rows], result)
            return result

        first, *others = self._by_rows(block.shape[1], share)
        return sum(others, first)

    def _by_rows(self, width: int, task: Callable[[slice, Array], Any]) -> list[Any]:
        """Run `task` on runs of rows that hold equal numbers of entries."""
        entries = len(self._columns)
        threads = min(entries * width // _WORK_PER_THREAD, core_count(), _MAX_THREADS)
        if self._pool is None or threads < 2:
            return [task(slice(None), self._starts)]
        cuts = np.searchsorted(self._starts, entries * np.arange(threads) // threads)
        edges = pairwise([*cuts, len(self._starts) - 1])
        first, *others = [(slice(a, b), self._starts[a : b + 1]) for a, b in edges]
        futures = [self._pool.submit(task, *run) for run in others]
        return [task(*first), *(future.result() for future in futures)]


@dataclass(frozen=True, eq=False)
class _Scattered:
    """A sparse matrix that multiplies vectors with SciPy's loops, and blocks with faster ones."""

    sampling: Sampling
    values: Array
    matrix: Any
    flipped: Any
    transposed: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape

    @property
    def T(self) -> "_Scattered":
        return _Scattered(
            self.sampling, self.values, self.flipped, self.matrix, not self.transposed
        )

    def __matmul__(self, block: Array) -> Array:
        if block.ndim == 1:
            return self.matrix @ block
        product = self.sampling.transposed_product if self.transposed else self.sampling.product
        return product(self.values, block)


# The loops take four entries at a time, which shares each load of a row between them.


@compiled
def _sample(starts: Array, columns: Array, left: Array, right: Array, values: Array) -> None:
    for row in range(len(starts) - 1):
        last = starts[row + 1] - 1
        for e in range(starts[row], last + 1, 4):
            f, g, h = min(e + 1, last), min(e + 2, last), min(e + 3, last)
            a, b, c, d = columns[e], columns[f], columns[g], columns[h]
            t = u = v = w = left.dtype.type(0)
            for k in range(left.shape[1]):
                x = left[row, k]
                t += x * right[a, k]
                u += x * right[b, k]
                v += x * right[c, k]
                w += x * right[d, k]
            values[e], values[f], values[g], values[h] = t, u, v, w


@compiled
def _gather(starts: Array, columns: Array, values: Array, block: Array, result: Array) -> None:
    for row in range(len(starts) - 1):
        rest = starts[row + 1] - (starts[row + 1] - starts[row]) % 4
        for e in range(starts[row], rest, 4):
            a, b, c, d = columns[e], columns[e + 1], columns[e + 2], columns[e + 3]
            t, u, v, w = values[e], values[e + 1], values[e + 2], values[e + 3]
            for k in range(block.shape[1]):
                result[row, k] += (
                    t * block[a, k] + u * block[b, k] + v * block[c, k] + w * block[d, k]
                )
        for e in range(rest, starts[row + 1]):
            a, t = columns[e], values[e]
            for k in range(block.shape[1]):
                result[row, k] += t * block[a, k]


@compiled
def _scatter(starts: Array, columns: Array, values: Array, block: Array, result: Array) -> None:
    for row in range(len(starts) - 1):
        for e in range(starts[row], starts[row + 1]):
            a, t = columns[e], values[e]
            for k in range(block.shape[1]):
                result[a, k] += t * block[row, k]
