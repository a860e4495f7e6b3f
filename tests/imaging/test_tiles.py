import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks.scoring import psnr
from tvrestore import Cancelled, InputError, deblur, read_kernel, restore
from tvrestore.imaging.scenes import scene
from tvrestore.imaging.tiles import tiles_of

MOTION = read_kernel("motion:9,30")


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(scene, "_TILE_SIDE", 1)  # Leaves four times the overlap.


@given(st.integers(1, 9000), st.integers(25, 400), st.integers(1, 900), st.floats(0, 1), st.data())
def test_the_weights_of_the_tiles_sum_to_one_everywhere(length, margin, side, place, data):
    start = int(place * (length - 1))
    stop = data.draw(st.integers(start + 1, length))
    total, places = np.zeros(stop - start), np.arange(length)
    for tile in tiles_of((slice(start, stop),), (length,), (side,), (margin,)):
        total[tile.target] += tile.weights[0]
        assert_allclose(places[tile.extent][tile.source], places[start:stop][tile.target])
    assert_allclose(total, 1)


@pytest.mark.parametrize(("boundary", "name"), [("free", "astronaut"), ("zero", "camera")])
def test_tiles_leave_no_seam(simulate, monkeypatch, boundary, name):
    _, picture = simulate(MOTION, 0.01, (400, 400), boundary, name, (20, 80))
    whole = restore(picture, MOTION, 0.002, boundary=boundary)
    monkeypatch.setattr(scene, "_TILE_SIDE", 1)
    tiled = restore(picture, MOTION, 0.002, boundary=boundary)
    assert not np.array_equal(tiled, whole)
    assert psnr(tiled[190:210], whole[190:210]) > 48
    assert psnr(tiled[:, 190:210], whole[:, 190:210]) > 48


def test_a_tile_with_nothing_observed_does_no_harm(simulate, small_tiles):
    sharp, picture = simulate(MOTION, 0.01, (40, 480), corner=(150, 10))
    picture[:, 190:] = np.nan
    result = restore(picture, MOTION, 0.002)
    assert np.isfinite(result).all()
    assert psnr(result[:, :180], sharp[:, :180]) > psnr(picture[:, :180], sharp[:, :180]) + 2


@pytest.mark.parametrize("noise", [0.005, 0.04])
def test_the_kappa_chosen_on_regions_is_nearly_the_best_for_the_whole(simulate, monkeypatch, noise):
    monkeypatch.setattr(scene, "_TRIAL_SIDE", 80)
    sharp, picture = simulate(MOTION, noise, (256, 256))
    best = max(psnr(image, sharp) for image in deblur(picture, MOTION).images)
    assert psnr(restore(picture, MOTION), sharp) > best - 0.3


def test_progress_rises_to_one_and_a_true_answer_cancels(simulate, small_tiles):
    _, picture = simulate(MOTION, 0.01, (60, 480), corner=(150, 10))
    shares = []
    restore(picture, MOTION, 0.002, callback=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1
    with pytest.raises(Cancelled):
        restore(picture, MOTION, 0.002, callback=lambda share: True)


def test_a_noise_level_is_refused_beside_kappa_or_out_of_reach():
    picture = np.random.default_rng(0).random((12, 12))
    with pytest.raises(InputError, match="not both"):
        restore(picture, MOTION, 0.1, noise=0.1)
    with pytest.raises(InputError, match="No picture fits"):
        restore(picture, read_kernel("gaussian:3"), noise=1e-4)
