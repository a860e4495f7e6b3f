"""What holds for the whole of a photo, so that all its parts are treated alike."""

from dataclasses import dataclass, replace

import numpy as np

from tvrestore.imaging.picture.capture import Capture
from tvrestore.imaging.scenes.photo.binning import Binning
from tvrestore.imaging.scenes.photo.calm import grain_activity
from tvrestore.imaging.scenes.photo.grain import Grain, measure_grain, sampled_windows
from tvrestore.imaging.scenes.photo.robust import Model
from tvrestore.imaging.task import Task

# Set on the photos of benchmarks/photos.py. A strength is a kappa over the kernel's norm.
_WHITE_NOISE = 0.42  # The strength for white noise of deviation 1.
_SMOOTHED_NOISE = 2.0  # The same for what the coarser grain has beyond that,
_KERNEL_ERRORS = 0.9  # and for the mismatch.
_SEVERITIES = (0.12, 0.2, 0.3, 1), (1, 0.6, 0.53, 0.16)  # The share of those two, by that norm.
_WHITE = 0.2  # Up to this `inexact`, the noise is white enough to be removed from calm places.
_NOT_NOISE = 0.2  # What the finish adds to the first of these, where the model is inexact.
_DRIFT = 0.5
_OUTLIER = 0.015
_CLIPPED = 250 / 255  # JPEG's ripples leave a clipped area a few levels below white.


@dataclass(frozen=True)
class Survey:
    """The measures of a photo. Levels are those of the mean of its channels, in unit range.

    Attributes:
        grain: the noise of the bins.
        pixel_noise: the finest noise of the pixels.
        calm: the activity of a place that is to be left as it came, or 0 for none.
        gain: what the blur's adjoint multiplies white noise by, within reason.
        inexact: the part of the strength that white noise does not call for. It is near 0 for a
            simulation, and near 1 for a camera's JPEG under an estimated kernel.
    """

    binning: Binning
    grain: Grain
    pixel_noise: float
    calm: float
    gain: float
    inexact: float
    model: Model

    @classmethod
    def of(cls, task: Task) -> "Survey":
        capture = _with_spared(task)
        binning = Binning.for_kernel(task.blur.kernel, capture.space)
        kernel = binning.kernel(task.blur.kernel)
        gain = min(float(np.linalg.norm(kernel)), 1.5)
        black = min(float(capture.unit_range(np.zeros(()))), 0.0)
        windows = sampled_windows(capture, binning)
        grain = finest = measure_grain(windows, kernel, black)
        if binning.side > 1:
            pixels = sampled_windows(capture, Binning(1, capture.space))
            finest = measure_grain(pixels, task.blur.kernel, black)
        white, severity = _WHITE_NOISE * grain.fine, float(np.interp(gain, *_SEVERITIES))
        errors = task.mismatch * capture.contrast / capture.scale / len(capture.colours) ** 0.5
        strength = max(
            white + severity * _SMOOTHED_NOISE * (grain.coarse - grain.fine),
            severity * _KERNEL_ERRORS * errors,
        )
        inexact = 1 - white / strength
        ceiling = np.array(_CLIPPED * (task.sensor.saturation or capture.white))
        model = Model(
            strength=strength,
            noise=1.2 * grain.fine,
            outlier=max(_OUTLIER, 2.5 * grain.fine),
            drift=_DRIFT * inexact**2,
            black=black,
            white=float(capture.unit_range(ceiling)) if task.options.clipped else np.inf,
        )
        activity = grain_activity(windows, kernel) if inexact > _WHITE else 0.0
        return cls(binning, grain, finest.fine, activity, gain, inexact, model)

    def noise_for(self, weight: float) -> float:
        """Return the white noise that the finish assumes in a plane with this weight of TV."""
        return weight / self.gain / (_WHITE_NOISE + _NOT_NOISE * self.inexact)


def _with_spared(task: Task) -> Capture:
    """Return the photo with its spared pixels observed, so that a brush does not move kappa."""
    capture = task.capture
    if task.spared is None:
        return capture
    known = capture.observed | (task.spared & np.isfinite(capture.colours).all(axis=0))
    whole = replace(capture, observed=known)
    contrast = Capture.of(whole, linear_light=capture.linear_light, shift=True).contrast
    return replace(whole, contrast=contrast)
