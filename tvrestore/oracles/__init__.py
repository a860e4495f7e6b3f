"""Norms, each given by its linear optimisation oracle (section 2)."""

from typing import Protocol, TypeVar

Point = TypeVar("Point")
Form = TypeVar("Form", contravariant=True)


class Oracle(Protocol[Point, Form]):
    """A norm and a cone K. Points can be added, and multiplied by a number from the left."""

    def atom(self, eta: Form, /) -> Point:
        """Return x[eta]: the point of K with norm at most 1 that minimises <eta, x>."""

    def norm(self, point: Point, /) -> float:
        """Return the norm of a point of K."""
