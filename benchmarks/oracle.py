"""The flow oracle beside the same ratio search on PyMaxflow, and beside (31) on HiGHS."""

from itertools import islice

import maxflow
import numpy as np
from scipy import fft, ndimage

from benchmarks.references import dual_norm_by_linear_programme, total_variation
from benchmarks.report import table, timed
from benchmarks.scenes import blurs, capture
from tvrestore import toolkit, tv_oracle
from tvrestore.oracles.flow_guess import _best_level_set, inverse_laplacian

STEPS = (0, 2, 6)  # Of the paper's method, whose gradients are the test.
RIGHT_AND_DOWN = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]])


def gradients(kernel, noise, side):
    picture, kappa = capture(kernel, noise, side, "zero")
    operator = toolkit.Convolution(kernel, np.ones(picture.shape, bool), "zero")
    loss = toolkit.Quadratic(operator.target(picture))
    problem, seen = toolkit.Problem(loss, operator, toolkit.TotalVariation()), []

    def gradient_point(iterate, gradient):
        seen.append(gradient)
        return [gradient]

    memory = toolkit.Memory(problem, 48)
    steps = toolkit.composite_steps(problem, kappa, memory, extra_points=gradient_point)
    list(islice(steps, max(STEPS) + 1))
    return [seen[step] for step in STEPS]


def dual_norm_by_pymaxflow(eta):
    """Dinkelbach's iteration from the electrical potential's best level set, by best components."""
    potential = fft.idctn(fft.dctn(eta) * inverse_laplacian(eta.shape))
    _, ratio = _best_level_set(eta, potential)
    while True:
        graph = maxflow.Graph[float](eta.size, 2 * eta.size)
        nodes = graph.add_grid_nodes(eta.shape)
        graph.add_grid_edges(nodes, ratio * (1 + 1e-9), structure=RIGHT_AND_DOWN, symmetric=True)
        graph.add_grid_tedges(nodes, eta.clip(0), (-eta).clip(0))
        graph.maxflow()
        labels, count = ndimage.label(~graph.get_grid_segments(nodes))
        parts = (labels == label for label in range(1, count + 1))
        ratios = [abs(eta[part].sum()) / max(total_variation(1.0 * part), 1) for part in parts]
        if max(ratios, default=0) <= ratio * (1 + 1e-9):
            return ratio
        ratio = max(ratios)


def compare(peer, side):
    for name, kernel, noise in blurs():
        ours = theirs = 0.0
        for eta in gradients(kernel, noise, side):
            seconds, atom = timed(lambda eta=eta: tv_oracle(eta), repeats=2)
            peer_seconds, dual_norm = timed(lambda eta=eta: peer(eta))
            np.testing.assert_allclose(-np.vdot(eta, atom), dual_norm, rtol=1e-6)
            ours, theirs = ours + seconds / len(STEPS), theirs + peer_seconds / len(STEPS)
        yield f"{side}×{side}", name, f"{ours:.3f}", f"{theirs:.2f}", f"{theirs / ours:.0f}×"


def main():
    header = ["size", "blur", "tvrestore, s", "peer, s", "ratio"]
    rows = (row for side in (256, 512) for row in compare(dual_norm_by_pymaxflow, side))
    table("One call of the oracle, against PyMaxflow", header, rows)
    table("Against (31) on HiGHS", header, compare(dual_norm_by_linear_programme, 64))


if __name__ == "__main__":
    main()
