"""What `deblur` and `restore` are asked to do, checked once, and the part of it in one region."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.imaging.picture.capture import Capture
from tvrestore.imaging.picture.noise import Noise, estimate_noise
from tvrestore.imaging.psf.normalise import normalise_kernel
from tvrestore.options import Boundary, Method

MISMATCH = 0.0012  # Of real captures under their measured kernels; see benchmarks/quality.py.
_LEAST_KAPPA = 1e-12  # Of the picture's range. Below it, float32 holds no useful step.


@dataclass(frozen=True, eq=False)
class Task:
    """A picture, its kernel and the settings; `deblur` describes each of them."""

    capture: Capture
    kernel: Array
    method: Method
    boundary: Boundary
    memory: int
    tolerance: float
    clipped: bool
    mismatch: float

    @classmethod
    def of(
        cls,
        image: ArrayLike,
        kernel: ArrayLike,
        *,
        method: Method = "accelerated",
        boundary: Boundary = "free",
        memory: int = 48,
        tolerance: float = 0.005,
        mask: ArrayLike | None = None,
        linear_light: bool = False,
        clipped: bool = False,
        mismatch: float = MISMATCH,
    ) -> "Task":
        for name, value, kind in (("method", method, Method), ("boundary", boundary, Boundary)):
            if value not in get_args(kind):
                choices = " or ".join(map(repr, get_args(kind)))
                raise InputError(f"The {name} must be {choices}, not {value!r}.")
        if not isinstance(memory, Integral) or memory < 3:
            raise InputError(f"The memory must be a whole number of 3 or more, not {memory!r}.")
        if not isinstance(tolerance, Real) or not 0 <= tolerance < 1:
            raise InputError(f"The tolerance must be at least 0 and below 1, not {tolerance!r}.")
        mismatch = positive("The mismatch", mismatch)
        weights = normalise_kernel(kernel)
        capture = Capture.of(image, mask, linear_light=linear_light, shift=boundary == "free")
        return cls(
            capture, weights, method, boundary, int(memory), float(tolerance), clipped, mismatch
        )

    @cached_property
    def noise(self) -> Noise:
        return estimate_noise(self.capture)

    def plane_kappas(self, kappa: float) -> list[float]:
        """Return the weight of TV in each plane of unit range."""
        # This exceeds the dual norm of the gradient at zero, so from here on the solution is flat.
        flat = (
            2 * np.abs(self.kernel).sum() * max(np.add(self.capture.shape[:2], self.kernel.shape))
        )
        unit = float(np.clip(kappa / self.capture.scale, _LEAST_KAPPA, flat))
        return [unit * weight for weight in self.capture.weights]


def positive(name: str, value: object) -> float:
    """Return a setting as a float, if it is a finite number above zero."""
    if not isinstance(value, Real) or not 0 < float(value) < 1e300:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)
