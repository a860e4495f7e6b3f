"""A search's reports to its caller, through which the caller can stop it."""

import math

from tvrestore.arrays import Array, frozen
from tvrestore.errors import Cancelled
from tvrestore.imaging.psf.blind.shake import Trace
from tvrestore.imaging.psf.blind.squares import rescaled
from tvrestore.imaging.psf.found import Callback

# The length of a search is not known ahead, so its progress slows as it nears the end. It is at
# 63% after this many alternations, which is about half of a usual search.
ALTERNATIONS = 90
TRIALS_AN_ALTERNATION = 6  # Trials of a model that take as long.


class Progress:
    """Counts the steps of a search. `coarseness` is that of the scene being searched."""

    def __init__(self, callback: Callback | None) -> None:
        self._callback, self._steps = callback, 0.0
        self.coarseness = 1.0
        self.report(0)

    def pulse(self) -> None:
        """Count a small step. This is the search's `Pulse`: it raises `Cancelled` to stop it."""
        self._advance(1 / TRIALS_AN_ALTERNATION, None)

    def show(self, trace: Trace) -> None:
        """Count an alternation, and show its kernel at the size of the picture."""
        if self._callback:
            self._advance(1, rescaled(trace.kernel, self.coarseness / trace.scale))

    def report(self, done: float, kernel: Array | None = None) -> None:
        """Tell the caller how much is done."""
        if self._callback and self._callback(done, None if kernel is None else frozen(kernel)):
            raise Cancelled

    def _advance(self, steps: float, kernel: Array | None) -> None:
        self._steps += steps
        self.report(0.99 * -math.expm1(-self._steps / ALTERNATIONS), kernel)
