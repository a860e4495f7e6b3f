"""One plane taken along the grid of kappas: a few are refined, and the rest are blends of those."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tvrestore.cancelling import Pulse
from tvrestore.imaging.admm.blending import blend, expected_objective
from tvrestore.imaging.admm.refinement import Estimate, Refinement

_BLEND_ERROR = 0.35  # The part of the tolerance that a blend may add.


@dataclass(frozen=True, eq=False)
class Stop:
    """The estimate for one kappa. `refinement` stands there until the sweep goes on, if it ran."""

    index: int
    estimate: Estimate
    refinement: Refinement | None = None


@dataclass(frozen=True, eq=False)
class Sweep:
    """`weights` are the plane's kappas, of which every `stride`-th is refined at the least."""

    weights: Sequence[float]
    stride: int
    tolerance: float
    pulse: Pulse

    def along(self, refinement: Refinement, start: Stop, indices: range) -> Iterator[Stop]:
        """Yield a stop for each of `indices`, which lead away from `start`."""
        for first in range(0, len(indices), self.stride):
            stop = self.refined(refinement, indices[first : first + self.stride][-1])
            yield stop
            yield from self._between(refinement, stop, start)
            start = stop

    def refined(self, refinement: Refinement, index: int) -> Stop:
        refinement.aim(self.weights[index])
        return Stop(index, refinement.advance(self.tolerance, self.pulse), refinement)

    def _between(self, refinement: Refinement, near: Stop, far: Stop) -> Iterator[Stop]:
        """Blend the kappas between two stops, or else refine the middle one and try each half."""
        span, blends = far.index - near.index, []
        ends = self.weights[near.index], self.weights[far.index]
        inner = range(near.index, far.index, 1 if span > 0 else -1)[1:]
        for index in sorted(inner, key=lambda each: abs(2 * each - near.index - far.index)):
            share = (index - near.index) / span
            estimate = blend(near.estimate, far.estimate, share)
            expected = expected_objective(near.estimate, far.estimate, ends, share)
            if (
                estimate.objective(self.weights[index])
                > (1 + _BLEND_ERROR * self.tolerance) * expected
            ):
                twin = refinement.fork()
                middle = self.refined(twin, inner[len(inner) // 2])
                yield middle
                yield from self._between(twin, middle, far)
                yield from self._between(twin, middle, near)
                return
            blends.append(Stop(index, estimate))
        yield from blends
