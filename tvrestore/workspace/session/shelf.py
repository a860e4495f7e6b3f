"""The results of earlier runs on the open picture, which make undo instant."""

import math

from tvrestore.arrays import shape_of
from tvrestore.workspace.session.choices import Choices
from tvrestore.workspace.session.results import Result

_MOST_BYTES = 400_000_000  # One run at the largest size, or three on a colour region.


class Shelf:
    """Keeps the newest results that fit, and always the last."""

    def __init__(self) -> None:
        self._results: list[Result] = []

    def put(self, result: Result) -> None:
        others = (each for each in self._results if not each.choices.solves_as(result.choices))
        self._results = [*others, result]
        while len(self._results) > 1 and sum(map(_size, self._results)) > _MOST_BYTES:
            del self._results[0]

    def take(self, choices: Choices) -> Result | None:
        """Remove and return the result of these choices, if it is here."""
        for result in self._results:
            if result.choices.solves_as(choices):
                self._results.remove(result)
                return result.under(choices)
        return None


def _size(result: Result) -> int:
    pixels = result.source.picture.pixels
    values = math.prod((*shape_of(result.region), *pixels.shape[2:]))
    return len(result.ready) * values * pixels.itemsize
