import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import log_softmax, softmax

from tvrestore import InputError, fit_classifier
from tvrestore.learning.simulated import simulate_classes

FEATURES, LABELS, _ = simulate_classes(5, 8, 200)


def gradient(weights, features, labels):
    errors = softmax(features @ weights.T, axis=1) - np.eye(len(weights))[labels]
    return errors.T @ features / len(labels)


def assert_rule_34(weights, features, labels, kappa):
    slope, norm = gradient(weights, features, labels), np.linalg.norm(weights, "nuc")
    assert np.linalg.norm(slope, 2) <= kappa + 0.001
    assert np.vdot(slope, weights) + kappa * norm <= 0.001 * norm


@pytest.mark.parametrize(
    "settings", [{}, {"method": "paper"}, {"method": "paper", "memory": 1}], ids=str
)
def test_rule_34_holds_with_40_classes_and_3000_samples(settings):
    features, labels, _ = simulate_classes(40, 60, 3000)
    fit = fit_classifier(features, labels, 0.03, **settings)
    assert (fit.weights.shape, fit.status) == ((40, 60), "converged")
    assert fit.rank > 5
    assert_rule_34(fit.weights, features, labels, 0.03)


@pytest.mark.parametrize("features", [255 * FEATURES + 100, FEATURES * np.logspace(-2, 1, 8)])
def test_rule_34_holds_for_features_that_are_not_standardised(features):
    assert_rule_34(fit_classifier(features, LABELS, 0.01).weights, features, LABELS, 0.01)


def test_the_weights_match_dense_proximal_steps():
    weights = np.zeros((5, 8))
    for _ in range(1000):
        step = weights - gradient(weights, FEATURES, LABELS)
        left, values, right = np.linalg.svd(step, full_matrices=False)
        weights = left * np.maximum(values - 0.05, 0) @ right
    optimum = -log_softmax(FEATURES @ weights.T, axis=1)[np.arange(200), LABELS].mean()
    optimum += 0.05 * np.linalg.norm(weights, "nuc")
    fit = fit_classifier(sparse.csr_array(FEATURES), LABELS, 0.05, tolerance=1e-6)
    assert_allclose(fit.weights, weights, atol=1e-4)
    assert fit.objective == pytest.approx(optimum)
    assert 0.999 * optimum <= fit.lower_bound <= optimum


def test_any_labels_come_back_from_predict():
    names = np.array(["wren", "auk", "kite"])
    fit = fit_classifier(5 * np.eye(3), list(names), 0.01)
    assert list(fit.classes) == sorted(names)
    assert list(fit.predict(np.eye(3))) == list(names)
    assert fit.predict([0, 0, 1]) == "kite"
    with pytest.raises(InputError, match="features"):
        fit.predict(np.eye(4))


@pytest.mark.parametrize(("features", "kappa"), [(FEATURES, 10), (0 * FEATURES, 0.01)])
def test_no_evidence_gives_zero_weights(features, kappa):
    assert not fit_classifier(features, LABELS, kappa).weights.any()


def test_cancelling_keeps_the_best_so_far():
    fit = fit_classifier(FEATURES, LABELS, 0.001, method="paper", callback=lambda _: True)
    assert (fit.status, fit.iterations) == ("cancelled", 1)
    assert fit.objective < np.log(5)


@pytest.mark.parametrize(
    ("features", "labels", "kappa", "cause"),
    [
        ([1, 2], [0, 1], 1, "shape"),
        ([["a"], ["b"]], [0, 1], 1, "real numbers"),
        ([[1], [np.nan]], [0, 1], 1, "NaN"),
        ([[1], [2]], [0, 1, 1], 1, "one for each"),
        ([[1], [2]], [0, np.nan], 1, "NaN"),
        ([[1], [2]], [None, "a"], 1, "mixed"),
        ([[1], [2]], [1, 1], 1, "two classes"),
        ([[1], [2]], [0, 1], 0, "kappa"),
    ],
)
def test_bad_input_is_refused_with_its_cause(features, labels, kappa, cause):
    with pytest.raises(InputError, match=cause):
        fit_classifier(features, labels, kappa)
