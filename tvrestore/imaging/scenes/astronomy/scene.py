"""The three steps of the astronomy scene."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array, Region, shape_of
from tvrestore.cancelling import Pulse
from tvrestore.imaging.kappa.scoreboard import Solution
from tvrestore.imaging.options import Options
from tvrestore.imaging.picture.light import to_encoded
from tvrestore.imaging.psf.blur import UniformBlur
from tvrestore.imaging.psf.stars.mosaic import interpolated
from tvrestore.imaging.psf.stars.shapes import star_shape
from tvrestore.imaging.scenes.astronomy.floor import without_pits
from tvrestore.imaging.scenes.astronomy.report import described
from tvrestore.imaging.scenes.astronomy.separation import separate
from tvrestore.imaging.scenes.astronomy.solver import GlowSolver, Patch
from tvrestore.imaging.scenes.astronomy.survey import EMPTY, Survey
from tvrestore.imaging.scenes.scene import Finished, Scene, Solver

_GRAIN = 0.25  # Enough to hide the smoothing under a hard stretch.
_NARROWING, _LEAST_NARROWING = 0.5, 0.75  # Of the stars' width.
_LEAST_WIDTHS = 1.0, 1.4  # Pixels. A narrower star looks square, and its position is hard to read.
_LEAST_MOSAIC_WIDTH = 2.0  # The colour of a narrower star depends on the pixel that it hits.
_MOST_GRAIN = 3.5  # Deviations. What the fit missed by more is not noise.
_KAPPA = 0.3  # Near the best on all the made nebulae that the prior was chosen on.
_LEANING = 0.02  # What a kappa e times off the usual one must gain in the score.


class Astronomy(Scene[Patch]):
    """Stars as points and all else under total variation, each pixel weighted by its noise.

    Light is counted in deviations of the sky's noise, so kappa has no unit.
    """

    working_bytes = 250

    def survey(self, pulse: Pulse) -> None:
        self._survey = Survey.of(self.task, pulse)

    def first_kappa(self) -> float:
        return _KAPPA

    def least_kappa(self) -> float:
        return self.first_kappa()

    def score(self, solutions: Sequence[Solution]) -> float:
        """Cross-validate, but lean to the usual kappa: empty sky alone would ask for any larger."""
        distance = np.log(solutions[0].score / _KAPPA)
        return super().score(solutions) * (1 + _LEANING * float(distance) ** 2)

    def margins(self) -> tuple[int, ...]:
        """Stars reach as far as the kernel does, and the extended light settles in a few widths."""
        kernel = self.task.blur.kernel
        return (2 * (max(kernel.shape) // 3 + round(star_shape(kernel).width) + 4),) * 2

    def prepare(self, region: Region, blur: UniformBlur, kappa: float, pulse: Pulse) -> Patch:
        exposure = self._survey.exposure(region, blur)
        frame = exposure.blurs[0].frame
        outer = tuple(
            slice(span.start - inner.start, span.stop + inner.start)
            for span, inner in zip(region, frame, strict=True)
        )
        floor = np.array([each.over(outer) for each in self._survey.floors])
        return Patch(region, exposure, separate(exposure, floor, self.first_kappa(), pulse))

    def solver(self, prepared: Patch, kappa: float, pulse: Pulse, threads: int) -> Solver:
        stars, frame = self._stars(prepared, Options()), prepared.exposure.blurs[0].frame

        def draft(extended: Array) -> Array:
            return self._picture(prepared, extended[:, *frame] + stars, Options())

        return GlowSolver(prepared, draft, self.task.options.tolerance, pulse)

    def finish(
        self, prepared: Patch, solution: Solution, kappa: float, options: Options, pulse: Pulse
    ) -> Finished:
        light = np.zeros_like(prepared.exposure.light)
        if options.layer != "stars":
            light += _starless(prepared, solution.parts, options)
        if options.layer != "starless":
            light += self._stars(prepared, options)
        left_out = {why: marked[prepared.region] for why, marked in self._survey.left_out.items()}
        picture = self._picture(prepared, light, options)
        return Finished(picture, {why: marked for why, marked in left_out.items() if marked.any()})

    def describe(self, finished: Finished, region: Region, options: Options) -> Finished:
        facts = {"star_width": self._star_width(options), "grain": _grain(options)}
        return described(replace(finished, facts=facts), self._survey, region, options)

    def _star_width(self, options: Options) -> float:
        width = star_shape(self.task.blur.kernel).width
        least = np.clip(_LEAST_NARROWING * width, *_LEAST_WIDTHS)
        if self._survey.pattern and not options.demosaic:
            least = _LEAST_MOSAIC_WIDTH
        return options.star_width or float(max(_NARROWING * width, least))

    def _stars(self, patch: Patch, options: Options) -> Array:
        return patch.separation.stars.drawn(shape_of(patch.region), self._star_width(options))

    def _picture(self, patch: Patch, light: Array, options: Options) -> Array:
        """Return deviations above the sky in the caller's layout and units."""
        survey, capture, sites = self._survey, self.task.capture, patch.exposure.sites
        values = light * survey.noises.astype(capture.result_type)
        if options.layer != "stars":
            values += survey.levels.astype(capture.result_type)
        if sites is not None and not options.demosaic:
            values = (values * sites).sum(axis=0, keepdims=True)
        if capture.linear_light:
            values = capture.white * to_encoded(values / capture.white)
        is_black = ~capture.colours[:, *patch.region].any(axis=0)
        values[:, survey.left_out[EMPTY][patch.region] & is_black] = 0
        return capture.like_given(values, patch.region)


def _grain(options: Options) -> float:
    return _GRAIN if options.grain is None else options.grain


def _starless(patch: Patch, extended: Array, options: Options) -> Array:
    """Return the extended light, with a part of the residual as grain."""
    exposure, starlight = patch.exposure, patch.separation.starlight
    light = extended[:, *exposure.blurs[0].frame].copy()
    glow = exposure.cast(extended)
    if exposure.is_field:
        for plane, blurred in zip(light, glow, strict=True):
            plane[:] = without_pits(plane, blurred, exposure.width)
    if starlight.any():  # Under a bright star the data say little, so no edge belongs there.
        doubt = exposure.error(starlight) ** 2
        doubt /= doubt + exposure.variance(light + starlight)
        for plane, own in zip(light, doubt, strict=True):
            share, soft = (
                ndimage.gaussian_filter(x, exposure.width, truncate=3) for x in (own, plane)
            )
            plane += np.minimum(2 * share, 1) * (soft - plane)
    if exposure.saturated.any():  # What is burnt out, but no star, must not come out darker.
        burnt = exposure.saturated & (exposure.grey(starlight) < exposure.grey(exposure.light) / 4)
        light[:, burnt] = np.maximum(light, exposure.light)[:, burnt]
    if grain := _grain(options):
        weights = [each.weights for each in patch.separation.glows]
        # Under a star the residual is larger, and is scaled down to the noise of what lies behind.
        noise = np.clip(
            (exposure.light - starlight - glow) * np.sqrt(weights), -_MOST_GRAIN, _MOST_GRAIN
        )
        noise *= np.sqrt(exposure.variance(np.minimum(glow, light)))
        light += grain * (noise if exposure.sites is None else interpolated(noise, exposure.sites))
    return light
