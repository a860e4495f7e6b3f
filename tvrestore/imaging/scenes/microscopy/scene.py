"""The scene: what it learns of the whole picture, and how it solves and judges a region."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.cancelling import Pulse
from tvrestore.errors import InputError
from tvrestore.imaging.kappa.grid import CENTRE
from tvrestore.imaging.kappa.scoreboard import Scoreboard, Solution
from tvrestore.imaging.options import Options
from tvrestore.imaging.psf.blur import UniformBlur
from tvrestore.imaging.scenes.microscopy.channel import ChannelFit
from tvrestore.imaging.scenes.microscopy.counting import Counting, learn_counting
from tvrestore.imaging.scenes.microscopy.haze import background_under_haze, lacks_haze, without_haze
from tvrestore.imaging.scenes.microscopy.resolution import core_widths, gaps
from tvrestore.imaging.scenes.scene import Finished, Scene, Solver
from tvrestore.imaging.task import Task
from tvrestore.threads import shared_among

# These were chosen on made stacks, and benchmarks/microscopy.py checks them.
_FIRST_KAPPA = {3: 0.75, 2: 0.25}  # Of the kernel's norm, in a volume and in a plane.
_BALANCE = {3: 1.89, 2: 0.87}  # The prior's cost for a degree of freedom, at a signal of 1.
_BALANCE_GROWTH = 0.22  # Its power of the squared ratio of signal to noise.
# The weight of the first kappa against that balance, above it and below it. Below it the balance
# is no sure guide: it may fall as kappa rises, on sparse spots and where mostly noise is fitted.
_TRUST_ABOVE, _TRUST_BELOW = 0.25, 2.5

_LEAST_KAPPA = 0.25  # Of the first. Below it, the errors of a real kernel show as rings.
_FILTERED_KAPPA = 2.5  # Of the usual. A filtered picture no longer fits the kernel of its lens.
_MOST_CLARITY = 120  # A real stack that is clearer than this only lost detail by a larger balance.
_COLD_STEPS = 40  # At the default tolerance. Half as many lose about 0.2 dB.
_STEPS_LIMITS = 2, 400
_STEPS_PER_DRAFT = 4
_THREADED_VOXELS = 1 << 18  # A smaller FFT would mostly wait for its threads.
_MARGIN = 8  # In widths of the kernel's core.
_TILE_GRID = 12e6  # In voxels, with margins and gaps. It takes about 1.1 GB.
_TRIAL_SIDES = 48, 96, 96
_FILTERED = (
    "The picture does not have the noise of raw counts: it seems to be smoothed, enlarged or "
    "deconvolved already. Restore the raw recording if you have it."
)
_DEHAZED = (
    "The stack seems to be deconvolved already: its noise is smooth and its haze is gone. So only "
    "the kernel's core is used. Restore the raw recording if you have it."
)


@dataclass(frozen=True, eq=False)
class _Fitted(Solution):
    """Its weights belong to its kappa, so its objective cannot be compared at any other."""

    kappa: float = math.nan

    def objective(self, kappa: float) -> float:
        return super().objective(kappa) if math.isclose(kappa, self.kappa) else math.inf


def _left_to_remove(kernel: Array, counting: Counting) -> Array:
    return without_haze(kernel) if counting.dehazed else kernel


class _ChannelSolver(Solver):
    """Solves each channel by itself."""

    def __init__(
        self, scene: "Microscopy", region: Region, blur: UniformBlur, pulse: Pulse, threads: int
    ) -> None:
        task = scene.task
        self._capture, self._region, self._pulse = task.capture, region, pulse
        steps = _COLD_STEPS * math.sqrt(Options.tolerance / max(task.options.tolerance, 1e-9))
        self._cold_steps = int(np.clip(round(steps), *_STEPS_LIMITS))
        observed = task.capture.observed[region]
        self._observed = observed
        self._threads = threads if observed.size >= _THREADED_VOXELS else 1
        self._most_kappa = scene.first_kappa()  # For the first run.
        self._fits, self._balances = [], []
        for index, counting in enumerate(scene.calibration):
            values, counting = counting.for_part(task.capture.colours[index][region], observed)
            kernel = _left_to_remove(blur.of_channel(index), counting)
            self._fits.append(ChannelFit(values, observed, kernel, task.spacing, counting))
            growth = min(counting.clarity, _MOST_CLARITY) ** _BALANCE_GROWTH
            self._balances.append(_BALANCE[observed.ndim] * growth)

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin._fits = [fit.fork() for fit in self._fits]
        return twin

    def begin(self, board: Scoreboard) -> Solution:
        kappa = float(board.kappas[CENTRE])
        for count, _ in enumerate(self._steps(kappa), 1):
            if count % _STEPS_PER_DRAFT == 0 and not board.standing.ready[CENTRE]:
                board.offer(CENTRE, _Fitted(self._picture(), math.inf, 0), ready=False)
        return self._solution(kappa)

    def solve(self, kappa: float) -> Solution:
        for _ in self._steps(kappa):
            pass
        return self._solution(kappa)

    def _steps(self, kappa: float) -> Iterator[object]:
        """Reach a large kappa by way of the usual one, under which peaks grow far sooner."""
        way = (self._most_kappa, kappa) if kappa > self._most_kappa else (kappa,)
        self._most_kappa = math.inf
        with shared_among(self._threads) as share:
            for each in way:
                runs = (fit.steps(each, self._cold_steps, self._pulse, share) for fit in self._fits)
                yield from zip(*runs, strict=True)

    def _picture(self) -> Array:
        channels = np.array([fit.picture() for fit in self._fits], self._capture.result_type)
        return self._capture.like_given(channels, self._region)

    def _solution(self, kappa: float) -> Solution:
        with shared_among(self._threads) as share:
            measures = [fit.measures(share) for fit in self._fits]
        misfits, variations, within, freedoms = np.array(measures).T
        return _Fitted(
            self._picture(),
            float(misfits.sum()),
            float(variations.sum()),
            freedom=float(freedoms.sum()),
            observations=len(self._fits) * int(np.count_nonzero(self._observed)),
            score=kappa * float(np.sum(within / self._balances)),
            kappa=kappa,
        )


class Microscopy(Scene[tuple[Region, UniformBlur]]):
    """The Poisson divergence and the weighted, steered norm of the Hessian, above the background.

    Attributes:
        calibration: how each channel counts photons. A block of a larger whole is given that of
            the whole.
    """

    working_bytes = 180
    #: For one kappa, for each voxel of a region and the gaps around it.
    solving_bytes = 115

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        kernel = task.blur.kernel
        if np.abs(kernel).sum() > 2 * kernel.sum():
            raise InputError(
                "The kernel has large negative values, and light has none. Remove its background "
                "less strongly, or choose the plain scene."
            )
        self.calibration: tuple[Counting, ...] = task.calibration or ()

    def survey(self, pulse: Pulse) -> None:
        self.calibration = self.calibration or tuple(
            self._learned(values, pulse) for values in self.task.capture.colours
        )

    def _learned(self, values: Array, pulse: Pulse) -> Counting:
        observed, kernel = self.task.capture.observed, self.task.blur.kernel
        counting = learn_counting(values, observed, self.task.sensor.saturation)
        if kernel.ndim == 2:
            return counting
        if counting.filtered and lacks_haze(values, observed, counting.background, kernel):
            return replace(counting, dehazed=True)
        background = background_under_haze(values, observed, kernel, counting, pulse)
        return replace(counting, background=background, zero=min(counting.zero, background))

    @property
    def _is_filtered(self) -> bool:
        return any(counting.filtered for counting in self.calibration)

    def prepare(
        self, region: Region, blur: UniformBlur, kappa: float, pulse: Pulse
    ) -> tuple[Region, UniformBlur]:
        return region, blur

    def solver(
        self, prepared: tuple[Region, UniformBlur], kappa: float, pulse: Pulse, threads: int
    ) -> Solver:
        return _ChannelSolver(self, *prepared, pulse, threads)

    def describe(self, finished: Finished, region: Region, options: Options) -> Finished:
        facts = {
            "values_per_photon": [counting.gain for counting in self.calibration],
            "background": [counting.background for counting in self.calibration],
        }
        dehazed = any(counting.dehazed for counting in self.calibration)
        notices = (_DEHAZED,) if dehazed else (_FILTERED,) if self._is_filtered else ()
        return replace(
            finished, notices=(*finished.notices, *notices), facts={**finished.facts, **facts}
        )

    def first_kappa(self) -> float:
        kernel = self.task.blur.kernel
        if self.calibration:
            kernel = _left_to_remove(kernel, self.calibration[0])
        usual = _FIRST_KAPPA[kernel.ndim] * float(np.linalg.norm(kernel))
        return usual * (_FILTERED_KAPPA if self._is_filtered else 1)

    def least_kappa(self) -> float:
        return self.first_kappa() * (1 if self._is_filtered else _LEAST_KAPPA)

    def score(self, solutions: Sequence[Solution]) -> float:
        """Return how far the prior's cost is from its due, and kappa from the usual one.

        The evidence for a kappa peaks where the cost is in proportion to the fit's degrees of
        freedom (MacKay, 1992). Unlike cross-validation this needs no residual, whose haze settles
        last and matters least. Kappa is in units of the noise, so the best one seldom lies far off.
        Both terms rise with kappa, and the suggestion is where they cancel.
        """
        cost = sum(solution.score for solution in solutions)
        freedom = sum(solution.freedom for solution in solutions)
        imbalance = math.log(cost / freedom) if cost > 0 and freedom > 0 else 0.0
        unusual = math.log(cast(_Fitted, solutions[0]).kappa / self.first_kappa())
        return (imbalance + unusual * (_TRUST_ABOVE if unusual > 0 else _TRUST_BELOW)) ** 2

    def margins(self) -> tuple[int, ...]:
        """Return the margins. They need not span the haze, which the gap around a tile explains."""
        widths = core_widths(self.task.blur.kernel)
        return tuple(max(math.ceil(_MARGIN * width), 16) for width in widths)

    def tile_sides(self) -> tuple[int, ...]:
        margins, space = self.margins(), self.task.capture.space
        extras = [
            2 * margin + gap
            for margin, gap in zip(margins, gaps(self.task.blur.kernel), strict=True)
        ]
        if len(space) == 2:
            return tuple(max(720, 2 * extra) for extra in extras)
        depth = min(space[0], max(128, 2 * extras[0]))  # Haze spreads far in depth: cut it seldom.
        side = int(math.sqrt(_TILE_GRID / (depth + extras[0] / 2)))
        return depth, *(max(side - extra, extra) for extra in extras[1:])

    def trial_sides(self) -> tuple[int, ...]:
        space = self.task.capture.space
        sides = np.maximum(_TRIAL_SIDES if len(space) == 3 else 256, 2 * np.array(self.margins()))
        return tuple(np.minimum(sides, space).tolist())
