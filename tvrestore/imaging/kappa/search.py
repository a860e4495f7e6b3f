"""One kappa for a picture of any size, chosen on a few regions that stand for the whole."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from tvrestore.arrays import WHOLE, Region
from tvrestore.cancelling import Pulse
from tvrestore.errors import InputError
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.admm.refinement import Estimate, Refinement
from tvrestore.imaging.kappa.grid import central_kappa, cross_validation, least_kappa
from tvrestore.imaging.task import Task
from tvrestore.threads import thread_pool

_SIDE = 256
_CANDIDATES = 6  # Along each axis.
_QUANTILES = (0.3, 0.55, 0.8, 0.95)  # Of detail. Detail is where a wrong kappa shows.
_STRIDE = 2**0.5
_MOST_TRIALS = 24
_BRACKET = 0.01
_REACH = 1e3  # How far below the usual kappa a noise level may lead.

Measure = Callable[[float], tuple[float, float, int]]


def suggested_kappa(task: Task, pulse: Pulse) -> float:
    """Walk downhill on the cross-validation score, from the usual centre of the grid."""
    floor = least_kappa(task)
    start = central_kappa(task)
    measure = _measurer(task, start, _representative_regions(task), pulse)
    best, least = start, cross_validation(*measure(start))
    for stride in (1 / _STRIDE, _STRIDE):
        for _ in range(_MOST_TRIALS):
            kappa = max(best * stride, floor)
            if kappa == best or (score := cross_validation(*measure(kappa))) >= least:
                break
            best, least = kappa, score
        if best != start:
            break
    return best


def kappa_for_noise(task: Task, noise: float, pulse: Pulse) -> float:
    """Return the kappa whose solution leaves a residual of `noise`, by bisection.

    That solution has the least TV of all pictures that fit as well, so it solves problem (5).
    """
    kappa = start = central_kappa(task)
    measure = _measurer(task, start, _representative_regions(task), pulse)
    low, high = 0.0, np.inf
    while high > low * (1 + _BRACKET) and kappa < start * _REACH**2:  # Beyond, all is flat.
        misfit, _, observations = measure(kappa)
        residual = np.sqrt(2 * misfit / observations)
        if abs(residual / noise - 1) < task.tolerance / 4:
            break
        if kappa < start / _REACH:
            raise InputError(
                f"No picture fits to a noise of {noise:g}; the closest fit leaves {residual:.3g}. "
                "Give a higher noise level, or check the kernel."
            )
        low, high = (low, kappa) if residual > noise else (kappa, high)
        kappa = kappa / 2 if low == 0 else kappa * 2 if high == np.inf else np.sqrt(low * high)
    return float(kappa)


def _measurer(task: Task, start: float, regions: list[Region], pulse: Pulse) -> Measure:
    """Return a function from kappa to the misfit, flat regions and observations of all regions."""
    patches = [Planes.of(task, start, pulse, region) for region in regions]
    refinements = [refinement for patch in patches for refinement in patch.refinements(start)]
    observations = sum(len(p.planes) * int(np.count_nonzero(p.observed)) for p in patches)

    def turn(refinement: Refinement, kappa: float) -> Estimate:
        refinement.aim(kappa)
        return refinement.advance(task.tolerance, pulse)

    def measure(kappa: float) -> tuple[float, float, int]:
        with thread_pool() as pool:
            estimates = list(pool.map(turn, refinements, task.plane_kappas(kappa) * len(patches)))
        misfit = task.capture.scale**2 * sum(estimate.misfit for estimate in estimates)
        return misfit, sum(estimate.regions for estimate in estimates), observations

    return measure


def _representative_regions(task: Task) -> list[Region]:
    capture = task.capture
    side = max(_SIDE, 5 * max(task.kernel.shape))
    if capture.observed.size <= 1.5 * len(_QUANTILES) * side**2:
        return [WHOLE]
    starts = (
        np.unique(np.linspace(0, max(length - side, 0), _CANDIDATES).astype(int))
        for length in capture.shape[:2]
    )
    regions = [(slice(i, i + side), slice(j, j + side)) for i, j in product(*starts)]
    seen = [capture.observed[region].mean() for region in regions]
    regions = [region for region, part in zip(regions, seen, strict=True) if part >= max(seen) / 2]
    regions.sort(key=partial(_detail, task))
    return [regions[index] for index in sorted({int(q * len(regions)) for q in _QUANTILES})]


def _detail(task: Task, region: Region) -> float:
    """Return the mean difference across a few pixels, which noise alone hardly raises."""
    coarse = task.capture.channels(region).mean(axis=0)[::4, ::4]
    return float(sum(np.abs(np.diff(coarse, axis=axis)).sum() for axis in (0, 1)))
