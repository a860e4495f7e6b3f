"""Photon counts restored under the norm of the Hessian, by a preconditioned primal-dual method.

It minimises `divergence(Kx, counts) + kappa * sum(weights * |Hx|)` over `x >= floor`, with the
steered norm of `bends.py`. Each of the three terms has a multiplier, and the step in x is solved
exactly in Fourier space, which makes it ADMM written in its multipliers (Chambolle and Pock, 2011,
section 4.3). A widefield lens passes fine detail at a few percent of the haze, so this takes about
an eighth as many steps as `descent.py`, whose steps are the same for all frequencies.
"""

import copy
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Self

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.cancelling import Pulse
from tvrestore.imaging.photon import splitting_loops as loops
from tvrestore.imaging.photon.bends import PAIRS, add_pull_of_bends, bend_norms
from tvrestore.imaging.photon.periodic import PeriodicBlur
from tvrestore.imaging.photon.steering import steering
from tvrestore.threads import Share, alone

Single = np.float32

# Relaxations. Any below 2 converges. The first does so sooner, but its sums swing by a few percent.
HASTY, CALM = Single(1.7), Single(1)
# These set only the speed. Smaller ones sharpen sooner, larger ones settle the sums sooner.
_FIT_PENALTY = 0.12  # Of the divergence's curvature at a typical count.
_SOFT_FLOOR, _FIRM_FLOOR = 0.5, 4.0  # Of the penalty on bends.
# The penalty on bends is in units of the prior's pull over a typical signal. Bright spots need a
# hundredth of what a smooth cell needs, so it follows the estimate.
_LEAST_PENALTY, _MOST_PENALTY = 0.01, 1.0
_FIRST_PENALTY = 9  # Over the squared ratio of peak to signal.
_PULL_OVER_BEND = 5.5
_CHANGE = 2.5  # The greatest factor at a time. A steeper fall can make the steps diverge.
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
        self._floor, self._ceiling = Single(floor), Single(ceiling)
        self._unit = 1 / (signal * float(signal + floor) ** 0.5)
        self._fit_penalty = _FIT_PENALTY / (signal + floor)
        peak = max(float(start.max()) - floor, signal)
        self._bend_penalty = float(
            np.clip(_FIRST_PENALTY * (signal / peak) ** 2, _LEAST_PENALTY, _MOST_PENALTY)
        )
        self._floor_penalty = _SOFT_FLOOR
        around = [(at.start, n - at.stop) for at, n in zip(blur.frame, blur.shape, strict=True)]
        self._point = np.pad(np.maximum(start, floor, dtype=Single, order="C"), around, "edge")
        self._blurred = blur.onto_frame(self._point)
        self._fit_dual = np.zeros_like(self._counts)
        self._floor_dual = np.zeros(blur.shape, Single)
        self._bend_duals = np.zeros((len(blur.hessian.taps), self._point.size), Single)
        self._steering = np.empty((len(PAIRS), 0), Single)
        self._kappa, self.relaxation = 0.0, HASTY
        #: Those of the prior. The outermost layer, whose differences would wrap, must keep 0.
        self.weights = np.zeros(blur.shape, Single)
        self.weights[(slice(1, -1),) * counts.ndim] = 1

    def fork(self) -> Self:
        """Return a twin that goes its own way from here."""
        return copy.deepcopy(self, {id(part): part for part in (self._blur, self._counts)})

    def steps(self, kappa: float, pulse: Pulse, share: Share = alone) -> Iterator[None]:
        """Take a step towards the minimum for this kappa each time that one is asked for.

        The penalties follow kappa, and so does the pull of the bends. That of the floor mostly
        answers the counts, so it is kept.
        """
        if self._kappa:
            self._floor_dual *= Single(self._kappa / kappa)
        self._kappa = kappa
        blur, fit = self._blur, self._fit_penalty
        pulls = fit_pull, pull = np.empty_like(self._counts), np.empty_like(self._point)
        rooms = blur.room(), blur.room()
        point, reach = self._point.ravel(), int(blur.hessian.offsets[-1])

        def pull_of_counts(first: int, last: int) -> None:
            arrays = self._blurred, self._fit_dual, self._counts, fit_pull
            blurred, dual, counts, out = (each.ravel()[first:last] for each in arrays)
            loops.pull_of_counts(
                blurred, dual, counts, out, Single(1 / fit), self._ceiling, self.relaxation
            )

        def pull_of_floor(first: int, last: int) -> None:
            part, dual, out = (each.ravel()[first:last] for each in (point, self._floor_dual, pull))
            loops.pull_of_floor(
                part, dual, out, self._floor, Single(self._floor_penalty), self.relaxation
            )

        def pull_of_bends(first: int, last: int) -> None:
            arrays = point, self._bend_duals, self.weights.ravel(), self._steering, pull.ravel()
            radius = Single(1 / (self._bend_penalty * self._unit))
            add_pull_of_bends(*arrays, first, last, *blur.hessian, radius, self.relaxation)

        def bends_within(first: int, last: int) -> None:
            # Neighbouring parts must not add to one voxel at once, so their seams come after.
            inner = min(first + 2 * reach, last) if first else 0
            pull_of_bends(inner, last)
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
                pull_of_bends(*seam)
            bend = self._bend_penalty * self._unit * kappa
            weights = bend / fit, self._floor_penalty, float(self.relaxation)
            blur.step(pulls, (self._blurred, self._point), weights, rooms, share)
            yield

    def steer(self, calm: float, share: Share = alone) -> None:
        """From now on, charge more for bends along the estimate's structure, and less across it."""
        if not self._steering.size:
            self._steering = np.empty((len(PAIRS), self._point.size), Single)
        steering(self.estimate() + 1, self._blur.spacing, calm, self._steering, share)

    def favour_bright(self, share: Share = alone) -> None:
        """Move the penalty towards the ratio of the prior's pull to the bends where they are large.

        Empty space has no bends, so the amount of it does not matter.
        """
        frame = self._blur.frame
        bends = self._bends(self.estimate(), share)[frame]
        cost, squares = (
            float(np.sum(each * bends, dtype=np.float64)) for each in (self.weights[frame], bends)
        )
        if squares > 0:
            self._move_penalties(_PULL_OVER_BEND * cost / squares / self._unit, _SOFT_FLOOR)

    def favour_dim(self) -> None:
        """Raise the penalties, so that what is faint settles while the peaks keep their height."""
        self._move_penalties(_MOST_PENALTY, _FIRM_FLOOR)

    def _move_penalties(self, bend: float, floor: float) -> None:
        def towards(wanted: float, old: float) -> float:
            return min(max(wanted, old / _CHANGE), old * _CHANGE)

        bend = towards(min(max(bend, _LEAST_PENALTY), _MOST_PENALTY), self._bend_penalty)
        least = self._bend_penalty * self._floor_penalty / (_CHANGE * bend)  # It falls with `bend`.
        floor = max(towards(floor, self._floor_penalty), least)
        if bend != self._bend_penalty:
            self._bend_duals *= Single(self._bend_penalty / bend)
        self._floor_dual *= Single(self._bend_penalty * self._floor_penalty / (bend * floor))
        self._bend_penalty, self._floor_penalty = bend, floor

    def estimate(self, region: Region = ()) -> Array:
        """Return a region of the grid as it now stands, at or above the floor."""
        values = self._point[region] + self._floor_dual[region]
        return np.maximum(values, self._floor, out=values)

    def measures(self, share: Share = alone) -> tuple[float, Array, Array]:
        """Return the estimate's divergence from the counts, its blur, and its Hessian's norm."""
        point = self.estimate()
        blurred = self._blur.onto_frame(point, share)
        misfit = loops.divergence(blurred.ravel(), self._counts.ravel(), self._ceiling)
        return misfit, blurred, self._bends(point, share)

    def _bends(self, point: Array, share: Share = alone) -> Array:
        norms = np.zeros_like(point)
        arrays = point.ravel(), self._steering, norms.ravel(), *self._blur.hessian
        share(partial(bend_norms, *arrays), point.size)
        return norms
