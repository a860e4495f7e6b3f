"""The grid of 25 kappas, and the suggestion along it."""

import numpy as np

from tvrestore.arrays import Array

GRID = 2.0 ** (np.arange(-12, 13) / 4)  # The set G of section 7.3.
CENTRE = len(GRID) // 2


def cross_validation(misfit: float, freedom: float, observations: int) -> float:
    """Return the generalised cross-validation score of a fit with so many degrees of freedom.

    Those of an anisotropic TV solution are the number of its flat regions.
    """
    left = 1 - freedom / max(observations, 1)
    return np.inf if left <= 0 else 2 * misfit / max(observations, 1) / left**2


def suggest(kappas: Array, scores: Array, floor: float) -> int:
    """Return the index of the best score among the kappas that are not too small to trust."""
    if not np.isfinite(scores).any():
        return CENTRE
    return max(int(np.nanargmin(scores)), nearest(kappas, floor) if floor else 0)


def nearest(kappas: Array, kappa: float) -> int:
    """Return the index of the kappa on the grid that is nearest to the given one."""
    return int(np.abs(np.log(kappas / kappa)).argmin())


def through(centre: float, kappa: float) -> float:
    """Return the centre nearest to the given one whose grid has `kappa` on it."""
    steps = np.clip(np.rint(4 * np.log2(centre / kappa)), -CENTRE, CENTRE)
    return float(kappa * 2 ** (steps / 4))
