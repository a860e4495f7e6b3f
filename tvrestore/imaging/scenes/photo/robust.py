"""A first fit that gives way wherever the kernel cannot explain the photo.

Least squares turns each error of the model into rings. This fit differs from it in four ways:
a pixel's weight falls as the misfit around it grows, a clipped pixel is only a lower limit, no
light is darker than black, and a smooth drift takes up the errors that the kernel makes on large
shapes. It is solved by ADMM, with the splits u = Kx + drift, v = Dx and s = x.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.picture.capture import CHROMA_WEIGHT
from tvrestore.imaging.scenes.photo import loops
from tvrestore.imaging.scenes.photo.local import step_energy
from tvrestore.imaging.scenes.photo.loops import Single
from tvrestore.operators.convolution import Grid
from tvrestore.operators.fourier import PairTransform
from tvrestore.threads import thread_pool

# These were set on the photos of benchmarks/photos.py. The first three set only the speed.
_FIT_WEIGHT, _THRESHOLD, _FIRMNESS = 0.3, 0.03, 0.1
_STEPS = 20
_REWEIGHTED = range(4, _STEPS, 3)
_EDGE_ERROR = 0.12  # Of the steps around a pixel: no kernel fits an edge better.
_WINDOW = 5  # Pixels over which the misfit is averaged.
_COLOUR_SHARE = 0.2  # Of the misfit of colour counts, since JPEG keeps colour coarsely.
_WIDEST_DRIFT = 0.02  # The square of the frequency, in radians, below which the drift is white.
# With next to no drift, the fit ends once the channels that it gives change by this part of the
# noise. Where the kernel explains nearly all, that is at its second check.
_SLIGHT_DRIFT, _SETTLED = 0.01, 0.05
_BRIGHTEST = 1.5  # Of white. A lamp that is brighter looks no different, and slows the solver.


@dataclass(frozen=True)
class Model:
    """What holds for the whole photo, in the mean of its channels of unit range.

    Attributes:
        strength: the weight of TV, over the norm of the kernel.
        noise: the misfit that is usual.
        outlier: the further misfit at which a pixel's weight is halved.
        drift: the variance of the drift's steps, over that of the noise.
        black, white: the least light, and the value from which on a pixel is clipped.
    """

    strength: float
    noise: float
    outlier: float
    drift: float
    black: float
    white: float


class Fit(NamedTuple):
    """What the robust fit gives.

    Attributes:
        explained: the channels without what the kernel cannot explain.
        residual: what the fit leaves of their mean.
        sharp: the restored channels, on the whole of their grid.
    """

    explained: Array
    residual: Array
    sharp: Array


def robust_fit(channels: Array, observed: Array, kernel: Array, model: Model, pulse: Pulse) -> Fit:
    """Fit channels x rows x columns under a kernel, with a free boundary."""
    grid = Grid.around(observed.shape, kernel.shape, "free")
    margins = [(f.start, n - f.stop) for f, n in zip(grid.frame, grid.shape, strict=True)]
    target = np.pad(np.ascontiguousarray(channels, Single), [(0, 0), *margins], "edge")
    seen = np.pad(observed, margins).astype(Single)
    fourier = PairTransform(grid.shape)
    spectrum = fourier.of_kernel(kernel)
    gains = _gains(
        spectrum, fourier.laplacian(), model.strength * float(np.linalg.norm(kernel)), model.drift
    )
    thresholds = np.array([1, CHROMA_WEIGHT], Single) * Single(_THRESHOLD)
    black, white = Single(model.black), Single(model.white)

    contrast = loops.box_mean(step_energy(target.mean(axis=0)), _WINDOW)
    outlier = Single(model.outlier**2) + Single(_EDGE_ERROR**2) * contrast

    x, blurred, fit_state = target.copy(), target.copy(), target.copy()
    prior_state = np.zeros((5, *target.shape), Single)
    prior_state[2] = target
    pulls = np.empty((2, *target.shape), Single)
    spectra = [(fourier.spectrum(), fourier.spectrum()) for _ in target]
    residual, energy, weights = np.empty_like(target), np.empty_like(seen), seen

    mended = None

    def pull_of_prior() -> None:
        loops.update_prior(x, prior_state, thresholds, black, Single(_FIRMNESS), pulls[1])

    def solve(channel: int) -> None:
        fourier.forward((pulls[0, channel], pulls[1, channel]), spectra[channel])
        loops.solve_spectrum(*spectra[channel], spectrum, *gains)
        fourier.inverse(spectra[channel], (blurred[channel], x[channel]))

    with thread_pool(len(target)) as pool:
        for step in range(_STEPS):
            pulse()
            prior = pool.submit(pull_of_prior)
            if step in _REWEIGHTED:
                loops.residuals(blurred, target, white, residual, energy)
                energy = _COLOUR_SHARE * energy + (1 - _COLOUR_SHARE) * residual.mean(axis=0) ** 2
                excess = loops.box_mean(energy * seen, _WINDOW) - Single(model.noise**2)
                weights = seen / (1 + np.maximum(excess, 0) / outlier)
                if model.drift < _SLIGHT_DRIFT:
                    earlier, mended = mended, (blurred + weights * residual)[:, *grid.frame]
                    if earlier is not None and np.std(mended - earlier) < _SETTLED * model.noise:
                        break
            if step == 0 or step in _REWEIGHTED:
                draw = weights / (weights + Single(_FIT_WEIGHT))
            loops.update_fit(blurred, fit_state, target, draw, white, pulls[0])
            prior.result()
            list(pool.map(solve, range(len(target))))

        loops.residuals(blurred, target, white, residual, energy)
        np.minimum(x, black + Single(_BRIGHTEST) * (white - black), out=x)
        explained = weights * residual
        explained += list(pool.map(fourier.blurred, x, [spectrum] * len(x)))
    left = (residual.mean(axis=0) * seen)[grid.frame]
    return Fit(explained[:, *grid.frame], left, x)


def _gains(spectrum: Array, steps: Array, kappa: float, drift: float) -> list[Array]:
    """Return the factors of `loops.solve_spectrum`. The drift is solved for along with x."""
    mu, rho = 1 / (1 / _FIT_WEIGHT + drift / (steps + _WIDEST_DRIFT)), kappa / _THRESHOLD
    total = mu * (spectrum**2 + np.roll(spectrum**2, 8, axis=1)) + rho * (steps + _FIRMNESS)
    return [gain.astype(Single) for gain in (mu / total, rho / total, mu / _FIT_WEIGHT)]
