"""What is to be restored: the picture, its blur and the options, checked once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array, real_array
from tvrestore.errors import InputError
from tvrestore.imaging.options import Options
from tvrestore.imaging.picture.capture import Capture
from tvrestore.imaging.picture.checks import checked_picture
from tvrestore.imaging.picture.noise import Noise, estimate_noise
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.imaging.psf.blur import Blur, blur_of
from tvrestore.imaging.psf.normalise import normalise_kernel

MISMATCH = 0.0012  # Of real captures under their measured kernels; see benchmarks/quality.py.


@dataclass(frozen=True, eq=False)
class Task:
    """A picture, its blur and the options.

    Attributes:
        spared: the pixels to leave as they are, or None. The fit does not observe them.
        sensor: what the file says of the camera.
        spacing: the size of a pixel along each axis of space, in any one unit.
        calibration: what the scene learned from a whole of which this picture is only a block.
        notices: what had to be changed in the options.
    """

    capture: Capture
    blur: Blur
    options: Options
    spared: Array | None
    sensor: Sensor
    spacing: tuple[float, ...]
    calibration: Any
    notices: tuple[str, ...]

    @classmethod
    def of(
        cls,
        image: ArrayLike,
        kernel: ArrayLike | Blur,
        options: Options,
        *,
        mask: ArrayLike | None = None,
        spared: Array | None = None,
        sensor: Sensor | None = None,
        spacing: tuple[float, ...] | None = None,
        calibration: Any = None,
    ) -> "Task":
        """Check the input. With a 3-D kernel, `image` is a volume."""
        blur = kernel if isinstance(kernel, Blur) else _blur_of_array(kernel, image)
        volume = blur.kernel.ndim == 3
        options, notices = _with_scene(options, volume).within_reach()
        if spared is not None:
            if spared.all():
                raise InputError("All of the picture is spared. Mark a part to restore.")
            mask = spared if mask is None else spared | np.asarray(mask, bool)
        capture = Capture.of(
            checked_picture(image, mask, volume=volume),
            linear_light=bool(options.linear_light),
            shift=options.boundary == "free",
        )
        spacing = _checked_spacing(spacing, capture.axes)
        return cls(
            capture, blur, options, spared, sensor or Sensor(), spacing, calibration, notices
        )

    @property
    def mismatch(self) -> float:
        """How far the picture departs from the model, as a part of its contrast."""
        return self.options.mismatch or MISMATCH

    @cached_property
    def noise(self) -> Noise:
        return estimate_noise(self.capture)


def _blur_of_array(kernel: ArrayLike, image: ArrayLike) -> Blur:
    values, picture = real_array(kernel, "The kernel"), real_array(image, "The picture")
    # A colour kernel on a colour picture is a mistake, and no volume three voxels wide.
    is_colour = picture.shape[2:] in ((1,), (3,), (4,)) and values.shape[2:] == picture.shape[2:]
    volume = values.ndim == picture.ndim == 3 and not is_colour
    if values.ndim == 3 and picture.ndim != 3 and min(values.shape) > 4:
        raise InputError(
            f"The kernel has shape {values.shape}, so it has depth and needs one volume (z, y, x). "
            f"The picture has shape {picture.shape}. Give one volume, or one plane of the kernel."
        )
    return blur_of(normalise_kernel(values, volume=True) if volume else normalise_kernel(values))


def _with_scene(options: Options, volume: bool) -> Options:
    if options.scene == "auto":
        raise InputError(
            "An array does not say what it shows. Choose the scene 'plain', 'photo', 'astronomy' "
            "or 'microscopy'.",
            option="scene",
        )
    if volume and options.scene not in ("plain", "microscopy"):
        raise InputError(
            f"The {options.scene} scene takes a flat kernel. Choose microscopy for a volume.",
            option="scene",
        )
    options = replace(options, scene="microscopy") if volume else options
    options.refuse_unused()
    return options


def _checked_spacing(spacing: tuple[float, ...] | None, axes: str) -> tuple[float, ...]:
    sides = real_array([1.0] * len(axes) if spacing is None else spacing, "The spacing")
    if sides.shape != (len(axes),) or not ((sides > 0) & np.isfinite(sides)).all():
        raise InputError(
            f"The spacing is {spacing}. Give a length above 0 for each of {', '.join(axes)}.",
            option="spacing",
        )
    return tuple(map(float, sides))
