"""A region of a photo that is ready to solve, and the way from its planes back to a picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvrestore.arrays import Array, Region, frozen
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.admm.refinement import Estimate
from tvrestore.imaging.kappa.scoreboard import Solution
from tvrestore.imaging.scenes.photo.binning import Binning


@dataclass(frozen=True, eq=False)
class PhotoPlanes(Planes):
    """Luma and chroma of the bins of a region, without what the kernel cannot explain.

    Attributes:
        place: where the region lies in the pixels of its bins.
        original: luma and chroma of the region as it came.
        kept: for each of its pixels, how much of the original comes back, from 0 to 1.
        grain: the part of the original's luma that is noise.
    """

    binning: Binning
    place: Region
    original: Array
    kept: Array
    grain: Array

    def solution(self, estimates: Sequence[Estimate]) -> Solution:
        """Join an estimate of each plane. The finish finds their unknowns in `parts`."""
        return replace(super().solution(estimates), parts=[each.unknown for each in estimates])

    def picture(self, planes: Sequence[Array], grain: float = 0.0) -> Array:
        """Return restored bins as a picture in the caller's units, with a share of the grain."""
        pixels = self.binning.enlarge(np.array(planes, np.float32))[:, *self.place]
        if grain:
            pixels[0] += np.float32(grain) * self.grain
        pixels += self.kept * (self.original - pixels)
        return frozen(self.task.capture.from_planes(pixels, self.region))
