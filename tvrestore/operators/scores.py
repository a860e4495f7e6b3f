"""The scores that a linear classifier gives to its samples: the operator of problem (33)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.low_rank import LowRank


@dataclass(frozen=True, eq=False)
class Scores:
    """Maps `LowRank` weights, classes by features, to `features @ weights.T`, flattened.

    `features` has a row for each sample, and is dense or sparse.
    """

    features: Any
    classes: int

    def zero(self) -> LowRank:
        return LowRank((self.classes, self.features.shape[1]))

    def apply(self, point: LowRank) -> Array:
        left, right = point.factors()
        return ((self.features @ right) @ left.T).ravel()

    def adjoint(self, vector: Array) -> Array:
        return np.asarray(self.features.T @ vector.reshape(-1, self.classes)).T
