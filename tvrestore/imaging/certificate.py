"""A tight lower bound, from the multipliers of a refinement."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.descent import PlaneProblem
from tvrestore.imaging.patch import Patch
from tvrestore.imaging.refinement import Refinement
from tvrestore.imaging.watch import Pulse
from tvrestore.solvers.composite import quadratic_bound


def proven_bound(patch: Patch, pulse: Pulse, plane: Array, refinement: Refinement) -> float:
    """Return a lower bound on the least objective of one plane, at the refinement's kappa."""
    problem = PlaneProblem(patch, plane, pulse)
    residual = problem.operator.target(refinement.multipliers()[0])
    gradient = problem.operator.adjoint(residual)
    return quadratic_bound(
        refinement._weights.kappa,
        dual_norm=-float(np.vdot(gradient, problem.problem.oracle.atom(gradient))),
        alignment=-float(residual @ problem.target),
        energy=float(residual @ residual),
    )
