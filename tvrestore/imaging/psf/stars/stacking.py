"""One kernel from the stamps of many stars, with wings that are free of noise.

The kernel is shifted to each star and corrected by what is left over, as in Anderson and King
(2000). No pixel is interpolated, so stamps may have gaps, as one colour of a mosaic has.
"""

import numpy as np
from scipy import ndimage
from scipy.optimize import least_squares

from tvrestore.arrays import Array
from tvrestore.imaging.psf.stars.finding import known_median, rim_level
from tvrestore.imaging.psf.stars.shapes import WIDTH_PER_SIGMA, gaussians, resampler

# How far a star may differ from the kernel in each round, as a part of the light nearby.
_LENIENCE = (0.2, 0.2, 0.1, 0.05, 0.05, 0.05)
_OUTLIER = 3.0  # Deviations at which a pixel has half its weight, as under a neighbour.
_WING_POWERS = 1.8, 30.0  # Moffat's beta. Below 1.8 the wings cannot be told from the sky.
# What faint stars fall back on; the doubt is of 1 / beta.
_USUAL_WING_POWER, _WING_DOUBT = 3.5, 0.1
_KEPT_POWER = 2.0  # Detail is kept where its power is this many times that of the noise.
# And so many more where the profile is lost in the noise: it may be a neighbour.
_STRAY_POWER = 20.0
_DOUBTERS = 2  # Votes for the plain Gaussian, lest one stamp alone set a pixel that few have seen.
_LEADERS = 5  # No star counts for much more than the one of this rank, lest its neighbours show.
_TAPER = 0.2  # The outer part of a stamp's radius, over which its detail gives way to the profile.
# The profile goes on to so many times that radius, and fades. A kernel that ended sooner would
# leave a flat disc of light around each bright star.
_WINGS = 1.7
# A star gathers at most this part of its light from beyond so many widths, so that an aperture
# measures nearly the same before and after. A stronger glow stays in the picture as a glow.
_MOST_GATHERED, _APERTURE = 0.02, 2.5


def stacked_kernel(stamps: Array, offsets: Array, spread: Array) -> Array:
    """Return the kernel of stars that lie `offsets` from their stamps' centres.

    Stamps are NaN where nothing is seen. `spread` is the stars' covariance, roughly. The kernel is
    larger than the stamps.
    """
    line = np.arange(stamps.shape[1]) - stamps.shape[1] // 2
    down, across = line - offsets[:, :1], line - offsets[:, 1:]
    rough = gaussians(line[None] * 1.0, line[None] * 1.0, spread[None])[0]
    level, noise = rim_level(stamps)
    lights = stamps - level[:, None, None]
    cores = gaussians(down, across, spread[None]) * ~np.isnan(lights)
    heights = np.nansum(cores * lights, axis=(1, 2)) / ((cores**2).sum(axis=(1, 2)) + 1e-9)
    lit = heights > 0
    fallback = np.pad(rough / rough.sum(), _margin(rough))
    if not lit.any():  # The stars do not show in this colour.
        return fallback
    lights = lights[lit] / heights[lit, None, None]
    noise = np.maximum(noise[lit] / heights[lit], 1e-4)
    noise = np.maximum(noise, np.sort(noise)[:_LEADERS][-1] / 2)
    # The stamps themselves would carry the mean of their offsets into the kernel.
    departures = lights - gaussians(down[lit], across[lit], spread[None])
    start = rough + known_median(np.pad(departures, [(0, _DOUBTERS), (0, 0), (0, 0)]), 0)
    shifts = [resampler(each[lit] - line[0], len(line)) for each in (down, across)]
    kernel, variance = _refined(start, lights, noise, *shifts)
    kernel = np.maximum(_denoised(kernel, variance, spread), 0)
    return _with_modest_wings(kernel / kernel.sum(), spread) if kernel.any() else fallback


