"""One kappa for a picture of any size, chosen on a few regions that stand for the whole."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore.arrays import Region, whole
from tvrestore.cancelling import Pulse
from tvrestore.errors import InputError
from tvrestore.imaging.kappa.scoreboard import Solution
from tvrestore.imaging.picture.detail import regions_by_detail
from tvrestore.imaging.scenes import scene_for
from tvrestore.imaging.scenes.scene import Scene, Solver
from tvrestore.threads import core_count, thread_pool

_QUANTILES = (0.3, 0.55, 0.8, 0.95)  # Of detail. Detail is where a wrong kappa shows.
_STRIDE = 2**0.5
_MOST_TRIALS = 24
_BRACKET = 0.01
_REACH = 1e3  # How far below the usual kappa a noise level may lead.


def chosen_kappa(scene: Scene[Any], pulse: Pulse) -> float:
    """Return the kappa that was given, or the one for the noise level, or the suggested one."""
    options = scene.task.options
    if options.kappa is not None:
        return options.kappa
    if not scene.searches:
        return scene.first_kappa()
    if options.method == "paper":
        if options.noise is not None:  # Its stages find their own way to the noise level.
            return scene.first_kappa()
        # It has no score, so the choice is the accelerated method's.
        scene = scene_for(replace(scene.task, options=replace(options, method="accelerated")))
        scene.survey(pulse)
    if options.noise is None:
        return _suggested_kappa(scene, pulse)
    return _kappa_for_noise(scene, options.noise, pulse)


def _suggested_kappa(scene: Scene[Any], pulse: Pulse) -> float:
    """Walk downhill on the score, from the usual centre of the grid."""
    floor, start = scene.least_kappa(), scene.first_kappa()
    trial = _trials(scene, start, pulse)
    best, least = start, scene.score(trial(start))
    for stride in (1 / _STRIDE, _STRIDE):
        for _ in range(_MOST_TRIALS):
            kappa = max(best * stride, floor)
            if kappa == best or not (score := scene.score(trial(kappa))) < least:
                break
            best, least = kappa, score
        if best != start:
            break
    return best


def _kappa_for_noise(scene: Scene[Any], noise: float, pulse: Pulse) -> float:
    """Return the kappa whose solution leaves a residual of `noise`, by bisection.

    That solution has the least TV of all pictures that fit as well, so it solves problem (5).
    """
    kappa = start = scene.first_kappa()
    trial = _trials(scene, start, pulse)
    low, high = 0.0, np.inf
    while high > low * (1 + _BRACKET) and kappa < start * _REACH**2:  # Beyond, all is flat.
        solutions = trial(kappa)
        misfit = sum(solution.misfit for solution in solutions)
        residual = np.sqrt(2 * misfit / sum(solution.observations for solution in solutions))
        if abs(residual / noise - 1) < scene.task.options.tolerance / 4:
            break
        if kappa < start / _REACH:
            raise InputError(
                f"No picture fits to a noise of {noise:g}; the closest fit leaves {residual:.3g}. "
                "Give a higher noise level, or check the kernel.",
                option="noise",
            )
        low, high = (low, kappa) if residual > noise else (kappa, high)
        kappa = kappa / 2 if low == 0 else kappa * 2 if high == np.inf else np.sqrt(low * high)
    return float(kappa)


def _trials(scene: Scene[Any], start: float, pulse: Pulse) -> Callable[[float], list[Solution]]:
    """Return a function from kappa to the solutions of the representative regions."""
    regions = _representative_regions(scene)
    threads = -(-core_count() // len(regions))

    def solver_for(region: Region) -> Solver:
        prepared = scene.prepare(region, scene.task.blur.at(region), start, pulse)
        return scene.solver(prepared, start, pulse, threads)

    with thread_pool() as pool:
        solvers = list(pool.map(solver_for, regions))

    def trial(kappa: float) -> list[Solution]:
        with thread_pool() as pool:
            return list(pool.map(lambda solver: solver.solve(kappa), solvers))

    return trial


def _representative_regions(scene: Scene[Any]) -> list[Region]:
    capture, sides = scene.task.capture, scene.trial_sides()
    if capture.observed.size <= 1.5 * len(_QUANTILES) * math.prod(sides):
        return [whole(capture.space)]
    regions = regions_by_detail(capture.colours, sides, capture.observed)
    return [regions[index] for index in sorted({int(q * len(regions)) for q in _QUANTILES})]
