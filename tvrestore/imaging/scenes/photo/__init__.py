"""Photos: leave out what the kernel cannot explain, solve by COCndGM, and bring back detail."""

import numpy as np

from tvrestore.arrays import Region, bounded
from tvrestore.cancelling import Pulse
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.kappa.scoreboard import Solution
from tvrestore.imaging.options import Options
from tvrestore.imaging.picture.capture import luma_and_chroma
from tvrestore.imaging.psf.blur import UniformBlur
from tvrestore.imaging.scenes.photo.binning import Binning
from tvrestore.imaging.scenes.photo.detail import natural_detail
from tvrestore.imaging.scenes.photo.grain import measure_grain
from tvrestore.imaging.scenes.photo.prepared import PhotoPlanes
from tvrestore.imaging.scenes.photo.robust import Model, robust_fit
from tvrestore.imaging.scenes.photo.trust import sharper_than_kernel
from tvrestore.imaging.scenes.plain import Plain
from tvrestore.imaging.scenes.scene import Finished
from tvrestore.operators.convolution import Grid

# Set on the photos of benchmarks/photos.py. A strength is a kappa over the norm of the kernel.
_WHITE_NOISE = 0.3  # The strength for white noise of deviation 1.
_SMOOTHED_NOISE = 1.2  # The same for what the coarser grain has beyond it.
_KERNEL_ERRORS = 0.7  # The same for the mismatch.
_MILD = 0.15  # A kernel of a greater norm amplifies its own errors less.
_DRIFT = 0.5
_OUTLIER = 0.015
_GRAIN = 0.5
_CLIPPED = 250 / 255

SHARP = "sharper than the blur"


class Photo(Plain):
    """For noise that is not white, clipped lights, and a kernel that is not exact."""

    searches = False
    working_bytes = 550

    def survey(self, pulse: Pulse) -> None:
        task, capture = self.task, self.task.capture
        self._binning = Binning.for_kernel(task.blur.kernel, capture.space)
        kernel = self._binning.kernel(task.blur.kernel)
        self._gain = min(float(np.linalg.norm(kernel)), 1.5)
        self._luma = len(capture.colours) ** 0.5  # Luma is this many times the channels' mean.
        self._grain = grain = measure_grain(capture, self._binning, kernel)
        white = _WHITE_NOISE * grain.fine
        errors = task.mismatch * capture.contrast / capture.scale / self._luma
        strength = max(
            white + _SMOOTHED_NOISE * (grain.coarse - grain.fine),
            _KERNEL_ERRORS * errors * min(_MILD / self._gain, 1),
        )
        self._uneven = 1 - white / strength
        level = _CLIPPED * (task.sensor.saturation or capture.white)
        self._model = Model(
            strength=strength,
            noise=1.2 * grain.fine,
            outlier=max(_OUTLIER, 2.5 * grain.fine),
            drift=_DRIFT * self._uneven**2,
            black=min(float(capture.unit_range(np.zeros(()))), 0.0),
            white=float(capture.unit_range(np.array(level))) if task.options.clipped else np.inf,
        )

    def first_kappa(self) -> float:
        return self._model.strength * self._luma * self._gain * self.task.capture.scale

    def least_kappa(self) -> float:
        return self.first_kappa()

    def prepare(self, region: Region, blur: UniformBlur, kappa: float, pulse: Pulse) -> PhotoPlanes:
        """Return planes that do not depend on kappa, so that an export matches the slider."""
        capture, binning = self.task.capture, self._binning
        region = bounded(region, capture.space)
        outer, place = binning.aligned(region)
        channels = capture.channels(outer).astype(np.float32)
        bins, kernel = binning.shrink(channels), binning.kernel(blur.kernel)
        observed = binning.shrink(capture.observed[outer]) == 1
        fit = robust_fit(bins, observed, kernel, self._model, pulse)
        grey = bins.mean(axis=0)
        kept = sharper_than_kernel(grey, fit.residual, self._grain.coarse)
        original = luma_and_chroma(channels[:, *place]).astype(np.float32)
        smooth = binning.enlarge(grey - fit.residual)[place] * np.float32(self._luma)
        limit = 2 * self._luma * self._grain.fine
        return PhotoPlanes(
            self.task,
            region,
            kernel,
            luma_and_chroma(fit.explained),
            observed,
            (slice(None), slice(None)),
            binning,
            place,
            original,
            np.clip(binning.enlarge(kept)[place], 0, 1) * capture.observed[region],
            np.clip(original[0] - smooth, -limit, limit),
        )

    def finish(
        self, prepared: Planes, solution: Solution, kappa: float, options: Options, pulse: Pulse
    ) -> Finished:
        assert isinstance(prepared, PhotoPlanes)
        observed, kernel = prepared.observed, prepared.kernel
        luma, *chroma = solution.parts
        noise = prepared.weights(kappa)[0] / self._gain / (_WHITE_NOISE * (1 + self._uneven))
        luma = natural_detail(luma, prepared.values[0], observed, kernel, noise, pulse)
        grid = Grid.around(observed.shape, kernel.shape, "free")
        picture = prepared.picture([luma, *map(grid.crop, chroma)], _GRAIN * self._uneven)
        return Finished(picture, {SHARP: prepared.kept > 0.5})
