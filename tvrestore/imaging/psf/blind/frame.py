"""The two steps of blind deconvolution on one scene: edges from a kernel, a kernel from edges.

The edges minimise `||k * u - y||^2 + weight * (the number of pixels where u has a gradient)`, by
the half-quadratic splitting of Xu, Zheng and Jia (CVPR 2013). Everything is float32.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.evidence import Evidence

# The coupling of u's gradient to the sparse edges starts at twice the weight and grows to this.
LAST_COUPLING = 20.0
COUPLING_GROWTH = 2.5
KERNEL_STEPS = 60  # Of the accelerated projected gradient; each is two FFTs of twice the kernel.
RIDGE = 0.04  # Of the edges' energy; it keeps a kernel from breaking into dots.
MOST_SMOOTHING = 0.3  # Of the edges' energy.
# The edges of a sharp photograph are steps blurred by about [s, 1 - 2s, s]. Taken for perfect
# steps, they would leave that softness in the kernel, and the result would be oversharpened.
SOFTNESS = 0.15


@dataclass(frozen=True, eq=False)
class Sketch:
    """A picture of flat areas that explains a scene: its `edges`, and the `cost` at its minimum."""

    edges: Array
    cost: float


class Frame:
    """A scene on a periodic grid, with a margin for kernels of up to `side` pixels.

    The margin and the pixels that are not trusted are unobserved. Each sketch fills them with its
    own prediction, so that they pull neither way.
    """

    def __init__(self, scene: Evidence, side: int) -> None:
        rows, columns = scene.pixels.shape
        self.shape = (
            fft.next_fast_len(rows + side + 4, real=True),
            fft.next_fast_len(columns + side + 4, real=True),
        )
        margins = ((0, self.shape[0] - rows), (0, self.shape[1] - columns))
        self._observed = np.pad(scene.trusted, margins)
        self._pixels = _bridged(_bridged(scene.pixels.T, margins[1][1]).T, margins[0][1])
        self._gradient = _gradient(self._pixels)
        self._seen = np.stack(
            [self._observed & np.roll(self._observed, -1, axis) for axis in (0, 1)]
        )
        down, right = fft.fftfreq(self.shape[0])[:, None], fft.rfftfreq(self.shape[1])
        self._bends = [(2 - 2 * np.cos(2 * np.pi * f)).astype(np.float32) for f in (down, right)]
        self._laplacian = self._bends[0] + self._bends[1]

    def sketch(self, kernel: Array, weight: float, softness: float) -> Sketch:
        """Return the few sharp edges that, blurred by `kernel`, best explain the scene."""
        transfer = _transfer(kernel, self.shape) * self._soft(softness)
        power = np.abs(transfer) ** 2
        data = transfer.conj() * fft.rfft2(self._pixels)
        picture = self._inverse(data / (power + 3 * weight * self._laplacian))
        coupling = 2 * weight
        while coupling < LAST_COUPLING:
            edges = _gradient(picture)
            kept = edges[0] ** 2 + edges[1] ** 2 > weight / coupling
            edges *= kept
            spectrum = data + coupling * fft.rfft2(_gradient_adjoint(edges))
            spectrum *= 1 / (power + coupling * self._laplacian)
            picture = self._inverse(spectrum)
            coupling *= COUPLING_GROWTH
        predicted = self._inverse(spectrum * transfer)
        misfit = (predicted - self._pixels)[self._observed]
        self._pixels = np.where(self._observed, self._pixels, predicted)
        return Sketch(edges, float(misfit @ misfit + weight * np.sum(kept & self._observed)))

    def cost_ratio(self, kernel: Array, weight: float, softness: float) -> float:
        """Return the cost of the sketch under `kernel` over its cost under no blur.

        It is near 1 for a true kernel, and far above for one that makes the picture ring.
        """
        filled = self._pixels
        self.sketch(kernel, weight, softness)  # To fill the margin.
        cost = self.sketch(kernel, weight, softness).cost
        self._pixels = filled
        return cost / max(self.sketch(np.ones((1, 1)), weight, softness).cost, 1e-12)

    def fit_kernel(self, sketch: Sketch, kernel: Array, softness: float, noise: float) -> Array:
        """Return the non-negative kernel that best takes the sketch's edges to the scene's."""
        side, soft = len(kernel), self._soft(softness)
        transfer = _transfer(kernel, self.shape)
        misfit = self._gradient - self._inverse(transfer * soft * fft.rfft2(sketch.edges))
        edges = soft * fft.rfft2(sketch.edges * self._seen)
        power = (np.abs(edges) ** 2).sum(axis=0)
        target = power * transfer + (edges.conj() * fft.rfft2(misfit * self._seen)).sum(axis=0)
        gram = _around_origin(self._inverse(power), side - 1)
        energy = gram[side - 1, side - 1]
        if energy <= 0:
            return kernel
        # The sketch follows the noise a little, which would speckle the kernel.
        smoothing = min(noise**2 * self._observed.sum(), MOST_SMOOTHING * energy)
        roughness = np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]])
        gram[side - 2 : side + 1, side - 2 : side + 1] += smoothing * roughness
        gram[side - 1, side - 1] += RIDGE * energy
        fitted = _non_negative_solution(
            gram, _around_origin(self._inverse(target), side // 2), kernel
        )
        return fitted / fitted.sum() if fitted.any() else kernel

    def _soft(self, softness: float) -> Array:
        """Return the transfer function of `[s, 1 - 2s, s]` along both axes."""
        return (1 - softness * self._bends[0]) * (1 - softness * self._bends[1])

    def _inverse(self, spectrum: Array) -> Array:
        return fft.irfft2(spectrum, self.shape)


def _non_negative_solution(gram: Array, target: Array, start: Array) -> Array:
    """Minimise `<k, gram * k>/2 - <k, target>` over k >= 0, where * is convolution."""
    side = len(start)
    shape = (fft.next_fast_len(len(gram), real=True),) * 2
    spectrum = _transfer(gram, shape).real
    step = 1 / spectrum.max()
    kernel = ahead = start.astype(np.float32)
    for count in range(KERNEL_STEPS):
        slope = fft.irfft2(spectrum * fft.rfft2(ahead, shape), shape)[:side, :side] - target
        previous, kernel = kernel, np.maximum(ahead - step * slope, 0)
        ahead = kernel + count / (count + 3) * (kernel - previous)
    return kernel


def _transfer(kernel: Array, shape: tuple[int, ...]) -> Array:
    frame = np.zeros(shape, np.float32)
    frame[np.ix_(*(np.arange(side) - side // 2 for side in kernel.shape))] = kernel
    return fft.rfft2(frame)


def _around_origin(periodic: Array, reach: int) -> Array:
    offsets = np.arange(-reach, reach + 1)
    return periodic[np.ix_(offsets, offsets)]


def _bridged(values: Array, count: int) -> Array:
    """Add `count` rows that lead evenly from the last row back to the first."""
    share = np.linspace(0, 1, count + 2, dtype=np.float32)[1:-1, None]
    return np.vstack([values, values[-1] * (1 - share) + values[0] * share])


def _gradient(picture: Array) -> Array:
    result = np.empty((2, *picture.shape), np.float32)
    np.subtract(np.roll(picture, -1, 0), picture, out=result[0])
    np.subtract(np.roll(picture, -1, 1), picture, out=result[1])
    return result


def _gradient_adjoint(edges: Array) -> Array:
    return np.roll(edges[0], 1, 0) - edges[0] + np.roll(edges[1], 1, 1) - edges[1]
