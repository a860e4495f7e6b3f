"""The result of deblurring: 25 pictures along a grid of kappas."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from tvrestore.arrays import Array

Status = Literal["running", "converged", "iteration limit", "cancelled"]


@dataclass(frozen=True, eq=False)
class DeblurPath:
    """The best pictures found for 25 kappas. A callback sees the same while the run goes on.

    Attributes:
        kappas: 25 weights, ascending: the working kappa times `2**(l/4)`, l = -12..12.
        images: a read-only picture for each kappa, in the shape and units of the input.
        ready: whether each kappa has had its turn. Until then it shows its best stand-in.
        objectives: `0.5*||Ax - b||^2 + kappa*TV(x)` of each, over the whole unknown.
        lower_bounds: for each kappa, a proven lower bound on the least objective.
        scores: the cross-validation score of each; lower is better, NaN is not known.
        suggested: the index of the picture to show first.
        history: the objective at the working kappa after each iteration.
        trace: rows of seconds, objective and lower bound at the working kappa, which include
            points inside iterations.
        noise: the estimated standard deviation of the noise, in the units of kappa.
        progress: the part of the run that is done, from 0 to 1.
        status: why the run ended, or "running".
    """

    kappas: Array
    images: Sequence[Array] = field(repr=False)
    ready: Array = field(repr=False)
    objectives: Array
    lower_bounds: Array = field(repr=False)
    scores: Array = field(repr=False)
    suggested: int
    history: Array = field(repr=False)
    trace: Array = field(repr=False)
    noise: float
    progress: float
    status: Status

    @property
    def lower_bound(self) -> float:
        """A proven lower bound on the least objective at the working kappa, `kappas[12]`."""
        return float(self.lower_bounds[len(self.kappas) // 2])

    @property
    def iterations(self) -> int:
        """The number of iterations of COCndGM that were completed."""
        return len(self.history)
