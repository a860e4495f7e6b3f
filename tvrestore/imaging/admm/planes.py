"""A region of a task as planes that are ready to solve, and solutions as pictures again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import WHOLE, Array, Region, frozen
from tvrestore.imaging.admm.refinement import Estimate, Refinement
from tvrestore.imaging.picture.capture import luma_and_chroma
from tvrestore.imaging.task import Task
from tvrestore.operators.convolution import Grid

_CLIPPED = 250 / 255  # JPEG's ripples leave a clipped area a few levels below white.
_DECLIPPING_STEPS = 60


@dataclass(frozen=True, eq=False)
class Solution:
    """A picture in the caller's units, and its measures in kappa's, summed over the planes."""

    picture: Array
    misfit: float
    variation: float

    def objective(self, kappa: float) -> float:
        return self.misfit + kappa * self.variation


@dataclass(frozen=True, eq=False)
class Planes:
    """Luma and chroma of a region, in unit range.

    Attributes:
        interior: where the region lies in `planes`. Where the zero boundary is not the picture's
            own, a margin of unobserved pixels makes it a free one.
    """

    task: Task
    region: Region
    planes: Array
    observed: Array
    interior: Region

    @classmethod
    def of(
        cls, task: Task, kappa: float, pulse: Callable[[], object], region: Region = WHOLE
    ) -> "Planes":
        capture = task.capture
        channels, observed = capture.channels(region), capture.observed[region]
        margins = []
        for side, length, reach in zip(region, capture.shape, task.kernel.shape, strict=False):
            start, stop, _ = side.indices(length)
            width = reach // 2 if task.boundary == "zero" else 0
            margins.append((width * (start > 0), width * (stop < length)))
        rows, columns = (
            slice(m[0], m[0] + n) for m, n in zip(margins, observed.shape, strict=True)
        )
        channels, observed = np.pad(channels, [(0, 0), *margins], "edge"), np.pad(observed, margins)
        if task.clipped:
            for channel in channels:
                _declip(task, channel, observed, kappa, pulse)
        return cls(task, region, luma_and_chroma(channels), observed, (rows, columns))

    def refinements(self, kappa: float) -> list[Refinement]:
        """Return a cold start for each plane."""
        task = self.task
        return [
            Refinement(plane, self.observed, task.kernel, task.boundary, weight)
            for plane, weight in zip(self.planes, task.plane_kappas(kappa), strict=True)
        ]

    def solution(self, estimates: Sequence[Estimate]) -> Solution:
        """Join an estimate of each plane."""
        task, capture = self.task, self.task.capture
        grid = Grid.around(self.observed.shape, task.kernel.shape, task.boundary)
        planes = [grid.crop(estimate.unknown)[self.interior] for estimate in estimates]
        variations = [estimate.variation for estimate in estimates]
        return Solution(
            frozen(capture.picture(planes, self.region)),
            capture.scale**2 * sum(estimate.misfit for estimate in estimates),
            capture.scale * float(np.dot(capture.weights, variations)),
        )


def _declip(
    task: Task, channel: Array, observed: Array, kappa: float, pulse: Callable[[], object]
) -> None:
    """Raise the clipped pixels of a channel to the light that their surroundings call for.

    No sharp picture blurs to a highlight with its top cut off, and fitting one makes rings. So a
    short solve takes these pixels as lower limits, and its blur stands in for them afterwards.
    """
    capture = task.capture
    ceiling = float(capture.unit_range(np.array(_CLIPPED * capture.white)))
    clipped = observed & (channel >= ceiling)
    if clipped.any():
        weight = task.plane_kappas(kappa)[0]
        refinement = Refinement(channel, observed, task.kernel, task.boundary, weight, ceiling)
        refinement.advance(4 * task.tolerance, pulse, _DECLIPPING_STEPS)
        np.maximum(channel, refinement.blurred(), out=channel, where=clipped)
