import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import log_softmax

from tvrestore import InputError
from tvrestore.losses.maximum import Logistic, SmoothMaximum
from tvrestore.losses.multinomial import Multinomial
from tvrestore.losses.quadratic import Quadratic

TARGET = np.random.default_rng(0).normal(size=12)
LOSSES = {
    "quadratic": Quadratic(TARGET),
    "one-sided quadratic": SmoothMaximum(TARGET, 2, one_sided=True),
    "maximum": SmoothMaximum(TARGET, 7.5),
    "one-sided maximum": SmoothMaximum(TARGET, 7.5, one_sided=True),
    "logistic": Logistic(TARGET, 3),
    "one-sided logistic": Logistic(TARGET, 3, one_sided=True),
    "multinomial": Multinomial(np.array([0, 2, 1, 2])),
}


@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
@given(seed=st.integers(0, 999))
def test_the_gradient_matches_finite_differences(loss, seed):
    image = np.random.default_rng(seed).normal(size=12)
    slopes = [(loss.value(image + h) - loss.value(image - h)) / 2e-6 for h in 1e-6 * np.eye(12)]
    assert_allclose(loss.gradient(image), slopes, atol=1e-6)


@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
@pytest.mark.parametrize("image", [TARGET, TARGET - 1, 1e100 * TARGET], ids=["at", "below", "far"])
def test_losses_are_finite_and_never_negative(loss, image):
    assert 0 <= loss.value(image) < np.inf
    assert np.isfinite(loss.gradient(image)).all()


def test_values_are_those_of_the_formulas():
    r = np.linspace(-2, 1, 12)
    expected = {
        "quadratic": 0.5 * np.sum(r**2),
        "one-sided quadratic": 0.5 * np.sum(r[r > 0] ** 2),
        "maximum": 0.5 * np.sum(np.abs(r) ** 7.5) ** (2 / 7.5),
        "one-sided maximum": 0.5 * np.sum(r[r > 0] ** 7.5) ** (2 / 7.5),
        "logistic": np.log(np.sum(2 * np.cosh(3 * r))) / 3,
        "one-sided logistic": np.log(np.sum(np.exp(3 * r) + 1)) / 3,
        "multinomial": -log_softmax((TARGET + r).reshape(4, 3), 1)[range(4), [0, 2, 1, 2]].mean(),
    }
    assert {name: loss.value(TARGET + r) for name, loss in LOSSES.items()} == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("kind", "beta"), [(SmoothMaximum, 1.5), (Logistic, 0), (Logistic, np.nan)]
)
def test_a_beta_out_of_range_is_refused(kind, beta):
    with pytest.raises(InputError, match="beta"):
        kind(TARGET, beta)
