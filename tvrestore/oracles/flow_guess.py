"""A nearly feasible flow and a nearly best cut, from Poisson solves, to start the exact search."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from tvrestore.arrays import Array
from tvrestore.compiled import compiled

# These change the time of the search and never its answer; see benchmarks/oracle.py.
_SOLVES = 16
_SOLVES_PER_CUT = 4
_RELAXATION = 1.8
_HEADROOM = 1.02  # The guessed ratio is a little below the best one.
_LEVELS = 1024


def inverse_laplacian(shape: tuple[int, ...]) -> Array:
    """Return what multiplies the DCT of supplies to give that of their electrical potential."""
    laplacian = np.add.outer(*(4 * np.sin(np.pi / 2 * np.arange(n) / n) ** 2 for n in shape))
    laplacian[0, 0] = np.inf
    return 1 / laplacian


class _FlowProjection:
    """Douglas-Rachford steps towards a flow that meets given supplies within a capacity.

    The steps alternate a Poisson solve by DCT, which meets the supplies, with clipping. The grid
    is widened to a size at which DCTs are fast, by edges of capacity zero.
    """

    def __init__(self, supplies: Array) -> None:
        self._rows, self._columns = supplies.shape
        rows, columns = (fft.next_fast_len(side, real=True) for side in supplies.shape)
        self._supplies = np.zeros((rows, columns), np.float32)
        self._supplies[: self._rows, : self._columns] = supplies
        self._imbalance = self._supplies.copy()
        # Entry [i, j] is the flow into pixel (i, j) from above, or from the left.
        self._down = np.zeros((rows + 1, columns), np.float32)
        self._right = np.zeros((rows, columns + 1), np.float32)
        self._inverse_laplacian = inverse_laplacian((rows, columns)).astype(np.float32)

    def potential(self) -> Array:
        """Return the potential whose electrical flow removes the present imbalance."""
        spectrum = fft.dctn(self._imbalance, norm="ortho")
        spectrum *= self._inverse_laplacian
        return fft.idctn(spectrum, norm="ortho", overwrite_x=True)

    def advance(self, potential: Array, capacity: float, relaxation: float) -> None:
        arrays = self._down, self._right, potential, self._supplies, self._imbalance
        _reflect(*arrays, self._rows, self._columns, np.float32(capacity), np.float32(relaxation))

    def flows(self, capacity: float) -> tuple[Array, Array]:
        """Return the flows down and to the right, within the capacity."""
        down = self._down[1 : self._rows, : self._columns].astype(np.float64)
        right = self._right[: self._rows, 1 : self._columns].astype(np.float64)
        return down.clip(-capacity, capacity), right.clip(-capacity, capacity)


def guess_flow(supplies: Array, pulse: Callable[[], object]) -> tuple[Array, float, Array, Array]:
    """Return a set, its ratio, and flows down and to the right that stay within that ratio."""
    projection = _FlowProjection(supplies)
    rows, columns = supplies.shape
    inside, ratio = _best_level_set(supplies, supplies.astype(np.float32))
    pressure = np.zeros(supplies.shape, np.float32)  # It builds up behind the tightest cut.
    for solve in range(_SOLVES + 1):
        potential = projection.potential()
        pressure *= 0.8
        pressure += potential[:rows, :columns]
        if solve % _SOLVES_PER_CUT == 0:
            level_set, level_ratio = _best_level_set(supplies, pressure)
            if level_ratio > ratio:
                inside, ratio = level_set, level_ratio
        if solve == 0:
            pressure[:] = 0
        projection.advance(potential, _HEADROOM * ratio, _RELAXATION if solve else 1.0)
        pulse()
    return inside, ratio, *projection.flows(ratio)


def _best_level_set(supplies: Array, heights: Array) -> tuple[Array, float]:
    low, span = heights.min(), float(np.ptp(heights))
    if span < np.finfo(np.float32).tiny:
        return np.zeros(supplies.shape, bool), 0.0
    levels = ((heights - low) / span * (_LEVELS - 1)).astype(np.int32)
    totals, perimeters = np.zeros(_LEVELS), np.zeros(_LEVELS)
    _tally_levels(supplies, levels, totals, perimeters)
    ratios = np.abs(totals.cumsum()[:-1]) / perimeters.cumsum()[:-1].clip(1)
    return levels > ratios.argmax(), float(ratios.max())


@compiled
def _tally_levels(supplies: Array, levels: Array, totals: Array, perimeters: Array) -> None:
    """Note how supply and perimeter change as each level joins the set of those below it."""
    rows, columns = levels.shape
    for i in range(rows):
        above, below = levels[max(i - 1, 0)], levels[min(i + 1, rows - 1)]
        for j in range(columns):
            level = levels[i, j]
            change = 0
            left, right = levels[i, max(j - 1, 0)], levels[i, min(j + 1, columns - 1)]
            for other in (above[j], below[j], left, right):
                change += int(other > level) - int(other < level)
            totals[level] += supplies[i, j]
            perimeters[level] += change


@compiled
def _reflect(
    down: Array,
    right: Array,
    potential: Array,
    supplies: Array,
    imbalance: Array,
    rows: int,
    columns: int,
    capacity: np.float32,
    relaxation: np.float32,
) -> None:
    """Move the flows by the potential, and write the imbalance of their reflection in the box."""
    height, width = potential.shape
    zero, two = np.float32(0), np.float32(2)
    above, beside = np.zeros(width, np.float32), np.zeros(width + 1, np.float32)
    for i in range(height):
        here, below = potential[i], potential[min(i + 1, height - 1)]
        across, onward = right[i], down[i + 1]
        for j in range(width - 1):
            limit = capacity if (i < rows) & (j + 1 < columns) else zero
            flow = across[j + 1]
            flow += relaxation * (min(max(flow, -limit), limit) - flow + here[j] - here[j + 1])
            across[j + 1] = flow
            beside[j + 1] = two * min(max(flow, -limit), limit) - flow
        for j in range(width):
            limit = capacity if (i + 1 < rows) & (j < columns) else zero
            flow = onward[j]
            flow += relaxation * (min(max(flow, -limit), limit) - flow + here[j] - below[j])
            onward[j] = flow
            mirrored = two * min(max(flow, -limit), limit) - flow
            imbalance[i, j] = supplies[i, j] - (mirrored - above[j] + beside[j + 1] - beside[j])
            above[j] = mirrored
