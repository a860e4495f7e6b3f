"""The one loop that runs a solver: stopping, cancelling and progress."""

from collections.abc import Callable, Iterable
from typing import Literal, TypeVar

StepType = TypeVar("StepType")
Ending = Literal["converged", "iteration limit", "cancelled"]


def solve(
    steps: Iterable[StepType],
    *,
    until: Callable[[StepType], bool] | None = None,
    limit: int | None = None,
    callback: Callable[[StepType], object] | None = None,
) -> tuple[StepType, Ending]:
    """Take steps until a rule holds, and return the last one with the reason for the end.

    A true value from `callback` cancels. A solver that runs out of steps has converged.
    """
    for count, step in enumerate(steps, start=1):
        if callback is not None and callback(step):
            return step, "cancelled"
        if until is not None and until(step):
            break
        if count == limit:
            return step, "iteration limit"
    return step, "converged"
