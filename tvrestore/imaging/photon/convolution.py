"""Blur with a free boundary, in single precision and any number of axes."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from tvrestore.arrays import Array, Region


class FreeBlur:
    """Convolution from an unknown onto a smaller frame, so that light may come from outside it.

    The kernel's centre is entry `side // 2` of each axis. The unknown exceeds the frame by
    `margins` on both sides of each axis: by default all that the kernel reaches, and at least 1.

    Attributes:
        shape: that of the unknown.
        frame: where the frame lies in the unknown.
    """

    def __init__(
        self, kernel: Array, frame_shape: Sequence[int], margins: Sequence[int] | None = None
    ) -> None:
        if margins is None:
            margins = [max(side // 2, 1) for side in kernel.shape]
        self.shape = tuple(n + 2 * m for n, m in zip(frame_shape, margins, strict=True))
        self.frame: Region = tuple(
            slice(m, m + n) for n, m in zip(frame_shape, margins, strict=True)
        )
        self._frame_shape = tuple(frame_shape)
        sources, targets, periods = [], [], []
        for side, length, margin in zip(kernel.shape, frame_shape, margins, strict=True):
            reach = min(side // 2, length + margin - 1)  # Nothing farther meets the frame.
            period = fft.next_fast_len(length + margin + max(reach, margin), real=True)
            offsets = np.arange(-reach, min(reach + 1, side - side // 2))
            sources.append(offsets + side // 2)
            # The shift by the margin puts the frame, like the unknown, at the grid's origin.
            targets.append((offsets - margin) % period)
            periods.append(period)
        self._periods = tuple(periods)
        whole = np.zeros(periods, np.float32)
        whole[np.ix_(*targets)] = kernel[np.ix_(*sources)]
        self._spectrum = fft.rfftn(whole)

    def apply(self, unknown: Array) -> Array:
        """Return the frame that `unknown` casts."""
        spectrum = _padded_spectrum(unknown, self._periods)
        spectrum *= self._spectrum
        return _cropped_inverse(spectrum, self._periods, self._frame_shape)

    def adjoint(self, frame: Array) -> Array:
        """Return the transpose of `apply`, applied to `frame`."""
        spectrum = _padded_spectrum(frame, self._periods)
        np.conjugate(spectrum, out=spectrum)  # Twice in place, to keep no second spectrum.
        spectrum *= self._spectrum
        np.conjugate(spectrum, out=spectrum)
        return _cropped_inverse(spectrum, self._periods, self.shape)


def _padded_spectrum(values: Array, periods: Sequence[int]) -> Array:
    """Return `rfftn(values, periods)`. One axis at a time skips the lines that are all padding."""
    spectrum = fft.rfft(np.asarray(values, np.float32), periods[-1])
    for axis in reversed(range(values.ndim - 1)):
        spectrum = fft.fft(spectrum, periods[axis], axis, overwrite_x=True)
    return spectrum


def _cropped_inverse(spectrum: Array, periods: Sequence[int], shape: Sequence[int]) -> Array:
    """Return the corner of `irfftn(spectrum, periods)` with this shape. The spectrum is spoilt."""
    for axis, length in enumerate(shape[:-1]):
        spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True)
        spectrum = spectrum[(slice(None),) * axis + (slice(length),)]
    return np.ascontiguousarray(fft.irfft(spectrum, periods[-1])[..., : shape[-1]])
