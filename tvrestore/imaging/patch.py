"""A region of a job as planes that are ready to solve, and solutions as pictures again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.imaging.capture import WHOLE, Region, luma_and_chroma
from tvrestore.imaging.job import Job
from tvrestore.imaging.refinement import Estimate, Refinement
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
class Patch:
    """Luma and chroma of a region, in unit range.

    Attributes:
        interior: where the region lies in `planes`. Where the zero boundary is not the picture's
            own, a margin of unobserved pixels makes it a free one.
    """

    job: Job
    region: Region
    planes: Array
    observed: Array
    interior: Region

    @classmethod
    def of(
        cls, job: Job, kappa: float, pulse: Callable[[], object], region: Region = WHOLE
    ) -> "Patch":
        capture = job.capture
        channels, observed = capture.channels(region), capture.observed[region]
        margins = []
        for side, length, reach in zip(region, capture.shape, job.kernel.shape, strict=False):
            start, stop, _ = side.indices(length)
            width = reach // 2 if job.boundary == "zero" else 0
            margins.append((width * (start > 0), width * (stop < length)))
        rows, columns = (
            slice(m[0], m[0] + n) for m, n in zip(margins, observed.shape, strict=True)
        )
        channels, observed = np.pad(channels, [(0, 0), *margins], "edge"), np.pad(observed, margins)
        if job.clipped:
            for channel in channels:
                _declip(job, channel, observed, kappa, pulse)
        return cls(job, region, luma_and_chroma(channels), observed, (rows, columns))

    def refinements(self, kappa: float) -> list[Refinement]:
        """Return a cold start for each plane."""
        job = self.job
        return [
            Refinement(plane, self.observed, job.kernel, job.boundary, weight)
            for plane, weight in zip(self.planes, job.plane_kappas(kappa), strict=True)
        ]

    def solution(self, estimates: Sequence[Estimate]) -> Solution:
        """Join an estimate of each plane."""
        job, capture = self.job, self.job.capture
        grid = Grid.around(self.observed.shape, job.kernel.shape, job.boundary)
        planes = [grid.crop(estimate.unknown)[self.interior] for estimate in estimates]
        variations = [estimate.variation for estimate in estimates]
        return Solution(
            frozen(capture.picture(planes, self.region)),
            capture.scale**2 * sum(estimate.misfit for estimate in estimates),
            capture.scale * float(np.dot(capture.weights, variations)),
        )


def _declip(
    job: Job, channel: Array, observed: Array, kappa: float, pulse: Callable[[], object]
) -> None:
    """Raise the clipped pixels of a channel to the light that their surroundings call for.

    No sharp picture blurs to a highlight with its top cut off, and fitting one makes rings. So a
    short solve takes these pixels as lower limits, and its blur stands in for them afterwards.
    """
    capture = job.capture
    ceiling = float(capture.unit_range(np.array(_CLIPPED * capture.white)))
    clipped = observed & (channel >= ceiling)
    if clipped.any():
        weight = job.plane_kappas(kappa)[0]
        refinement = Refinement(channel, observed, job.kernel, job.boundary, weight, ceiling)
        refinement.advance(4 * job.tolerance, pulse, _DECLIPPING_STEPS)
        np.maximum(channel, refinement.blurred(), out=channel, where=clipped)
