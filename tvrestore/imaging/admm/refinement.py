"""The extra point of the accelerated method: warm-started ADMM on one plane, in float32.

On a periodic grid, `u = Kx` is split off with weight mu and `v = Dx` with weight rho, so that the
x step is diagonal in Fourier space. The zero boundary adds `s = x` with weight sigma.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tvrestore.arrays import Array, Region, shape_of
from tvrestore.imaging.admm import loops as loops
from tvrestore.imaging.admm.loops import Single
from tvrestore.imaging.admm.pace import Pace
from tvrestore.operators.convolution import Grid
from tvrestore.operators.fourier import PairTransform
from tvrestore.options import Boundary

# The constants set the speed and not the answer; benchmarks/path.py measures both.
_RELAXATION = 1.7
_FLAT = 0.95  # A difference is taken for zero only well inside the threshold.
_SMALL_SIDE = 250
_FEW_PIXELS = 150**2  # On fewer, the Lagrangian is too erratic to be trusted early.
_ROUNDING = 1e-12  # Of the objective, per pixel, in float32.
# The drift of the Lagrangian is taken to go on for this many times the steps so far. A picture
# that does not suit the zero boundary has very slow modes along its edges.
_PERSISTENCE = {"free": 0.4, "zero": 1.3}
# For one kappa. A photo needs under 200, but a grid of a few pixels is nearly all edge.
_STEP_LIMIT = 15_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """An unknown, with `0.5*||Ax - b||^2`, TV(x) and, if known, its flat regions and Ax - b."""

    unknown: Array
    misfit: float
    variation: float
    regions: float = np.nan
    residual: Array | None = None

    def objective(self, kappa: float) -> float:
        return self.misfit + kappa * self.variation


@dataclass(frozen=True, eq=False)
class HeadStart:
    """What a refinement of a slightly different problem can begin from. The arrays fill a grid.

    Attributes:
        blurred, residual: Kx, and the multiplier of the split u = Kx.
        differences, threshold: the state of the split v = Dx, and the threshold that it had.
        steps: those that the first start from cold took.
    """

    frame: Region
    blurred: Array
    residual: Array
    differences: Array
    threshold: float
    steps: int


@dataclass(frozen=True)
class _Weights:
    kappa: float
    mu: float
    rho: float
    sigma: float
    stiffness: float

    @property
    def threshold(self) -> float:
        return self.kappa / self.rho

    def stiffened(self, stiffness: float) -> "_Weights":
        return replace(self, rho=self.rho * (stiffness / self.stiffness), stiffness=stiffness)


class Refinement:
    """The primal and dual state for one plane of unit range, kept from one kappa to the next.

    Values of `plane` at or above `ceiling` are taken as lower limits. `rho_factor` multiplies rho
    throughout, beside the stiffness that the `Pace` sets for each step.
    """

    def __init__(
        self,
        plane: Array,
        observed: Array,
        kernel: Array,
        boundary: Boundary,
        kappa: float,
        ceiling: float = np.inf,
        rho_factor: float = 1.0,
    ) -> None:
        self.grid = grid = Grid.around(plane.shape, kernel.shape, boundary)
        rows, columns = grid.shape
        self._boundary, self._ceiling, self._rho_factor = boundary, Single(ceiling), rho_factor
        self._fourier = fourier = PairTransform(grid.shape)
        self._kernel, self._laplacian = fourier.of_kernel(kernel), fourier.laplacian()
        self._kernel_norm = float(np.linalg.norm(kernel))
        self._coverage = np.count_nonzero(observed) / np.prod(np.add(plane.shape, kernel.shape) - 1)
        self._inside = np.zeros(rows, Single), np.zeros(columns, Single)
        for flags, side in zip(self._inside, grid.unknown, strict=True):
            flags[side] = 1
        self._target = np.full(grid.shape, np.nan, Single)
        np.copyto(self._target[grid.frame], plane, "same_kind", where=observed)

        margins = [(f.start, n - f.stop) for f, n in zip(grid.frame, grid.shape, strict=True)]
        x = np.pad(
            plane.astype(Single, order="C"), margins, "edge" if boundary == "free" else "constant"
        )
        self._span = max(float(np.ptp(x)), 1e-3)  # Chroma and dull tiles have little of the range.
        self._x, self._blurred, self._fit_state = x, x.copy(), x.copy()
        self._frame_state = x.copy() if boundary == "zero" else None
        self._difference_state = np.zeros((2, rows, columns), Single)
        self._pulls = np.empty((2, rows, columns), Single)
        self._spectra = fourier.spectrum(), fourier.spectrum()
        self._roots, self._sums = np.empty(x.size, np.int32), np.empty((x.size + 1, 2))
        down, across = grid.unknown
        self._corners = down.start, down.stop, across.start, across.stop
        self._cold_steps = 0
        self._pace = self._new_pace()
        self._weights = self._weights_for(kappa)
        self._flattening = 0.5  # The part of the gap that was left by the last flattening.
        self._next_check = 0
        self._estimate: Estimate | None = None
        self.converged = False
        self._update(self._x, self._blurred)

    def fork(self) -> "Refinement":
        """Return a twin that goes its own way from here."""
        shared = self._kernel, self._laplacian, self._target, self._estimate, self._fourier
        given: dict[int, object] = {id(each): each for each in shared}
        given |= {id(room): np.empty_like(room) for room in (self._roots, self._sums)}
        given |= {id(room): self._fourier.spectrum() for room in self._spectra}
        return copy.deepcopy(self, given)

    def head_start(self) -> HeadStart:
        """Return the present state, for `take_up`."""
        w, steps = self._weights, self._cold_steps or self._pace.steps
        residual = np.nan_to_num(self._fit_state - self._target) * Single(w.mu / (1 + w.mu))
        states = self._blurred.copy(), residual, self._difference_state.copy()
        return HeadStart(self.grid.frame, *states, w.threshold, steps)

    def take_up(self, start: HeadStart) -> None:
        """Before the first step, begin from where the refinement of a similar problem ended."""
        frame = self.grid.frame
        if self._boundary == "zero" or shape_of(start.frame) != shape_of(frame):
            return
        # Another kernel has another margin.
        places = zip(self.grid.shape, frame, start.frame, start.blurred.shape, strict=True)
        same = np.ix_(*((np.arange(n) - a.start + b.start).clip(0, m - 1) for n, a, b, m in places))
        self._cold_steps = start.steps
        self._pace = self._new_pace()
        self._weights = w = self._weights_for(self.kappa)
        fitted = self._target + start.residual[same] * Single(1 + 1 / w.mu)
        self._fit_state[:] = np.where(np.isnan(fitted), start.blurred[same], fitted)
        self._difference_state[:] = start.differences[:, *same]
        self._update(self._x, self._blurred, old=replace(w, rho=w.kappa / start.threshold))

    def begin_at(self, x: Array) -> None:
        """Before the first step, begin from a guess on the whole grid, under the free boundary."""
        self._weights = w = self._weights_for(self.kappa, is_guessed=True)
        blurred = self._fourier.blurred(np.ascontiguousarray(x, Single), self._kernel)
        self._fit_state[:] = blurred + np.nan_to_num(blurred - self._target) / Single(w.mu)
        self._difference_state[:] = [np.roll(x, -1, axis) - x for axis in (0, 1)]
        self._update(self._x, self._blurred)

    @property
    def kappa(self) -> float:
        return self._weights.kappa

    def aim(self, kappa: float, stiffness: float | None = None) -> None:
        """Turn to a kappa, from the present state. A `stiffness` is a steady one for `Pace`."""
        self._cold_steps = self._cold_steps or self._pace.steps
        self._pace, self._next_check, self.converged = self._new_pace(stiffness), 0, False
        old, self._weights = self._weights, self._weights_for(kappa)
        self._update(self._x, self._blurred, old=old)

    @property
    def finished(self) -> bool:
        return self.converged or self._pace.steps >= _STEP_LIMIT

    def advance(
        self, tolerance: float, pulse: Callable[[], object], steps: int | None = None
    ) -> Estimate:
        """Step until the objective is within `tolerance` of the optimum, or `steps` are taken."""
        for _ in range(steps or _STEP_LIMIT):
            if self.finished:
                break
            pulse()
            self.step()
            self.converged = self._is_within(tolerance)
        if not self.finished and self._boundary == "free":  # A preview is not worth flattening.
            return Estimate(self._x[self.grid.unknown].copy(), self._misfit, self._variation)
        return self._estimate or self._flatten()[0]

    def step(self) -> None:
        """Take one step of ADMM: four FFTs and three passes."""
        w = self._weights
        self._fourier.forward((self._pulls[0], self._pulls[1]), self._spectra)
        weights = Single(w.mu / w.rho), Single(w.sigma / w.rho)
        loops.solve_spectrum(*self._spectra, self._kernel, self._laplacian, *weights)
        self._fourier.inverse(self._spectra, (self._blurred, self._x))
        self._estimate = None
        self._weights = w.stiffened(self._pace.stiffness)
        self._update(self._x, self._blurred, _RELAXATION, old=w)
        self._pace.note(self._objective - self._gap + self._leak)

    def blurred(self) -> Array:
        """Return Kx in the frame."""
        return self._blurred[self.grid.frame]

    def multipliers(self) -> tuple[Array, Array, Array]:
        """Return the dual variables: a residual on the frame, and flows down and to the right."""
        w, (rows, columns) = self._weights, self.grid.unknown
        residual = (self._fit_state - self._target)[self.grid.frame] * (w.mu / (1 + w.mu))
        down, right = (w.rho * self._difference_state[:, rows, columns]).clip(-w.kappa, w.kappa)
        return residual, down[:-1], right[:, :-1]

    def _new_pace(self, stiffness: float | None = None) -> Pace:
        if stiffness is None and (self._boundary == "zero" or self._x.size < _FEW_PIXELS):
            stiffness = 1.0
        return Pace(_PERSISTENCE[self._boundary], self._cold_steps, stiffness)

    def _weights_for(self, kappa: float, is_guessed: bool = False) -> _Weights:
        # Small weights speed up the margin, which the data hardly see, and slow down the rest.
        # A warm start has its margin in place already.
        fit, threshold = (10, 0.022) if self._cold_steps or is_guessed else (5, 0.03)
        strength = kappa / self._kernel_norm / self._span
        mu = float(np.clip(fit * strength**0.6 * self._coverage**2, 0.02, 1))
        amplitude = self._span / max(self._kernel_norm, 1)  # A sharpening kernel inflates b.
        softness = 1 / (self._pace.stiffness * self._rho_factor)
        rho = kappa / (softness * threshold * amplitude * max(strength / 0.005, 1) ** 0.15)
        sigma = 0.15 * rho + 0.1 * mu * self._kernel_norm if self._boundary == "zero" else 0.0
        return _Weights(kappa, mu, rho, sigma, self._pace.stiffness)

    def _update(
        self, x: Array, blurred: Array, relaxation: float = 0.0, old: _Weights | None = None
    ) -> None:
        """Advance the splits and measure x. Without a `relaxation` their state stays as it is."""
        w, (fit_pull, pull), step = self._weights, self._pulls, Single(relaxation)
        old = old or w
        self._misfit, fit_gap = loops.update_fit(
            *(blurred, self._fit_state, self._target, fit_pull),
            *(Single(w.mu), self._ceiling, step, Single(old.mu / w.mu)),
        )
        self._variation, aligned = loops.update_differences(
            *(x, self._difference_state, self._inside, pull),
            *(Single(w.threshold), step, Single(w.threshold / old.threshold)),
        )
        self._leak = 0.0
        if self._frame_state is not None:
            self._leak = w.sigma * loops.update_frame(
                *(x, self._frame_state, self._inside, pull),
                *(Single(w.sigma / w.rho), step, Single(old.sigma / w.sigma)),
            )
        self._objective = self._misfit + w.kappa * self._variation
        self._gap = fit_gap + w.kappa * (self._variation - aligned)

    def _safety(self) -> float:
        """On a small grid the estimate is erratic and steps are cheap, so ask for more at first."""
        spent = self._pace.steps / _STEP_LIMIT
        return self._pace.safety * min(max(np.sqrt(self._x.size) / _SMALL_SIDE, 2 * spent), 1.0)

    def _is_within(self, tolerance: float) -> bool:
        """Estimate the error as the gap to the Lagrangian, plus the drift that it has left."""
        pace, rough_gap = self._pace, self._gap
        whole = self._safety() * tolerance * self._objective + _ROUNDING * self._x.size
        allowed = whole - pace.drift()
        pace.adjust(self._flattening * rough_gap, whole)
        if pace.has_just_settled:
            pace.regions = self._join_regions()
        if pace.steps < self._next_check or self._flattening * rough_gap > allowed:
            return False
        self._estimate, gap = self._flatten()
        self._flattening = min(gap / rough_gap, 1.0) if rough_gap > 0 else 0.5
        if gap > allowed:
            self._flattening *= 0.8
            self._next_check = pace.steps + pace.pause
        return gap <= allowed

    def _join_regions(self) -> int:
        """Join the pixels between which v is zero, and return the number of regions."""
        threshold = Single(_FLAT * self._weights.threshold)
        return loops.join_regions(self._difference_state, self._corners, threshold, self._roots)

    def _flatten(self) -> tuple[Estimate, float]:
        """Return the better of x and of x made flat where v is zero, with its gap.

        The ripples that ADMM leaves on flat regions are most of its error, so this saves about
        half of the steps.
        """
        rows, columns = self.grid.unknown
        flat, regions = np.zeros(self.grid.shape, Single), self._join_regions()
        regions = self._pace.regions or regions
        loops.flatten_regions(self._x, self._corners, self._roots, self._sums, flat)
        rough = self._objective, self._misfit, self._variation, self._gap
        blurred = self._fourier.blurred(flat, self._kernel, self._spectra[0])
        self._update(flat, blurred)
        # Under the zero boundary x spills over the frame, so its own objective is not a true one.
        if self._boundary == "free" and rough[0] < self._objective:
            flat, blurred = self._x, self._blurred
            self._objective, self._misfit, self._variation, self._gap = rough
        residual = (blurred - self._target)[self.grid.frame]
        residual[np.isnan(residual)] = 0
        unknown = flat[rows, columns].copy()
        return Estimate(unknown, self._misfit, self._variation, regions, residual), self._gap
