"""A region with its stars taken out, and its extended light solved for each kappa."""

import copy
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Self

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.cancelling import Pulse
from tvrestore.imaging.kappa.grid import CENTRE
from tvrestore.imaging.kappa.scoreboard import Scoreboard, Solution
from tvrestore.imaging.photon.descent import Iterate
from tvrestore.imaging.scenes.astronomy.exposure import Exposure
from tvrestore.imaging.scenes.astronomy.separation import Separation
from tvrestore.imaging.scenes.scene import Solver

_LOOK_BACK, _MOST_STEPS = 5, 200
_STEPS_PER_DRAFT = 4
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

    def begin(self, board: Scoreboard) -> Solution:
        """Show the picture and its objective as they form."""
        kappa = float(board.kappas[CENTRE])
        for count, steps in enumerate(self._steps(kappa)):
            if count % _STEPS_PER_DRAFT == 0 and not board.standing.ready[CENTRE]:
                board.offer(CENTRE, self._solution(steps, kappa), ready=False)
        return self._solution(steps, kappa)

    def solve(self, kappa: float) -> Solution:
        return self._solution(deque(self._steps(kappa), maxlen=1)[0], kappa)

    def _steps(self, kappa: float) -> Iterator[list[Iterate]]:
        """Yield the latest step of each channel, until all have settled."""
        channels = zip(self._patch.separation.glows, self._starless, self._extended, strict=True)
        runs = [
            self._until_settled(glow.steps(light, start, kappa, self._pulse))
            for glow, light, start in channels
        ]
        yield (latest := [next(run) for run in runs])
        for steps in zip_longest(*runs):
            yield (latest := [new or old for new, old in zip(steps, latest, strict=True)])

    def _until_settled(self, steps: Iterator[Iterate]) -> Iterator[Iterate]:
        recent: deque[float] = deque(maxlen=_LOOK_BACK + 1)
        for step in islice(steps, _MOST_STEPS):
            yield step
            recent.append(step.objective)
            fall = max(recent) - min(recent)
            if len(recent) > _LOOK_BACK and fall <= _SETTLED * self._tolerance * step.objective:
                return

    def _solution(self, steps: list[Iterate], kappa: float) -> Solution:
        """Return the solution at these steps, and start the next run from it."""
        glows = self._patch.separation.glows
        extended = np.array([s.point + glow.floor for s, glow in zip(steps, glows, strict=True)])
        measures = [glow.measures(x, kappa) for x, glow in zip(extended, glows, strict=True)]
        variation, freedom = np.sum(measures, axis=0).tolist()
        misfit = sum(step.objective for step in steps) - kappa * variation
        self._extended = extended
        observations = int(np.count_nonzero(self._patch.exposure.seen))
        # The scene's score needs the kappa that a solution was made for.
        return Solution(
            self._draft(extended), misfit, variation, freedom, observations, kappa, extended
        )
