"""A region of a photo that is ready to solve, and the way from its planes back to a picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvrestore.arrays import WHOLE, Array, Region, bounded, frozen
from tvrestore.cancelling import Pulse
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.admm.refinement import Estimate, HeadStart, Refinement
from tvrestore.imaging.kappa.scoreboard import Solution
from tvrestore.imaging.picture.capture import luma_and_chroma
from tvrestore.imaging.scenes.photo.binning import Binning
from tvrestore.imaging.scenes.photo.calm import calm_places
from tvrestore.imaging.scenes.photo.local import step_energy
from tvrestore.imaging.scenes.photo.ringing import plausible_range
from tvrestore.imaging.scenes.photo.robust import robust_fit
from tvrestore.imaging.scenes.photo.survey import Survey
from tvrestore.imaging.scenes.photo.trust import allowance, sharp_parts, votes_for_sharp
from tvrestore.imaging.task import Task
from tvrestore.threads import thread_pool


@dataclass(frozen=True, eq=False)
class PhotoPlanes(Planes):
    """Luma and chroma of the bins of a region, without what the kernel cannot explain.

    Attributes:
        place: where the region lies in the pixels of its bins.
        original: luma and chroma of the region as it came.
        sharp: for each of its pixels, from 0 to 1, whether it is sharper than the blur.
        calm: likewise for each bin, whether it shows nothing but grain.
        grain: the part of the original's luma that is noise.
        plausible: the least and the most luma of each bin, beyond which it has a halo.
        lamps: 1 in the bins that the light of a clipped lamp reaches, and 0 elsewhere.
        guess: luma and chroma as the robust fit restored them, which saves the solver steps.
    """

    binning: Binning
    place: Region
    original: Array
    sharp: Array
    calm: Array
    grain: Array
    plausible: Array
    lamps: Array
    guess: Array

    def refinements(self, kappa: float, starts: Sequence[HeadStart] = ()) -> list[Refinement]:
        refinements = super().refinements(kappa, starts)
        if not starts:
            with thread_pool(len(refinements)) as pool:
                list(pool.map(Refinement.begin_at, refinements, self.guess))
        return refinements

    def solution(self, estimates: Sequence[Estimate]) -> Solution:
        """Join an estimate of each plane. The finish finds their unknowns in `parts`."""
        return replace(super().solution(estimates), parts=[each.unknown for each in estimates])

    def picture(self, planes: Sequence[Array]) -> Array:
        """Return restored bins as a picture in the caller's units."""
        return self.merged(self.enlarged(np.array(planes, np.float32)), self.sharp)

    def enlarged(self, bins: Array) -> Array:
        """Return the region's pixels from its bins."""
        down, across = self.place
        return self.binning.enlarge(bins)[..., down, across]

    def merged(self, pixels: Array, kept: Array) -> Array:
        """Return luma and chroma as a picture, with a share of the original where that is known."""
        capture = self.task.capture
        planes = pixels + kept * capture.observed[self.region] * (self.original - pixels)
        return frozen(capture.from_planes(planes, self.region))


def prepared_planes(
    task: Task, survey: Survey, region: Region, kernel: Array, pulse: Pulse
) -> PhotoPlanes:
    """Fit a region once. Nothing here depends on kappa, so an export matches the slider."""
    capture, binning, grain = task.capture, survey.binning, survey.grain
    region = bounded(region, capture.space)
    outer, place = binning.aligned(region)
    channels = capture.channels(outer).astype(np.float32)
    bins, kernel = binning.shrink(channels), binning.kernel(kernel)
    observed = binning.shrink(capture.observed[outer]) == 1
    grey, pixels = bins.mean(axis=0), channels.mean(axis=0)
    clipped = bins.max(axis=0) >= survey.model.white
    with thread_pool(1) as pool:
        plausible = pool.submit(plausible_range, grey, kernel, clipped)
        original = pool.submit(luma_and_chroma, channels[:, *place])
        allowed, energy = pool.submit(allowance, clipped, kernel), pool.submit(step_energy, grey)
        calm = pool.submit(calm_places, grey, kernel, survey.calm) if survey.calm else None
        explained, residual, guess = robust_fit(bins, observed, kernel, survey.model, pulse)

    left = pixels - binning.enlarge(grey - residual)[: len(pixels), : pixels.shape[1]]
    noise = (grain.fine * grain.coarse) ** 0.5
    votes = votes_for_sharp(energy.result(), step_energy(residual), noise, allowed.result())
    if binning.side > 1:  # Detail may be too fine for the bins. Such a vote must be clear of noise.
        energies = binning.shrink(np.array([step_energy(pixels), step_energy(left)]))
        finer = votes_for_sharp(energies[0], energies[1], 2 * survey.pixel_noise, allowed.result())
        votes = np.where(finer > 0, np.maximum(votes, finer), votes)

    luma, limit = len(channels) ** 0.5, 2 * survey.pixel_noise
    return PhotoPlanes(
        task,
        region,
        kernel,
        values=luma_and_chroma(explained),
        observed=observed,
        interior=WHOLE,
        binning=binning,
        place=place,
        original=original.result().astype(np.float32, copy=False),
        sharp=np.clip(binning.enlarge(sharp_parts(votes * observed, kernel))[place], 0, 1),
        calm=calm.result() * observed if calm else np.zeros_like(grey),
        grain=luma * np.clip(left[place], -limit, limit),
        plausible=luma * plausible.result()[:2],
        lamps=plausible.result()[2],
        guess=luma_and_chroma(guess).astype(np.float32, copy=False),
    )
