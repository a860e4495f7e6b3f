"""How a volume is cut into blocks that fit a limit on memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import psutil

from tvrestore.arrays import shape_of, whole
from tvrestore.errors import InputError
from tvrestore.imaging.scenes.microscopy.resolution import gaps
from tvrestore.imaging.tiles import Tile, tiles_of
from tvrestore.threads import core_count
from tvrestore.workspace.volumes.model import ChannelModel

_GB = 1e9
_USUAL_LIMIT = 4 * _GB  # Larger blocks are hardly quicker.
_FREE_SHARE = 0.7  # Of the memory that is free, which an automatic limit stays within.
_PROGRAM_BYTES = 0.4 * _GB  # Python, the libraries, the compiled loops and a channel's sample.
_KERNEL_COPIES = 4
_LEAST_SHARE = 0.25  # Of a limit, for the blocks, even where the program alone takes the rest.
_SHRINKING = 0.85  # From one size of block that is tried to the next.
_SHARED = 0.6  # Of a block's time, which goes to FFTs that use all free cores.
_TRANSIT_BYTES = 16  # For each voxel of a block on a cluster: its values and result, each twice.


@dataclass(frozen=True)
class Layout:
    """The blocks of one volume, and how many of them may be restored here, or be on a cluster."""

    tiles: list[Tile]
    at_once: int
    in_transit: int


def lay_out(model: ChannelModel, space: Sequence[int], limit: float | None) -> Layout:
    """Return the blocks that get through a volume soonest within a limit in gigabytes."""
    free = _FREE_SHARE * psutil.virtual_memory().available
    allowed = min(_USUAL_LIMIT, free) if limit is None else limit * _GB
    fixed = _PROGRAM_BYTES + _KERNEL_COPIES * model.blur.kernel.nbytes
    budget = max(allowed - fixed, _LEAST_SHARE * allowed)
    if model.is_flat:
        fitting = budget / math.prod(space[1:])
        here = max(1, min(core_count(), int(fitting / model.working_bytes)))
        return Layout(planes_of(space), here, max(1, int(fitting / _TRANSIT_BYTES)))
    reach, margins = gaps(model.blur.kernel), model.margins

    def voxels(sides: Sequence[float]) -> tuple[float, float]:
        """Return the voxels that are solved for in the largest block, and in all."""
        axes = zip(space, sides, margins, reach, strict=True)
        lengths = [_solved_lengths(*axis) for axis in axes]
        return math.prod(map(max, lengths)), math.prod(map(sum, lengths))

    rows, columns = model.sides[1:]
    trials = {
        (z, min(side, rows), min(side, columns)): None
        for z in _shrinking(space[0], margins[0])
        for side in _shrinking(min(max(rows, columns), max(space[1:])), min(margins[1:]))
    }
    costs: dict[tuple[float, ...], tuple[float, float]] = {sides: voxels(sides) for sides in trials}
    least = model.working_bytes * min(largest for largest, _ in costs.values())
    if limit is None and budget < least <= free - fixed:
        budget = least
    if budget < least:
        needed = min(least + fixed, least / _LEAST_SHARE) / _GB
        raise InputError(
            f"With this kernel the smallest block needs {math.ceil(100 * needed) / 100:g} GB, over "
            f"the limit of {allowed / _GB:.2g} GB. Raise the memory limit, or crop the kernel.",
            option="memory_limit",
        )

    def at_once(sides: tuple[float, ...]) -> int:
        return min(core_count(), int(budget // (model.working_bytes * costs[sides][0])))

    def duration(sides: tuple[float, ...]) -> float:
        largest, total = costs[sides]
        blocks = min(at_once(sides), total / largest)
        return total * ((1 - _SHARED) / blocks + _SHARED / core_count())

    # A volume that fits is not cut for speed alone, so that its result is the same anywhere.
    first = next(iter(trials))
    fits_whole = costs[first][0] == costs[first][1] and at_once(first)
    best = first if fits_whole else min(filter(at_once, trials), key=duration)
    in_transit = max(1, int(budget / (_TRANSIT_BYTES * costs[best][0])))
    return Layout(tiles_of(whole(space), space, best, margins), at_once(best), in_transit)


def _shrinking(first: float, last: float) -> list[float]:
    sides = [first]
    while sides[-1] > last:
        sides.append(max(sides[-1] * _SHRINKING, last))
    return sides


@lru_cache
def _solved_lengths(length: int, side: float, margin: int, reach: int) -> list[int]:
    """Return the length of each block along an axis, with its margins and the light from beyond."""
    extents = [
        shape_of(tile.extent)[0] for tile in tiles_of(whole([length]), [length], [side], [margin])
    ]
    return [extent + reach for extent in extents]


def planes_of(space: Sequence[int]) -> list[Tile]:
    """Return each plane as a block. The engine cuts a large one into tiles of its own."""
    plane, weights = whole(space[1:]), (np.ones(1), np.ones(space[1]), np.ones(space[2]))
    regions = [(slice(z, z + 1), *plane) for z in range(space[0])]
    return [Tile(each, each, (slice(0, 1), *plane), each, weights) for each in regions]
