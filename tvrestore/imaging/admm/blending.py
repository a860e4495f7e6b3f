"""Solutions for the kappas between two refined ones, as combinations of the two (option B)."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.imaging.admm.refinement import Estimate


def blend(first: Estimate, second: Estimate, share: float) -> Estimate:
    """Return the point that lies `share` of the way to `second`, with its true measures."""
    assert first.residual is not None and second.residual is not None
    unknown = np.empty(first.unknown.shape, np.float32)
    variation = _mix(first.unknown, second.unknown, np.float32(share), unknown)
    distance = _squared_distance(first.residual, second.residual)
    misfit = (1 - share) * first.misfit + share * second.misfit - share * (1 - share) * distance / 2
    regions = first.regions ** (1 - share) * second.regions**share
    return Estimate(unknown, misfit, variation, regions)


def expected_objective(
    first: Estimate, second: Estimate, kappas: tuple[float, float], share: float
) -> float:
    """Return what a refinement would reach `share` of the way between two, in log kappa.

    The slope of the optimum in kappa is the TV of its solution. With values and slopes at both
    ends, Hermite's cubic in log-log scale is far more accurate than the tolerance.
    """
    start, end = first.objective(kappas[0]), second.objective(kappas[1])
    if min(start, end) <= 0 or kappas[0] == kappas[1]:
        return min(start, end)
    width, rise = np.log(kappas[1] / kappas[0]), np.log(end / start)
    leaving = width * kappas[0] * first.variation / start - rise
    arriving = width * kappas[1] * second.variation / end - rise
    bulge = share * (1 - share) * ((1 - share) * leaving - share * arriving)
    return float(start * np.exp(share * rise + bulge))


def warm_up() -> None:
    """Compile the loop, which a small picture does not reach."""
    plane = np.zeros((2, 2), np.float32)
    _mix(plane, plane, np.float32(0), plane)


@compiled
def _mix(first: Array, second: Array, share: np.float32, mixed: Array) -> float:
    """Write the combination, and return its TV."""
    variation = 0.0
    for i in range(mixed.shape[0]):
        row, above, total = mixed[i], mixed[max(i - 1, 0)], np.float32(0)
        for j in range(len(row)):
            row[j] = first[i, j] + share * (second[i, j] - first[i, j])
        for j in range(len(row)):
            total += abs(row[j] - above[j])
        for j in range(len(row) - 1):
            total += abs(row[j + 1] - row[j])
        variation += float(total)
    return variation


def _squared_distance(first: Array, second: Array) -> float:
    difference = first - second
    return float(np.einsum("ij,ij->i", difference, difference).sum(dtype=np.float64))
