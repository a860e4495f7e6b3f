"""Linear maps A from the unknown to a vector of observations (section 2, the special case)."""

from typing import Protocol, TypeVar

from tvrestore.arrays import Array

Point = TypeVar("Point")
Form = TypeVar("Form", covariant=True)


class Operator(Protocol[Point, Form]):
    """A linear map. Its adjoint gives a linear form, in whatever shape the oracle takes."""

    def zero(self) -> Point:
        """Return the origin of the space of unknowns."""

    def apply(self, point: Point, /) -> Array:
        """Return Ax as a one-dimensional array."""

    def adjoint(self, vector: Array, /) -> Form:
        """Return A'y."""
