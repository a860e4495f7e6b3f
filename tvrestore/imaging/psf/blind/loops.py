"""All that lies between the FFTs of `frame.py`. Differences wrap around the grid."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.operators.lanes import load, spread, store

Single = np.float32


@compiled
def solve(
    spectrum: Array, data: Array, power: Array, laplacian: Array, coupling: float, hold: float
) -> None:
    """Turn the spectrum of a pull into `(pull + data) / (power + coupling * laplacian + hold)`."""
    factor, floor = spread(Single(coupling)), spread(Single(hold))
    for line in range(len(spectrum)):
        total = load(spectrum, line, 0) + load(data, line, 0)
        stiffness = load(power, line, 0) + factor * load(laplacian, line, 0) + floor
        store(spectrum, line, 0, total / stiffness)


@compiled
def keep_edges(picture: Array, least: float, coupling: float, edges: Array, pull: Array) -> None:
    """Put the gradients whose square exceeds `least` in `edges`, and their adjoint in `pull`."""
    bar = Single(least)
    for row in range(len(picture)):
        downs, rights = _steps(picture, row, edges)
        for column in range(len(downs)):
            down, right = downs[column], rights[column]
            kept = Single(down * down + right * right > bar)
            downs[column], rights[column] = down * kept, right * kept
    _adjoint(edges, Single(coupling), pull)


@compiled
def keep_marks(picture: Array, least: float, hold: float, pull: Array) -> None:
    """Add the pull of the pixels that are positive, and whose square exceeds `least`."""
    bar, gain, pixels, out = Single(np.sqrt(least)), Single(hold), picture.ravel(), pull.ravel()
    for i in range(len(pixels)):
        out[i] += gain * pixels[i] * Single(pixels[i] > bar)


@compiled
def shrink_steps(picture: Array, kappa: float, penalty: float, dual: Array, room: Array) -> None:
    """Take ADMM's step on the gradients for total variation, and make `picture` their pull."""
    radius = Single(kappa / penalty)
    for row in range(len(picture)):
        downs, rights = _steps(picture, row, room)
        firsts, seconds = dual[0, row], dual[1, row]
        for column in range(len(downs)):
            down, right = downs[column] + firsts[column], rights[column] + seconds[column]
            share = radius / max(np.sqrt(down * down + right * right), radius)
            firsts[column], seconds[column] = share * down, share * right
            rest = Single(1) - Single(2) * share
            downs[column], rights[column] = rest * down, rest * right
    _adjoint(room, Single(penalty), picture)


@compiled
def misfit_and_edges(
    predicted: Array, pixels: Array, edges: Array, observed: Array
) -> tuple[float, int]:
    """Return the squared misfit and the number of edges, and copy `pixels`, all where observed."""
    misfit, count = 0.0, 0
    for row in range(len(pixels)):
        guess, truth, seen, part = predicted[row], pixels[row], observed[row], Single(0)
        downs, rights = edges[0, row], edges[1, row]
        for column in range(len(guess)):
            kept = truth[column] if seen[column] else guess[column]
            part += (kept - guess[column]) ** 2
            guess[column] = kept
            count += seen[column] & ((downs[column] != 0) | (rights[column] != 0))
        misfit += float(part)
    return misfit, count


@compiled
def _steps(picture: Array, row: int, steps: Array) -> tuple[Array, Array]:
    """Write one row of the differences down and across, and return the two."""
    here, below = picture[row], picture[(row + 1) % len(picture)]
    downs, rights, last = steps[0, row], steps[1, row], len(here) - 1
    for column in range(last):
        rights[column] = here[column + 1] - here[column]
    rights[last] = here[0] - here[last]
    for column in range(len(here)):
        downs[column] = below[column] - here[column]
    return downs, rights


@compiled
def _adjoint(steps: Array, gain: Single, out: Array) -> None:
    last = out.shape[1] - 1
    for row in range(len(out)):
        above, downs, rights, line = steps[0, row - 1], steps[0, row], steps[1, row], out[row]
        line[0] = gain * (above[0] - downs[0] + rights[last] - rights[0])
        for left in range(last):
            column = left + 1
            line[column] = gain * (above[column] - downs[column] + rights[left] - rights[column])
