"""A problem is a loss, an operator and an oracle; a solver turns it into a series of steps."""

from dataclasses import dataclass
from math import inf
from typing import Any, Generic, TypeVar

from tvrestore.arrays import Array
from tvrestore.losses import Loss
from tvrestore.operators import Operator
from tvrestore.oracles import Oracle

Point = TypeVar("Point")


@dataclass(frozen=True, eq=False)
class Lifted(Generic[Point]):
    """The pair z = [x; r] of (10), where `norm` is r >= ||x||, with the image Ax beside it."""

    point: Point
    norm: float
    image: Array

    def __add__(self: "Lifted[Any]", other: "Lifted[Any]") -> "Lifted[Point]":
        return Lifted(self.point + other.point, self.norm + other.norm, self.image + other.image)

    def __rmul__(self: "Lifted[Any]", factor: float) -> "Lifted[Point]":
        return Lifted(factor * self.point, abs(factor) * self.norm, factor * self.image)


@dataclass(frozen=True, eq=False)
class Step(Generic[Point]):
    """An iterate, its objective, and the best lower bound on the optimum that is known so far."""

    iterate: Lifted[Point]
    objective: float
    lower_bound: float


@dataclass(frozen=True)
class Minorant:
    """The line l(rho) of section 4: f is at least l(rho) on the ball of radius rho.

    `intercept` is f(x) - <f'(x), x>, and `dual_norm` is that of f'(x), at some point x.
    """

    intercept: float
    dual_norm: float

    def __call__(self, radius: float) -> float:
        return self.intercept - (radius * self.dual_norm if radius else 0.0)


@dataclass(frozen=True, eq=False)
class Problem(Generic[Point]):
    """The function f(x) = loss(Ax), and the norm and cone of `oracle`."""

    loss: Loss
    operator: Operator[Point, Any]
    oracle: Oracle[Point, Any]

    def lift(self, point: Point) -> Lifted[Point]:
        """Return [x; ||x||]."""
        return Lifted(point, self.oracle.norm(point), self.operator.apply(point))

    def gradient(self, iterate: Lifted[Point]) -> Any:
        """Return f'(x)."""
        return self.operator.adjoint(self.loss.gradient(iterate.image))

    def objective(self, iterate: Lifted[Point], kappa: float = 0.0) -> float:
        """Return F(z) = f(x) + kappa*r of (10)."""
        return self.loss.value(iterate.image) + kappa * iterate.norm

    def minorant(self, iterate: Lifted[Point], atom: Lifted[Point]) -> Minorant:
        """Return the bound (17) for every radius, given the oracle's answer at `iterate`."""
        slopes = self.loss.gradient(iterate.image)
        error = getattr(self.oracle, "error", 0.0)
        dual_norm = max(0.0, -float(slopes @ atom.image)) * (1 + error) if error < inf else inf
        return Minorant(self.objective(iterate) - float(slopes @ iterate.image), dual_norm)
