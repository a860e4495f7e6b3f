"""The two steps of blind deconvolution on one scene: edges from a kernel, a kernel from edges.

The edges minimise `||k * u - y||^2 + weight * (the number of pixels where u has a gradient)`, by
the half-quadratic splitting of Xu, Zheng and Jia (CVPR 2013). Everything is float32.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind import loops
from tvrestore.imaging.psf.blind.evidence import Evidence
from tvrestore.operators.fourier import PairTransform
from tvrestore.operators.fourier.spectra import conjugate_times, powers, times

# The coupling of u's gradient to the sparse edges starts at four times the weight and grows to
# this. At 1 the edges are not yet those of a picture, and Levin's captures lose 4 dB.
LAST_COUPLING = 8.0
COUPLING_GROWTH = 3.0
MOST_SMOOTHING = 0.3  # Of the edges' energy.
# The edges of a sharp photograph are steps blurred by about [s, 1 - 2s, s]. Taken for perfect
# steps, they would leave that softness in the kernel, and the result would be oversharpened.
SOFTNESS = 0.15
# On a ground, a marked pixel costs so many edge pixels. The few marks that are kept leave out much
# fine detail, which would show in the kernel, so its fit is weighted towards coarse detail.
MARK_PRICE, COARSE_FIT = 2.0, 2.0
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
        self._has_ground = scene.has_ground
        self.shape = (
            fft.next_fast_len(rows + side + 4, real=True),
            fft.next_fast_len(columns + side + 4, real=True),
        )
        margins = ((0, self.shape[0] - rows), (0, self.shape[1] - columns))
        self._observed = np.pad(scene.trusted, margins)
        self._count = max(int(np.count_nonzero(scene.trusted)), 1)
        bridged = _bridged(_bridged(scene.pixels.T, margins[1][1]).T, margins[0][1])
        self._pixels = np.ascontiguousarray(bridged, np.float32)
        self._gradient = _gradient(self._pixels)
        self._seen = np.stack(
            [self._observed & np.roll(self._observed, -1, axis) for axis in (0, 1)]
        )
        self._fourier = PairTransform(self.shape)
        self._bends = self._fourier.bends()
        self._laplacian = self._bends[0] + self._bends[1]

    def sketch(self, kernel: Array, weight: float, softness: float) -> Sketch:
        """Return the few sharp edges that, blurred by `kernel`, best explain the scene."""
        fourier, transfer = self._fourier, self._fourier.of_kernel(kernel)
        if softness:
            transfer *= self._soft(softness)
        data, spectrum = fourier.of_plane(self._pixels), fourier.spectrum()
        terms = conjugate_times(transfer, data, data), powers(transfer, np.empty_like(transfer))
        loops.solve(spectrum, *terms, self._laplacian, 3 * weight, 0.0)
        edges, pull = np.empty((2, *self.shape), np.float32), np.empty(self.shape, np.float32)
        coupling = 4 * weight
        while coupling < LAST_COUPLING:
            picture, hold = fourier.plane_of(spectrum), coupling * self._has_ground
            loops.keep_edges(picture, weight / coupling, coupling, edges, pull)
            if hold:
                loops.keep_marks(picture, MARK_PRICE * weight / hold, hold, pull)
            loops.solve(fourier.of_plane(pull, spectrum), *terms, self._laplacian, coupling, hold)
            coupling *= COUPLING_GROWTH
        predicted = fourier.plane_of(times(transfer, spectrum, spectrum))
        misfit, count = loops.misfit_and_edges(predicted, self._pixels, edges, self._observed)
        self._pixels = predicted
        return Sketch(edges, misfit + weight * count, count / self._count, transfer)

    def restored(self, kernel: Array) -> Array:
        """Return the scene roughly restored under total variation, to judge a kernel by."""
        fourier, transfer = self._fourier, self._fourier.of_kernel(kernel)
        power = powers(transfer, np.empty_like(transfer))
        data, spectrum = fourier.of_plane(self._pixels), fourier.spectrum()
        planes = blurred, picture = np.empty_like(self._pixels), np.empty_like(self._pixels)
        dual, pulls = np.zeros((2, 2, *self.shape), np.float32)
        for step in range(RESTORE_STEPS):
            if step:
                fourier.inverse((times(transfer, spectrum, data), spectrum), planes)
                np.copyto(blurred, self._pixels, where=self._observed)
                loops.shrink_steps(picture, RESTORE_KAPPA, RESTORE_PENALTY, dual, pulls)
                fourier.forward(planes, (data, spectrum))
            conjugate_times(transfer, data, data)
            loops.solve(spectrum, data, power, self._laplacian, RESTORE_PENALTY, 0.0)
        return fourier.plane_of(spectrum)[: self._frame[0], : self._frame[1]]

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
        side, soft, fourier = len(kernel), self._soft(softness), self._fourier
        edges, misfits = ((fourier.spectrum(), fourier.spectrum()) for _ in range(2))
        planes = np.empty_like(sketch.edges)
        pair = planes[0], planes[1]
        fourier.forward((sketch.edges[0], sketch.edges[1]), edges)
        for spectrum in edges:
            times(sketch.transfer, spectrum, spectrum)
        fourier.inverse(edges, pair)
        np.subtract(self._gradient, planes, out=planes)
        planes *= self._seen
        fourier.forward(pair, misfits)
        np.multiply(sketch.edges, self._seen, out=planes)
        fourier.forward(pair, edges)
        weights = soft / (1 + COARSE_FIT * self._laplacian) if self._has_ground else soft
        target, power = (
            weights * np.add(*map(conjugate_times, edges, others, others))
            for others in (misfits, edges)
        )
        target += times(power, sketch.transfer, edges[0])
        fourier.inverse((power * soft, target), pair)
        gram = around_origin(planes[0], side - 1)
        energy = gram[side - 1, side - 1]
        if energy <= 0:
            return kernel
        # The sketch follows the noise a little, which would speckle the kernel.
        smoothing = min(noise**2 * self._count, MOST_SMOOTHING * energy)
        roughness = np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]])
        gram[side - 2 : side + 1, side - 2 : side + 1] += smoothing * roughness
        gram[side - 1, side - 1] += ridge * energy
        fitted = _non_negative_solution(gram, around_origin(planes[1], side // 2), kernel, steps)
        return fitted / fitted.sum() if fitted.any() else kernel

    def _soft(self, softness: float) -> Array:
        """Return the transfer function of `[s, 1 - 2s, s]` along both axes."""
        return (1 - softness * self._bends[0]) * (1 - softness * self._bends[1])


def _non_negative_solution(gram: Array, target: Array, start: Array, steps: int) -> Array:
    """Minimise `<k, gram * k>/2 - <k, target>` over k >= 0, where * is convolution."""
    # For so small a square, products with the Fourier matrices are quicker than padded FFTs.
    side, length = len(start), len(gram)
    spectrum = fft.rfft2(fft.ifftshift(gram)).real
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
