"""The parameters of a model: of a disc or a streak from a spectrum, of a Gaussian from a kernel."""

import math

import numpy as np
from scipy import optimize

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.psf.blind.judge import NO_BLUR
from tvrestore.imaging.psf.blind.spectrum import Spectrum
from tvrestore.imaging.psf.models import disc, motion

LEAST_RADIUS = 0.8  # A smaller disc is hardly more than one pixel.
RADIUS_STEP = 1.06  # The dip of the misfit around the true radius is almost twice as wide.
SHORT_STREAKS = [(length, angle) for length in (3.0, 5.5) for angle in range(0, 180, 30)]
ECHOES = 4
POLISHED = 2  # How many of the best first guesses are refined.
PROMISING = 0.9  # A second guess at a streak is refined only if it leaves less of the ripples.


def fit_disc(spectrum: Spectrum, largest: float, pulse: Pulse) -> float:
    """Return the best radius. `pulse` is called before each trial, and may raise to stop."""

    def misfit(radius: float) -> float:
        pulse()
        return spectrum.misfit(disc(radius))

    count = max(math.ceil(math.log(largest / LEAST_RADIUS, RADIUS_STEP)), 0) + 1
    radii = LEAST_RADIUS * RADIUS_STEP ** np.arange(count)
    misfits = np.array([np.inf, *map(misfit, radii), np.inf])
    dips = np.flatnonzero((misfits[1:-1] <= misfits[:-2]) & (misfits[1:-1] <= misfits[2:]))
    fits = [
        optimize.minimize_scalar(
            misfit, bounds=(radius / RADIUS_STEP, radius * RADIUS_STEP), options={"xatol": 0.01}
        )
        for radius in radii[dips[np.argsort(misfits[dips + 1])[:POLISHED]]]
    ]
    return float(min(fits, key=lambda fit: fit.fun).x)


def fit_motion(spectrum: Spectrum, longest: float, pulse: Pulse) -> tuple[float, float]:
    """Return the best length and angle. `pulse` is as for `fit_disc`."""

    def streak(end: Array) -> tuple[float, float]:
        return min(math.hypot(*end), longest), math.degrees(math.atan2(-end[0], end[1])) % 180

    def misfit(end: Array) -> float:
        pulse()
        return spectrum.misfit(motion(*streak(end)))

    short = [
        (n * math.sin(math.radians(a)), n * math.cos(math.radians(a))) for n, a in SHORT_STREAKS
    ]
    guesses = [(misfit(end), end) for end in np.array([*spectrum.echoes(ECHOES), *short])]
    guesses.sort(key=lambda guess: guess[0])
    bar = PROMISING * spectrum.misfit(NO_BLUR)
    ends = [end for left, end in guesses[:POLISHED] if left < bar] or [guesses[0][1]]
    corners = np.array([[0, 0], [0.7, 0], [0, 0.7]])
    fits = [
        optimize.minimize(
            misfit,
            end,
            method="Nelder-Mead",
            options={"initial_simplex": end + corners, "xatol": 0.03, "fatol": 1, "maxfev": 50},
        )
        for end in ends
    ]
    return streak(min(fits, key=lambda fit: fit.fun).x)


def fit_gaussian(kernel: Array) -> tuple[tuple[float, float, float], float]:
    """Return the nearest Gaussian's two sigmas and angle, and its relative distance."""
    rows, columns = np.indices(kernel.shape) - len(kernel) // 2

    def errors(values: Array) -> Array:
        height, row, column, log_along, log_across, turn = values
        right, up = columns - column, row - rows
        along = (right * math.cos(turn) + up * math.sin(turn)) / math.exp(log_along)
        across = (up * math.cos(turn) - right * math.sin(turn)) / math.exp(log_across)
        return (height * np.exp(-0.5 * (along**2 + across**2)) - kernel / kernel.max()).ravel()

    width = math.log(min(max((2 * math.pi * kernel.max()) ** -0.5, 0.5), 50))
    low, high = np.full(6, -np.inf), np.full(6, np.inf)
    low[3:5], high[3:5] = math.log(0.3), math.log(100)
    start = [1, 0, 0, width + 0.1, width - 0.1, 0.5]
    fit = optimize.least_squares(errors, start, bounds=(low, high), max_nfev=30)
    along, across, angle = math.exp(fit.x[3]), math.exp(fit.x[4]), math.degrees(fit.x[5])
    if along < across:
        along, across, angle = across, along, angle + 90
    distance = float(np.linalg.norm(fit.fun) * kernel.max() / np.linalg.norm(kernel))
    return (along, across, angle % 180), distance
