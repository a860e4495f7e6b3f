"""The two steps of blind deconvolution on one scene: edges from a kernel, a kernel from edges.

The edges minimise `||k * u - y||^2 + weight * (the number of pixels where u has a gradient)`, by
the half-quadratic splitting of Xu, Zheng and Jia (CVPR 2013). Everything is float32.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.imaging.psf.blind.evidence import Evidence

# The coupling of u's gradient to the sparse edges starts at four times the weight and grows to
# this. At 1 the edges are not yet those of a picture, and Levin's captures lose 4 dB.
LAST_COUPLING = 8.0
COUPLING_GROWTH = 3.0
MOST_SMOOTHING = 0.3  # Of the edges' energy.
# The edges of a sharp photograph are steps blurred by about [s, 1 - 2s, s]. Taken for perfect
# steps, they would leave that softness in the kernel, and the result would be oversharpened.
SOFTNESS = 0.15
# A quick restoration under total variation: its steps of ADMM, its kappa, and ADMM's penalty.
RESTORE_STEPS, RESTORE_KAPPA, RESTORE_PENALTY = 7, 1e-3, 0.02


@dataclass(frozen=True, eq=False)
class Sketch:
    """A picture of flat areas that explains a scene: its `edges`, and the `cost` at its minimum.

    `share` is the part of the pixels that are edges, and `transfer` is that of the blur.
    """

    edges: Array
    cost: float
    share: float
    transfer: Array


class Frame:
    """A scene on a periodic grid, with a margin for kernels of up to `side` pixels.

    The margin and the pixels that are not trusted are unobserved. Each sketch fills them with its
    own prediction, so that they pull neither way.
    """

    def __init__(self, scene: Evidence, side: int) -> None:
        self._frame = rows, columns = scene.pixels.shape
        self.shape = (
            fft.next_fast_len(rows + side + 4, real=True),
            fft.next_fast_len(columns + side + 4, real=True),
        )
        margins = ((0, self.shape[0] - rows), (0, self.shape[1] - columns))
        self._observed = np.pad(scene.trusted, margins)
        bridged = _bridged(_bridged(scene.pixels.T, margins[1][1]).T, margins[0][1])
        self._pixels = np.ascontiguousarray(bridged, np.float32)
        self._gradient = _gradient(self._pixels)
        self._seen = np.stack(
            [self._observed & np.roll(self._observed, -1, axis) for axis in (0, 1)]
        )
        down, right = fft.fftfreq(self.shape[0])[:, None], fft.rfftfreq(self.shape[1])
        self._bends = [(2 - 2 * np.cos(2 * np.pi * f)).astype(np.float32) for f in (down, right)]
        self._laplacian = self._bends[0] + self._bends[1]

    def sketch(self, kernel: Array, weight: float, softness: float) -> Sketch:
        """Return the few sharp edges that, blurred by `kernel`, best explain the scene."""
        transfer = transfer_of(kernel, self.shape) * self._soft(softness)
        power = transfer.real**2 + transfer.imag**2
        data = transfer.conj() * fft.rfft2(self._pixels)
        spectrum = data * (1 / (power + 3 * weight * self._laplacian))
        edges, pull = np.empty((2, *self.shape), np.float32), np.empty(self.shape, np.float32)
        coupling = 4 * weight
        while coupling < LAST_COUPLING:
            _keep_edges(self._inverse(spectrum), weight / coupling, coupling, edges, pull)
            spectrum = fft.rfft2(pull)
            spectrum += data
            spectrum *= 1 / (power + coupling * self._laplacian)
            coupling *= COUPLING_GROWTH
        predicted = self._inverse(spectrum * transfer)
        misfit = (predicted - self._pixels) * self._observed
        self._pixels = np.where(self._observed, self._pixels, predicted)
        count = np.count_nonzero(((edges[0] != 0) | (edges[1] != 0)) & self._observed)
        cost = float(np.vdot(misfit, misfit)) + weight * count
        return Sketch(edges, cost, count / max(int(self._observed.sum()), 1), transfer)

    def restored(self, kernel: Array) -> Array:
        """Return the scene roughly restored under total variation, to judge a kernel by."""
        transfer = transfer_of(kernel, self.shape)
        gain = 1 / (transfer.real**2 + transfer.imag**2 + RESTORE_PENALTY * self._laplacian)
        pixels, dual = self._pixels, np.zeros((2, 1, 1), np.float32)
        spectrum = gain * transfer.conj() * fft.rfft2(pixels)
        for _ in range(RESTORE_STEPS - 1):
            pixels = np.where(self._observed, pixels, self._inverse(spectrum * transfer))
            slopes = _gradient(self._inverse(spectrum)) + dual
            lengths = np.sqrt(slopes[0] ** 2 + slopes[1] ** 2) * (RESTORE_PENALTY / RESTORE_KAPPA)
            dual = slopes / np.maximum(lengths, 1)
            pull = RESTORE_PENALTY * _gradient_adjoint(slopes - 2 * dual)
            spectrum = gain * (transfer.conj() * fft.rfft2(pixels) + fft.rfft2(pull))
        return self._inverse(spectrum)[: self._frame[0], : self._frame[1]]

    def cost_ratio(self, kernel: Array, weight: float, softness: float) -> float:
        """Return the cost of the sketch under `kernel` over its cost under no blur.

        It is near 1 for a true kernel, and far above for one that makes the picture ring.
        """
        filled = self._pixels
        cost = self.sketch(kernel, weight, softness).cost
        self._pixels = filled
        return cost / max(self.sketch(np.ones((1, 1)), weight, softness).cost, 1e-12)

    def fit_kernel(
        self, sketch: Sketch, kernel: Array, softness: float, noise: float, ridge: float, steps: int
    ) -> Array:
        """Return the non-negative kernel that best takes the sketch's edges to the scene's.

        `ridge`, a share of the edges' energy, spreads the kernel's light. `steps` are those of an
        accelerated projected gradient.
        """
        side, soft = len(kernel), self._soft(softness)
        misfit = self._gradient - self._inverse(sketch.transfer * fft.rfft2(sketch.edges))
        edges = fft.rfft2(sketch.edges * self._seen)
        power = (edges.real**2 + edges.imag**2).sum(axis=0) * soft
        target = (edges.conj() * fft.rfft2(misfit * self._seen)).sum(axis=0) * soft
        target += power * sketch.transfer
        power *= soft
        gram = around_origin(self._inverse(power), side - 1)
        energy = gram[side - 1, side - 1]
        if energy <= 0:
            return kernel
        # The sketch follows the noise a little, which would speckle the kernel.
        smoothing = min(noise**2 * self._observed.sum(), MOST_SMOOTHING * energy)
        roughness = np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]])
        gram[side - 2 : side + 1, side - 2 : side + 1] += smoothing * roughness
        gram[side - 1, side - 1] += ridge * energy
        fitted = _non_negative_solution(
            gram, around_origin(self._inverse(target), side // 2), kernel, steps
        )
        return fitted / fitted.sum() if fitted.any() else kernel

    def _soft(self, softness: float) -> Array:
        """Return the transfer function of `[s, 1 - 2s, s]` along both axes."""
        return (1 - softness * self._bends[0]) * (1 - softness * self._bends[1])

    def _inverse(self, spectrum: Array) -> Array:
        return fft.irfft2(spectrum, self.shape)


@compiled
def _keep_edges(picture: Array, least: float, coupling: float, edges: Array, pull: Array) -> None:
    """Put the gradients whose square exceeds `least` in `edges`, and their adjoint in `pull`."""
    rows, columns = picture.shape
    bar, gain, last = np.float32(least), np.float32(coupling), columns - 1
    for row in range(rows):
        here, below = picture[row], picture[(row + 1) % rows]
        downs, rights = edges[0, row], edges[1, row]
        for column in range(last):
            rights[column] = here[column + 1] - here[column]
        rights[last] = here[0] - here[last]
        for column in range(columns):
            down, right = below[column] - here[column], rights[column]
            kept = np.float32(down * down + right * right > bar)
            downs[column], rights[column] = down * kept, right * kept
    for row in range(rows):
        above, downs, rights, out = edges[0, row - 1], edges[0, row], edges[1, row], pull[row]
        out[0] = gain * (above[0] - downs[0] + rights[last] - rights[0])
        for left in range(last):
            column = left + 1
            out[column] = gain * (above[column] - downs[column] + rights[left] - rights[column])


def _non_negative_solution(gram: Array, target: Array, start: Array, steps: int) -> Array:
    """Minimise `<k, gram * k>/2 - <k, target>` over k >= 0, where * is convolution."""
    # For so small a square, products with the Fourier matrices are quicker than padded FFTs.
    side, length = len(start), len(gram)
    spectrum = transfer_of(gram, (length, length)).real
    waves = np.exp(-2j * np.pi / length * np.outer(np.arange(length), np.arange(side)))
    down = waves.astype(np.complex64)
    up, across = down.T.conj(), down[:side].view(np.float32)
    back = across.T * np.repeat([1] + [2] * (side - 1), 2)[:, None].astype(np.float32) / length**2
    step = 1 / spectrum.max()
    kernel = ahead = start.astype(np.float32)
    for count in range(steps):
        blurred = up @ (spectrum * (down @ (ahead @ across).view(np.complex64)))
        slope = blurred.view(np.float32) @ back - target
        previous, kernel = kernel, np.maximum(ahead - step * slope, 0)
        ahead = kernel + count / (count + 3) * (kernel - previous)
    return kernel


def transfer_of(kernel: Array, shape: tuple[int, ...]) -> Array:
    """Return the transfer function of a kernel on a periodic grid."""
    frame = np.zeros(shape, np.float32)
    frame[np.ix_(*(np.arange(side) - side // 2 for side in kernel.shape))] = kernel
    return fft.rfft2(frame)


def around_origin(periodic: Array, reach: int) -> Array:
    """Return the square of a periodic grid that is centred on its first entry."""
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
