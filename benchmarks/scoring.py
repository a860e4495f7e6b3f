"""The camera-shake captures of Levin, Weiss, Durand and Freeman (CVPR 2009), and their score."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.ndimage import spline_filter
from scipy.signal import fftconvolve

BORDER = 15  # Pixels left out of the score on each side.
MAX_SHIFT = 10  # The captures lie up to 4 pixels off, and a blind kernel adds a shift of its own.


@dataclass(frozen=True, eq=False)
class Capture:
    """A shaken photograph, the same scene held still, and the kernel, for true convolution."""

    name: str
    sharp: np.ndarray
    blurred: np.ndarray
    kernel: np.ndarray


def data_folder():
    """Return the folder of public test files that TVRESTORE_DATA names, or None."""
    folder = os.environ.get("TVRESTORE_DATA")
    return Path(folder) if folder and Path(folder).is_dir() else None


def levin_captures(data):
    """Return the captures under the folder of public test files, in the order of their names."""
    captures = []
    for file in sorted((Path(data) / "levin09" / "mat").glob("*.mat")):
        stored = loadmat(file)
        kernel = stored["f"][::-1, ::-1]
        captures.append(Capture(file.stem, stored["x"], stored["y"], kernel / kernel.sum()))
    return captures


def psnr(image, sharp):
    """Return the peak signal-to-noise ratio in dB, for a peak of 1."""
    return float(-10 * np.log10(max(np.mean((image - sharp) ** 2), 1e-30)))


def aligned_psnr(image, sharp, order=3):
    """Return the PSNR of a grey picture at its best shift, to a quarter pixel, inside the border.

    The best whole shift comes from one correlation. The quarters around it are tried by spline
    interpolation of `image`, of order 3 or 1. Order 1 also smooths, and so scores higher.
    """
    image = np.asarray(image, dtype=np.float64)
    target = sharp[BORDER:-BORDER, BORDER:-BORDER]
    rim = BORDER - MAX_SHIFT
    searched = image[rim:-rim, rim:-rim]
    energy = fftconvolve(searched**2, np.ones_like(target), "valid")
    errors = energy - 2 * fftconvolve(searched, target[::-1, ::-1], "valid")
    top, left = np.add(np.unravel_index(errors.argmin(), errors.shape), rim)

    spline = spline_filter(image) if order == 3 else image
    quarters = np.arange(-3, 4) / 4
    best = -np.inf
    for down in quarters:
        columns = _spline_rows(spline, top + down, target.shape[0], order).T.copy()
        for right in quarters:
            moved = _spline_rows(columns, left + right, target.shape[1], order).T
            best = max(best, psnr(moved, target))
    return best


def _spline_rows(spline, start, count, order):
    """Evaluate B-spline coefficients at rows start, start + 1, ..."""
    first, t = int(start // 1), start % 1
    if order == 1:
        return (1 - t) * spline[first:][:count] + t * spline[first + 1 :][:count]
    weights = [(1 - t) ** 3, 4 - 6 * t**2 + 3 * t**3, 1 + 3 * t + 3 * t**2 - 3 * t**3, t**3]
    return sum(w / 6 * spline[first + i - 1 :][:count] for i, w in enumerate(weights))
