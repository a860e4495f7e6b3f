import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.spatial.transform import Rotation

from tvrestore.imaging.photon.bends import PAIRS, add_pull_of_bends, bend_norms, hessian
from tvrestore.imaging.photon.steering import steering
from tvrestore.threads import alone, shared_among

Single = np.float32
SPACING = 2.5, 1.0, 1.2


def places(shape, spacing=SPACING):
    steps = spacing[-len(shape) :]
    axes = [step * (np.arange(n) - n // 2) for n, step in zip(shape, steps, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def rotation(column):
    return Rotation.from_quat([*column[:3], 1]).as_matrix()


def as_entries(matrix):
    return np.array([matrix[pair] * (1 if pair[0] == pair[1] else 2**0.5) for pair in PAIRS])


def as_matrix(entries):
    matrix = np.zeros((3, 3))
    for (i, j), entry in zip(PAIRS, entries, strict=True):
        matrix[i, j] = matrix[j, i] = entry / (1 if i == j else 2**0.5)
    return matrix


def root_of_metric(column):
    turn = rotation(column)
    return turn.T @ np.diag(np.sqrt(column[3:])) @ turn


def random_steering(rng, size):
    column = np.append(rng.normal(size=3), 3 ** rng.uniform(-1, 1, 3)).astype(Single)
    return column, np.repeat(column[:, None], size, axis=1)


def steered(light, spacing, calm=1e-6, share=alone):
    out = np.empty((6, light.size), Single)
    steering(light.astype(Single), spacing, calm, out, share)
    return out.reshape(6, *light.shape)


def at_centre(fields):
    return fields[:, *(n // 2 for n in fields.shape[1:])]


@pytest.mark.parametrize("seed", range(4))
def test_the_norm_of_a_quadratic_is_that_of_its_matrix(seed):
    rng, shape = np.random.default_rng(seed), (5, 5, 5)
    matrix, at = as_matrix(rng.normal(size=6)), places(shape)
    point = (((at @ matrix) * at).sum(axis=-1) / 2).astype(Single).ravel()
    column, field = random_steering(rng, point.size)
    root, norms = root_of_metric(column), np.zeros_like(point)
    for each, expected in (field, root @ matrix @ root), (np.empty((6, 0), Single), matrix):
        bend_norms(point, each, norms, *hessian(shape, SPACING), 0, point.size)
        assert_allclose(norms.reshape(shape)[1:-1, 1:-1, 1:-1], np.linalg.norm(expected), rtol=1e-4)


@pytest.mark.parametrize("length", [0.1, 2, 10, 1e4])
@pytest.mark.parametrize("seed", range(4))
def test_a_multiplier_moves_to_the_nearest_point_of_its_ellipsoid(seed, length):
    rng, size = np.random.default_rng(seed), 27
    column, field = random_steering(rng, size)
    state = length * rng.normal(size=6)
    duals, (point, pull) = np.zeros((6, size), Single), np.zeros((2, size), Single)
    duals[:, 13] = state
    arrays = point, duals, np.ones(size, Single), field, pull
    add_pull_of_bends(*arrays, 0, size, *hessian((3, 3, 3), SPACING), Single(1.5), Single(1))

    root = root_of_metric(column)
    outwards = np.array([as_entries(root @ as_matrix(each) @ root) for each in np.eye(6)])
    theirs = optimize.minimize(
        lambda u: ((outwards @ u) @ (outwards @ u) - 2 * state @ outwards @ u) / length,
        np.zeros(6),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda u: 1.5**2 - u @ u},
        options={"ftol": 1e-10},
    )
    assert_allclose(duals[:, 13], outwards @ theirs.x, atol=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_a_wall_may_bend_most_across_itself_and_a_thread_least_along_itself(seed):
    direction = Rotation.random(random_state=seed).as_matrix()[0]
    at = places((21, 21, 21), (1, 1, 1))
    along = (at @ direction) ** 2
    for squares, pick in (along, np.argmin), ((at**2).sum(axis=-1) - along, np.argmax):
        column = at_centre(steered(1 + 500 * np.exp(-squares / 18), (1, 1, 1)))
        assert abs(rotation(column)[pick(column[3:])] @ direction) > 0.98
        assert column[3:].max() > 4 * column[3:].min()


@pytest.mark.parametrize("angle", np.radians([0, 30, 45, 100]))
def test_a_line_in_a_plane_is_followed_whatever_the_sides_of_a_pixel(angle):
    across, spacing = np.array([np.cos(angle), np.sin(angle)]), (1.0, 0.6)
    light = 1 + 500 * np.exp(-((places((25, 41), spacing) @ across) ** 2) / 18)
    column = at_centre(steered(light, spacing))
    assert abs(rotation(column)[column[3:].argmin()] @ [0, *across]) > 0.999


@pytest.mark.parametrize("shape", [(9, 20, 21), (20, 21)], ids=str)
@pytest.mark.parametrize("noise", [0, 1])
def test_slopes_well_below_the_calm_favour_no_direction(shape, noise):
    light = 100 + noise * np.random.default_rng(0).normal(size=shape)
    assert_allclose(steered(light, SPACING[-len(shape) :], calm=1)[3:], 1, atol=0.01)


def test_threads_do_not_change_the_steering():
    light = 1 + 100 * np.random.default_rng(0).random((9, 20, 21))
    with shared_among(3) as share:
        many = steered(light, SPACING, share=share)
    assert_allclose(many[3:], steered(light, SPACING)[3:], rtol=1e-3)
