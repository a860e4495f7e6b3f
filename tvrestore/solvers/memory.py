"""The set Z_t of remembered points, and the best combination of them."""

from collections.abc import Sequence
from typing import Any, Generic

import numpy as np

from tvrestore.arrays import Array
from tvrestore.losses.quadratic import Quadratic
from tvrestore.solvers.problem import Lifted, Point, Problem
from tvrestore.solvers.quadratic_programme import minimise_quadratic


class Memory(Generic[Point]):
    """At most `capacity` points, first in, first out, with the Gram matrix of their images."""

    def __init__(self, problem: Problem[Point], capacity: int | None) -> None:
        assert isinstance(problem.loss, Quadratic)
        self.problem = problem
        self.capacity = capacity
        self.points: list[Lifted[Point]] = []
        self._target = problem.loss.target
        self._gram = np.zeros((0, 0))
        self._correlations = np.zeros(0)
        self._newest = 0

    def add(self, iterate: Lifted[Point], *others: Lifted[Point]) -> None:
        """Remember the points of one step. They all stay for that step, whatever the capacity."""
        count = 1 + len(others)
        drop = 0 if self.capacity is None else max(0, len(self.points) + count - self.capacity)
        self.points = self.points[drop:]
        self._gram, self._correlations = self._gram[drop:, drop:], self._correlations[drop:]
        self._newest = len(self.points)
        for new in (iterate, *others):
            self.points.append(new)
            self._gram = np.pad(self._gram, (0, 1))
            self._gram[-1] = self._gram[:, -1] = [new.image @ old.image for old in self.points]
            self._correlations = np.append(self._correlations, new.image @ self._target)

    def signed_weights(self, kappa: float) -> Array:
        """Return the weights of (29) and (30): a lasso, with each point charged its norm."""
        charges = kappa * np.array([point.norm for point in self.points])
        gram = np.block([[self._gram, -self._gram], [-self._gram, self._gram]])
        linear = np.concatenate([charges - self._correlations, charges + self._correlations])
        start = np.zeros(len(linear))
        start[self._newest] = 1  # Starting at the iterate makes the method one of descent.
        positive, negative = np.split(minimise_quadratic(gram, linear, start), 2)
        return positive - negative

    def combine(self, weights: Array) -> Lifted[Point]:
        """Return the weighted sum of the points, with its true norm as in (30)."""
        point = _weighted_sum(weights, [z.point for z in self.points])
        image = _weighted_sum(weights, [z.image for z in self.points])
        return Lifted(point, self.problem.oracle.norm(point), image)


def _weighted_sum(weights: Array, terms: Sequence[Any]) -> Any:
    total = 0.0 * terms[0]
    for index in np.flatnonzero(weights):
        total += float(weights[index]) * terms[index]
    return total
