"""A problem is a loss, an operator and an oracle; a solver turns it into a series of steps."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from tvrestore.arrays import Array
from tvrestore.losses import Loss
from tvrestore.operators import Operator
from tvrestore.oracles import Oracle

Point = TypeVar("Point")


@dataclass(frozen=True, eq=False)
class Lifted(Generic[Point]):
    """The pair z = [x; r] of (10), with the image Ax kept beside it."""

    point: Point
    norm: float
    image: Array


@dataclass(frozen=True, eq=False)
class Step(Generic[Point]):
    """An iterate, its objective, and the best lower bound on the optimum that is proven so far."""

    iterate: Lifted[Point]
    objective: float
    lower_bound: float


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

    def objective(self, iterate: Lifted[Point], kappa: float) -> float:
        """Return F(z) = f(x) + kappa*r of (10)."""
        return self.loss.value(iterate.image) + kappa * iterate.norm
