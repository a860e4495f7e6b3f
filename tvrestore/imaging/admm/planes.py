"""A region of a task as planes that are ready to solve, and solutions as pictures again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array, Region, bounded, frozen
from tvrestore.cancelling import Pulse
from tvrestore.imaging.admm.refinement import Estimate, HeadStart, Refinement
from tvrestore.imaging.kappa.scoreboard import Solution
from tvrestore.imaging.picture.capture import luma_and_chroma
from tvrestore.imaging.task import Task
from tvrestore.operators.convolution import Grid
from tvrestore.threads import thread_pool

_CLIPPED = 250 / 255  # JPEG's ripples leave a clipped area a few levels below white.
_RHO_FACTORS = (1.0, 1.6, 1.6)  # Chroma has wider flat regions, which a larger rho levels sooner.
_DECLIPPING_STEPS = 60
_LEAST_KAPPA = 1e-12  # Of the picture's range. Below it, float32 holds no useful step.


@dataclass(frozen=True, eq=False)
class Planes:
    """Luma and chroma of a region, in unit range.

    Attributes:
        interior: where the region lies in `values`. Where the zero boundary is not the picture's
            own, a margin of unobserved pixels makes it a free one.
    """

    task: Task
    region: Region
    kernel: Array
    values: Array
    observed: Array
    interior: Region

    @classmethod
    def of(cls, task: Task, region: Region, kernel: Array, kappa: float, pulse: Pulse) -> "Planes":
        capture, region = task.capture, bounded(region, task.capture.space)
        channels, observed = capture.channels(region), capture.observed[region]
        margins = []
        for span, length, reach in zip(region, capture.space, kernel.shape, strict=True):
            width = reach // 2 if task.options.boundary == "zero" else 0
            margins.append((width * (span.start > 0), width * (span.stop < length)))
        inner = tuple(slice(m[0], m[0] + n) for m, n in zip(margins, observed.shape, strict=True))
        channels, observed = np.pad(channels, [(0, 0), *margins], "edge"), np.pad(observed, margins)
        if task.options.clipped:
            for channel in channels:
                _declip(task, kernel, channel, observed, kappa, pulse)
        return cls(task, region, kernel, luma_and_chroma(channels), observed, inner)

    def weights(self, kappa: float) -> list[float]:
        """Return the weight of TV in each plane."""
        unit = _unit_kappa(self.task, self.kernel, kappa)
        return [unit * weight for weight in self.task.capture.weights]

    def refinements(self, kappa: float, starts: Sequence[HeadStart] = ()) -> list[Refinement]:
        """Return a start for each plane: a cold one, unless a similar run has left its own."""
        boundary = self.task.options.boundary

        def cold(plane: Array, weight: float, factor: float) -> Refinement:
            return Refinement(
                plane, self.observed, self.kernel, boundary, weight, rho_factor=factor
            )

        with thread_pool(len(self.values)) as pool:
            refinements = list(pool.map(cold, self.values, self.weights(kappa), _RHO_FACTORS))
        for refinement, start in zip(refinements, starts, strict=False):
            refinement.take_up(start)
        return refinements

    def picture(self, planes: Sequence[Array]) -> Array:
        """Return restored planes as a picture of the region."""
        return frozen(self.task.capture.from_planes(planes, self.region))

    def solution(self, estimates: Sequence[Estimate]) -> Solution:
        """Join an estimate of each plane."""
        capture = self.task.capture
        grid = Grid.around(self.observed.shape, self.kernel.shape, self.task.options.boundary)
        planes = [grid.crop(estimate.unknown)[self.interior] for estimate in estimates]
        variations = [estimate.variation for estimate in estimates]
        return Solution(
            self.picture(planes),
            capture.scale**2 * sum(estimate.misfit for estimate in estimates),
            capture.scale * float(np.dot(capture.weights, variations)),
            freedom=sum(estimate.regions for estimate in estimates),
            observations=len(estimates) * int(np.count_nonzero(self.observed)),
        )


def _unit_kappa(task: Task, kernel: Array, kappa: float) -> float:
    # This exceeds the dual norm of the gradient at zero, so from here on the solution is flat.
    flat = 2 * np.abs(kernel).sum() * max(np.add(task.capture.space, kernel.shape))
    return float(np.clip(kappa / task.capture.scale, _LEAST_KAPPA, flat))


def _declip(
    task: Task, kernel: Array, channel: Array, observed: Array, kappa: float, pulse: Pulse
) -> None:
    """Raise the clipped pixels of a channel to the light that their surroundings call for.

    No sharp picture blurs to a highlight with its top cut off, and fitting one makes rings. So a
    short solve takes these pixels as lower limits, and its blur stands in for them afterwards.
    """
    capture, options = task.capture, task.options
    level = _CLIPPED * (task.sensor.saturation or capture.white)
    ceiling = float(capture.unit_range(np.array(level)))
    clipped = observed & (channel >= ceiling)
    if clipped.any():
        weight = _unit_kappa(task, kernel, kappa)
        refinement = Refinement(channel, observed, kernel, options.boundary, weight, ceiling)
        refinement.advance(4 * options.tolerance, pulse, _DECLIPPING_STEPS)
        np.maximum(channel, refinement.blurred(), out=channel, where=clipped)
