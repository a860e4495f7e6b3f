"""Multi-class classification with a penalty on the nuclear norm (section 7.2)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tvrestore.arrays import Array, frozen
from tvrestore.cancelling import Pulse
from tvrestore.errors import InputError
from tvrestore.learning.following import Status, follow
from tvrestore.learning.paper_memory import (
    PAPER_MEMORY,
    MemorySize,
    memory_capacity,
)
from tvrestore.learning.proximal.descent import ProximalDescent
from tvrestore.learning.proximal.subspace_step import SubspaceStepper
from tvrestore.losses.multinomial import Multinomial
from tvrestore.low_rank import LowRank
from tvrestore.operators.scores import Scores
from tvrestore.options import METHODS, POSITIVE, Method, checked
from tvrestore.oracles.spectral import NuclearNorm
from tvrestore.solvers.composite import composite_steps, dual_bound
from tvrestore.solvers.driver import solve
from tvrestore.solvers.memory import Memory
from tvrestore.solvers.problem import Lifted, Problem, Step

_STEPS_PER_ITERATION = 20
_ITERATION_LIMIT = 5_000


@dataclass(frozen=True, eq=False)
class Classifier:
    """A linear classifier with no intercept.

    Attributes:
        classes: the distinct labels, sorted. Row i of `weights` belongs to `classes[i]`.
        objective, lower_bound: the value of (33), and a bound on its least value.
        status: "converged" if (34) holds.
    """

    low_rank: LowRank = field(repr=False)
    classes: Array
    objective: float
    lower_bound: float
    iterations: int
    status: Status

    @cached_property
    def weights(self) -> Array:
        """The matrix x of (33), classes by features."""
        return frozen(self.low_rank.toarray())

    @property
    def rank(self) -> int:
        return len(self.low_rank.svd.values)

    def predict(self, features: Any) -> Array:
        """Return the class with the highest score for each row, or for a single feature vector."""
        single = not sparse.issparse(features) and np.ndim(features) == 1
        samples = _checked_features([features] if single else features)
        if samples.shape[1] != self.weights.shape[1]:
            raise InputError(
                f"The samples have {samples.shape[1]} features. "
                f"Give the {self.weights.shape[1]} that the classifier was fitted to."
            )
        guesses = self.classes[np.argmax(samples @ self.weights.T, axis=1)]
        return guesses[0] if single else guesses


def fit_classifier(
    features: Any,
    labels: ArrayLike,
    kappa: float,
    *,
    method: Method = "accelerated",
    memory: MemorySize = PAPER_MEMORY,
    tolerance: float = 0.001,
    callback: Callable[[Classifier], object] | None = None,
) -> Classifier:
    """Fit a linear classifier whose classes share a few directions in the space of features.

    It solves (33) of Harchaoui, Juditsky and Nemirovski (2015): the least mean multinomial
    logistic loss plus `kappa` times the nuclear norm of the weights.

    Args:
        features: a row for each sample, dense or sparse. Add a column of ones for an intercept.
        labels: the class of each sample, as numbers or text.
        kappa: the weight of the penalty. A larger one gives weights of lower rank.
        method: "paper" is COCndG with rule (28); "accelerated" refines each iterate.
        memory: the paper's M, where 1 is the memoryless rule (27), or "full".
        tolerance: epsilon of the stopping rule (34). It is absolute, so keep it well below kappa.
        callback: called several times a second with the result so far. A true value cancels.

    Returns:
        The classifier, with `predict(features)`, its `weights` and its `classes`.

    Raises:
        InputError: the features, the labels or a setting cannot be used. The message says why.

    Example:
        >>> import tvrestore
        >>> petals = [[1.4, 0.2, 1], [1.3, 0.3, 1], [4.7, 1.4, 1], [4.5, 1.5, 1]]
        >>> names = ["setosa", "setosa", "versicolor", "versicolor"]
        >>> tvrestore.fit_classifier(petals, names, 0.01).predict([[4.0, 1.3, 1]]).tolist()
        ['versicolor']
    """
    accelerated = checked("method", method, METHODS) == "accelerated"
    capacity = memory_capacity(memory)
    kappa, tolerance = checked("kappa", kappa, POSITIVE), checked("tolerance", tolerance, POSITIVE)
    samples = _checked_features(features)
    classes, numbers = _numbered(labels, samples.shape[0])
    problem = Problem(Multinomial(numbers), Scores(samples, len(classes)), NuclearNorm())
    latest, bound, iterations = problem.lift(problem.operator.zero()), 0.0, 0

    def result(status: Status) -> Classifier:
        iterate = latest
        objective = problem.objective(iterate) + kappa * problem.oracle.norm(iterate.point)
        return Classifier(iterate.point, frozen(classes), objective, bound, iterations, status)

    def nearly_optimal(step: Step[LowRank]) -> bool:
        """Say whether the conditions (34) hold."""
        nonlocal bound
        atom = problem.lift(problem.oracle.atom(problem.gradient(step.iterate)))
        bound = max(bound, dual_bound(problem, kappa, step.iterate, atom))
        line = problem.minorant(step.iterate, atom)
        if line.dual_norm > kappa + tolerance:
            return False
        alignment = problem.objective(step.iterate) - line.intercept  # <f'(x), x>
        return alignment <= (tolerance - kappa) * problem.oracle.norm(step.iterate.point)

    def work(pulse: Pulse) -> Classifier:
        def note(step: Step[LowRank]) -> None:
            nonlocal latest, iterations
            latest, iterations = step.iterate, iterations + 1
            pulse()

        steps = composite_steps(
            problem,
            kappa,
            Memory(problem, capacity),
            rule="hull",
            true_norm=accelerated,
            improve=_refiner(problem, samples, kappa, pulse) if accelerated else None,
        )
        return result(solve(steps, until=nearly_optimal, limit=_ITERATION_LIMIT, callback=note)[1])

    return follow(work, lambda: result("running"), callback)


def _refiner(
    problem: Problem[LowRank], samples: Any, kappa: float, pulse: Pulse
) -> Callable[[Lifted[LowRank]], LowRank]:
    values = samples.data if sparse.issparse(samples) else samples
    # The curvature of f is below the mean squared length of a sample, so this step is safe.
    step = samples.shape[0] / (float(np.vdot(values, values)) or 1.0)
    stepper = SubspaceStepper(problem.loss, problem.operator)
    descent = ProximalDescent(stepper, step=step, pulse=pulse)
    return lambda iterate: descent.penalised(
        iterate.point, kappa, tolerance=1e-9, limit=_STEPS_PER_ITERATION
    )


def _checked_features(features: Any) -> Any:
    try:
        samples = sparse.csr_array(features) if sparse.issparse(features) else np.asarray(features)
        if samples.dtype.kind == "c":
            raise TypeError
        samples = samples.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError("The features are not a table of real numbers. Convert them.") from None
    if samples.ndim != 2 or 0 in samples.shape:
        raise InputError(f"The features have shape {samples.shape}. Give a row for each sample.")
    if not np.isfinite(samples.data if sparse.issparse(samples) else samples).all():
        raise InputError("The features hold NaN or infinity. Fill or drop those samples first.")
    return samples


def _numbered(labels: ArrayLike, count: int) -> tuple[Array, Array]:
    """Return the distinct labels, and each sample's index among them."""
    try:
        given = np.asarray(labels)
        classes, numbers = np.unique(given, return_inverse=True)
    except (TypeError, ValueError):
        raise InputError("The labels are of mixed kinds. Use all numbers or all text.") from None
    if given.shape not in ((count,), (count, 1)):
        raise InputError(f"The labels have shape {given.shape}. Give one for each of {count} rows.")
    if (classes != classes).any():
        raise InputError("A label is NaN. Drop the samples that have no class.")
    if len(classes) < 2:
        raise InputError("All samples have the same label. Give at least two classes.")
    return classes, numbers.ravel()
