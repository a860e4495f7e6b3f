"""The quadratic fit (section 2, example 1)."""

from dataclasses import dataclass

from tvrestore.arrays import Array


@dataclass(frozen=True, eq=False)
class Quadratic:
    """`0.5*||y - target||^2`. The solvers treat it through a Gram matrix."""

    target: Array

    def value(self, image: Array) -> float:
        residual = self.gradient(image)
        return 0.5 * float(residual @ residual)

    def gradient(self, image: Array) -> Array:
        return image - self.target
