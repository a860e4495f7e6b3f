import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tvrestore.solvers.quadratic_programme import minimise_quadratic


@settings(max_examples=200)
@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 12), st.booleans())
@example(322, 6, 9, True)
def test_the_optimality_conditions_hold_for_singular_and_uneven_points(seed, rank, count, simplex):
    random = np.random.default_rng(seed)
    points = random.normal(size=(15, rank)) @ random.normal(size=(rank, count))
    points *= 10.0 ** random.integers(-3, 4, count) * (random.random(count) > 0.15)
    target = random.normal(size=15)
    lengths = np.linalg.norm(points, axis=0)
    gram, linear = points.T @ points, 0.3 * random.random(count) * lengths - target @ points
    start = np.eye(count)[0]

    weights = minimise_quadratic(gram, linear, start, simplex=simplex)

    slope = gram @ weights + linear
    assert weights.min() >= 0
    if simplex:
        assert abs(weights.sum() - 1) < 1e-12
        assert slope @ weights - slope.min() <= 1e-6 * (1 + np.abs(slope).max())
    else:
        assert (slope >= -1e-6 * lengths).all()
        assert abs(slope @ weights) <= 1e-6
