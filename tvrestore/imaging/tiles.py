"""One result at any size, from overlapping tiles that share one scaling and one kappa."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array, Region
from tvrestore.cancelling import Pulse, watch
from tvrestore.errors import InputError
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.cndg.plane_problem import ITERATION_LIMIT, PlaneProblem, stopping_rule
from tvrestore.imaging.kappa.grid import central_kappa
from tvrestore.imaging.kappa.search import kappa_for_noise, suggested_kappa
from tvrestore.imaging.task import MISMATCH, Task, positive
from tvrestore.options import Boundary, Method
from tvrestore.solvers.driver import solve
from tvrestore.threads import core_count, thread_pool

_TILE_SIDE = 720  # Larger tiles fall out of the processor's cache; see benchmarks/scaling.py.
_TILES_AT_ONCE = 8  # More would add memory faster than speed.
_ECHOES = 120  # An edge echoes at multiples of the kernel's side. To go further costs memory.


@dataclass(frozen=True, eq=False)
class _Span:
    """A tile's extent along one axis, and its weights there. Those of all spans sum to 1."""

    extent: slice
    weights: Array


def restore(
    image: ArrayLike,
    kernel: ArrayLike,
    kappa: float | None = None,
    *,
    noise: float | None = None,
    method: Method = "accelerated",
    boundary: Boundary = "free",
    memory: int = 48,
    tolerance: float = 0.005,
    mask: ArrayLike | None = None,
    callback: Callable[[float], object] | None = None,
    linear_light: bool = False,
    clipped: bool = False,
    mismatch: float = MISMATCH,
) -> Array:
    """Return the picture deblurred at one kappa, on all cores and in little more than its memory.

    Args:
        kappa: the weight of TV. Without it, it is chosen on representative regions.
        noise: instead of kappa, the standard deviation of the noise, in the units of kappa. The
            result is then the picture of least TV whose blur fits that well (section 4).
        callback: called on this thread with the part that is done, from 0 to 1. If it returns true,
            `Cancelled` is raised.

    The other arguments are those of `deblur`.
    """
    task = Task.of(
        image,
        kernel,
        method=method,
        boundary=boundary,
        memory=memory,
        tolerance=tolerance,
        mask=mask,
        linear_light=linear_light,
        clipped=clipped,
        mismatch=mismatch,
    )
    if kappa is not None and noise is not None:
        raise InputError("Give kappa or the noise level, not both: each settles the other.")
    kappa = None if kappa is None else positive("kappa", kappa)
    noise = None if noise is None else positive("The noise level", noise)
    done = 0.0

    def work(pulse: Pulse) -> Array:
        nonlocal done
        result = np.zeros(task.capture.shape, task.capture.result_type)
        for share in _add_tiles(task, _region_solver(task, kappa, noise, pulse), result, pulse):
            done = share
        return result

    result = watch(work, lambda: callback and callback(done))
    if callback is not None:
        callback(1.0)
    return result


def choose_kappa(
    image: ArrayLike,
    kernel: ArrayLike,
    *,
    callback: Callable[[float], object] | None = None,
    **settings: Any,
) -> float:
    """Return the kappa that `restore` takes when it is given none, for the same settings."""
    task = Task.of(image, kernel, **settings)
    return watch(lambda pulse: suggested_kappa(task, pulse), lambda: callback and callback(0.0))


def overlap(kernel: Array) -> int:
    """Return how far from its edge a tile still differs from the whole, in pixels."""
    side = max(kernel.shape)
    return 18 + side + min(2 * side, _ECHOES)


def _add_tiles(
    task: Task, solve_region: Callable[[Region], Array], result: Array, pulse: Pulse
) -> Iterator[float]:
    """Blend the tiles into `result` in a fixed order, and yield the part that is done."""
    tiles = list(product(*(_spans(side, overlap(task.kernel)) for side in result.shape[:2])))

    def solve_tile(tile: tuple[_Span, ...]) -> Array:
        pulse()
        return solve_region((tile[0].extent, tile[1].extent))

    with thread_pool(min(core_count(), _TILES_AT_ONCE)) as pool:
        for count, picture in enumerate(pool.map(solve_tile, tiles)):
            rows, columns = tiles[count]
            weights = np.outer(rows.weights, columns.weights).astype(result.dtype)
            np.atleast_3d(result)[rows.extent, columns.extent] += (
                np.atleast_3d(picture) * weights[..., None]
            )
            yield (count + 1) / len(tiles)


def _spans(length: int, margin: int) -> list[_Span]:
    """Cut an axis into even parts that reach `margin` past each cut and fade across it."""
    count = max(1, round(length / max(_TILE_SIDE, 4 * margin)))
    spans = []
    for start, stop in pairwise(np.linspace(0, length, count + 1).round().astype(int)):
        extent = slice(max(start - margin, 0), min(stop + margin, length))
        centres = np.arange(extent.start, extent.stop) + 0.5
        fade = margin / 2
        rising = np.clip(0.5 + (centres - start) / fade, 0, 1) if start > 0 else 1.0
        falling = np.clip(0.5 + (stop - centres) / fade, 0, 1) if stop < length else 1.0
        spans.append(_Span(extent, np.ones(len(centres)) * rising * falling))
    return spans


def _region_solver(
    task: Task, kappa: float | None, noise: float | None, pulse: Pulse
) -> Callable[[Region], Array]:
    """Settle kappa for all tiles, and return the function that restores one of them."""
    if noise is None:
        weight = kappa or suggested_kappa(task, pulse)
    else:
        weight = (
            central_kappa(task) if task.method == "paper" else kappa_for_noise(task, noise, pulse)
        )

    def solve_region(region: Region) -> Array:
        patch = Planes.of(task, weight, pulse, region)
        if task.method == "accelerated":  # With no bound to prove, the refinement alone is enough.
            estimates = [
                plane.advance(task.tolerance, pulse) for plane in patch.refinements(weight)
            ]
            return patch.solution(estimates).picture
        planes = [PlaneProblem(patch, plane, pulse) for plane in patch.planes]
        if noise is not None:
            iterates = [plane.least_variation(noise / task.capture.scale) for plane in planes]
        else:
            runs = zip(*map(PlaneProblem.steps, planes, task.plane_kappas(weight)), strict=True)
            steps, _ = solve(
                runs, until=stopping_rule(planes, task.tolerance), limit=ITERATION_LIMIT
            )
            iterates = [step.iterate for step in steps]
        return patch.solution(list(map(PlaneProblem.estimate, planes, iterates))).picture

    return solve_region
