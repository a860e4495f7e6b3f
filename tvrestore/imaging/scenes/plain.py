"""The paper's model: even noise, one kernel and total variation. Nothing is added to it."""

import numpy as np

from tvrestore.arrays import Region
from tvrestore.cancelling import Pulse
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.admm.refinement import Refinement
from tvrestore.imaging.cndg.accelerated import AcceleratedPath
from tvrestore.imaging.cndg.paper import paper_path, paper_solution
from tvrestore.imaging.kappa.scoreboard import Scoreboard, Solution
from tvrestore.imaging.psf.blur import UniformBlur
from tvrestore.imaging.scenes.scene import Scene, Solver
from tvrestore.solvers.driver import Ending
from tvrestore.threads import thread_pool

_LEAST_NOISE = 0.006  # Of the contrast: a clean picture still wants some smoothing.
_UNEVEN_NOISE = 0.8  # Of the noise that bright parts have beyond the rest.


class PlaneSolver(Solver):
    """COCndGM for the 25 kappas. For one, there is no bound to prove, and its refinement serves."""

    def __init__(self, planes: Planes, pulse: Pulse, threads: int) -> None:
        self._planes, self._pulse, self._threads = planes, pulse, threads
        self._refinements: list[Refinement] = []

    def solve(self, kappa: float) -> Solution:
        planes, tolerance = self._planes, self._planes.task.options.tolerance
        if self._refinements:
            for refinement, weight in zip(self._refinements, planes.weights(kappa), strict=True):
                refinement.aim(weight)
        else:
            self._refinements = planes.refinements(kappa)
        with thread_pool(self._threads) as pool:
            estimates = pool.map(lambda r: r.advance(tolerance, self._pulse), self._refinements)
            return planes.solution(list(estimates))

    def sweep(self, board: Scoreboard) -> Ending:
        return AcceleratedPath(self._planes, board, self._pulse).run()

    def prove(self, board: Scoreboard, index: int) -> None:
        AcceleratedPath(self._planes, board, self._pulse).prove(index)


class PaperSolver(Solver):
    """Section 7.3 to the letter."""

    def __init__(self, planes: Planes, pulse: Pulse) -> None:
        self._planes, self._pulse = planes, pulse

    def solve(self, kappa: float) -> Solution:
        return paper_solution(self._planes, kappa, self._pulse)

    def sweep(self, board: Scoreboard) -> Ending:
        return paper_path(self._planes, board, self._pulse)


class Plain(Scene[Planes]):
    """Least squares and anisotropic total variation, on luma and chroma."""

    def prepare(self, region: Region, blur: UniformBlur, kappa: float, pulse: Pulse) -> Planes:
        return Planes.of(self.task, region, blur.kernel, kappa, pulse)

    def solver(self, prepared: Planes, kappa: float, pulse: Pulse, threads: int) -> Solver:
        if self.task.options.method == "paper":
            return PaperSolver(prepared, pulse)
        return PlaneSolver(prepared, pulse, threads)

    def first_kappa(self) -> float:
        noise = max(self.task.noise.bright, _LEAST_NOISE * self.task.capture.contrast)
        return max(0.5 * noise * self.gain(), self.least_kappa())

    def least_kappa(self) -> float:
        """Return the smallest kappa that is ever suggested.

        Cross-validation knows only even, white noise. It would fit the errors of a real kernel, the
        marks of compression and the photon noise on a bright subject as if they were detail.
        """
        noise, kernel_errors = self.task.noise, self.task.mismatch * self.task.capture.contrast
        return max(kernel_errors, _UNEVEN_NOISE * (noise.bright - noise.level)) * self.gain()

    def gain(self) -> float:
        """Return what the blur's adjoint multiplies white noise by, within reason."""
        return min(float(np.linalg.norm(self.task.blur.kernel)), 1.5)
