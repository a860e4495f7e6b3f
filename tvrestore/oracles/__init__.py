"""Norms, each given by its linear optimisation oracle (section 2)."""

from typing import Protocol, TypeVar

Point = TypeVar("Point")
Form = TypeVar("Form", contravariant=True)


class Oracle(Protocol[Point, Form]):
    """A norm and a cone K. Points can be added, and multiplied by a number from the left.

    Two attributes are optional. `cone = True` says that K is not the whole space, so that the
    solvers use no negative weights. `error` says that the true minimum of <eta, x> may be up to
    `1 + error` times that of the last atom, and the lower bounds then allow for it.
    """

    def atom(self, eta: Form, /) -> Point:
        """Return x[eta]: the point of K with norm at most 1 that minimises <eta, x>."""

    def norm(self, point: Point, /) -> float:
        """Return the norm of a point of K."""
