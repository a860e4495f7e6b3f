"""Photon counts restored under the norm of the Hessian, by a preconditioned primal-dual method.

It minimises `divergence(Kx, counts) + kappa * sum(weights * |Hx|)` over `x >= floor`. Each of the
three terms has a multiplier, and the step in x is solved exactly in Fourier space, which makes it
ADMM written in its multipliers (Chambolle and Pock, 2011, section 4.3). A widefield lens passes
fine detail at a few percent of the haze, so this takes about an eighth as many steps as
`descent.py`, whose steps are the same for all frequencies.
"""

import copy
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Self

import numpy as np
from scipy import fft

from tvrestore.arrays import Array, Region
from tvrestore.cancelling import Pulse
from tvrestore.imaging.photon import splitting_loops as loops
from tvrestore.imaging.photon.convolution import cropped_inverse, padded_spectrum
from tvrestore.imaging.photon.prior import flat_differences

Single = np.float32

# These set only the speed. Smaller ones sharpen sooner, larger ones settle the sums sooner.
_FIT_PENALTY = 0.2  # Of the divergence's curvature at a typical count.
_BEND_PENALTY = 0.12  # Of the prior's pull over a typical signal.
_FLOOR_PENALTY = 4.0  # Of the penalty on bends.


class PeriodicBlur:
    """A kernel on a periodic grid around a frame. What lies in the gap shines into both sides.

    Attributes:
        shape, frame: the grid, and where the frame lies in it.
        spectrum: the kernel's, shifted so that the blurred frame starts at the grid's origin.
        bends: no less than the spectrum of H'H, for differences per unit of `spacing`.
    """

    def __init__(
        self, kernel: Array, frame: Sequence[int], gaps: Sequence[int], spacing: Sequence[float]
    ) -> None:
        self.shape = tuple(
            fft.next_fast_len(length + max(gap, 4), real=True)
            for length, gap in zip(frame, gaps, strict=True)
        )
        starts = [(period - length) // 2 for period, length in zip(self.shape, frame, strict=True)]
        self.frame: Region = tuple(slice(at, at + n) for at, n in zip(starts, frame, strict=True))
        places = [
            (np.arange(side) - side // 2 - start) % period
            for side, start, period in zip(kernel.shape, starts, self.shape, strict=True)
        ]
        folded = np.zeros(self.shape, Single)
        np.add.at(folded, np.ix_(*places), kernel.astype(Single))
        self.spectrum = fft.rfftn(folded)
        waves = [
            (2 * np.sin(np.pi * np.arange(count) / period, dtype=Single) / Single(step)) ** 2
            for count, period, step in zip(self.spectrum.shape, self.shape, spacing, strict=True)
        ]
        self.bends = reduce(np.add.outer, waves) ** 2
        self.differences = flat_differences(self.shape, spacing, first=0, second=1)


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
        around = [(at.start, n - at.stop) for at, n in zip(blur.frame, blur.shape, strict=True)]
        self._point = np.pad(np.maximum(start, floor, dtype=Single), around, "edge")
        self._blurred = self._onto_frame(fft.rfftn(self._point))
        self._fit_dual = np.zeros_like(self._counts)
        self._floor_dual = np.zeros(blur.shape, Single)
        self._bend_duals = np.zeros((len(blur.differences[1]), self._point.size), Single)
        #: Those of the prior. The outermost layer, whose differences would wrap, must keep 0.
        self.weights = np.zeros(blur.shape, Single)
        self.weights[(slice(1, -1),) * counts.ndim] = 1

    def fork(self) -> Self:
        """Return a twin that goes its own way from here."""
        return copy.deepcopy(self, {id(part): part for part in (self._blur, self._counts)})

    def steps(self, kappa: float, pulse: Pulse) -> Iterator[None]:
        """Take a step towards the minimum for this kappa each time that one is asked for.

        The penalty on bends follows kappa, and so do the multipliers that are stored over it.
        """
        blur, fit = self._blur, self._fit_penalty
        bend = _BEND_PENALTY * kappa / (self._signal * (self._signal + float(self._floor)) ** 0.5)
        while True:
            pulse()
            fit_pull = loops.pull_of_counts(
                self._blurred.ravel(),
                self._fit_dual.ravel(),
                self._counts.ravel(),
                Single(1 / fit),
                self._ceiling,
            )
            pull = loops.pull_of_floor(
                self._point.ravel(), self._floor_dual.ravel(), self._floor, Single(_FLOOR_PENALTY)
            )
            loops.add_pull_of_bends(
                self._point.ravel(),
                self._bend_duals,
                self.weights.ravel(),
                pull,
                *blur.differences,
                Single(kappa / bend),
            )
            move = fft.rfftn(pull.reshape(blur.shape))
            del pull
            blurred_move = padded_spectrum(fit_pull.reshape(self._counts.shape), blur.shape)
            loops.solve_move(
                blurred_move.ravel().view(Single),
                move.ravel().view(Single),
                blur.spectrum.ravel().view(Single),
                blur.bends.ravel(),
                Single(bend / fit),
                Single(_FLOOR_PENALTY),
            )
            self._blurred -= cropped_inverse(blurred_move, blur.shape, self._counts.shape)
            self._point -= cropped_inverse(move, blur.shape, blur.shape)
            del move, blurred_move, fit_pull
            yield

    def estimate(self, region: Region = ()) -> Array:
        """Return a region of the grid as it now stands, at or above the floor."""
        values = self._point[region] + self._floor_dual[region]
        return np.maximum(values, self._floor, out=values)

    def measures(self) -> tuple[float, Array, Array]:
        """Return the estimate's divergence from the counts, its blur, and its Hessian's norm."""
        point = self.estimate()
        blurred = self._onto_frame(fft.rfftn(point))
        misfit = loops.divergence(blurred.ravel(), self._counts.ravel(), self._ceiling)
        bends = loops.bend_norms(point.ravel(), *self._blur.differences)
        return misfit, blurred, bends.reshape(point.shape)

    def _onto_frame(self, spectrum: Array) -> Array:
        spectrum *= self._blur.spectrum
        return cropped_inverse(spectrum, self._blur.shape, self._counts.shape)
