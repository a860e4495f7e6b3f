"""Matrices kept as sums of factored terms: the points of the nuclear and trace norms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tvrestore.arrays import Array

_NEGLIGIBLE = 1e-12  # Singular values below this part of the largest term are rounding.


@dataclass(frozen=True, eq=False)
class Svd:
    """`left @ diag(values) @ right.T`, with orthonormal columns and positive, falling values."""

    left: Array
    values: Array
    right: Array


@dataclass(frozen=True, eq=False)
class LowRank:
    """A weighted sum of factored matrices. Sums share their terms, so an atom is stored once."""

    shape: tuple[int, int]
    terms: Mapping[Svd, float] = field(default_factory=dict, repr=False)

    __array_ufunc__ = None  # Makes NumPy's scalars defer to __rmul__.

    @classmethod
    def of(cls, svd: Svd) -> "LowRank":
        """Return the matrix that has this decomposition."""
        return cls((len(svd.left), len(svd.right)), {svd: 1.0})

    def __add__(self, other: "LowRank") -> "LowRank":
        terms = dict(self.terms)
        for term, weight in other.terms.items():
            terms[term] = terms.get(term, 0.0) + weight
        return LowRank(self.shape, terms)

    def __rmul__(self, factor: float) -> "LowRank":
        terms = {term: float(factor) * weight for term, weight in self.terms.items()}
        return LowRank(self.shape, terms if factor else {})

    def factors(self) -> tuple[Array, Array]:
        """Return L and R such that the matrix is `L @ R.T`, without decomposing it."""
        if not self.terms:
            return np.zeros((self.shape[0], 0)), np.zeros((self.shape[1], 0))
        lefts = [term.left * (weight * term.values) for term, weight in self.terms.items()]
        rights = [term.right for term in self.terms]
        return (lefts[0], rights[0]) if len(lefts) == 1 else (np.hstack(lefts), np.hstack(rights))

    @cached_property
    def svd(self) -> Svd:
        """The thin singular value decomposition, found from the factors."""
        if len(self.terms) == 1:
            ((term, weight),) = self.terms.items()
            if weight > 0:
                return term if weight == 1 else Svd(term.left, weight * term.values, term.right)
        left, right = (factor.astype(float, copy=False) for factor in self.factors())
        if not left.size:
            return Svd(left, np.zeros(0), right)
        (left, left_core), (right, right_core) = np.linalg.qr(left), np.linalg.qr(right)
        u, values, vt = np.linalg.svd(left_core @ right_core.T, full_matrices=False)
        rank = np.count_nonzero(values > _NEGLIGIBLE * np.abs(left_core).max())
        return Svd(left @ u[:, :rank], values[:rank], right @ vt[:rank].T)

    def toarray(self) -> Array:
        """Return the dense matrix."""
        left, right = self.factors()
        return left @ right.T
