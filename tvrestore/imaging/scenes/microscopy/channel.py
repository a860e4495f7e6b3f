"""One channel of a region, solved in photons from one kappa to the next."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.photon.periodic import PeriodicBlur
from tvrestore.imaging.photon.splitting import CALM, HASTY, PoissonSplitting
from tvrestore.imaging.scenes.microscopy.counting import Counting
from tvrestore.imaging.scenes.microscopy.resolution import gaps, prior_spacing
from tvrestore.threads import Share, alone

_OCTAVE = 0.3  # The steps for a doubling of kappa, as a part of those for a cold start.
_STEPS_PER_WEIGHING = 3
_STEPS_PER_STEERING = 12
# Slopes that noise could make must not steer, or it would be drawn out into false threads. They
# grow as kappa falls, and as the kernel spreads the light.
_CALM = 0.015
_BEYOND = 0.25  # Of the weights, around the frame. More would push its light into the frame.
_SHARPENING = 0.7  # The part of the steps whose pace suits the bright structure.
_LEAST_SHARPENING = 6  # In steps. The few between neighbouring kappas keep to that pace.
_SETTLING = 0.2  # The part of the steps that takes the calm relaxation.
_DIMMEST = 1  # In photons. It bounds the weights where the background is black.
_STIFFNESSES = np.logspace(-7, 5, 25)
_SAMPLES = 1 << 16  # Of voxels, which is enough for a mean.


class Measures(NamedTuple):
    """The two terms of the objective, then the second and the degrees of freedom on the frame."""

    misfit: float
    variation: float
    variation_within: float
    freedom: float


class ChannelFit:
    """The fit of one channel.

    Each bend counts in proportion to 1 / sqrt(light) at its place, as the noise does. So bright
    structure keeps its peaks and the dark around it is calm. A bend along a thread or a wall counts
    more than one across it. The weights and the directions follow the estimate.
    """

    def __init__(
        self,
        values: Array,
        observed: Array,
        kernel: Array,
        spacing: Sequence[float],
        counting: Counting,
    ) -> None:
        """`values` has no gaps: those that are not `observed` hold a guess."""
        self._counting, self._kappa, self._taken = counting, math.nan, 0
        start = np.maximum(counting.photons(values), 0, dtype=np.float32)
        counts = start if observed.all() else np.where(observed, start, np.nan)
        self._floor, ceiling = counting.photons(np.array([counting.background, counting.ceiling]))
        self._calm = _CALM * float(np.linalg.norm(kernel))
        spacing = prior_spacing(kernel, spacing)
        self._blur = PeriodicBlur(kernel, values.shape, gaps(kernel), spacing)
        self._method = PoissonSplitting(
            self._blur, counts, start, self._floor, counting.signal, ceiling
        )

    def fork(self) -> Self:
        """Return a twin that goes its own way from here."""
        twin = copy.copy(self)
        twin._method = self._method.fork()
        return twin

    def steps(
        self, kappa: float, cold_steps: int, pulse: Pulse, share: Share = alone
    ) -> Iterator[None]:
        """Solve for a kappa, and yield after each step. A kappa near the last one takes fewer."""
        part = min(1, _OCTAVE * abs(math.log2(kappa / self._kappa)))  # 1 for NaN.
        self._kappa, steps = kappa, self._method.steps(kappa, pulse, share)
        count = 2 * math.ceil(part * cold_steps / 2 - 0.01)  # They overshoot by turns.
        for index in range(count):
            is_settling = index >= (1 - _SETTLING) * count
            self._method.relaxation = CALM if is_settling else HASTY
            self._taken += 1
            if self._taken % _STEPS_PER_STEERING == 0:
                self._method.steer(self._calm / kappa**2, share)
            if index % _STEPS_PER_WEIGHING == 0:
                self._weigh()
                if index >= max(_SHARPENING * count, _LEAST_SHARPENING):
                    self._method.favour_dim()
                elif index or part < 1:  # At a cold start the bends are those of the noise.
                    self._method.favour_bright(share)
            yield next(steps)

    def picture(self) -> Array:
        """Return the frame in the units of the values."""
        return self._in_values(self._method.estimate(self._blur.frame))

    def blurred(self) -> Array:
        """Return the values that the estimate would be recorded as."""
        return self._in_values(self._method.measures()[1])

    def _in_values(self, photons: Array) -> Array:
        above = photons - np.float32(self._floor)
        return self._counting.background + self._counting.gain * above.astype(np.float64)

    def measures(self, share: Share = alone) -> Measures:
        """Measure the estimate.

        Near a voxel, the fit acts as a linear filter with the stiffness of the prior there. The
        degrees of freedom are the traces of those filters, over the voxels above the floor.
        """
        frame, weights = self._blur.frame, self._method.weights
        misfit, blurred, bends = self._method.measures(share)
        costs = weights * bends
        lit = np.flatnonzero(self._method.estimate(frame) > np.float32(self._floor))
        some = np.unravel_index(lit[:: 1 + lit.size // _SAMPLES], blurred.shape)
        stiffness = self._kappa * weights[frame][some] * blurred[some] / (bends[frame][some] + 1e-9)
        traces = np.interp(np.log(stiffness.clip(1e-9)), np.log(_STIFFNESSES), self._traces())
        freedom = lit.size * float(traces.mean()) if lit.size else 0.0
        variations = (float(part.sum(dtype=np.float64)) for part in (costs, costs[frame]))
        return Measures(misfit, next(variations), next(variations), freedom)

    def _traces(self) -> Array:
        """Return the trace for each voxel of the filter with each of the stiffnesses."""
        power, bends = self._blur.samples
        stiffnesses = _STIFFNESSES.astype(np.float32)
        return np.array([np.mean(power / (power + each * bends + 1e-20)) for each in stiffnesses])

    def _weigh(self) -> None:
        """Take the weights from the mean light in squares of 3 x 3."""
        light = self._method.estimate()
        inner = (slice(1, -1),) * light.ndim
        light = light[inner[:-2]]
        light = light[..., :-2, :] + light[..., 1:-1, :] + light[..., 2:, :]
        light = light[..., :-2] + light[..., 1:-1] + light[..., 2:]
        light += 9 * _DIMMEST
        np.divide(3 * _BEYOND, np.sqrt(light, out=light), out=self._method.weights[inner])
        self._method.weights[self._blur.frame] /= _BEYOND
