"""Categories such as a species: as evidence about the numbers, and filled from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.learning.columns.covariance import CovarianceModel
from tvrestore.learning.columns.kinds import Column
from tvrestore.learning.columns.result import Choices
from tvrestore.learning.entries import Entries, dense

_MOST_INDICATORS, _MOST_EACH = 60, 30  # The cost grows as the square of all columns.
_LEAST_ROWS = 2  # Of a level that gets an indicator.


@dataclass(frozen=True, eq=False)
class _Category:
    """A column's levels, the commonest first. That one has no indicator of its own."""

    codes: Array
    levels: Array
    shares: Array
    place: slice


class Indicators:
    """A column of mean 0 and variance 1 for each common level of each category."""

    def __init__(self, cells: Entries, columns: Sequence[Column]) -> None:
        chosen = [j for j, column in enumerate(columns) if column.kind == "category"]
        found = []
        for j in chosen:
            codes = dense(cells[:, [j]])[:, 0]
            levels, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
            order = np.argsort(-counts, kind="stable")[: _MOST_EACH + 1]
            order = order[(counts[order] >= _LEAST_ROWS) | (order == order[:1])]
            found.append((j, codes, levels[order], counts[order] / max(1, counts.sum())))
        self._categories: dict[int, _Category] = {}
        parts, used = [np.empty((cells.shape[0], 0))], 0
        for j, codes, levels, shares in sorted(found, key=lambda each: len(each[2])):
            count = len(levels) - 1
            if count < 0 or used + count > _MOST_INDICATORS:
                continue
            marks = np.where(np.isnan(codes)[:, None], np.nan, codes[:, None] == levels[1:])
            parts.append((marks - shares[1:]) / _spread(shares[1:]))
            self._categories[j] = _Category(codes, levels, shares, slice(used, used + count))
            used += count
        self.values = np.hstack(parts)

    def choices(self, model: CovarianceModel, first: int) -> dict[int, Choices]:
        """Return the likeliest level in each row. The model has the indicators from `first` on."""
        found = {}
        for j, category in self._categories.items():
            gaps = np.isnan(category.codes)
            if not gaps.any():
                continue
            place = slice(first + category.place.start, first + category.place.stop)
            tried, filled = (
                _likeliest(
                    category,
                    model.mixed(rows[:, None], held_out=held, without=place).mean[:, place],
                )
                for rows, held in ((model.judged, True), (gaps, False))
            )
            wrong = (tried != category.codes)[model.judged & ~gaps]
            found[j] = Choices(
                np.where(gaps, filled, tried), wrong.mean() if len(wrong) else np.nan
            )
        return found


def _spread(shares: Array) -> Array:
    return np.sqrt(shares * (1 - shares))


def _likeliest(category: _Category, guesses: Array) -> Array:
    shares = category.shares
    chances = shares[1:] + guesses * _spread(shares[1:])
    # What the indicators leave belongs to the commonest level and to the rare ones.
    first = (1 - chances.sum(axis=1)) * shares[0] / (1 - shares[1:].sum())
    return category.levels[np.column_stack([first, chances]).argmax(axis=1)]
