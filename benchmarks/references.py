"""Slow, plain solutions that share no code with the product, for tests and benchmarks."""

import numpy as np
from scipy import optimize, signal, sparse

from tvrestore.arrays import Array


def total_variation(picture: Array) -> float:
    return float(np.abs(np.diff(picture, axis=0)).sum() + np.abs(np.diff(picture, axis=1)).sum())


def differences(shape: tuple[int, ...]) -> sparse.csr_array:
    """Return the matrix D with TV(x) = ||Dx||_1."""
    down, across = (sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n) for n in shape)
    rows, columns = map(sparse.eye_array, shape)
    return sparse.vstack([sparse.kron(down, columns), sparse.kron(rows, across)], format="csr")


def dual_norm_by_linear_programme(eta: Array) -> float:
    """Return 1/s for the optimum s of (31), by SciPy's HiGHS."""
    scale = np.abs(eta).max()
    incidence = differences(eta.shape).T
    edges = incidence.shape[1]
    solution = optimize.linprog(
        np.append(np.zeros(edges), -1),
        A_eq=sparse.hstack([incidence, -eta.reshape(-1, 1) / scale], format="csr")[1:],
        b_eq=np.zeros(eta.size - 1),
        bounds=[(-1, 1)] * edges + [(0, None)],
    )
    return float(scale / solution.x[-1])


def blur(unknown: Array, kernel: Array, boundary: str) -> Array:
    """Return Ax. Under the free boundary the unknown is larger than the result."""
    if boundary == "free":
        return signal.convolve2d(unknown, kernel, mode="valid")
    top, left = kernel.shape[0] // 2, kernel.shape[1] // 2
    rows, columns = unknown.shape
    return signal.convolve2d(unknown, kernel)[top : top + rows, left : left + columns]


def blur_matrix(shape: tuple[int, ...], kernel: Array, boundary: str) -> tuple[Array, Array]:
    """Return A as a dense matrix, and the shape of its unknown."""
    size = np.add(shape, kernel.shape) - 1 if boundary == "free" else np.array(shape)
    units = np.eye(size.prod()).reshape(-1, *size)
    return np.stack([blur(unit, kernel, boundary).ravel() for unit in units], axis=1), size


def least_objectives(
    picture: Array, kernel: Array, kappas: Array, boundary: str
) -> tuple[Array, Array]:
    """Return the optima of a small problem, and a solution for each, by an interior-point method.

    It follows the central path of min 0.5*||Ax - b||^2 + kappa*sum(t) over |Dx| <= t, with t
    eliminated, to a duality gap of 1e-6 of the objective. NaN pixels leave the data term.
    """
    matrix, size = blur_matrix(picture.shape, kernel, boundary)
    seen = np.isfinite(picture).ravel()
    matrix, target, d = matrix[seen], picture.ravel()[seen], differences(tuple(size))
    normal, edges = matrix.T @ matrix, d.shape[0]
    optima, solutions = [], []
    for kappa in kappas:
        x = np.zeros(size.prod())
        plus, minus, flow = np.ones(edges), np.ones(edges), np.zeros(edges)  # Dx = plus - minus.
        for _ in range(200):
            residual = matrix @ x - target
            objective = 0.5 * residual @ residual + kappa * np.abs(d @ x).sum()
            up, down = kappa - flow, kappa + flow
            gap, slope = plus @ up + minus @ down, matrix.T @ residual + d.T @ flow
            if gap < 1e-6 * objective and np.abs(slope).max() < 1e-6 * kappa:
                break
            centre = 0.1 * gap / (2 * edges)
            weight = 1 / (plus / up + minus / down)
            pull = d @ x - centre / up + centre / down
            system = normal + (d.T @ sparse.diags_array(weight) @ d).toarray()
            move = np.linalg.solve(system, -slope - d.T @ (weight * pull))
            turn = weight * (d @ move + pull)
            more = centre / up - plus + plus / up * turn
            less = centre / down - minus - minus / down * turn
            worst = max((-more / plus).max(), (-less / minus).max(), (turn / up).max())
            step = 0.99 / max(worst, (-turn / down).max(), 0.99)
            x, flow = x + step * move, flow + step * turn
            plus, minus = plus + step * more, minus + step * less
        else:
            raise RuntimeError("The reference solver did not converge.")
        optima.append(objective)
        solutions.append(x.reshape(size))
    return np.array(optima), np.array(solutions)
