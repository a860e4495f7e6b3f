"""The extended light of one channel, which is what the 25 kappas act on."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.photon.descent import Iterate, Slope, scaled_steps
from tvrestore.imaging.photon.prior import Roughness
from tvrestore.imaging.scenes.astronomy.exposure import Exposure

# These were chosen on made nebulae and planets, smooth and ragged, of 5 to 300 deviations.
_SMOOTHING = 0.1  # Deviations per pixel.
_FIRST, _SECOND = 0.5, 0.5  # Second differences keep gas from turning into terraces.
_PILOT, _AROUND = 0.3, 0.7  # Star widths over which a change is taken, and then averaged.
_HIDDEN_BENDS = 5.0  # How much more a nebula bends than its blurred fine detail shows.
_LEAST_CHANGE = 0.005  # Of the noise.
_TRUE_CURVATURE = 0.3  # Of the prior's bound on it, which ignores that edges bend freely.
_LOG_STRENGTHS = np.linspace(-12, 12, 25)


class Glow:
    """Weighted least squares and smoothed total variation, over a floor.

    The best weight of total variation is inverse to the slopes and bends to be expected. They
    are taken from a first estimate, so that one kappa suits both the empty sky and a bright nebula.

    Attributes:
        scales: the noise at each pixel of the unknown.
    """

    def __init__(
        self, exposure: Exposure, channel: int, floor: Array, weights: Array, estimate: Array
    ) -> None:
        """`estimate` is the extended light as the frame shows it, still blurred."""
        self.blur, self.floor, self.weights = exposure.blurs[channel], floor, weights
        self._kernel = exposure.kernels[channel]
        self._density = 1.0 if exposure.sites is None else float(exposure.sites[channel].mean())
        pilot = exposure.padded(ndimage.gaussian_filter(estimate, _PILOT * exposure.width))
        level = np.maximum(pilot, 0)
        variance = 1 + exposure.growths[channel] * level + (exposure.mismatch * level) ** 2
        self.scales = np.sqrt(variance, dtype=np.float32)
        norm, side = float(np.linalg.norm(self._kernel)), 2 * round(_AROUND * exposure.width) + 1

        def prior(changes: Array, first: float, second: float) -> Roughness:
            usual = ndimage.uniform_filter(ndimage.uniform_filter(changes, side), side)
            local = norm / (_LEAST_CHANGE * self.scales + np.maximum(usual, 0))
            local *= self._density**0.5
            return Roughness(local.shape, _SMOOTHING, first=first, second=second, weights=local)

        down, across = np.gradient(pilot)
        detail = pilot - ndimage.gaussian_filter(pilot, max(_PILOT * exposure.width, 0.7))
        self._priors = (
            prior(np.sqrt(down**2 + across**2), _FIRST, 0),
            prior(_HIDDEN_BENDS * np.abs(ndimage.laplace(detail)), 0, _SECOND),
        )

    def roughness(self, unknown: Array, kappa: float, gradient: Array, curvature: Array) -> float:
        """Return kappa times the prior; add its gradient and a bound on its curvature."""
        return sum(prior.add(unknown, kappa, gradient, curvature) for prior in self._priors)

    def misfit(self, unknown: Array, light: Array) -> tuple[float, Array]:
        """Return half the weighted squares by which `unknown` misses `light`, and the gradient."""
        residual = self.blur.apply(unknown)
        residual -= light
        pull = residual * self.weights
        return 0.5 * float(
            np.einsum("ij,ij->i", pull, residual).sum(dtype=float)
        ), self.blur.adjoint(pull)

    def steps(self, light: Array, start: Array, kappa: float, pulse: Pulse) -> Iterator[Iterate]:
        """Yield heights above the floor that fit `light` ever better."""
        bounds = self.blur.adjoint(self.weights)
        bounds = np.maximum(bounds, 1e-6 * bounds.max() + 1e-30)

        def slope_at(point: Array) -> Slope:
            unknown, curvature = point + self.floor, bounds.copy()
            misfit, gradient = self.misfit(unknown, light)
            roughness = self.roughness(unknown, kappa, gradient, curvature)
            return Slope(misfit + roughness, gradient, curvature)

        return scaled_steps(slope_at, start - self.floor, pulse)

    def measures(self, unknown: Array, kappa: float) -> tuple[float, float]:
        """Return the roughness of a solution, and roughly its degrees of freedom.

        Around each pixel the solver acts as a Wiener filter, whose strength is the curvature of the
        prior over the pixel's weight. The freedom is the sum of those filters' mean responses.
        """
        gradient, curvature = np.zeros_like(unknown), np.zeros_like(unknown)
        roughness = self.roughness(unknown, 1.0, gradient, curvature)
        weights = self.weights[::3, ::3]
        strengths = (
            _TRUE_CURVATURE
            * kappa
            * curvature[self.blur.frame][::3, ::3][weights > 0]
            / weights[weights > 0]
        )
        responses = np.interp(
            np.log(strengths + 1e-30), _LOG_STRENGTHS, _responses(self._kernel, self._density)
        )
        return roughness, float(responses.sum()) * self.weights.size / weights.size


def _responses(kernel: Array, density: float) -> Array:
    """Return the share of an observation in its own fit, at each of the `_LOG_STRENGTHS`."""
    side = max(64, *kernel.shape)
    power = density * np.abs(np.fft.rfft2(kernel, (side, side))) ** 2
    waves = np.sin(np.pi * np.fft.fftfreq(side)[:, None]) ** 2
    waves = 4 * (waves + np.sin(np.pi * np.fft.rfftfreq(side)) ** 2)
    penalties = _FIRST**2 * waves + _SECOND**2 * waves**2
    strengths = np.exp(_LOG_STRENGTHS)[:, None, None] / penalties.max()
    return np.minimum(np.mean(power / (power + strengths * penalties + 1e-30), (1, 2)) / density, 1)
