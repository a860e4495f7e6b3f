"""All that lies between the FFTs of a step of the robust fit, in vectorised passes.

Arrays are channels x rows x columns. Each split keeps its scaled multiplier, its `dual`.
"""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.operators.fourier.lines import conjugate, product
from tvrestore.operators.lanes import load, store

Single = np.float32
_RELAXATION = Single(1.6)


@compiled
def update_fit(
    model: Array, state: Array, target: Array, gain: Array, ceiling: Single, pull: Array
) -> None:
    """Advance the split u = Kx, which each pixel draws to its target by its own `gain`.

    A target at the ceiling is clipped, and draws only from below.
    """
    for c in range(len(model)):
        for i in range(model.shape[1]):
            for j in range(model.shape[2]):
                b, t, g = target[c, i, j], state[c, i, j], gain[i, j]
                u = t + g * (b - t) if (b < ceiling) | (b > t) else t
                t += _RELAXATION * (model[c, i, j] - u)
                u = t + g * (b - t) if (b < ceiling) | (b > t) else t
                state[c, i, j], pull[c, i, j] = t, u + u - t


@compiled
def residuals(model: Array, target: Array, ceiling: Single, residual: Array, energy: Array) -> None:
    """Write what the model leaves of the target, and its mean square over the channels."""
    energy[:] = 0
    share = Single(1 / len(model))
    for c in range(len(model)):
        for i in range(model.shape[1]):
            for j in range(model.shape[2]):
                left = target[c, i, j] - model[c, i, j]
                left = left if (target[c, i, j] < ceiling) | (left > 0) else Single(0)
                residual[c, i, j] = left
                energy[i, j] += share * left * left


@compiled
def update_prior(
    x: Array, state: Array, thresholds: Array, floor: Single, firmness: Single, pull: Array
) -> None:
    """Advance the splits v = Dx and s = x, for isotropic TV and for x >= floor.

    `state[0]` and `state[1]` hold the differences down and across, and `state[2]` holds s, each
    plus its multiplier. `state[3]` and `state[4]` keep the differences themselves. Brightness and
    colour shrink apart, by the two `thresholds`. Differences across the wrap are free.
    """
    channels, rows, columns = x.shape
    one, two, share = Single(1), Single(2), Single(1 / channels)
    means, kept = np.empty((2, columns), Single), np.empty((2, columns), Single)
    above, beside = np.zeros((channels, columns), Single), np.zeros(columns + 1, Single)
    for i in range(rows):
        means[:] = 0
        for c in range(channels):
            here, below = x[c, i], x[c, (i + 1) % rows]
            down, across, v, w = state[0, c, i], state[1, c, i], state[3, c, i], state[4, c, i]
            for j in range(columns):
                down[j] += _RELAXATION * (below[j] - here[j] - v[j])
                means[0, j] += share * down[j]
            for j in range(columns - 1):
                across[j] += _RELAXATION * (here[j + 1] - here[j] - w[j])
                means[1, j] += share * across[j]
            across[-1] = 0
            if i == rows - 1:
                for j in range(columns):
                    down[j] = means[0, j] = 0
        kept[1] = 0
        for c in range(channels):
            down, across = state[0, c, i], state[1, c, i]
            for j in range(columns):
                kept[1, j] += share * (
                    (down[j] - means[0, j]) ** 2 + (across[j] - means[1, j]) ** 2
                )
        bright, colour, tiny = thresholds[0], thresholds[1], Single(1e-20)
        for j in range(columns):
            length = np.sqrt(means[0, j] * means[0, j] + means[1, j] * means[1, j] + tiny)
            kept[0, j] = max(one - bright / length, Single(0))
            kept[1, j] = max(one - colour / np.sqrt(kept[1, j] + tiny), Single(0))
        for c in range(channels):
            here, out, last, s = x[c, i], pull[c, i], above[c], state[2, c, i]
            down, across, v, w = state[0, c, i], state[1, c, i], state[3, c, i], state[4, c, i]
            for j in range(columns):
                v[j] = kept[1, j] * down[j] + (kept[0, j] - kept[1, j]) * means[0, j]
            for j in range(columns):
                w[j] = kept[1, j] * across[j] + (kept[0, j] - kept[1, j]) * means[1, j]
                beside[j + 1] = two * w[j] - across[j]
            beside[0] = beside[-1] = here[0] - here[-1]
            if i == rows - 1:
                for j in range(columns):
                    down[j] = v[j] = x[c, 0, j] - here[j]
            for j in range(columns):
                s[j] += _RELAXATION * (here[j] - max(s[j], floor))
                out[j] = firmness * (two * max(s[j], floor) - s[j]) + beside[j] - beside[j + 1]
            for j in range(columns):
                out[j] += last[j] - (two * v[j] - down[j])
                last[j] = two * v[j] - down[j]
    for c in range(channels):
        for j in range(columns):
            pull[c, 0, j] += above[c, j]


@compiled
def solve_spectrum(
    fit: Array, rest: Array, kernel: Array, of_fit: Array, of_rest: Array, not_drift: Array
) -> None:
    """The x step. Turn the spectra of the two pulls into those of the model and of x.

    The last three hold the weight of each pull in x, and the share of the misfit that is not drift.
    """
    for line in range(len(fit)):
        k, f = load(kernel, line, 0), load(fit, line, 0)
        x = load(of_fit, line, 0) * product(conjugate(k), f)
        x = x + load(of_rest, line, 0) * load(rest, line, 0)
        store(rest, line, 0, x)
        store(fit, line, 0, f + load(not_drift, line, 0) * (product(k, x) - f))


def box_mean(plane: Array, side: int) -> Array:
    """Return the mean of a square of odd side around each pixel, mirrored at the edges.

    SciPy's `uniform_filter` gives the same, but takes several times as long down the columns.
    """
    rows, columns = (np.pad(np.arange(length), side // 2, "symmetric") for length in plane.shape)
    means = np.empty(plane.shape, Single)
    _running_means(np.ascontiguousarray(plane, Single), rows, columns, means)
    return means


@compiled
def _running_means(plane: Array, rows: Array, columns: Array, means: Array) -> None:
    last = len(rows) - len(plane)
    share = 1 / (last + 1) ** 2
    sums, line = np.zeros(plane.shape[1]), np.zeros(len(columns) + 1)
    for i in range(len(rows)):
        coming = plane[rows[i]]
        for j in range(len(sums)):
            sums[j] += coming[j]
        if i >= last:
            total = 0.0
            for j in range(len(columns)):
                total += sums[np.uint64(columns[j])]
                line[j + 1] = total
            out, going, ahead = means[i - last], plane[rows[i - last]], line[last + 1 :]
            for j in range(len(sums)):
                out[j] = share * (ahead[j] - line[j])
                sums[j] -= going[j]
