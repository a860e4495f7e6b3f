"""What every scene does to a region of a picture: it prepares, solves and finishes."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.cancelling import Pulse
from tvrestore.imaging.kappa.grid import CENTRE, cross_validation
from tvrestore.imaging.kappa.scoreboard import Scoreboard, Solution
from tvrestore.imaging.options import Options
from tvrestore.imaging.psf.blur import UniformBlur
from tvrestore.imaging.task import Task
from tvrestore.solvers.driver import Ending
from tvrestore.threads import side_by_side, thread_pool

Prepared = TypeVar("Prepared")

_TILE_SIDE = 720  # Larger tiles fall out of the processor's cache; see benchmarks/scaling.py.
_ECHOES = 120  # An edge echoes at multiples of the kernel's side. To go further costs memory.
_TRIAL_SIDE = 256


@dataclass(frozen=True, eq=False)
class Finished:
    """A picture for people, in the caller's layout and units.

    Attributes:
        left_out: for each reason, such as "hot pixels", the pixels that the fit did not use.
        facts: figures for the report, which JSON can hold.
    """

    picture: Array = field(repr=False)
    left_out: Mapping[str, Array] = field(default_factory=dict, repr=False)
    notices: tuple[str, ...] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)


class Solver(ABC):
    """Solves one region, and keeps its state from one kappa to the next."""

    @abstractmethod
    def solve(self, kappa: float) -> Solution:
        """Return the solution at a kappa. The path, the tiles and the choice of kappa call this."""

    def fork(self) -> Self:
        """Return a twin that goes its own way from here."""
        return copy.deepcopy(self)

    def begin(self, board: Scoreboard) -> Solution:
        """Solve at the working kappa. An override may show the picture on `board` as it forms."""
        return self.solve(float(board.kappas[CENTRE]))

    def sweep(self, board: Scoreboard) -> Ending:
        """Post all 25 results: the working kappa's, then up and down the grid on two threads."""
        first = self.begin(board)
        board.post(CENTRE, first)
        board.end_iteration(first.objective(board.kappas[CENTRE]))

        def walk(way: tuple[Solver, int]) -> None:
            for index in board.awaited(way[1]):
                board.post(index, way[0].solve(float(board.kappas[index])))

        with thread_pool(1) as pool:
            side_by_side(pool, walk, [(self.fork(), -1), (self, 1)])
        return "converged"

    def prove(self, board: Scoreboard, index: int) -> None:  # noqa: B027
        """Post ever better lower bounds for one kappa, if this solver can prove any."""


class Scene(ABC, Generic[Prepared]):
    """A model for one kind of picture. What it learns of the whole picture, it keeps for its parts.

    Kappa, and with it the objective, is in units of the scene's own choosing.
    """

    #: While 25 kappas are solved, for each value of a padded region, beside the results.
    working_bytes = 450
    #: Whether the score chooses kappa. If not, `first_kappa` is the suggestion.
    searches = True

    def __init__(self, task: Task) -> None:
        self.task = task

    def survey(self, pulse: Pulse) -> None:
        """Study the whole picture. This is called once, before anything below."""

    @abstractmethod
    def prepare(self, region: Region, blur: UniformBlur, kappa: float, pulse: Pulse) -> Prepared:
        """Return what the other two steps need of a region. It is kept as long as its results."""

    @abstractmethod
    def solver(self, prepared: Prepared, kappa: float, pulse: Pulse, threads: int) -> Solver:
        """Return a cold start for kappas near this one, which may use so many threads."""

    def finish(
        self, prepared: Prepared, solution: Solution, kappa: float, options: Options, pulse: Pulse
    ) -> Finished:
        """Turn a solution into a picture for people. Read the finishing options from `options`."""
        return Finished(solution.picture)

    def describe(self, finished: Finished, region: Region, options: Options) -> Finished:
        """Add notices and facts to the joined tiles of a region."""
        return finished

    @property
    def surveys(self) -> bool:
        """Whether `survey` has work to do."""
        return type(self).survey is not Scene.survey

    @property
    def finishes(self) -> bool:
        """Whether a finished picture differs from the solver's."""
        return type(self).finish is not Scene.finish

    @abstractmethod
    def first_kappa(self) -> float:
        """Return the working kappa for a person who names none."""

    def least_kappa(self) -> float:
        """Return the smallest kappa that is ever suggested."""
        return 0.0

    def score(self, solutions: Sequence[Solution]) -> float:
        """Return how well one kappa suits several regions; lower is better."""
        return cross_validation(
            sum(solution.misfit for solution in solutions),
            sum(solution.freedom for solution in solutions),
            sum(solution.observations for solution in solutions),
        )

    def margins(self) -> tuple[int, ...]:
        """Return how far from its edge a tile still differs from the whole, along each axis."""
        side = max(self.task.blur.kernel.shape)
        return (18 + side + min(2 * side, _ECHOES),) * len(self.task.capture.axes)

    def tile_sides(self) -> tuple[int, ...]:
        """Return the size of a tile without its margins."""
        return tuple(max(_TILE_SIDE, 4 * margin) for margin in self.margins())

    def trial_sides(self) -> tuple[int, ...]:
        """Return the size of the regions on which one kappa is chosen for a large picture."""
        side = max(_TRIAL_SIDE, 5 * max(self.task.blur.kernel.shape))
        return tuple(np.minimum(side, self.task.capture.space).tolist())
