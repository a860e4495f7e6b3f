"""The observed entries of a matrix: the operator of matrix completion (section 7.1)."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.errors import InputError
from tvrestore.low_rank import LowRank
from tvrestore.operators.lanes import (
    add_up,
    is_lined,
    lane_count,
    lined_zeros,
    load,
    spread,
    store,
)
from tvrestore.threads import core_count, side_by_side

_WORK_PER_THREAD = 3_000_000  # Multiplications; fewer take less time than waking a thread.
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
        left, right = map(self._lined, point.factors())
        values = np.empty(len(self._columns), self.dtype)
        self._by_rows(
            left.shape[1],
            lambda rows, starts: _sample(starts, self._columns, left[rows], right, values),
        )
        return values

    def adjoint(self, vector: Array) -> "_Scattered":
        return _Scattered(self, np.ascontiguousarray(vector, self.dtype))

    def product(self, values: Array, block: Array) -> Array:
        """Return S @ block, where S holds `values` on the pattern."""
        lined = self._lined(block)
        result = lined_zeros(self.pattern.shape[0], block.shape[1], self.dtype)
        self._by_rows(
            lined.shape[1],
            lambda rows, starts: _gather(starts, self._columns, values, lined, result[rows]),
        )
        return result[:, : block.shape[1]]

    def transposed_product(self, values: Array, block: Array) -> Array:
        """Return S.T @ block."""
        lined = self._lined(block)

        def share(rows: slice, starts: Array) -> Array:
            result = lined_zeros(self.pattern.shape[1], block.shape[1], self.dtype)
            _scatter(starts, self._columns, values, lined[rows], result)
            return result

        first, *others = self._by_rows(lined.shape[1], share)
        return sum(others, first)[:, : block.shape[1]]

    def _lined(self, block: Array) -> Array:
        if block.dtype == self.dtype and is_lined(block):
            return block
        lined = lined_zeros(len(block), block.shape[1], self.dtype)
        lined[:, : block.shape[1]] = block
        return lined

    def _by_rows(self, width: int, task: Callable[[slice, Array], Any]) -> list[Any]:
        """Run `task` on runs of rows that hold equal numbers of entries."""
        entries = len(self._columns)
        threads = min(entries * width // _WORK_PER_THREAD, core_count(), _MAX_THREADS)
        if self._pool is None or threads < 2:
            return [task(slice(None), self._starts)]
        return side_by_side(self._pool, lambda run: task(*run), even_runs(self._starts, threads))


def even_runs(starts: Array, count: int) -> list[tuple[slice, Array]]:
    """Cut a CSR matrix into runs of equally many entries: their rows, and their `starts`."""
    cuts = np.searchsorted(starts, int(starts[-1]) * np.arange(count) // count)
    return [(slice(a, b), starts[a : b + 1]) for a, b in pairwise([*cuts, len(starts) - 1])]


@dataclass(frozen=True, eq=False)
class _Scattered:
    """A sparse matrix that multiplies vectors with SciPy's loops, and blocks with faster ones."""

    sampling: Sampling
    values: Array
    transposed: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.sampling.pattern.shape[:: -1 if self.transposed else 1]

    @property
    def T(self) -> "_Scattered":
        return _Scattered(self.sampling, self.values, not self.transposed)

    @cached_property
    def _matrix(self) -> Any:
        pattern = self.sampling.pattern
        matrix = sparse.csr_array((self.values, pattern.indices, pattern.indptr), pattern.shape)
        return matrix.T if self.transposed else matrix

    def toarray(self) -> Array:
        return self._matrix.toarray()

    def __matmul__(self, block: Array) -> Array:
        if block.ndim == 1:
            return self._matrix @ block
        product = self.sampling.transposed_product if self.transposed else self.sampling.product
        return product(self.values, block)


# The loops take four entries at a time, which share each load from their row.


@compiled
def _four(array: Array, first: int) -> tuple[Any, Any, Any, Any]:
    at = np.uint64  # Signed indices would each be tested for counting from the end.
    return array[at(first)], array[at(first + 1)], array[at(first + 2)], array[at(first + 3)]


@compiled
def _sample(starts: Array, columns: Array, left: Array, right: Array, values: Array) -> None:
    zero, at = spread(left.dtype.type(0)), np.uint64
    for row in range(len(starts) - 1):
        rest = starts[row + 1] - (starts[row + 1] - starts[row]) % 4
        for e in range(starts[row], rest, 4):
            a, b, c, d = _four(columns, e)
            t = u = v = w = zero
            for k in range(0, left.shape[1], lane_count(left)):
                x = load(left, row, k)
                t, u = t + x * load(right, a, k), u + x * load(right, b, k)
                v, w = v + x * load(right, c, k), w + x * load(right, d, k)
            values[at(e)], values[at(e + 1)] = add_up(t), add_up(u)
            values[at(e + 2)], values[at(e + 3)] = add_up(v), add_up(w)
        for e in range(rest, starts[row + 1]):
            a, t = columns[e], zero
            for k in range(0, left.shape[1], lane_count(left)):
                t = t + load(left, row, k) * load(right, a, k)
            values[e] = add_up(t)


@compiled
def _gather(starts: Array, columns: Array, values: Array, block: Array, result: Array) -> None:
    for row in range(len(starts) - 1):
        rest = starts[row + 1] - (starts[row + 1] - starts[row]) % 4
        for e in range(starts[row], rest, 4):
            a, b, c, d = _four(columns, e)
            y = _four(values, e)
            t, u, v, w = spread(y[0]), spread(y[1]), spread(y[2]), spread(y[3])
            for k in range(0, block.shape[1], lane_count(block)):
                x = load(result, row, k) + t * load(block, a, k)
                x = x + u * load(block, b, k) + v * load(block, c, k)
                store(result, row, k, x + w * load(block, d, k))
        for e in range(rest, starts[row + 1]):
            a, t = columns[e], spread(values[e])
            for k in range(0, block.shape[1], lane_count(block)):
                store(result, row, k, load(result, row, k) + t * load(block, a, k))


@compiled
def _scatter(starts: Array, columns: Array, values: Array, block: Array, result: Array) -> None:
    for row in range(len(starts) - 1):
        rest = starts[row + 1] - (starts[row + 1] - starts[row]) % 4
        for e in range(starts[row], rest, 4):
            a, b, c, d = _four(columns, e)
            y = _four(values, e)
            t, u, v, w = spread(y[0]), spread(y[1]), spread(y[2]), spread(y[3])
            for k in range(0, block.shape[1], lane_count(block)):
                x = load(block, row, k)
                store(result, a, k, load(result, a, k) + t * x)
                store(result, b, k, load(result, b, k) + u * x)
                store(result, c, k, load(result, c, k) + v * x)
                store(result, d, k, load(result, d, k) + w * x)
        for e in range(rest, starts[row + 1]):
            a, t = columns[e], spread(values[e])
            for k in range(0, block.shape[1], lane_count(block)):
                store(result, a, k, load(result, a, k) + t * load(block, row, k))
