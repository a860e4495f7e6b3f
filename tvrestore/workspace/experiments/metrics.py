"""How close results are to a known original: PSNR, SSIM and the paper's error nu."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.errors import Cancelled, InputError

_SSIM_WINDOW = 7  # scikit-image's default.


@dataclass(frozen=True, eq=False)
class Quality:
    """One value of each measure for each image. Higher is better, but for `nu`."""

    psnr: Array
    ssim: Array
    nu: Array


def check_original(original: Array, pixels: Array) -> None:
    """Refuse an original that cannot be compared with the picture."""
    if original.shape != pixels.shape:
        raise InputError(
            f"The original is {_size(original)} and the picture is {_size(pixels)}. "
            "Choose the sharp version of this same picture."
        )
    if not np.isfinite(original).all():
        raise InputError("The original has NaN or infinite pixels. Choose a complete picture.")


def _size(pixels: Array) -> str:
    return f"{pixels.shape[1]}x{pixels.shape[0]} {'colour' if pixels.ndim == 3 else 'grey'}"


def measure(
    images: Sequence[Array], original: Array, callback: Callable[[float], object] | None = None
) -> Quality:
    """Compare each image with the original. A truthy return of the callback cancels."""
    check_original(original, images[0])
    rows = []
    for index, image in enumerate(images):
        if callback is not None and callback(index / len(images)):
            raise Cancelled
        rows.append([score(image, original) for score in (psnr, ssim, nu)])
    return Quality(*(frozen(column) for column in np.array(rows).T))


def _peak(original: Array) -> float:
    """Return full scale: 1 for a picture within [0, 1], and else the range of its values."""
    low, high = float(original.min()), float(original.max())
    return 1.0 if low >= 0 and high <= 1 else (high - low or abs(high))


def psnr(image: Array, original: Array) -> float:
    """Return the peak signal-to-noise ratio in decibels."""
    error = float(np.mean(np.square(image - original, dtype=np.float64)))
    return 10 * math.log10(_peak(original) ** 2 / error) if error else math.inf


def ssim(image: Array, original: Array) -> float:
    """Return the structural similarity, or NaN for a picture thinner than its window."""
    from skimage.metrics import structural_similarity

    if min(original.shape[:2]) < _SSIM_WINDOW:
        return math.nan
    channels = -1 if original.ndim == 3 else None
    return float(
        structural_similarity(image, original, data_range=_peak(original), channel_axis=channels)
    )


def nu(image: Array, original: Array) -> float:
    """Return section 7.3's combined relative error: the geometric mean over three norms."""
    error, truth = (np.asarray(x, np.float64).ravel() for x in (image - original, original))
    if not truth.any():
        return math.nan
    ratios = [np.linalg.norm(error, p) / np.linalg.norm(truth, p) for p in (1, 2, np.inf)]
    return float(np.cbrt(np.prod(ratios)))
