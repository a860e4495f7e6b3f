"""Smooth stand-ins for the largest misfit (section 2, example 2)."""

from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError


@dataclass(frozen=True, eq=False)
class SmoothMaximum:
    """`0.5*||y - target||_beta^2`, which is near half the squared maximum if beta is ln(len(y)).

    If `one_sided`, only the entries above their target count. With beta = 2 that is the one-sided
    quadratic fit.
    """

    target: Array
    beta: float
    one_sided: bool = False

    def __post_init__(self) -> None:
        if not 2 <= self.beta < np.inf:
            raise InputError(f"beta is {self.beta}, where the loss is not smooth. Use 2 or more.")

    def value(self, image: Array) -> float:
        return 0.5 * self._norm(self._residual(image)) ** 2

    def gradient(self, image: Array) -> Array:
        residual = self._residual(image)
        return residual * (np.abs(residual) / (self._norm(residual) or 1.0)) ** (self.beta - 2)

    def _residual(self, image: Array) -> Array:
        return np.maximum(image - self.target, 0) if self.one_sided else image - self.target

    def _norm(self, residual: Array) -> float:
        largest = np.abs(residual).max() or 1.0  # Dividing by it keeps the powers in range.
        return float(largest * np.linalg.norm(residual / largest, self.beta))


@dataclass(frozen=True, eq=False)
class Logistic:
    """`ln(sum(exp(beta*r) + exp(-beta*r)))/beta` with r = y - target.

    It exceeds the largest |r| by at most `ln(2*len(y))/beta`. If `one_sided`, 1 takes the place
    of `exp(-beta*r)`.
    """

    target: Array
    beta: float
    one_sided: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.beta < np.inf:
            raise InputError(f"beta is {self.beta}. Use a positive number.")

    def value(self, image: Array) -> float:
        shift, above, below = self._exponentials(image)
        return float(shift + np.log(above.sum() + below.sum())) / self.beta

    def gradient(self, image: Array) -> Array:
        _, above, below = self._exponentials(image)
        return (above if self.one_sided else above - below) / (above.sum() + below.sum())

    def _exponentials(self, image: Array) -> tuple[float, Array, Array]:
        """Return a shift, and both terms of the sum divided by exp(shift) against overflow."""
        above = self.beta * (image - self.target)
        below = np.zeros_like(above) if self.one_sided else -above
        shift = max(above.max(), below.max())
        return shift, np.exp(above - shift), np.exp(below - shift)
