"""What all scenes share: a blur that varies, the amount, spared pixels, and going on with a run."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

from benchmarks.scoring import psnr
from tvrestore import InputError, deblur, read_kernel, restore
from tvrestore.imaging.exploring import explore
from tvrestore.imaging.options import Options
from tvrestore.imaging.psf.blur import VaryingBlur
from tvrestore.imaging.restoring import restore_once
from tvrestore.imaging.task import Task

MOTION = read_kernel("motion:7,30")


def task_of(picture, kernel=MOTION, spared=None, **options):
    return Task.of(picture, kernel, Options(scene="plain", **options), spared=spared)


def test_a_blur_that_varies_is_undone_by_its_grid_and_not_by_one_kernel():
    sharp = data.camera()[100:160, 150:390] / 255
    parts = np.zeros((1, 4, 1, 9, 9))
    for part, degrees in zip(parts[0], (0, 30, 60, 90), strict=True):
        kernel = read_kernel(f"motion:7,{degrees}")
        part[0] = np.pad(kernel, [((9 - side) // 2,) * 2 for side in kernel.shape])
    blurred = VaryingBlur(parts, sharp.shape).apply(sharp[None])[0]
    sharp, blurred = sharp[4:-4, 4:-4], blurred[4:-4, 4:-4]
    blur = VaryingBlur(parts, blurred.shape)

    task = task_of(blurred, blur, kappa=2e-3, tolerance=0.02)
    path, (once, _) = explore(task), restore_once(task)
    assert psnr(once.picture, sharp) > psnr(restore(blurred, blur.kernel, 2e-3), sharp) + 3
    assert psnr(path.images[12], once.picture) > 42
    assert path.ready.all() and 0 < path.lower_bound < path.objectives[12]


def test_the_amount_blends_with_the_original_without_a_new_run(simulate):
    _, picture = simulate(MOTION, 0.01, (40, 40))
    path = explore(task_of(picture, kappa=2e-3))
    third = path.refinished(Options(amount=0.3))
    assert_allclose(third.images[5], 0.3 * path.images[5] + 0.7 * picture, atol=1e-6)
    assert_allclose(restore_once(task_of(picture, kappa=2e-3, amount=0))[0].picture, picture)


def test_a_sharp_part_that_is_spared_stays_and_spoils_nothing(simulate):
    sharp, picture = simulate(MOTION, 0.005, (64, 96))
    spared = np.zeros(picture.shape, bool)
    spared[:, 60:] = True
    picture[spared] = np.random.default_rng(0).random(spared.sum())
    result = restore_once(task_of(picture, spared=spared, kappa=5e-4))[0].picture
    assert_array_equal(result[spared], picture[spared])
    rest = np.s_[:, :60]
    assert psnr(result[rest], sharp[rest]) > psnr(picture[rest], sharp[rest]) + 3
    assert psnr(result[rest], sharp[rest]) > psnr(restore(picture, MOTION, 5e-4)[rest], sharp[rest])


def test_a_cancelled_run_goes_on_from_its_ready_results(simulate):
    task = task_of(simulate(MOTION, 0.01, (100, 100))[1])
    stopped = explore(task, callback=lambda path: path.ready.sum() >= 3)
    assert stopped.status == "cancelled" and not stopped.ready.all()
    seen = []
    path = explore(task, callback=lambda path: seen.append(path.ready), resume=stopped)
    assert np.all(seen[0] >= stopped.ready)
    assert path.status == "converged" and path.ready.all()
    assert_allclose(path.objectives, explore(task).objectives, rtol=0.005)


def test_a_kappa_that_was_picked_before_is_on_the_grid(simulate):
    path = explore(task_of(simulate(MOTION, 0.01, (40, 40))[1]), on_grid=0.00123)
    assert np.isclose(path.kappas, 0.00123, atol=0).sum() == 1


def test_the_kappa_that_was_picked_is_solved_first(simulate):
    task = task_of(simulate(MOTION, 0.01, (160, 160))[1], kappa=0.002)
    path = explore(task, on_grid=0.004, callback=lambda path: path.ready.any())
    assert path.ready[16] and not path.ready.all()


def test_a_tolerance_out_of_reach_is_raised_with_a_notice():
    step = np.repeat([[0.0] * 8 + [1.0] * 8], 16, axis=0)
    with pytest.warns(UserWarning, match="raised to 0.0001"):
        assert_allclose(restore(step, [[1]], 0.8, tolerance=0), 0.1 + 0.8 * step, atol=1e-3)


@pytest.mark.parametrize(
    ("given", "option"),
    [
        ({"scene": "auto"}, "scene"),
        ({"scene": "landscape"}, "scene"),
        ({"star_width": 2}, "star_width"),
        ({"scene": "photo", "method": "paper"}, "method"),
        ({"kappa": 1e305}, "kappa"),
        ({"spacing": (1, 0)}, "spacing"),
    ],
    ids=str,
)
def test_an_error_carries_the_name_of_its_option(given, option):
    with pytest.raises(InputError) as refusal:
        deblur(np.eye(4), [[1]], **given)
    assert refusal.value.option == option
