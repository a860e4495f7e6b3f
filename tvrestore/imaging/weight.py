"""The choice of kappa: the noise, the centre of the grid, and the suggestion along it."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.capture import Capture, luma_and_chroma
from tvrestore.imaging.job import Job

GRID = 2.0 ** (np.arange(-12, 13) / 4)  # The set G of section 7.3.
CENTRE = len(GRID) // 2

_NOISE_WINDOW = 256
_MEDIAN_OF_NORMAL = 0.6745
# A real kernel is never exact, and its errors act like noise that cross-validation cannot see.
# These are parts of the contrast; see benchmarks/quality.py.
_LEAST_NOISE = 0.006
_FLOOR = 1e-3
_INEXACT = 3.5


def estimate_noise(capture: Capture) -> float:
    """Return the standard deviation of white noise, from the median absolute Laplacian of luma."""
    starts = (
        np.linspace(0, max(side - _NOISE_WINDOW, 0), min(3, -(-side // _NOISE_WINDOW))).astype(int)
        for side in capture.shape[:2]
    )
    samples = []
    for top, left in zip(*(grid.ravel() for grid in np.meshgrid(*starts)), strict=True):
        region = slice(top, top + _NOISE_WINDOW), slice(left, left + _NOISE_WINDOW)
        luma = luma_and_chroma(capture.channels(region))[0]
        luma[~capture.observed[region]] = np.nan
        for axis in np.flatnonzero(np.array(luma.shape) >= 3):
            luma = np.diff(luma, 2, axis=axis) / np.sqrt(6)
        samples.append(np.abs(luma[np.isfinite(luma)]))
    pooled = np.concatenate(samples)
    return capture.scale * float(np.median(pooled)) / _MEDIAN_OF_NORMAL if pooled.size else 0.0


def central_kappa(job: Job, noise: float) -> float:
    """Return the working kappa for a person who names none."""
    return 0.5 * max(noise, _LEAST_NOISE * job.capture.contrast) * _gain(job)


def least_kappa(job: Job) -> float:
    """Return the smallest kappa that is ever suggested."""
    return _FLOOR * job.capture.contrast * _gain(job) * (_INEXACT if job.inexact else 1)


def cross_validation(misfit: float, regions: float, observations: int) -> float:
    """Return the generalised cross-validation score.

    The degrees of freedom of an anisotropic TV solution are the number of its flat regions.
    """
    freedom = 1 - regions / observations
    return np.inf if freedom <= 0 else 2 * misfit / observations / freedom**2


def suggest(job: Job, kappas: Array, scores: Array) -> int:
    """Return the index of the best score among the kappas that are not too small to trust."""
    if not np.isfinite(scores).any():
        return CENTRE
    best = int(np.nanargmin(scores))
    return max(best, int(np.abs(np.log(kappas / least_kappa(job))).argmin()))


def _gain(job: Job) -> float:
    return min(float(np.linalg.norm(job.kernel)), 1.5)