def _with_modest_wings(kernel: Array, spread: Array) -> Array:
    """Dim what lies outside a photometrist's aperture, if it is more than a little."""
    length = WIDTH_PER_SIGMA * np.sqrt(np.linalg.eigvalsh(spread)[1])
    widths = _radii(len(kernel)) * (len(kernel) // 2 + 1) / length
    far = kernel * np.clip(widths - _APERTURE + 0.5, 0, 1)
    kernel = kernel - far * max(1 - _MOST_GATHERED / max(far.sum(), 1e-30), 0)
    return kernel / kernel.sum()


def _margin(stamp: Array) -> int:
    return round((_WINGS - 1) * (len(stamp) // 2))


def _radii(side: int) -> Array:
    """Return each pixel's distance from the centre of a square, as a part of half its side."""
    return np.hypot(*(np.indices((side, side)) - side // 2)) / (side // 2 + 1)


def _refined(
    kernel: Array, lights: Array, noise: Array, down: Array, across: Array
) -> tuple[Array, Array]:
    """Fit the kernel and each star's flux and sky in turn. Return it with its variance."""
    seen, lights = ~np.isnan(lights), np.nan_to_num(lights)
    fluxes, skies = np.ones((len(lights), 1, 1)), np.zeros((len(lights), 1, 1))

    def total(values: Array) -> Array:
        return values.sum(axis=(1, 2), keepdims=True)

    for lenience in _LENIENCE:
        models = down @ kernel @ across.mT
        variances = noise[:, None, None] ** 2 + (lenience * ndimage.maximum_filter(kernel, 3)) ** 2
        misfits = (lights - skies - fluxes * models) ** 2 / (_OUTLIER**2 * variances)
        weights = seen / (variances * (1 + misfits**2))
        mean_model = total(weights * models) / total(weights)
        varying = weights * (models - mean_model)
        fluxes = total(varying * lights) / (total(varying * models) + 1e-30)
        skies = total(weights * lights) / total(weights) - fluxes * mean_model
        pulls = down.mT @ (weights * fluxes * (lights - skies - fluxes * models)) @ across
        votes = weights * fluxes**2
        kernel = kernel + pulls.sum(axis=0) / (abs(down.mT) @ votes @ abs(across) + 1e-30).sum(
            axis=0
        )
    sums = (down.mT**2 @ votes @ across**2).sum(axis=0) + 1e-30
    scatter = ndimage.uniform_filter((pulls**2).sum(axis=0) / sums**2, 3)
    least = 1 / (np.tensordot(noise**-2.0, seen, 1) + 1e-12)
    return kernel, np.maximum(scatter, least)


def _denoised(kernel: Array, variance: Array, spread: Array) -> Array:
    """Return a Moffat profile, plus whatever departs from it by more than the noise."""
    margin = _margin(kernel)
    whole, radii = _moffat(kernel, variance, spread, margin)
    profile = whole[margin:-margin, margin:-margin]
    line = np.arange(len(kernel)) - len(kernel) // 2
    rest = kernel - profile
    rest -= np.median(rest[np.hypot(line[:, None], line) > line[-1] - 1])  # It was taken for sky.
    rings = radii.astype(int).ravel()
    trust = np.clip(np.median(variance) / variance, 1e-9, 1).ravel()
    counts = np.maximum(np.bincount(rings, trust), 1e-30)
    means = np.bincount(rings, trust * rest.ravel()) / counts
    errors = np.bincount(rings, trust**2 * variance.ravel()) / counts**2
    used, middles = np.unique(rings), np.bincount(rings, trust * radii.ravel()) / counts
    rounded = np.interp(radii, middles[used], means[used])
    doubt = _KEPT_POWER + _STRAY_POWER / (1 + 4 * profile**2 / variance)
    rounded *= np.maximum(1 - doubt * errors[rings].reshape(radii.shape) / (rounded**2 + 1e-30), 0)
    rest -= rounded
    power = ndimage.gaussian_filter(rest**2 / variance, 1)
    detail = rounded + rest * np.maximum(1 - doubt / (power + 1e-30), 0)
    detail *= np.clip((1 - _radii(len(detail))) / _TAPER, 0, 1)
    fading = np.clip((1 - _radii(len(whole))) / (1 - 1 / _WINGS), 0, 1)
    return whole * fading**2 + np.pad(detail, margin)


def _moffat(kernel: Array, variance: Array, spread: Array, margin: int) -> tuple[Array, Array]:
    """Return the best elliptical Moffat profile, with a margin, and each pixel's radius in it."""
    pixels = np.indices(kernel.shape) - len(kernel) // 2
    scale = (variance + (0.05 * ndimage.maximum_filter(kernel, 3)) ** 2) ** -0.5

    def squares(p: Array, at: Array) -> Array:
        down, across = at
        return (p[0] * (down - p[3]) + p[1] * (across - p[4])) ** 2 + (p[2] * (across - p[4])) ** 2

    def profile(p: Array, at: Array = pixels) -> Array:
        return p[5] * (1 + squares(p, at) * p[6] / 2) ** (-1 / p[6])

    root = np.linalg.cholesky(np.linalg.inv(spread))
    usual = 1 / _USUAL_WING_POWER
    start = [root[0, 0], root[1, 0], root[1, 1], 0, 0, 1, usual, 0]
    bounds = np.array([[1e-3, -9, 1e-3, -3, -3, 0, 1 / _WING_POWERS[1], -1]] * 2)
    bounds[1] = 9, 9, 9, 3, 3, 9, 1 / _WING_POWERS[0], 1
    fit = least_squares(
        lambda p: np.append((profile(p) + p[7] - kernel) * scale, (p[6] - usual) / _WING_DOUBT),
        np.clip(start, *bounds),
        bounds=bounds,
        ftol=1e-3,
        max_nfev=15,
    ).x
    side = len(kernel) + 2 * margin
    whole = profile(fit, np.indices((side, side)) - side // 2)
    return whole, np.sqrt(squares(fit, pixels) / (fit[0] * fit[2]))
