"""Matrices kept as sums of factored terms: the points of the nuclear and trace norms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from tvrestore.arrays import Array

_NEGLIGIBLE = 1e-12  # Singular values below this part of the largest term are rounding.


@dataclass(frozen=True, eq=False)
class Svd:
    """`left @ diag(values) @ right.T`, with orthonormal columns and positive, falling values."""

    left: Array
    values: Array
    right: Array

    def astype(self, dtype: DTypeLike) -> "Svd":
        """Return the decomposition in this precision, with each factor in one block of memory."""
        return Svd(*(np.ascontiguousarray(a, dtype) for a in (self.left, self.values, self.right)))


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
        terms = list(self.terms)
        sides = [term.left for term in terms], [term.right for term in terms]
        left, right = (side[0] if len(terms) == 1 else np.hstack(side) for side in sides)
        values = np.concatenate([self.terms[term] * term.values for term in terms])
        return (left * values, right) if len(left) < len(right) else (left, right * values)

    @cached_property
    def svd(self) -> Svd:
        """The thin singular value decomposition, found from the factors."""
        if len(self.terms) == 1:
            ((term, weight),) = self.terms.items()
            if weight > 0:
                return term if weight == 1 else Svd(term.left, weight * term.values, term.right)
        terms = sorted(self.terms, key=lambda term: -len(term.values))
        if not terms or not len(terms[0].values):
            return Svd(np.zeros((self.shape[0], 0)), np.zeros(0), np.zeros((self.shape[1], 0)))
        left, left_core = _joint_basis([term.left for term in terms])
        right, right_core = _joint_basis([term.right for term in terms])
        weights = np.concatenate([self.terms[term] * term.values.astype(float) for term in terms])
        u, values, vt = np.linalg.svd(left_core * weights @ right_core.T, full_matrices=False)
        rank = np.count_nonzero(values > _NEGLIGIBLE * np.abs(weights).max())
        return Svd(left @ u[:, :rank], values[:rank], right @ vt[:rank].T)

    def toarray(self) -> Array:
        """Return the dense matrix."""
        left, right = self.factors()
        return left @ right.T


def _joint_basis(blocks: list[Array]) -> tuple[Array, Array]:
    """Return a QR decomposition of orthonormal blocks side by side, the widest first."""
    joined, known = np.hstack(blocks, dtype=float), blocks[0].shape[1]
    if 2 * known > joined.shape[1] and 2 * joined.shape[1] < len(joined):
        # An iterate and a few atoms: only what the atoms add is left to decompose.
        first, rest = joined[:, :known], joined[:, known:]
        core = np.eye(joined.shape[1])
        for _ in range(2):  # The second round mends what cancellation did in the first.
            inside = first.T @ rest
            rest[:], turn = np.linalg.qr(rest - first @ inside)
            core[:known, known:] += inside @ core[known:, known:]
            core[known:, known:] = turn @ core[known:, known:]
        return joined, core
    return np.linalg.qr(joined)
