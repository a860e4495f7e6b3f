import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

from benchmarks.references import dual_norm_by_linear_programme, total_variation
from tvrestore import InputError, tv_oracle


def random_form(seed, shape, kind):
    rng = np.random.default_rng(seed)
    eta = {
        "white": lambda: rng.normal(size=shape),
        "smooth": lambda: ndimage.gaussian_filter(rng.normal(size=shape), 2),
        "ties": lambda: rng.integers(-1, 2, shape).astype(float),
        "spikes": lambda: rng.normal(size=shape) * (rng.random(shape) < 0.1),
        "heavy": lambda: rng.standard_cauchy(shape) ** 3,
    }[kind]()
    eta.flat[0] += 1 if np.ptp(eta) == 0 else 0
    return eta - eta.mean()


KINDS = ["white", "smooth", "ties", "spikes", "heavy"]


@given(st.integers(0, 10**6), st.integers(1, 14), st.integers(2, 14), st.sampled_from(KINDS))
def test_the_atom_attains_the_optimum_of_the_linear_programme(seed, rows, columns, kind):
    eta = random_form(seed, (rows, columns), kind)
    atom = tv_oracle(eta)
    assert total_variation(atom) == pytest.approx(1)
    assert atom.mean() == pytest.approx(0, abs=1e-12)
    assert -np.vdot(eta, atom) == pytest.approx(dual_norm_by_linear_programme(eta), rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_larger_grid_of_prime_sides_matches_the_linear_programme(kind):
    eta = random_form(1, (47, 37), kind)
    assert -np.vdot(eta, tv_oracle(eta)) == pytest.approx(dual_norm_by_linear_programme(eta), 1e-6)


def routed_share(eta, capacity):
    """By networkx, in integers, on which its max-flow is exact."""
    unit = 1e12 / np.abs(eta).max()
    network = nx.grid_2d_graph(*eta.shape).to_directed()
    nx.set_edge_attributes(network, round(capacity * unit), "capacity")
    for pixel, supply in np.ndenumerate(eta):
        ends = ("source", pixel) if supply > 0 else (pixel, "sink")
        network.add_edge(*ends, capacity=round(abs(supply) * unit))
    return nx.maximum_flow_value(network, "source", "sink") / (eta[eta > 0].sum() * unit)


@pytest.mark.parametrize("kind", KINDS)
def test_the_dual_norm_is_the_least_capacity_at_which_networkx_routes_everything(kind):
    eta = random_form(2, (9, 12), kind)
    capacity = -np.vdot(eta, tv_oracle(eta))
    assert routed_share(eta, capacity) == pytest.approx(1, abs=1e-9)
    assert routed_share(eta, 0.999 * capacity) < 1 - 1e-6


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e200])
def test_scale_mean_and_layout_play_no_part(scale):
    eta = random_form(3, (8, 11), "white")
    assert_allclose(tv_oracle(np.asfortranarray((eta + 5) * scale).astype(">f8")), tv_oracle(eta))


@pytest.mark.parametrize("shape", [(1, 1), (4, 5)])
def test_a_constant_form_gives_zeros(shape):
    assert_allclose(tv_oracle(np.full(shape, 0.1)), np.zeros(shape))


@pytest.mark.parametrize("eta", [[1.0, 2.0], [[np.nan, 1.0]], [[]], [["a"]], [[1j, 0]]])
def test_bad_forms_are_refused(eta):
    with pytest.raises(InputError):
        tv_oracle(eta)
