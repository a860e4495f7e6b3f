"""Find a blur of each kind in a scene, and weigh them against one another and against none."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array, frozen
from tvrestore.errors import Cancelled
from tvrestore.imaging.psf.blind.evidence import Evidence
from tvrestore.imaging.psf.blind.fits import fit_disc, fit_gaussian, fit_motion
from tvrestore.imaging.psf.blind.frame import SOFTNESS, Frame
from tvrestore.imaging.psf.blind.shake import LAST_WEIGHT, NOISE_WEIGHT, shake_steps
from tvrestore.imaging.psf.blind.spectrum import Spectrum
from tvrestore.imaging.psf.blind.squares import centred, framed, reach, rescaled
from tvrestore.imaging.psf.found import Callback, FoundBlur
from tvrestore.imaging.psf.models import kernel_from_spec

SPECTRUM_SIDE = 1024
SKETCH_SIDE = 512
SKETCH_KERNEL = 45  # A larger kernel is judged on a smaller copy, where a sketch still converges.
FIT_TRIALS = 130  # About as many as a fit takes; it only paces the progress.

# A blur's score is the log of its spectral misfit plus half the log of its sketch's cost, each
# over that of no blur. Lower is better. See benchmarks/quality.py for how well it sorts blurs.
RINGING = 1.6  # A cost ratio that no true kernel reaches.
CHANCE = 0.03  # Most sharp pictures score within this of 0.
CLEAR = -0.2  # The rest score above this, but for kernels of a pixel or two.
CERTAIN = -0.4  # Those follow the bend that lenses and resizing give to a sharp spectrum.
SLIGHT_PEAK = 0.35  # A kernel with this much of its light in one pixel is of that kind.
FITTED_ALLOWANCE = 0.02  # What a kernel gains by being fitted to the scene's own ripples.
SHARP_PEAK = 0.2  # The free form of a sharp picture has more than this of its light in one pixel.
GAUSSIAN_DISTANCE = 0.3  # Within this of a Gaussian, the free form differs from it by noise.
ROUND = 1.25  # Sigmas within this ratio are taken to be equal.

NO_BLUR = np.ones((1, 1))


class Search:
    """One search of one scene. `size` bounds the blur and is the side of the result."""

    def __init__(self, scene: Evidence, size: int | None, callback: Callback | None) -> None:
        self._scene, self._size, self._callback = scene, size, callback
        self._done = 0.0

    def run(self, kind: str) -> FoundBlur:
        """Return the best blur of a kind, or for "auto" of any kind."""
        self._report(0)
        if not self._scene.has_detail():
            found = _sharp("The picture has no detail, so it shows no blur.")
        else:
            finders = {"shake": self._shake, "defocus": self._defocus, "motion": self._motion}
            found = self._weigh() if kind == "auto" else finders[kind](1.0)
        side = self._size or max(found.kernel.shape) | 1
        # Cropping can move the centre of mass, so it is centred once more.
        found = replace(found, kernel=centred(centred(found.kernel, side), side))
        self._report(1, found.kernel)
        return found

    def _weigh(self) -> FoundBlur:
        shake = self._shake(0.7)
        scores = {
            blur: self._score(blur) for blur in (shake, self._defocus(0.82), self._motion(0.94))
        }
        best = min(scores, key=scores.__getitem__)
        if shake.kernel.max() > SHARP_PEAK:
            has_tail = scores[shake] < CLEAR / 2 and _lopsided(shake.kernel)
            needed = CERTAIN if best.kernel.max() > SLIGHT_PEAK else CLEAR
            if scores[best] > needed and not has_tail:
                return _sharp("The picture is already sharp.")
        # Smooth blurs leave no ripples, so a wide free form need only do no worse than no blur.
        needed = CHANCE if shake.kernel.max() < SHARP_PEAK / 2 else -CHANCE
        allowance = FITTED_ALLOWANCE if scores[best] > CLEAR else 0
        if scores[shake] <= min(scores[best] + allowance, needed):
            best = shake
        elif scores[best] > -CHANCE:
            return _sharp("No blur was found: the picture is sharp, or too noisy to tell.")
        smooth = _as_gaussian(shake.kernel) if best is shake else None
        if smooth and self._score(smooth) < scores[shake] + FITTED_ALLOWANCE:
            return smooth
        return best

    def _score(self, blur: FoundBlur) -> float:
        self._report(self._done)
        side = max(blur.kernel.shape) | 1
        scale = min(SKETCH_KERNEL / side, 1)
        kernel = rescaled(framed(blur.kernel, side), scale)
        view = self._scene.scaled(scale).window(SKETCH_SIDE)
        weight = max(LAST_WEIGHT, NOISE_WEIGHT * view.noise() ** 2)
        softness = SOFTNESS if scale == 1 else 0
        cost = Frame(view, len(kernel)).cost_ratio(kernel, weight, softness)
        if not 0 < cost < RINGING:
            return math.inf
        return math.log(
            self._spectrum.misfit(blur.kernel) / self._spectrum.misfit(NO_BLUR) * cost**0.5
        )

    def _shake(self, until: float) -> FoundBlur:
        for done, kernel in shake_steps(self._scene, self._size):
            self._report(done * until, kernel)
        kernel = centred(kernel, 2 * reach(kernel) + 1)
        length = int(np.ptp(np.argwhere(kernel > 0.1 * kernel.max()), axis=0).max()) + 1
        return FoundBlur(kernel, "shake", None, f"Camera shake, {length} pixels across.")

    def _defocus(self, until: float) -> FoundBlur:
        largest = min(self._spectrum.side / 6, (self._size or math.inf) / 2)
        radius = fit_disc(self._spectrum, largest, self._pulse(until))
        spec = f"disc:{radius:.2f}"
        description = f"Out of focus: a disc of radius {radius:.2f} pixels."
        return FoundBlur(kernel_from_spec(spec), "defocus", spec, description)

    def _motion(self, until: float) -> FoundBlur:
        longest = min(self._spectrum.side / 3, self._size or math.inf)
        length, angle = fit_motion(self._spectrum, longest, self._pulse(until))
        angle = round(angle, 1) % 180
        spec = f"motion:{max(length, 1):.2f},{angle:.1f}"
        description = f"Straight motion: {length:.1f} pixels at {angle:.1f} degrees."
        return FoundBlur(kernel_from_spec(spec), "motion", spec, description)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self._scene.window(SPECTRUM_SIDE))

    def _pulse(self, until: float) -> Callable[[], None]:
        step = max(until - self._done, 0) / FIT_TRIALS
        return lambda: self._report(min(self._done + step, until))

    def _report(self, done: float, kernel: Array | None = None) -> None:
        self._done = done
        if self._callback and self._callback(done, None if kernel is None else frozen(kernel)):
            raise Cancelled


def _sharp(description: str) -> FoundBlur:
    return FoundBlur(NO_BLUR, "sharp", None, description)


def _lopsided(kernel: Array) -> bool:
    """Tell a jolt, a peak with a tail, from the even halo that texture puts around a peak."""
    peak = np.unravel_index(kernel.argmax(), kernel.shape)
    return math.dist(peak, ndimage.center_of_mass(kernel)) > 0.5


def _as_gaussian(kernel: Array) -> FoundBlur | None:
    """Return the Gaussian that a free form amounts to, if it does."""
    (along, across, angle), distance = fit_gaussian(kernel)
    if distance > GAUSSIAN_DISTANCE:
        return None
    if along < ROUND * across:
        sigma = math.sqrt(along * across)
        spec, shape = f"gaussian:{sigma:.2f}", f"sigma {sigma:.2f} pixels"
    else:
        spec = f"gaussian:{along:.2f},{across:.2f},{angle:.0f}"
        shape = f"sigmas {along:.2f} and {across:.2f} pixels at {angle:.0f} degrees"
    return FoundBlur(kernel_from_spec(spec), "defocus", spec, f"Soft focus: a Gaussian of {shape}.")
