"""Lower bounds from the multipliers of a refinement, which are nearly dual feasible already."""

from collections.abc import Iterator
from itertools import chain, islice, repeat

import numpy as np
from scipy import fft

from tvrestore.cancelling import Pulse
from tvrestore.imaging.admm.refinement import Refinement
from tvrestore.imaging.cndg.plane_problem import PlaneProblem
from tvrestore.oracles.flow_guess import inverse_laplacian
from tvrestore.solvers.composite import quadratic_bound

_STIFFNESS = 0.6  # The multipliers settle fastest with this part of the usual rho.
_FIRST_STEPS, _STEPS_PER_TRY = 14, 30
_TRIES = 11
_GAP = 4  # The proven gap to aim for, in tolerances.


def proven_bound(plane: PlaneProblem, refinement: Refinement) -> float:
    """Return a lower bound on the least objective of a plane, at the refinement's kappa.

    The multipliers are a residual r and a flow that almost carries the supplies A'r. An electrical
    flow carries the rest. The sum is feasible in (31), so its largest entry is at least the dual
    norm of A'r, which is all that `quadratic_bound` needs. No call of the oracle is spent.
    """
    multiplier, down, right = refinement.multipliers()
    residual = plane.operator.target(multiplier)
    left_over = plane.operator.adjoint(residual)
    for axis, flow in enumerate((down, right)):
        left_over -= np.diff(flow.astype(np.float64), axis=axis, prepend=0, append=0)
    potential = fft.idctn(fft.dctn(left_over) * inverse_laplacian(left_over.shape))
    repaired = down - np.diff(potential, axis=0), right - np.diff(potential, axis=1)
    return quadratic_bound(
        refinement.kappa,
        dual_norm=max(float(np.abs(flow).max(initial=0)) for flow in repaired),
        alignment=-float(residual @ plane.target),
        energy=float(residual @ residual),
    )


def rising_bounds(plane: PlaneProblem, refinement: Refinement, pulse: Pulse) -> Iterator[float]:
    """Spend ever more steps on a twin of a finished refinement, and yield its best bound so far."""
    twin, best = refinement.fork(), 0.0
    twin.aim(refinement.kappa, _STIFFNESS)
    for steps in chain([_FIRST_STEPS], repeat(_STEPS_PER_TRY)):
        for _ in range(steps):
            pulse()
            twin.step()
        best = max(best, proven_bound(plane, twin))
        yield best


def goal_of(objective: float, tolerance: float) -> float:
    """Return the bound that counts as tight."""
    return (1 - _GAP * tolerance) * objective


def tight_bound(
    plane: PlaneProblem, refinement: Refinement, tolerance: float, pulse: Pulse
) -> float:
    """Return the first of the `rising_bounds` that is tight, or the last that is worth its time."""
    goal = goal_of(refinement.advance(tolerance, pulse).objective(refinement.kappa), tolerance)
    for bound in islice(rising_bounds(plane, refinement, pulse), _TRIES):
        if bound >= goal:
            break
    return bound
