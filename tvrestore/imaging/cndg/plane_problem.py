"""The paper's algorithms on the planes of a picture."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.admm.refinement import Estimate
from tvrestore.losses.quadratic import Quadratic
from tvrestore.operators.convolution import Convolution
from tvrestore.oracles.total_variation import TotalVariation
from tvrestore.solvers.composite import composite_steps
from tvrestore.solvers.driver import solve
from tvrestore.solvers.memory import Memory
from tvrestore.solvers.parametric import parametric_steps
from tvrestore.solvers.problem import Lifted, Problem, Step

ITERATION_LIMIT = 50
_PARAMETRIC_LIMIT = 1000
_PARAMETRIC_ACCURACY = 1 / 4  # Epsilon over the level, as in section 7.1.
_DELTA = 0.01  # Of the stopping rule in section 7.3.


class PlaneProblem:
    """Problem (35) for one plane, with the memory of its run."""

    def __init__(self, planes: Planes, plane: Array, pulse: Callable[[], object]) -> None:
        self._plane = plane
        self.operator = Convolution(planes.kernel, planes.observed, planes.task.options.boundary)
        self.target = self.operator.target(plane)
        self.problem = Problem(Quadratic(self.target), self.operator, TotalVariation(pulse))
        self.memory = Memory(self.problem, planes.task.options.memory)

    def steps(
        self,
        kappa: float,
        start: Estimate | None = None,
        refine: Callable[[], Estimate] | None = None,
    ) -> Iterator[Step[Array]]:
        """Yield COCndGM's iterates, with the gradient and any refinement as option C's points."""

        def extra_points(iterate: Lifted[Array], gradient: Array) -> Iterator[Array]:
            yield gradient
            if refine is not None:
                yield _centred(refine())

        first = None if start is None else _centred(start)
        return composite_steps(
            self.problem, kappa, self.memory, start=first, extra_points=extra_points
        )

    def least_variation(self, noise: float) -> Lifted[Array]:
        """Return an epsilon-solution (8) for a residual of `noise`, by the stages of section 4."""
        level = 0.5 * len(self.target) * noise**2
        epsilon = _PARAMETRIC_ACCURACY * level
        steps = parametric_steps(self.problem, level, self.memory, epsilon=epsilon)
        step, ending = solve(steps, limit=_PARAMETRIC_LIMIT)
        if ending != "converged":
            raise InputError(
                f"The paper's method adds one flat region a step, and {_PARAMETRIC_LIMIT} of them "
                "do not fit this picture to that noise. Use the accelerated method."
            )
        return step.iterate

    def combination(self, kappa: float) -> Lifted[Array]:
        """Return what rule (30) gives for another kappa (option B)."""
        return self.memory.combine(self.memory.signed_weights(kappa))

    def estimate(self, iterate: Lifted[Array]) -> Estimate:
        """Return an iterate with its best mean, which the solver leaves out."""
        unknown = self.operator.with_mean(iterate.point, self._plane)
        return Estimate(unknown, self.problem.loss.value(iterate.image), iterate.norm)


def stopping_rule(
    planes: Iterable[PlaneProblem], tolerance: float, start: float | None = None
) -> Callable[[Sequence[Step[Array]]], bool]:
    """Return the test of section 7.3, for the steps of all planes taken together."""
    origin = sum(0.5 * float(plane.target @ plane.target) for plane in planes)
    previous = origin if start is None else start

    def has_stalled(steps: Sequence[Step[Array]]) -> bool:
        nonlocal previous
        before, previous = previous, sum(step.objective for step in steps)
        return before - previous <= tolerance * max(before, _DELTA * origin)

    return has_stalled


def _centred(estimate: Estimate) -> Array:
    return estimate.unknown - estimate.unknown.mean(dtype=np.float64)
