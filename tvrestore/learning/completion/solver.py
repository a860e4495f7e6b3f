"""Problems (9) and (32) on one set of observed entries, by the paper's method or accelerated."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvrestore.cancelling import Pulse
from tvrestore.errors import InputError
from tvrestore.learning.entries import Entries, with_values
from tvrestore.learning.paper_memory import PAPER_MEMORY, MemorySize, memory_capacity
from tvrestore.learning.proximal.alternation import Alternation, suits_alternation
from tvrestore.learning.proximal.dense_step import DenseStepper, suits_dense_steps
from tvrestore.learning.proximal.descent import ProximalDescent, Stepper
from tvrestore.learning.proximal.subspace_step import SubspaceStepper
from tvrestore.losses.quadratic import Quadratic
from tvrestore.low_rank import LowRank
from tvrestore.operators.sampling import Sampling
from tvrestore.options import METHODS, Method, checked
from tvrestore.oracles.spectral import NuclearNorm, TraceNorm
from tvrestore.solvers.composite import composite_steps
from tvrestore.solvers.memory import Memory
from tvrestore.solvers.parametric import StageStep, parametric_steps
from tvrestore.solvers.problem import Lifted, Problem, Step
from tvrestore.threads import thread_pool

RELATIVE_ACCURACY = 1 / 4  # Section 7.1 solves (32) with epsilon = delta/4.
SMALL_TABLE = 2_000  # With this few entries, more care costs no time.
_FIRST_STEP = 0.8  # Over the density, which is the mean curvature when the sampling is even.
_STEPS_PER_ITERATION = 40
_CLOSING_ROUNDS, _CLOSING_GROWTH = 4, 1e-4  # Together they keep the norm within 0.1%.
_STAGE_TOLERANCE = 1e-5  # Fine enough that most stages end after one iteration.
_CONTINUATION = 0.4  # From one kappa to the next on the way down to a small one.


@dataclass(frozen=True, eq=False)
class Run:
    """What all solvers of one call share."""

    accelerated: bool
    capacity: int | None
    covariance: bool
    pool: Executor
    pulse: Pulse

    def interrupt(self) -> bool:
        """Pulse, in the form that an oracle asks for."""
        self.pulse()
        return False


@contextmanager
def start_run(
    entries: Entries, method: Method, memory: MemorySize | None, covariance: bool, pulse: Pulse
) -> Iterator[Run]:
    """Check the settings, and hold the threads for one call."""
    accelerated = checked("method", method, METHODS) == "accelerated"
    if memory is None:  # Beside the refinement, remembered points only help with few unknowns.
        memory = 1 if accelerated and entries.nnz > SMALL_TABLE else PAPER_MEMORY
    capacity, shape = memory_capacity(memory), entries.shape
    if covariance and shape[0] != shape[1]:
        raise InputError(
            f"The table is {shape[0]}x{shape[1]}. A covariance matrix is square.",
            option="covariance",
        )
    with thread_pool() as pool:
        yield Run(accelerated, capacity, covariance, pool, pulse)


def unit_of(entries: Entries) -> float:
    """Return the power of 2 by which to divide the values, so that their squares stay in range."""
    largest = max(entries.data.max(), -entries.data.min())
    return float(np.ldexp(1.0, np.frexp(largest)[1] - 1))


def closed_or_stalled(gap: float, stall: float) -> Callable[[Step[LowRank]], bool]:
    """Return a stopping rule for (9). Both arguments are parts of the objective."""
    previous = np.inf

    def rule(step: Step[LowRank]) -> bool:
        nonlocal previous
        gain, previous = previous - step.objective, step.objective
        return step.lower_bound >= (1 - gap) * step.objective or gain <= stall * step.objective

    return rule


class MatrixSolver:
    """Fits `entries`. The refinement works in `dtype`, and all else in double precision."""

    def __init__(self, entries: Entries, run: Run, dtype: type = np.float64) -> None:
        self.entries, self._run, self._dtype = entries, run, dtype
        self.sampling = Sampling(entries, pool=run.pool)
        self._dense = dtype == np.float32 and not run.covariance and suits_dense_steps(entries)

    def problem(self, error: float) -> Problem[LowRank]:
        """Return the problem, with an oracle of this relative error."""
        norm = TraceNorm if self._run.covariance else NuclearNorm
        oracle = norm(tolerance=error, interrupt=self._run.interrupt)
        return Problem(Quadratic(self.entries.data), self.sampling, oracle)

    @cached_property
    def descent(self) -> ProximalDescent:
        run, dtype, (rows, columns) = self._run, self._dtype, self.entries.shape
        entries = with_values(self.entries, self.entries.data.astype(dtype, copy=False))
        stepper: Stepper
        if self._dense:
            stepper = DenseStepper(entries, run.pool)
        else:
            loss, sampling = Quadratic(entries.data), Sampling(entries, pool=run.pool)
            stepper = SubspaceStepper(loss, sampling, symmetric=run.covariance, dtype=dtype)
        alternates = not run.covariance and suits_alternation(entries)
        return ProximalDescent(
            stepper,
            step=_FIRST_STEP * rows * columns / entries.nnz,
            pulse=run.pulse,
            polish=Alternation(entries, run.pool) if alternates else None,
        )

    def largest_kappa(self) -> float:
        """Return the kappa from which on the solution is 0: the dual norm of f'(0)."""
        problem = self.problem(0.01)
        zero = problem.lift(problem.operator.zero())
        atom = problem.lift(problem.oracle.atom(problem.gradient(zero)))
        return problem.minorant(zero, atom).dual_norm

    def start_between(self, above: LowRank, below: LowRank) -> LowRank:
        """Return a start for a kappa halfway between those of two solutions."""
        if not self._run.accelerated:  # The paper's method only adds directions.
            return above
        # A subspace sheds directions more easily than it finds them, and would pay for the mean's.
        return 0.5 * (above + below) if self._dense else below

    def approach(self, kappa: float, gap: float) -> LowRank:
        """Return a start for `kappa`, reached through larger ones so that the rank stays low."""
        point, level = LowRank(self.entries.shape), self.largest_kappa()
        while (level := level * _CONTINUATION) > kappa:
            point = self.descent.penalised(point, level, tolerance=gap, limit=_STEPS_PER_ITERATION)
        return point

    def penalised_steps(self, kappa: float, start: LowRank, gap: float) -> Iterator[Step[LowRank]]:
        """Yield the steps of COCndGM on (9), working finely enough to prove a relative `gap`."""
        problem = self.problem(gap / 3)

        def refine(point: LowRank) -> LowRank:
            # The bound is loose to first order in the distance, and the gain is of second order.
            return self.descent.penalised(
                point, kappa, tolerance=gap**2 / 4, limit=_STEPS_PER_ITERATION
            )

        memory = Memory(problem, self._run.capacity)
        if not self._run.accelerated:
            return composite_steps(problem, kappa, memory, true_norm=False, start=start)
        return composite_steps(
            problem, kappa, memory, start=refine(start), improve=lambda z: refine(z.point)
        )

    def close_fit(self, iterate: Lifted[LowRank], delta: float) -> Lifted[LowRank]:
        """Take a solution of (32) for a very small misfit on to the still smaller `delta`."""
        problem = self.problem(1.0)
        for _ in range(_CLOSING_ROUNDS):
            residual = problem.loss.gradient(iterate.image)
            if residual @ residual <= delta or (slope := -residual @ iterate.image) <= 0:
                break
            # The root of the least misfit falls in a straight line as the radius grows.
            radius = iterate.norm * (1 + 2 * min(residual @ residual / slope, _CLOSING_GROWTH))
            offer = self.descent.in_ball(iterate.point, radius, tolerance=1e-3, limit=500)
            iterate = problem.lift(offer)
        return iterate

    def least_norm_steps(self, delta: float) -> Iterator[StageStep[LowRank]]:
        """Yield the steps of the parametric method on (32). Its loss is half the misfit."""
        closeness = np.sqrt(delta / max(self.entries.data @ self.entries.data, delta))
        # A stage's bound loses the oracle's error over this ratio of residual to data.
        problem = self.problem(closeness / 100)

        last_radius, tolerance = 0.0, _STAGE_TOLERANCE

        def refine(iterate: Lifted[LowRank], radius: float) -> LowRank:
            nonlocal last_radius, tolerance
            if radius == last_radius:  # The last point was too rough to end the stage.
                tolerance /= 10
            last_radius = radius
            return self.descent.in_ball(
                iterate.point, radius, tolerance=tolerance, limit=_STEPS_PER_ITERATION
            )

        return parametric_steps(
            problem,
            delta / 2,
            Memory(problem, self._run.capacity),
            epsilon=RELATIVE_ACCURACY * delta / 2,
            improve=refine if self._run.accelerated else None,
        )
