"""The choice of kappa: the centre of the grid, and the suggestion along it."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.task import Task

GRID = 2.0 ** (np.arange(-12, 13) / 4)  # The set G of section 7.3.
CENTRE = len(GRID) // 2

_LEAST_NOISE = 0.006  # Of the contrast: a clean picture still wants some smoothing.
_UNEVEN_NOISE = 0.8  # Of the noise that bright parts have beyond the rest.


def central_kappa(task: Task) -> float:
    """Return the working kappa for a person who names none."""
    noise = max(task.noise.bright, _LEAST_NOISE * task.capture.contrast)
    return max(0.5 * noise * _gain(task), least_kappa(task))


def least_kappa(task: Task) -> float:
    """Return the smallest kappa that is ever suggested.

    Cross-validation knows only even, white noise. It would fit the errors of a real kernel, the
    marks of compression and the photon noise on a bright subject as if they were detail.
    """
    kernel_errors = task.mismatch * task.capture.contrast
    return max(kernel_errors, _UNEVEN_NOISE * (task.noise.bright - task.noise.level)) * _gain(task)


def cross_validation(misfit: float, regions: float, observations: int) -> float:
    """Return the generalised cross-validation score.

    The degrees of freedom of an anisotropic TV solution are the number of its flat regions.
    """
    freedom = 1 - regions / observations
    return np.inf if freedom <= 0 else 2 * misfit / observations / freedom**2


def suggest(task: Task, kappas: Array, scores: Array) -> int:
    """Return the index of the best score among the kappas that are not too small to trust."""
    if not np.isfinite(scores).any():
        return CENTRE
    best = int(np.nanargmin(scores))
    return max(best, int(np.abs(np.log(kappas / least_kappa(task))).argmin()))


def _gain(task: Task) -> float:
    return min(float(np.linalg.norm(task.kernel)), 1.5)
