"""Photos: leave out what the kernel cannot explain, solve by COCndGM, and bring back detail."""

import math
from dataclasses import replace

import numpy as np

from tvrestore.arrays import Region
from tvrestore.cancelling import Pulse
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.kappa.scoreboard import Solution
from tvrestore.imaging.options import Options
from tvrestore.imaging.psf.blur import UniformBlur
from tvrestore.imaging.scenes.photo.detail import natural_detail
from tvrestore.imaging.scenes.photo.prepared import PhotoPlanes, prepared_planes
from tvrestore.imaging.scenes.photo.ringing import without_ripples
from tvrestore.imaging.scenes.photo.survey import Survey
from tvrestore.imaging.scenes.plain import PlaneSolver
from tvrestore.imaging.scenes.scene import Finished, Scene, Solver
from tvrestore.operators.convolution import Grid

SHARP, RINGING = "sharp parts", "ringing"

_GRAIN = 0.5  # Of a camera's own noise is kept, without which skin looks like wax.
_LOOSENESS = 3  # Times the tolerance is added where the model is far less exact than that.
_HELD = 0.6  # Of each octave below the suggested kappa, the finish does not follow.
_SMOOTHING = 2  # Octaves above it, over which calm places lose their grain too.
_VOTES_REACH = 48  # Bins over which a place hears its neighbours.
_NOTED, _MOST = 0.02, 0.6  # Of the picture: what is worth a notice, and what speaks of the kernel.


class _PilotSolver(PlaneSolver):
    """The 25 results keep their tolerance. A lone one only guides the finish, and stops sooner."""

    def __init__(self, planes: Planes, looseness: float, pulse: Pulse, threads: int) -> None:
        super().__init__(planes, pulse, threads)
        task = planes.task
        tolerance = max(task.options.tolerance, min(looseness * task.options.tolerance, 0.1))
        loose = replace(task, options=replace(task.options, tolerance=tolerance))
        self._lone = PlaneSolver(replace(planes, task=loose), pulse, threads)

    def solve(self, kappa: float) -> Solution:
        return self._lone.solve(kappa)


class Photo(Scene[PhotoPlanes]):
    """For noise that is not white, clipped lights, and a kernel that is not exact.

    Kappa is read off the noise. Cross-validation would take a camera's grain for detail.
    """

    searches = False
    working_bytes = 600

    def survey(self, pulse: Pulse) -> None:
        self._survey = Survey.of(self.task)

    def first_kappa(self) -> float:
        capture, survey = self.task.capture, self._survey
        return survey.model.strength * survey.gain * len(capture.colours) ** 0.5 * capture.scale

    def least_kappa(self) -> float:
        return self.first_kappa()

    def margins(self) -> tuple[int, ...]:
        # A photo's echoes die sooner than those of the plain model, whose kappa is lower.
        side, least = max(self.task.blur.kernel.shape), min(self._survey.binning.side, 2)
        return (max(18 + side + min(side // 2, 30), least * _VOTES_REACH),) * 2

    def tile_sides(self) -> tuple[int, ...]:
        # Bins make a tile cheap, but its pixels still take memory.
        growth = 1.5 if self._survey.binning.side > 1 else 1
        return tuple(round(growth * side) for side in super().tile_sides())

    def prepare(self, region: Region, blur: UniformBlur, kappa: float, pulse: Pulse) -> PhotoPlanes:
        return prepared_planes(self.task, self._survey, region, blur.kernel, pulse)

    def solver(self, prepared: PhotoPlanes, kappa: float, pulse: Pulse, threads: int) -> Solver:
        return _PilotSolver(prepared, 1 + _LOOSENESS * self._survey.inexact, pulse, threads)

    def finish(
        self,
        prepared: PhotoPlanes,
        solution: Solution,
        kappa: float,
        options: Options,
        pulse: Pulse,
    ) -> Finished:
        observed, kernel, inexact = prepared.observed, prepared.kernel, self._survey.inexact
        pilot, *chroma = solution.parts
        octaves = math.log2(kappa) - math.log2(self.first_kappa())
        daring, smoothing = max(-octaves, 0), min(max(octaves / _SMOOTHING, 0), 1)
        noise = self._survey.noise_for(prepared.weights(kappa * 2 ** (_HELD * daring))[0])
        luma = natural_detail(pilot, prepared.values[0], observed, kernel, noise, pulse)
        grid = Grid.around(observed.shape, kernel.shape, "free")
        planes = np.array([luma, *map(grid.crop, chroma)], np.float32)
        planes, rings = without_ripples(planes, kernel, 1 - inexact)
        rings *= max(1 - daring, 0)  # Noise then passes for ripples, and is what was asked for.
        firmness = np.maximum(prepared.lamps, inexact)
        planes[0] += firmness * (np.clip(planes[0], *prepared.plausible) - planes[0])
        kept = np.maximum(rings, np.float32(1 - smoothing) * prepared.calm)
        pixels = prepared.enlarged(planes)
        rings, kept = np.clip(prepared.enlarged(np.array([rings, kept])), 0, 1)
        pixels[0] += _GRAIN * inexact * prepared.grain
        sharp = prepared.sharp > 0.5
        picture = prepared.merged(pixels, np.maximum(prepared.sharp, kept))
        return Finished(picture, {SHARP: sharp, RINGING: (rings > 0.5) & ~sharp})

    def describe(self, finished: Finished, region: Region, options: Options) -> Finished:
        sharp, rang = (float(np.mean(finished.left_out.get(why, 0))) for why in (SHARP, RINGING))
        notices = []
        if sharp >= _NOTED:
            notices.append(
                f"{sharp:.0%} of the picture is sharper than this blur, and was left alone."
            )
        if rang >= _NOTED:
            notices.append(f"The result rang in {rang:.0%} of the picture, so that was left alone.")
        if sharp + rang >= _MOST or rang >= _MOST / 4:
            notices.append(
                "If the subject is still blurred, the kernel does not fit it. Search for the blur "
                "in a region of the subject, or try another kernel."
            )
        facts = {"left_sharp": sharp, "left_ringing": rang, "bin": self._survey.binning.side}
        return replace(finished, notices=(*finished.notices, *notices), facts=facts)
