"""Photon counts restored under the norm of the Hessian, by a preconditioned primal-dual method.

It minimises `divergence(Kx, counts) + kappa * sum(weights * |Hx|)` over `x >= floor`. Each of the
three terms has a multiplier, and the step in x is solved exactly in Fourier space, which makes it
ADMM written in its multipliers (Chambolle and Pock, 2011, section 4.3). A widefield lens passes
fine detail at a few percent of the haze, so this takes about an eighth as many steps as
`descent.py`, whose steps are the same for all frequencies.
"""

import copy
from collections.abc import Iterator
from itertools import count
from typing import Self

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.cancelling import Pulse
from tvrestore.imaging.photon import splitting_loops as loops
from tvrestore.imaging.photon.periodic import PeriodicBlur
from tvrestore.threads import Share, alone

Single = np.float32

# Relaxations. Any below 2 converges. The first does so sooner, but its sums swing by a few percent.
HASTY, CALM = Single(1.7), Single(1)
# These set only the speed. Smaller ones sharpen sooner, larger ones settle the sums sooner.
_FIT_PENALTY = 0.12  # Of the divergence's curvature at a typical count.
_BEND_PENALTY = 0.12  # Of the prior's pull over a typical signal.
_PEAK, _LEAST_BEND = 20, 0.4  # A higher peak over that signal is a point, and needs a lower one.
_FLOOR_PENALTY = 2.0  # Of the penalty on bends.
_RENEWED = 100  # Steps, after which rounding has parted the blurred frame from the point a little.


class PoissonSplitting:
    """The state of the method, which may go on from one kappa to the next.

    Args:
        counts: photons on the frame. NaN is unobserved, and `ceiling` or more is saturated.
        start: a first guess on the frame, without gaps.
        signal: a typical height above `floor`.
    """

    def __init__(
        self,
        blur: PeriodicBlur,
        counts: Array,
        start: Array,
        floor: float,
        signal: float,
        ceiling: float = np.inf,
    ) -> None:
        self._blur, self._counts = blur, np.ascontiguousarray(counts, Single)
        self._floor, self._ceiling, self._signal = Single(floor), Single(ceiling), signal
        self._fit_penalty = _FIT_PENALTY / (signal + floor)
        peak = max(float(start.max()) - floor, signal)
        self._bend_penalty = _BEND_PENALTY * float(np.clip(_PEAK * signal / peak, _LEAST_BEND, 1))
        around = [(at.start, n - at.stop) for at, n in zip(blur.frame, blur.shape, strict=True)]
        self._point = np.pad(np.maximum(start, floor, dtype=Single, order="C"), around, "edge")
        self._blurred = blur.onto_frame(self._point)
        self._fit_dual = np.zeros_like(self._counts)
        self._floor_dual = np.zeros(blur.shape, Single)
        self._bend_duals = np.zeros((len(blur.differences[1]), self._point.size), Single)
        self.relaxation = HASTY
        #: Those of the prior. The outermost layer, whose differences would wrap, must keep 0.
        self.weights = np.zeros(blur.shape, Single)
        self.weights[(slice(1, -1),) * counts.ndim] = 1

    def fork(self) -> Self:
        """Return a twin that goes its own way from here."""
        return copy.deepcopy(self, {id(part): part for part in (self._blur, self._counts)})

    def steps(self, kappa: float, pulse: Pulse, share: Share = alone) -> Iterator[None]:
        """Take a step towards the minimum for this kappa each time that one is asked for.

        The penalty on bends follows kappa, and so do the multipliers that are stored over it.
        """
        blur, fit = self._blur, self._fit_penalty
        bend = (
            self._bend_penalty * kappa / (self._signal * (self._signal + float(self._floor)) ** 0.5)
        )
        pulls = fit_pull, pull = np.empty_like(self._counts), np.empty_like(self._point)
        rooms, radius = (blur.room(), blur.room()), Single(kappa / bend)
        point, reach = self._point.ravel(), int(blur.differences[0][-1])

        def pull_of_counts(first: int, last: int) -> None:
            arrays = self._blurred, self._fit_dual, self._counts, fit_pull
            blurred, dual, counts, out = (each.ravel()[first:last] for each in arrays)
            loops.pull_of_counts(
                blurred, dual, counts, out, Single(1 / fit), self._ceiling, self.relaxation
            )

        def pull_of_floor(first: int, last: int) -> None:
            part, dual, out = (each.ravel()[first:last] for each in (point, self._floor_dual, pull))
            loops.pull_of_floor(
                part, dual, out, self._floor, Single(_FLOOR_PENALTY), self.relaxation
            )

        def add_pull_of_bends(first: int, last: int) -> None:
            arrays = point, self._bend_duals, self.weights.ravel(), pull.ravel()
            loops.add_pull_of_bends(
                *arrays, first, last, *blur.differences, radius, self.relaxation
            )

        def bends_within(first: int, last: int) -> None:
            # Neighbouring parts must not add to one voxel at once, so their seams come after.
            inner = min(first + 2 * reach, last) if first else 0
            add_pull_of_bends(inner, last)
            seams.append((first, inner))

        for step in count(1):
            pulse()
            if step % _RENEWED == 0:
                self._blurred = blur.onto_frame(self._point, share)
            seams: list[tuple[int, int]] = []
            share(pull_of_counts, fit_pull.size)
            share(pull_of_floor, pull.size)
            share(bends_within, pull.size)
            for seam in sorted(seams):
                add_pull_of_bends(*seam)
            weights = bend / fit, _FLOOR_PENALTY, float(self.relaxation)
            blur.step(pulls, (self._blurred, self._point), weights, rooms, share)
            yield

    def estimate(self, region: Region = ()) -> Array:
        """Return a region of the grid as it now stands, at or above the floor."""
        values = self._point[region] + self._floor_dual[region]
        return np.maximum(values, self._floor, out=values)

    def measures(self) -> tuple[float, Array, Array]:
        """Return the estimate's divergence from the counts, its blur, and its Hessian's norm."""
        point = self.estimate()
        blurred = self._blur.onto_frame(point)
        misfit = loops.divergence(blurred.ravel(), self._counts.ravel(), self._ceiling)
        bends = loops.bend_norms(point.ravel(), *self._blur.differences)
        return misfit, blurred, bends.reshape(point.shape)
