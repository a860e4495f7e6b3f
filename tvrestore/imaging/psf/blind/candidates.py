"""The blurs that may have made a scene: free forms, streaks of light, and fitted models."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.judge import Marks
from tvrestore.imaging.psf.blind.shake import Trace
from tvrestore.imaging.psf.blind.squares import enlarged
from tvrestore.imaging.psf.found import FoundBlur
from tvrestore.imaging.psf.models import kernel_from_spec

ROUND = 1.25  # Sigmas within this ratio are taken to be equal.
# A free form gains by chance from being fitted to the scene, as the root of its number of pixels.
FITTED = 0.005
DRAWN = 0.5  # Lights that all draw one intricate path are evidence that the marks do not hold.

Origin = Literal["edges", "streak", "disc", "motion", "gaussian"]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A blur of a scene: a model's `lengths` and `angle`, or the `trace` of a free form.

    `intricacy` is that of the streak of light from which the free form came. Where many lights
    drew that and it explains the scene, it `is_proven`, though some share is `unexplained`.
    """

    origin: Origin
    lengths: tuple[float, ...] = ()
    angle: float = 0.0
    trace: Trace | None = None
    intricacy: float = 0.0
    is_proven: bool = False
    unexplained: float = 0.0
    marks: Marks = Marks(0, 0, 0, 0)  # noqa: RUF009

    @classmethod
    def gaussian(cls, along: float, across: float, angle: float) -> "Candidate":
        """Return a Gaussian, which is round unless its two sigmas clearly differ."""
        is_round = along < ROUND * across
        return cls("gaussian", (math.sqrt(along * across),) if is_round else (along, across), angle)

    @property
    def score(self) -> float:
        """The score of its marks, and of how likely it is in itself. Lower is better."""
        freedom = math.sqrt(np.count_nonzero(self.trace.kernel)) if self.trace else 0
        return self.marks.score + FITTED * freedom - DRAWN * self.intricacy**2

    @property
    def kernel(self) -> Array:
        """The kernel at the scale of the scene."""
        return self.trace.enlarged() if self.trace else kernel_from_spec(self._model(1)[0])

    def found(self, coarseness: float = 1.0) -> FoundBlur:
        """Return the blur of a picture that is larger than the scene by `coarseness`."""
        if self.trace is None:
            spec, description = self._model(coarseness)
            kind: Literal["motion", "defocus"] = "motion" if self.origin == "motion" else "defocus"
            return FoundBlur(kernel_from_spec(spec), kind, spec, description, scale=coarseness)
        scale = coarseness / self.trace.scale
        kernel = enlarged(self.trace.kernel, scale)
        source = ", from the streaks of lights" if self.origin == "streak" else ""
        description = f"Camera shake, {extent(kernel)} pixels across{source}."
        return FoundBlur(kernel, "shake", None, description, scale=scale)

    def _model(self, coarseness: float) -> tuple[str, str]:
        first, last = (coarseness * self.lengths[index] for index in (0, -1))
        angle = round(self.angle, 1) % 180
        if self.origin == "disc":
            return f"disc:{first:.2f}", f"Out of focus: a disc of radius {first:.2f} pixels."
        if self.origin == "motion":
            description = f"Straight motion: {first:.1f} pixels at {angle:.1f} degrees."
            return f"motion:{max(first, 1):.2f},{angle:.1f}", description
        if len(self.lengths) == 1:
            return f"gaussian:{first:.2f}", f"Soft focus: a Gaussian of sigma {first:.2f} pixels."
        shape = f"sigmas {first:.2f} and {last:.2f} pixels at {angle:.0f} degrees"
        return f"gaussian:{first:.2f},{last:.2f},{angle:.0f}", f"Soft focus: a Gaussian of {shape}."


def extent(kernel: Array) -> int:
    """Return how many pixels the blur spans, along rows or columns."""
    bright = kernel > 0.1 * np.average(kernel, weights=kernel)
    return int(np.ptp(np.argwhere(bright), axis=0).max()) + 1
