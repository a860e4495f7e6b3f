"""How stiff the split v = Dx is at each step of a refinement, and how near the optimum it is.

Under a soft split the Lagrangian comes close to the optimum in a few steps, while the picture stays
rough. A stiff one levels the picture quickly, but its Lagrangian says little. So a refinement first
settles under a soft split, notes the optimum, and then hardens until its objective is near that. A
problem that does not settle soon goes on steadily, at a stiffness between the two.
"""

import math
from typing import Literal

# benchmarks/path.py measures both the speed and the error that follow from these.
_SOFT, _STIFF, _GROWTH = 0.5, 10.0, 1.6
_SETTLING_STEPS, _HARDENING_STEPS = 36, 22  # At the most.
_CALM = 0.75  # The part of the allowed error that the drift may be, before hardening.
_NEAR = 10  # Times the allowed error that the gap may be. Further off, calm is a turning point.
_DRIFT_TO_COME = 0.8  # The part of the drift that is taken off the Lagrangian, for the optimum.
# The part of the tolerance that the estimated error may take, and the least steps of drift in it.
_SAFETY = {"settling": 0.75, "hardening": 0.75, "steady": 0.55}
_HORIZON = {"settling": 6, "steady": 10}


class Pace:
    """The course of the steps for one kappa.

    Args:
        persistence: the drift of the Lagrangian is taken to go on for this many times the steps.
        cold_steps: those that the first start from cold took, or 0 if this is it.
        stiffness: a steady one, in place of settling and hardening.
    """

    def __init__(self, persistence: float, cold_steps: int, stiffness: float | None = None) -> None:
        self._persistence, self._cold_steps = persistence, cold_steps
        if stiffness is None and cold_steps > _SETTLING_STEPS + _HARDENING_STEPS:
            stiffness = 1.0
        self._stage: Literal["settling", "hardening", "steady"]
        self._stage, self.stiffness = ("steady", stiffness) if stiffness else ("settling", _SOFT)
        self._lagrangians: list[float] = []
        self._began = self._calm_steps = 0
        self._optimum = math.nan
        #: The flat regions when it settled. A hardening split miscounts them, by its stiffness.
        self.regions = 0

    @property
    def steps(self) -> int:
        return len(self._lagrangians)

    @property
    def safety(self) -> float:
        """The part of the tolerance that the estimated error may take."""
        return _SAFETY[self._stage]

    @property
    def pause(self) -> int:
        """The steps after a failed check, until another is worth its cost."""
        return 2 if self._stage == "hardening" else max(2, self.steps // 4)

    @property
    def has_just_settled(self) -> bool:
        return self._stage == "hardening" and self._began == self.steps

    def note(self, lagrangian: float) -> None:
        self._lagrangians.append(lagrangian)

    def drift(self) -> float:
        """Return how far the last Lagrangian may still be above the optimum."""
        values, steps = self._lagrangians, self.steps - self._began
        if self._stage == "hardening":
            return max(values[-1] - self._optimum, 0.0)
        window = max(2, steps // 8 * 2)  # Even, because over-relaxed steps alternate.
        if steps <= window:
            return math.inf
        change = abs(values[-1] - values[-1 - window])
        if self._stage == "settling" and not self._cold_steps:  # From cold, it first overshoots.
            recent = values[-5 - window :]
            change = max(recent) - min(recent)
        lasting = self._persistence * max(self.steps, self._cold_steps)
        return change / window * max(_HORIZON[self._stage], lasting)

    def adjust(self, gap: float, allowed: float) -> None:
        """Set the stiffness for the next step, from the gap between objective and Lagrangian."""
        steps = self.steps - self._began
        if self._stage == "settling":
            is_calm = self.drift() <= _CALM * allowed and gap <= _NEAR * allowed
            self._calm_steps = self._calm_steps + 1 if is_calm else 0
            if self._calm_steps >= max(2, steps // 4):
                self._optimum = self._lagrangians[-1] - _DRIFT_TO_COME * self.drift()
                self._stage, self._began = "hardening", self.steps
            elif steps >= _SETTLING_STEPS:
                self._go_steadily()
        elif self._stage == "hardening" and steps >= _HARDENING_STEPS:
            self._go_steadily()
        if self._stage == "hardening":
            self.stiffness = min(_GROWTH * self.stiffness, _STIFF)

    def _go_steadily(self) -> None:
        self._stage, self._began, self.stiffness, self.regions = "steady", self.steps, 1.0, 0
