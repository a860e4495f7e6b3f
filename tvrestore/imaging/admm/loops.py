"""All that lies between the FFTs of a refinement step, each part in one vectorised pass.

Each split keeps one array, its `state`: the split variable plus its scaled multiplier. The
proximal map of the state is the variable, and the rest of it is the multiplier.
"""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.operators.fourier.lines import conjugate, power, product
from tvrestore.operators.lanes import load, spread, store

Single = np.float32


@compiled
def solve_spectrum(
    fit: Array, rest: Array, kernel: Array, laplacian: Array, mu: Single, sigma: Single
) -> None:
    """The x step. Turn the spectra of the two pulls, over rho, into those of Kx and of x."""
    weight, shift = spread(mu), spread(sigma)
    for line in range(len(fit)):
        k = load(kernel, line, 0)
        pull = weight * product(conjugate(k), load(fit, line, 0)) + load(rest, line, 0)
        x = pull / (weight * power(k) + load(laplacian, line, 0) + shift)
        store(rest, line, 0, x)
        store(fit, line, 0, product(k, x))


@compiled
def _fitted(state: Single, target: Single, gain: Single, ceiling: Single) -> Single:
    """The u step for one pixel. A clipped pixel pulls only from below; NaN is unobserved."""
    pulls = (target < ceiling) | (target > state)
    return state + gain * (target - state) if pulls else state


@compiled
def update_fit(
    blurred: Array,
    state: Array,
    target: Array,
    pull: Array,
    mu: Single,
    ceiling: Single,
    relaxation: Single,
    rescale: Single,
) -> tuple[float, float]:
    """Advance the split u = Kx. Return the misfit of x, and its part of the duality gap.

    The multiplier is multiplied by `rescale` first, as a change to the weight `mu` asks.
    """
    gain, old_gain = Single(1) / (Single(1) + mu), Single(1) / (Single(1) + mu * rescale)
    misfit = gap = 0.0
    for i in range(state.shape[0]):
        row_misfit = row_gap = Single(0)
        for j in range(state.shape[1]):
            b, kx = target[i, j], blurred[i, j]
            u = _fitted(state[i, j], b, old_gain, ceiling)
            t = u + rescale * (state[i, j] - u) + relaxation * (kx - u)
            u = _fitted(t, b, gain, ceiling)
            state[i, j], pull[i, j] = t, u + u - t
            seen = (b < ceiling) | (b > kx)
            row_misfit += (kx - b) * (kx - b) if seen else Single(0)
            row_gap += (kx - u) * (kx - u) if seen else Single(0)
        misfit += float(row_misfit)
        gap += float(row_gap)
    return 0.5 * misfit, 0.5 * gap


@compiled
def update_differences(
    x: Array,
    state: Array,
    inside: tuple[Array, Array],
    pull: Array,
    threshold: Single,
    relaxation: Single,
    rescale: Single,
) -> tuple[float, float]:
    """Advance the split v = Dx. Return TV(x), and what the multiplier accounts for of it.

    `inside` is 1 on the rows, and on the columns, of the unknown. Differences that leave it or
    cross the wrap have the threshold zero. The multiplier is multiplied by `rescale` first.
    """
    rows, columns = x.shape
    in_row, in_column = inside
    zero, two, old_threshold = Single(0), Single(2), threshold / rescale
    above, beside = np.zeros(columns, Single), np.zeros(columns + 1, Single)
    variation = aligned = 0.0
    for i in range(rows):
        here, below, down, across = x[i], x[(i + 1) % rows], state[0, i], state[1, i]
        row_variation = row_aligned = zero
        for j in range(columns - 1):
            weight = in_row[i] * in_column[j] * in_column[j + 1]
            difference, t = here[j + 1] - here[j], across[j]
            held = weight * min(max(t, -old_threshold), old_threshold)
            t += (rescale - Single(1)) * held + relaxation * (difference - t + held)
            held = weight * min(max(t, -threshold), threshold)
            across[j], beside[j + 1] = t, t - two * held
            row_variation += weight * abs(difference)
            row_aligned += held * difference
        across[-1] += relaxation * (here[0] - here[-1] - across[-1])
        beside[0] = beside[-1] = across[-1]
        both_rows = in_row[i] * in_row[i + 1] if i + 1 < rows else zero
        for j in range(columns):
            weight = both_rows * in_column[j]
            difference, t = below[j] - here[j], down[j]
            held = weight * min(max(t, -old_threshold), old_threshold)
            t += (rescale - Single(1)) * held + relaxation * (difference - t + held)
            held = weight * min(max(t, -threshold), threshold)
            down[j], pull[i, j] = t, above[j] - (t - two * held) + beside[j] - beside[j + 1]
            above[j] = t - two * held
            row_variation += weight * abs(difference)
            row_aligned += held * difference
        variation += float(row_variation)
        aligned += float(row_aligned)
    for j in range(columns):
        pull[0, j] += above[j]
    return variation, aligned / float(threshold)


@compiled
def update_frame(
    x: Array,
    state: Array,
    inside: tuple[Array, Array],
    pull: Array,
    sigma: Single,
    relaxation: Single,
    rescale: Single,
) -> float:
    """Advance the split s = x, with s zero outside the frame. Return <multiplier, x>."""
    in_row, in_column = inside
    one, total = Single(1), 0.0
    for i in range(x.shape[0]):
        row_total = Single(0)
        for j in range(x.shape[1]):
            weight, t = in_row[i] * in_column[j], state[i, j]
            t += (one - weight) * (rescale - one) * t + relaxation * (x[i, j] - weight * t)
            state[i, j] = t
            pull[i, j] += sigma * (weight + weight - one) * t
            row_total += (one - weight) * t * x[i, j]
        total += float(row_total)
    return total


@compiled
def join_regions(
    state: Array, corners: tuple[int, int, int, int], threshold: Single, roots: Array
) -> int:
    """Join the pixels of the unknown whose difference is thresholded to zero, by union-find.

    Afterwards `roots[n]` is n for the first pixel of a region, and else an earlier pixel of it.
    Return the number of regions.
    """
    top, bottom, left, right = corners
    columns = state.shape[2]
    for i in range(top, bottom):
        root = i * columns + left
        for j in range(left, right):
            node = i * columns + j
            root = root if (j > left) & (abs(state[1, i, j - 1]) < threshold) else node
            if (i > top) & (abs(state[0, i - 1, j]) < threshold):
                other = roots[node - columns]
                while roots[other] != other:
                    roots[other] = roots[roots[other]]
                    other = roots[other]
                roots[max(root, other)] = min(root, other)
                root = min(root, other)
            roots[node] = root
    regions = 0
    for i in range(top, bottom):
        for node in range(i * columns + left, i * columns + right):
            regions += roots[node] == node
    return regions


@compiled
def flatten_regions(
    x: Array, corners: tuple[int, int, int, int], roots: Array, sums: Array, flat: Array
) -> None:
    """Give each joined region its mean value in `flat`."""
    top, bottom, left, right = corners
    columns, regions = x.shape[1], 0
    for i in range(top, bottom):
        for j in range(left, right):
            node = i * columns + j
            # From here on an entry holds the number of its region.
            first = roots[node] == node
            region = regions if first else roots[roots[node]]
            sums[regions, 0] = sums[regions, 1] = 0
            regions += first
            roots[node] = region
            sums[region, 0] += x[i, j]
            sums[region, 1] += 1
    for region in range(regions):
        sums[region, 0] /= sums[region, 1]
    for i in range(top, bottom):
        for j in range(left, right):
            flat[i, j] = sums[roots[i * columns + j], 0]
