"""Smooth convex measures of misfit, y -> phi(y - b) (section 2)."""

from typing import Protocol

from tvrestore.arrays import Array


class Loss(Protocol):
    """A convex function of the vector Ax, never negative, with a Lipschitz continuous gradient."""

    def value(self, image: Array, /) -> float:
        """Return the loss at Ax = `image`."""

    def gradient(self, image: Array, /) -> Array:
        """Return its gradient with respect to `image`."""
