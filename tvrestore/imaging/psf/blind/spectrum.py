"""How well a kernel explains the ripples in a scene's power spectrum.

A sharp scene has a smooth spectrum, and so has noise. A blur multiplies the first by `|K|^2`, whose
zeros are rings for a disc and stripes for a streak. So a kernel is judged by the least misfit of
`log(scene * |K|^2 + noise)` to the log spectrum, over all smooth `scene` and `noise`.
"""

import numpy as np
from scipy import fft, ndimage

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.evidence import Evidence

TAPER = 0.25  # The part of each side over which the window fades to nothing.
# The variance that a real scene's own ripples add to the log power of a cell, however large.
SCENE_RIPPLE = 0.15
FIT_STEPS = 15
SAMPLED = 7  # One cell in so many.
BROAD = 15


class Spectrum:
    """A scene's power, averaged over cells of frequency that are finest near zero."""

    def __init__(self, scene: Evidence) -> None:
        rows, columns = scene.pixels.shape
        self.side = min(rows, columns)
        self._tapers = [_taper(rows), _taper(columns)]
        # The Laplacian flattens the spectrum, so that low frequencies do not leak into the zeros.
        trust = ndimage.uniform_filter(ndimage.minimum_filter(scene.trusted, 3).astype(float), 3)
        flat = ndimage.laplace(scene.pixels) * np.outer(*self._tapers) * trust**2
        self._power = np.abs(fft.rfft2(flat)) ** 2
        self._frequencies = [fft.fftfreq(rows), fft.rfftfreq(columns)]
        self._means = [
            _cell_means(rows, self._frequencies[0]),
            _cell_means(columns, self._frequencies[1]),
        ]
        self._waves = [self._cell_waves(axis) for axis in (0, 1)]

        down, right = (m @ f for m, f in zip(self._means, self._frequencies, strict=True))
        radius = np.hypot(down[:, None], right).ravel()
        angle = np.arctan2(down[:, None], right).ravel()
        cells = (self._means[0] @ self._power @ self._means[1].T).ravel()
        counts = np.outer(*(np.count_nonzero(m, axis=1) for m in self._means)).ravel()
        self._log_power = np.log(cells / (cells.mean() or 1) + 1e-12)
        self._weights = (
            (radius > 4 / self.side) / (2 / counts + SCENE_RIPPLE) / (1 + (radius / 0.2) ** 2)
        )
        self._weights /= self._weights.sum()
        bend = 4 - 2 * np.cos(2 * np.pi * down[:, None]) - 2 * np.cos(2 * np.pi * right)
        self._log_power -= 2 * np.log(bend.ravel() + 1e-9)

        octave = np.log(np.maximum(radius, 1 / self.side) / 0.1)
        on_axes = [np.exp(-np.abs(trig(angle)) * 12) for trig in (np.sin, np.cos)]
        turns = [trig(n * angle) for n in (2, 4) for trig in (np.sin, np.cos)]
        along = [radius * trig(angle) for trig in (np.sin, np.cos)]
        one = np.ones_like(octave)
        self._scene_terms = np.array([one, octave, octave**2, *turns, *on_axes])
        self._terms = np.array(
            [
                *self._scene_terms,
                one,
                4 * radius,
                16 * radius**2,
                16 * along[0] ** 4,
                16 * along[1] ** 4,
            ],
            np.float32,
        )
        self._signal_weights = self._weights * (radius < max(0.04, 12 / self.side))
        self._start = np.zeros(len(self._terms), np.float32)
        self._start[1] = -2.3
        self._start[len(self._scene_terms)] = np.median(self._log_power[radius > 0.4])
        self._log_power = self._log_power.astype(np.float32)
        self._weights = self._weights.astype(np.float32)
        self._sample = (self._terms * np.sqrt(SAMPLED * self._weights))[:, ::SAMPLED].copy()

    def misfit(self, kernel: Array) -> float:
        """Return the mean square of what a kernel leaves unexplained of the log spectrum."""
        response = self._response(kernel)
        terms, count = self._terms, len(self._scene_terms)
        values = self._start.copy()
        signal = self._signal_weights * (response > 0.01)
        values[0] += np.average(
            self._log_power - np.log(response) - values[:count] @ terms[:count],
            weights=signal + 1e-12,
        )
        best, kept, damping = np.inf, values, 1e-3
        for _ in range(FIT_STEPS):  # Levenberg and Marquardt's method.
            scene = response * np.exp(np.clip(values[:count] @ terms[:count], -35, 35))
            total = scene + np.exp(np.clip(values[count:] @ terms[count:], -35, 35))
            errors = self._log_power - np.log(total)
            misfit = float(self._weights @ errors**2)
            if abs(misfit - best) <= 5e-4 * misfit:
                break
            if misfit < best:
                best, kept, left, share = misfit, values, errors, scene / total
                pull = self._weights * errors
                descent = np.r_[
                    terms[:count] @ (pull * share), terms[count:] @ (pull - pull * share)
                ]
                curvature = self._curvature(share)
                damping /= 4
            else:
                damping *= 30
            step = np.linalg.solve(curvature + damping * np.eye(len(terms)), descent)
            values = kept + step.astype(np.float32)
        # Broad errors are the smooth terms' fault: lenses and JPEG bend a spectrum in many ways.
        cells = (len(self._means[0]), len(self._means[1]))
        weights = self._weights.reshape(cells)
        broad = ndimage.uniform_filter(weights * left.reshape(cells), BROAD) / (
            ndimage.uniform_filter(weights, BROAD) + 1e-12
        )
        return float(np.sum(weights * (left.reshape(cells) - 0.7 * broad) ** 2))

    def echoes(self, count: int) -> list[tuple[int, int]]:
        """Return the deepest dips of the cepstrum, as (rows, columns). A streak's is end to end."""
        shape = tuple(len(taper) for taper in self._tapers)
        log_power = np.log(self._power + 1e-9 * self._power.mean() + 1e-30)
        radius = np.hypot(self._frequencies[0][:, None], self._frequencies[1])
        found = []
        for band in (0.1, 0.3):  # Under noise or a long streak, only the low stripes are left.
            ripples = log_power - ndimage.uniform_filter(
                log_power, self.side // 4, mode=("wrap", "mirror")
            )
            cepstrum = fft.irfft2(ripples * np.exp(-((radius / band) ** 2)), shape)
            reach = self.side // 3
            half = cepstrum[np.ix_(np.arange(-reach, reach + 1), np.arange(reach + 1))]
            dips = np.argwhere(half == ndimage.minimum_filter(half, 5))
            deepest = dips[np.argsort(half[tuple(dips.T)])[:count]]
            found += [(int(row) - reach, int(column)) for row, column in deepest]
        return list(dict.fromkeys(found))

    def _curvature(self, share: Array) -> Array:
        """Return Gauss and Newton's matrix from a sample of the cells. It only sizes the steps."""
        share, count = share[::SAMPLED], len(self._scene_terms)
        slopes = np.concatenate([self._sample[:count] * share, self._sample[count:] * (1 - share)])
        return slopes @ slopes.T

    def _response(self, kernel: Array) -> Array:
        """Return `|K|^2` as the taper and the cells see it, from the kernel's autocorrelation."""
        shape = [fft.next_fast_len(2 * side - 1, real=True) for side in kernel.shape]
        transfer = fft.rfft2(kernel, shape)
        correlation = fft.irfft2(transfer.real**2 + transfer.imag**2, shape)
        lags = [np.arange(1 - min(side, self.side), min(side, self.side)) for side in kernel.shape]
        down, right = (waves[:, lag] for waves, lag in zip(self._waves, lags, strict=True))
        # The real part of down @ correlation @ right.T, by real products alone.
        halves = correlation[np.ix_(*lags)] @ np.vstack([right.real, -right.imag]).T
        response = np.hstack([down.real, down.imag]) @ np.vstack(np.hsplit(halves, 2))
        return np.maximum(response, 1e-9).ravel().astype(np.float32)

    def _cell_waves(self, axis: int) -> Array:
        """Return each cell's mean of `exp(2 pi i f lag)`, damped as the taper damps that lag."""
        taper = self._tapers[axis]
        overlap = np.correlate(taper, taper, "full") / (taper @ taper)
        lags = np.arange(1 - len(taper), len(taper))
        means = fft.ifft(self._means[axis], len(taper), norm="forward")
        return fft.ifftshift(means[:, lags] * overlap, axes=1)


def _taper(side: int) -> Array:
    from_edge = np.minimum(np.arange(side), np.arange(side)[::-1]) / (TAPER * side)
    return np.sin(np.pi / 2 * np.minimum(from_edge, 1)) ** 2


def _cell_means(side: int, frequencies: Array) -> Array:
    """Return the matrix that averages frequencies into cells, wider as the square root."""
    index = np.rint(frequencies * side)
    away = np.abs(index + 0.5)
    cell = np.sign(index + 0.5) * (
        1 + np.floor(np.where(away < 16, away / 2, 4 * np.sqrt(away) - 8))
    )
    members = cell == np.unique(cell)[:, None]
    return members / members.sum(axis=1, keepdims=True)
