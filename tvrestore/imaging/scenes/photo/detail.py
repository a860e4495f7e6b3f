"""Natural detail: a non-local Wiener estimate, with the result of total variation as its pilot."""

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.scenes.photo import groups
from tvrestore.imaging.scenes.photo.groups import SIDE, Single
from tvrestore.imaging.scenes.photo.wiener import add_estimates
from tvrestore.operators.convolution import Grid
from tvrestore.operators.fourier import PairTransform
from tvrestore.operators.fourier.spectra import conjugate_times, powers
from tvrestore.threads import thread_pool

# Set on Set12; see benchmarks/photos.py. A pass has the damping of the inverse, the weight of the
# noise, and a multiple of its own change that it goes. The first goes beyond its estimate, since
# the pilot is too flat and the second can only keep what varies in it. A third adds under 0.1 dB.
_PASSES = ((100, 4.0, 2.0), (220, 1.7, 1.0))
_GROUP, _REACH, _STRIDE = 24, 10, 5
_LEAST_NOISE = 1e-4  # Of the range. Below it, single precision cannot hold the inverse.
# Rows of groups that are one job. A band is higher than a group, so every second shares no pixel.
_BAND = 8


def natural_detail(
    pilot: Array, plane: Array, observed: Array, kernel: Array, noise: float, pulse: Pulse
) -> Array:
    """Return a plane restored anew, on its frame.

    Each pass corrects the pilot by a damped inverse of its misfit, which brings back the detail
    along with noise of a known spectrum. Groups of similar patches then tell the two apart.

    Args:
        pilot: an estimate of all that the kernel reaches from the frame.
        plane: the blurred data.
        noise: the standard deviation of white noise in the data.
    """
    grid = Grid.around(plane.shape, kernel.shape, "free")
    spare = [(0, n - length) for n, length in zip(grid.shape, pilot.shape, strict=True)]
    x = np.pad(np.ascontiguousarray(pilot, Single), spare, "edge")
    # Only the frame is shown, and its patches find enough neighbours within a short reach.
    near = tuple(slice(max(f.start - SIDE, 0), f.stop + SIDE) for f in grid.frame)
    guide = np.ascontiguousarray(x[near])
    if min(guide.shape) < SIDE + _REACH:
        return x[grid.frame]
    noise = max(noise, _LEAST_NOISE)
    bands = _similar_patches(guide, pulse)
    fourier, misfit = PairTransform(grid.shape), np.zeros(grid.shape, Single)
    spectrum = fourier.of_kernel(kernel)
    power = conjugate_times(spectrum, spectrum, fourier.spectrum())
    gains = powers(spectrum, fourier.spectrum())
    down, across = (np.subtract.outer(each, each) for each in np.divmod(np.arange(SIDE**2), SIDE))
    spectra, planes = (fourier.spectrum(), fourier.spectrum()), (np.empty_like(x), np.empty_like(x))
    for damping, caution, step in _PASSES:
        blurred = fourier.blurred(x, spectrum, spectra[0])
        misfit[grid.frame] = (plane - blurred[grid.frame]) * observed
        inverse = 1 / (gains + Single(damping * noise**2))
        conjugate_times(spectrum * inverse, fourier.of_plane(misfit, spectra[0]), spectra[0])
        np.multiply(power, Single(caution * noise**2) * inverse**2, out=spectra[1])
        fourier.inverse(spectra, planes)
        noisy, covariance = x[near] + planes[0][near], planes[1][down, across]
        estimate = _estimate(x[near], noisy, bands, covariance, pulse)
        x[near] += Single(step) * (estimate - x[near])
    return x[grid.frame]


def _similar_patches(guide: Array, pulse: Pulse) -> list[Array]:
    """Return the groups that cover a plane, in bands of rows."""
    rows, columns = (groups.anchors(length, _STRIDE) for length in guide.shape)

    def band_from(start: int) -> Array:
        pulse()
        tops = rows[start : start + _BAND]
        band = np.empty((len(tops), len(columns), _GROUP), np.int32)
        groups.match(guide, tops, columns, _REACH, band)
        return band.reshape(-1, _GROUP)

    with thread_pool() as pool:
        return list(pool.map(band_from, range(0, len(rows), _BAND)))


def _estimate(pilot: Array, noisy: Array, bands: list[Array], noise: Array, pulse: Pulse) -> Array:
    """Return the mean of the Wiener estimates that cover each pixel."""
    pilot, noisy = np.ascontiguousarray(pilot), np.ascontiguousarray(noisy)
    sums, corners = np.zeros_like(pilot), np.zeros_like(pilot)

    def add(band: Array) -> None:
        pulse()
        add_estimates(pilot, noisy, band, noise, sums, corners)

    with thread_pool() as pool:
        for apart in (bands[::2], bands[1::2]):
            list(pool.map(add, apart))
    cover = ndimage.uniform_filter(corners, SIDE, mode="constant", origin=(SIDE - 1) // 2)
    return sums / (cover * SIDE**2)
