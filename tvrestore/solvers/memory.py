"""The set Z_t of remembered points, and the best combination of them."""

from collections.abc import Sequence
from typing import Any, Generic

import numpy as np

from tvrestore.arrays import Array
from tvrestore.losses.quadratic import Quadratic
from tvrestore.solvers.problem import Lifted, Point, Problem
from tvrestore.solvers.quadratic_programme import minimise_quadratic
from tvrestore.solvers.smooth_programme import minimise_smooth


class Memory(Generic[Point]):
    """At most `capacity` points, first in, first out, with the Gram matrix of their images.

    A capacity of 2 holds the iterate and the atom alone, and None is the full memory.
    """

    def __init__(self, problem: Problem[Point], capacity: int | None) -> None:
        self.problem = problem
        self.capacity = capacity
        self.points: list[Lifted[Point]] = []
        self._gram = np.zeros((0, 0))
        self._correlations = np.zeros(0)  # With the target of a quadratic loss.
        self._newest = 0  # Where the current iterate is.

    def add(self, iterate: Lifted[Point], *others: Lifted[Point]) -> None:
        """Remember the points of one step. They all stay for that step, whatever the capacity."""
        if self.capacity is not None:
            self._forget(slice(max(0, len(self.points) + 1 + len(others) - self.capacity)))
        self._newest = len(self.points)
        loss = self.problem.loss
        for new in (iterate, *others):
            self.points.append(new)
            self._gram = np.pad(self._gram, (0, 1))
            self._gram[-1] = self._gram[:, -1] = [new.image @ old.image for old in self.points]
            correlation = new.image @ loss.target if isinstance(loss, Quadratic) else 0.0
            self._correlations = np.append(self._correlations, correlation)

    def forget_iterate(self) -> None:
        """Drop the last step's iterate, which leaves its room to an atom (section 7.1)."""
        self._forget(slice(self._newest, self._newest + 1))

    def ball_weights(self, radius: float) -> Array:
        """Return the weights of (22), over the iterate and the atoms stretched to `radius`."""
        return self._best_weights(np.diag(self._stretches(radius)), 0.0, simplex=True)

    def hull_weights(self, kappa: float, reach: float) -> Array:
        """Return the weights of (28), over 0, the iterate and the rest stretched to `reach`."""
        corners = np.pad(np.diag(self._stretches(reach)), [(0, 0), (0, 1)])
        return self._best_weights(corners, kappa, simplex=True)

    def conic_weights(self, kappa: float) -> Array:
        """Return the weights of (29) when none may be negative."""
        return self._best_weights(np.eye(len(self.points)), kappa)

    def signed_weights(self, kappa: float) -> Array:
        """Return the weights of (29) and (30): a lasso, with each point charged its norm."""
        if getattr(self.problem.oracle, "cone", False):  # A negative weight could leave K.
            return self.conic_weights(kappa)
        identity = np.eye(len(self.points))
        return self._best_weights(np.hstack([identity, -identity]), kappa)

    def combine(self, weights: Array, *, true_norm: bool = True) -> Lifted[Point]:
        """Return the weighted sum of the points, with its true norm (30) or their charges (29)."""
        point = _weighted_sum(weights, [z.point for z in self.points])
        image = _weighted_sum(weights, [z.image for z in self.points])
        norm = self.problem.oracle.norm(point) if true_norm else np.abs(weights) @ self._norms()
        return Lifted(point, float(norm), image)

    def _forget(self, which: slice) -> None:
        del self.points[which]
        self._gram = np.delete(np.delete(self._gram, which, 0), which, 1)
        self._correlations = np.delete(self._correlations, which)

    def _norms(self) -> Array:
        return np.array([point.norm for point in self.points], dtype=float)

    def _stretches(self, radius: float) -> Array:
        norms = self._norms()
        stretches = np.divide(radius, norms, out=np.zeros_like(norms), where=norms > 0)
        stretches[self._newest] = 1
        return stretches

    def _best_weights(self, corners: Array, kappa: float, *, simplex: bool = False) -> Array:
        """Minimise F over non-negative sums of `corners`, each a column of weights."""
        gram = corners.T @ self._gram @ corners
        charges = kappa * self._norms() @ np.abs(corners)
        start = np.zeros(len(charges))
        start[self._newest] = 1  # Starting at the iterate makes the method one of descent.
        loss = self.problem.loss
        if isinstance(loss, Quadratic):
            linear = charges - self._correlations @ corners
            return corners @ minimise_quadratic(gram, linear, start, simplex=simplex)
        images = [z.image for z in self.points]

        def evaluate(shares: Array) -> tuple[float, Array]:
            image = _weighted_sum(corners @ shares, images)
            slopes = loss.gradient(image)
            gradient = np.array([slopes @ each for each in images]) @ corners
            return loss.value(image) + float(charges @ shares), gradient + charges

        return corners @ minimise_smooth(evaluate, gram, start, simplex=simplex)


def _weighted_sum(weights: Array, terms: Sequence[Any]) -> Any:
    total = 0.0 * terms[0]
    for index in np.flatnonzero(weights).tolist():
        total += float(weights[index]) * terms[index]
    return total
