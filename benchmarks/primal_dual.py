"""The peer for the 25 kappas: PyProximal's primal-dual solver, set up as an expert would.

It works in float32 with FFTs of a fast size, is warm-started in both variables along the grid,
and has its step ratio tuned. It is told the optima, and stops the moment it is close enough; the
objective that it needs for this is computed off the clock.
"""

import time

import numpy as np
import pylops
import pyproximal
from pyproximal.optimization.cls_primaldual import PrimalDual
from scipy import fft

from benchmarks.references import total_variation

RATIOS = 2.0 ** np.arange(-6, 7)
STEP_LIMIT = 5000


class Peer:
    """The free-boundary problem as min g(Lx), with L the blur above the weighted gradient."""

    def __init__(self, picture, kernel):
        self.picture = picture.astype(np.float32)
        self.shape = tuple(np.add(picture.shape, kernel.shape) - 1)
        grid = [fft.next_fast_len(side, real=True) for side in self.shape]
        spectrum = fft.rfft2(kernel, grid).astype(np.complex64)
        mirrored = spectrum.conj()
        frame = tuple(slice(k - 1, n) for k, n in zip(kernel.shape, self.shape, strict=True))

        def blur(x):
            product = fft.rfft2(x.reshape(self.shape), grid, workers=-1) * spectrum
            return fft.irfft2(product, grid, workers=-1)[frame].ravel()

        def adjoint(y):
            whole = np.zeros(grid, np.float32)
            whole[frame] = y.reshape(picture.shape)
            product = fft.rfft2(whole, workers=-1) * mirrored
            return fft.irfft2(product, grid, workers=-1)[: self.shape[0], : self.shape[1]].ravel()

        size = int(np.prod(self.shape))
        self.blur = pylops.FunctionOperator(blur, adjoint, picture.size, size, dtype="float32")
        self.gradient = pylops.Gradient(self.shape, kind="forward", dtype="float32")
        self.start = np.pad(self.picture, [((k - 1) // 2, k // 2) for k in kernel.shape], "edge")
        # The weight of the gradient that makes L'L most even, and the norm that L then has.
        waves = 2 * np.sin(np.pi * fft.fftfreq(grid[0])), 2 * np.sin(np.pi * fft.rfftfreq(grid[1]))
        self.weight = float(np.abs(spectrum).max()) / 4
        power = np.abs(spectrum) ** 2 + self.weight**2 * np.add.outer(waves[0] ** 2, waves[1] ** 2)
        self.norm = float(np.sqrt(power.max()))

    def solve(self, kappas, goals, ratio, limit=STEP_LIMIT):
        """Reach each goal in turn. Return the seconds and steps, or infinities at the limit."""
        stack = pylops.VStack([self.blur, self.weight * self.gradient], dtype="float32")
        target = self.picture.ravel()
        x, y = self.start.ravel(), np.zeros(stack.shape[0], np.float32)
        seconds, steps = 0.0, 0
        for kappa, previous, goal in zip(kappas, [kappas[0], *kappas], goals, strict=False):
            y[target.size :] *= kappa / previous
            terms = [pyproximal.L2(b=target), pyproximal.L1(sigma=float(kappa / self.weight))]
            loss = pyproximal.VStack(terms, nn=[target.size, self.gradient.shape[0]])
            tau = ratio * np.sqrt(0.01 / kappa) / self.norm
            solver = PrimalDual()
            x, ahead, y = solver.setup(_Zero(), loss, stack, x, tau, 1 / (tau * self.norm**2), y)
            for _ in range(limit):
                residual = (self.blur @ x - target).astype(float)
                variation = total_variation(x.reshape(self.shape).astype(float))
                if 0.5 * residual @ residual + kappa * variation <= goal:
                    break
                start = time.perf_counter()
                for _ in range(3):
                    x, ahead, y = solver.step(x, ahead, y)
                seconds, steps = seconds + time.perf_counter() - start, steps + 3
            else:
                return np.inf, np.inf
        return seconds, steps

    def best_ratio(self, kappas, goals):
        """Walk over the step ratios, from 1, while the number of steps falls."""
        best = len(RATIOS) // 2
        least = self.solve(kappas, goals, RATIOS[best])[1]
        for direction in (1, -1):
            while 0 <= best + direction < len(RATIOS):
                limit = int(min(STEP_LIMIT, least / 3))
                steps = self.solve(kappas, goals, RATIOS[best + direction], limit)[1]
                if steps >= least:
                    break
                best, least = best + direction, steps
        return RATIOS[best]


class _Zero(pyproximal.ProxOperator):
    def __call__(self, x):
        return 0.0

    def prox(self, x, tau):
        return x
