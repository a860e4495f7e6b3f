"""A search's reports to its caller, through which the caller can stop it."""

import math
from collections import deque
from collections.abc import Callable

from tvrestore.arrays import Array, frozen
from tvrestore.cancelling import Pulse, watch
from tvrestore.errors import Cancelled
from tvrestore.imaging.psf.blind.shake import Trace
from tvrestore.imaging.psf.blind.squares import rescaled
from tvrestore.imaging.psf.found import Callback, FoundBlur

# The length of a search is not known ahead, so its progress slows as it nears the end. It is at
# 63% after this many alternations, which is about half of a usual search.
ALTERNATIONS = 90
TRIALS_AN_ALTERNATION = 6  # Trials of a model that take as long.


class Progress:
    """Notes the steps of a search, from any thread. `coarseness` is that of its present scene."""

    def __init__(self, pulse: Pulse, notes: deque[tuple[float, Array | None]]) -> None:
        self._pulse, self._notes = pulse, notes
        self.coarseness = 1.0

    def pulse(self) -> None:
        """Count a small step. This is the search's `Pulse`: it raises `Cancelled` to stop it."""
        self._pulse()
        self._notes.append((1 / TRIALS_AN_ALTERNATION, None))

    def show(self, trace: Trace) -> None:
        """Count an alternation, and show its kernel at the size of the picture."""
        self._pulse()
        self._notes.append((1, frozen(rescaled(trace.kernel, self.coarseness / trace.scale))))

    def count(self, trace: Trace) -> None:
        """Count an alternation on the side, whose kernel is not shown."""
        self._pulse()
        self._notes.append((1, None))


def followed(search: Callable[[Progress], FoundBlur], callback: Callback | None) -> FoundBlur:
    """Run a search, and pass its steps to `callback` on this thread."""
    notes: deque[tuple[float, Array | None]] = deque([(0, None)])
    steps = 0.0

    def report() -> bool:
        nonlocal steps
        for _ in range(len(notes)):
            more, kernel = notes.popleft()
            steps += more
            if callback and callback(0.99 * -math.expm1(-steps / ALTERNATIONS), kernel):
                return True
        return False

    found = watch(lambda pulse: search(Progress(pulse, notes)), report)
    if report() or (callback and callback(1, found.kernel)):
        raise Cancelled
    return found
