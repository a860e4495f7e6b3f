"""A region with its stars taken out, and its extended light solved for each kappa."""

import copy
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.cancelling import Pulse
from tvrestore.imaging.kappa.scoreboard import Solution
from tvrestore.imaging.scenes.astronomy.exposure import Exposure
from tvrestore.imaging.scenes.astronomy.separation import Separation
from tvrestore.imaging.scenes.scene import Solver

_LOOK_BACK, _MOST_STEPS = 5, 200
_SETTLED = 0.05  # Of the tolerance: the fall of the objective in those steps that ends a run.


@dataclass(frozen=True, eq=False)
class Patch:
    """A region of the frame, and its stars parted from the rest."""

    region: Region
    exposure: Exposure
    separation: Separation


class GlowSolver(Solver):
    """Accelerated scaled gradient steps. The stars stay as they are, whatever kappa is."""

    def __init__(
        self, patch: Patch, draft: Callable[[Array], Array], tolerance: float, pulse: Pulse
    ) -> None:
        self._patch, self._draft, self._tolerance, self._pulse = patch, draft, tolerance, pulse
        self._extended = patch.separation.extended
        self._starless = patch.exposure.light - patch.separation.starlight

    def fork(self) -> Self:
        return copy.copy(self)  # No array is changed in place.

    def solve(self, kappa: float) -> Solution:
        planes, misfit, variation, freedom = [], 0.0, 0.0, 0.0
        for glow, light, start in zip(
            self._patch.separation.glows, self._starless, self._extended, strict=True
        ):
            recent: deque[float] = deque(maxlen=_LOOK_BACK + 1)
            for step in islice(glow.steps(light, start, kappa, self._pulse), _MOST_STEPS):
                recent.append(step.objective)
                fall = max(recent) - min(recent)
                if len(recent) > _LOOK_BACK and fall <= _SETTLED * self._tolerance * step.objective:
                    break
            planes.append(step.point + glow.floor)
            roughness, own_freedom = glow.measures(planes[-1], kappa)
            misfit += step.objective - kappa * roughness
            variation += roughness
            freedom += own_freedom
        self._extended = extended = np.array(planes)
        observations = int(np.count_nonzero(self._patch.exposure.seen))
        # The scene's score needs the kappa that a solution was made for.
        return Solution(
            self._draft(extended), misfit, variation, freedom, observations, kappa, extended
        )
