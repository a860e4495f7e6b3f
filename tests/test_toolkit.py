import numpy as np
import pytest
from numpy.testing import assert_allclose

from tvrestore import toolkit


def test_the_least_total_variation_that_fits_a_step_edge():
    """A misfit of 0.1 in every pixel leaves the halves at 0.1 and 0.9."""
    edge = np.repeat([[0.0] * 8 + [1.0] * 8], 16, axis=0)
    blur = toolkit.Convolution(np.ones((1, 1)), np.ones(edge.shape, bool))
    problem = toolkit.Problem(toolkit.Quadratic(blur.target(edge)), blur, toolkit.TotalVariation())
    steps = toolkit.parametric_steps(problem, 1.28, toolkit.Memory(problem, 2), epsilon=1e-6)
    step, _ = toolkit.solve(steps)
    assert_allclose(blur.with_mean(step.iterate.point, edge), 0.1 + 0.8 * edge, atol=1e-5)
    assert step.radius == pytest.approx(0.8 * 16, rel=1e-5)
