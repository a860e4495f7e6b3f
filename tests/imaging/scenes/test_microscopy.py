import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve
from skimage.restoration import richardson_lucy

import tvrestore
from tvrestore.errors import InputError
from tvrestore.imaging.options import Options
from tvrestore.imaging.psf.models import gaussian, kernel_from_spec
from tvrestore.imaging.psf.optics.specimen import filaments
from tvrestore.imaging.restoring import restore_once
from tvrestore.imaging.scenes.microscopy import Microscopy, channel
from tvrestore.imaging.scenes.microscopy.counting import learn_counting
from tvrestore.imaging.task import Task

KERNEL = kernel_from_spec("widefield:na=1.2,wavelength=520,immersion=1.33,xy=100,z=250,planes=9")
DEEP = kernel_from_spec("widefield:na=1.2,wavelength=520,immersion=1.33,xy=100,z=250,planes=23")
SPOT = gaussian(1.5)
MICROSCOPY = Options(scene="microscopy")


def recorded(truth, kernel=KERNEL, photons=150, background=3, seed=0):
    light = np.maximum(fftconvolve(truth, kernel, "same"), 0)
    scale = photons / light.max()
    counts = np.random.default_rng(seed).poisson(scale * light + background)
    return counts.astype(float), scale * truth + background


def restored(picture, kernel=SPOT, **options):
    return restore_once(Task.of(picture, kernel, Options(scene="microscopy", **options)))[0]


def psnr(picture, truth):
    return 10 * np.log10(np.ptp(truth) ** 2 / np.mean((picture - truth) ** 2))


@pytest.fixture(scope="module")
def stack():
    return recorded(filaments((14, 44, 44), np.random.default_rng(5)))


@pytest.fixture(scope="module")
def plane():
    return recorded(filaments((4, 96, 96), np.random.default_rng(6)).sum(axis=0), SPOT)


def test_the_suggestion_is_near_the_best_and_far_above_richardson_lucy(stack):
    counts, truth = stack
    path = tvrestore.deblur(counts, KERNEL, scene="microscopy")
    figures = np.array([psnr(image, truth) for image in path.images])
    theirs = max(psnr(richardson_lucy(counts, KERNEL, n, clip=False), truth) for n in (5, 15, 45))
    assert figures[path.suggested] > max(figures.max() - 0.3, theirs + 3)
    assert min(image.min() for image in path.images) >= 0
    assert len(set(figures)) == 25 and np.isfinite(path.objectives).all()


def sparse_spots(seed, shape=(12, 48, 48), count=6):
    rng, spots = np.random.default_rng(seed), np.zeros(shape)
    heights = rng.uniform(0.5, 1, count)
    spots[tuple(rng.integers(3, np.subtract(shape, 3), (count, 3)).T)] = heights
    return recorded(gaussian_filter(spots, (0.5, 1, 1)), DEEP)


@pytest.mark.parametrize("seed", range(3))
def test_the_suggestion_for_sparse_spots_is_no_worse_than_the_usual_kappa(seed):
    counts, truth = sparse_spots(seed, (20, 64, 64), 10)
    path = tvrestore.deblur(counts, DEEP, scene="microscopy")
    figures = np.array([psnr(image, truth) for image in path.images])
    assert figures[path.suggested] > figures[12] - 0.1


@pytest.mark.parametrize("seed", range(3))
def test_sparse_spots_reach_their_height_in_the_usual_steps(seed):
    counts, truth = sparse_spots(seed)
    kappa = 0.75 * np.linalg.norm(DEEP)
    usual, long = (restored(counts, DEEP, kappa=kappa, tolerance=t).picture for t in (5e-3, 5e-5))
    assert usual.max() == pytest.approx(long.max(), rel=0.2)
    assert psnr(usual, truth) > psnr(long, truth) - 1


def test_steering_restores_threads_better(monkeypatch):
    counts, truth = recorded(filaments((12, 64, 64), np.random.default_rng(8)), DEEP)
    steered = restored(counts, DEEP).picture
    monkeypatch.setattr(channel, "_STEPS_PER_STEERING", 10**6)
    assert psnr(steered, truth) > psnr(restored(counts, DEEP).picture, truth) + 0.3


def glow(seed):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=(120, 120)), 12)
    counts, truth = recorded(np.exp(0.4 * field / field.std()), SPOT, 60, seed=seed)
    return counts[10:-10, 10:-10], truth[10:-10, 10:-10]


@pytest.mark.parametrize("seed", range(3))
def test_the_noise_on_a_smooth_glow_is_not_drawn_out_into_threads(seed, monkeypatch):
    counts, truth = glow(seed)

    def threadiness():
        slopes = np.gradient(restored(counts, kappa=0.25 * np.linalg.norm(SPOT)).picture - truth)
        (a, b), (_, c) = ([gaussian_filter(u * v, 2) for v in slopes] for u in slopes)
        return np.hypot(a - c, 2 * b).sum() / (a + c).sum()

    steered = threadiness()
    monkeypatch.setattr(channel, "_STEPS_PER_STEERING", 10**6)
    assert steered < threadiness() + 0.03


@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_glow_is_suggested_a_kappa_that_calms_it(seed):
    counts, truth = glow(seed)
    path = tvrestore.deblur(counts, SPOT, scene="microscopy")
    figures = np.array([psnr(image, truth) for image in path.images])
    assert figures[path.suggested] > figures.max() - 1.5
    assert psnr(restored(counts).picture, truth) > figures.max() - 1.5


def test_one_result_is_the_middle_one_of_25(stack):
    path = tvrestore.deblur(stack[0], KERNEL, scene="microscopy", kappa=0.01)
    one = tvrestore.restore(stack[0], KERNEL, scene="microscopy", kappa=path.kappas[12])
    assert_allclose(one, path.images[12], atol=1e-3 * one.max())


def test_one_result_at_a_large_kappa_is_as_sharp_as_that_of_the_25():
    counts, truth = recorded(filaments((12, 64, 64), np.random.default_rng(7)), DEEP)
    path = tvrestore.deblur(counts, DEEP, scene="microscopy")
    one = tvrestore.restore(counts, DEEP, scene="microscopy", kappa=path.kappas[20])
    assert psnr(one, truth) == pytest.approx(psnr(path.images[20], truth), abs=0.5)


@pytest.mark.parametrize("radius", [1, 4])
def test_the_sum_over_an_object_is_kept(radius):
    z, y, x = np.ogrid[-10:10, -20:20, -20:20]
    counts, truth = recorded(1.0 * ((2.5 * z) ** 2 + y**2 + x**2 <= radius**2), photons=1000)
    box = np.s_[6:15, 10:31, 10:31]
    result = restored(counts, KERNEL).picture
    assert (result[box] - 3).sum() == pytest.approx((truth[box] - 3).sum(), rel=0.03)


def test_light_from_beyond_the_frame_leaves_no_rim():
    glow = gaussian_filter(np.random.default_rng(0).random((30, 90, 90)), (1, 3, 3))
    counts, truth = (part[10:20, 25:65, 25:65] for part in recorded(glow, photons=5000))
    error = restored(counts, KERNEL).picture / truth - 1
    faces = [np.take(error, end, axis) for axis in range(3) for end in (0, -1)]
    assert max(abs(face.mean()) for face in faces) < 0.03


@pytest.mark.parametrize(("gain", "offset", "read"), [(1, 0, 0), (4, 500, 8), (1e-5, 0.002, 0)])
def test_gain_and_offset_are_found(plane, gain, offset, read):
    values = offset + gain * plane[0] + np.random.default_rng(1).normal(0, read, plane[0].shape)
    found = learn_counting(values, np.ones(values.shape, bool))
    assert found.gain == pytest.approx(gain, rel=0.15)
    assert found.zero == pytest.approx(offset - read**2 / gain, abs=2 * gain)
    assert found.background == pytest.approx(offset + 3 * gain, abs=1.5 * gain)
    assert not found.filtered


@pytest.mark.parametrize("seed", range(5))
def test_the_few_voxels_at_the_top_do_not_decide_the_gain(seed):
    y, x = np.ogrid[-32:32, -32:32]
    light = 50 + 1000 * np.exp(-(x**2 + y**2) / 72)
    values = 4.0 * np.random.default_rng(seed).poisson(light)
    observed = light < 850
    top = np.s_[31:34, 31:34]  # It holds one ripple, which has no noise.
    values[top], observed[top] = 4 * light[top], True
    assert learn_counting(values, observed).gain == pytest.approx(4, rel=0.3)


def test_the_result_does_not_depend_on_the_units(plane):
    in_counts, in_volts = restored(plane[0]).picture, restored(1e-6 * plane[0] + 0.5).picture
    assert_allclose((in_volts - 0.5) * 1e6, in_counts, atol=0.5)
    assert psnr(in_counts, plane[1]) > psnr(*plane) + 2


def test_noise_that_was_smoothed_is_noticed(plane):
    assert not restored(plane[0]).notices
    assert "raw counts" in restored(gaussian_filter(plane[0], 1)).notices[0]


def test_haze_is_not_removed_twice():
    rng = np.random.default_rng(5)
    counts, truth = recorded(sum(filaments((12, 44, 44), rng) for _ in range(3)))
    once = restored(counts, KERNEL).picture
    twice = restored(once, KERNEL)
    assert "only the kernel's core" in twice.notices[0]
    assert twice.picture.sum() == pytest.approx(once.sum(), rel=0.15)  # The whole kernel adds 48%.
    smoothed = restored(gaussian_filter(counts, (0, 1, 1)), KERNEL)
    assert "core" not in smoothed.notices[0]
    assert psnr(smoothed.picture, truth) > psnr(counts, truth) + 2


def test_the_background_is_found_where_haze_covers_all_of_it():
    specimen = filaments((24, 80, 80), np.random.default_rng(2))
    counts = recorded(specimen, DEEP, 1000, 20)[0][6:18, 16:64, 16:64]
    darkest = learn_counting(counts, np.ones(counts.shape, bool)).background
    scene = Microscopy(Task.of(counts, DEEP, MICROSCOPY))
    scene.survey(lambda: None)
    assert darkest > 60 and abs(scene.calibration[0].background - 20) < (darkest - 20) / 4


def test_a_kernel_for_the_whole_depth_draws_no_sheet_in_a_deep_stack():
    z, y, x = np.ogrid[-20:20, -16:16, -16:16]
    spec = "widefield:na=1.4,wavelength=460,immersion=1.515,xy=260,z=300,planes=79"
    kernel = kernel_from_spec(spec)
    assert len(kernel) == 79
    counts, truth = recorded(1.0 * (z**2 + y**2 + x**2 <= 16), kernel, 2000)
    light = (restored(counts, kernel, kappa=0.01).picture - 3).sum(axis=(1, 2))
    assert np.abs(np.delete(light, np.s_[14:27])).max() < 0.03 * (truth[20] - 3).sum()


def test_saturated_and_missing_pixels_are_filled_from_around(plane):
    counts, truth = plane
    damaged = np.minimum(counts, 80)
    damaged[40:42] = np.nan
    result, clipped = restored(damaged).picture, counts > 80
    assert result[clipped].mean() == pytest.approx(truth[clipped].mean(), rel=0.15)
    assert psnr(result, truth) > psnr(counts, truth)


def test_colours_are_restored_each_by_its_own_counts(plane):
    colours = np.stack([plane[0], 10 * plane[0].T + 50, 0 * plane[0]], axis=-1)
    result, grey = (restored(each, kappa=0.05).picture for each in (colours, plane[0]))
    assert_allclose(result[..., 0], grey, atol=1e-3)
    assert psnr(result[..., 1], 10 * grey.T + 50) > 45
    assert not result[..., 2].any()


def test_tiles_leave_no_seam(plane, monkeypatch):
    whole = restored(plane[0], kappa=0.05).picture
    monkeypatch.setattr(Microscopy, "tile_sides", lambda self: (32, 32))
    assert psnr(restored(plane[0], kappa=0.05).picture, whole) > psnr(whole, plane[1]) + 20


@pytest.mark.parametrize("level", [0, 1.5, 40])
def test_a_block_may_be_flat_and_darker_than_its_calibration(plane, level):
    scene = Microscopy(Task.of(plane[0] + 10, SPOT, MICROSCOPY))
    scene.survey(lambda: None)
    task = Task.of(np.full((20, 20), level), SPOT, MICROSCOPY, calibration=scene.calibration)
    assert_allclose(restore_once(task)[0].picture, level, atol=1e-2)


@pytest.mark.parametrize("seed", range(12))
def test_any_small_picture_gives_finite_light(seed):
    rng = np.random.default_rng(seed)
    axes = 2 + seed % 2
    picture = rng.poisson(rng.choice([0, 0.05, 100]), rng.choice([1, 2, 5, 13], axes))
    result = restored(picture.astype(np.uint16), rng.random([rng.integers(5, 8)] * axes)).picture
    assert result.shape == picture.shape
    assert 0 <= result.min() <= result.max() < np.inf


def test_a_sharpening_filter_is_refused():
    with pytest.raises(InputError, match="negative"):
        restored(np.ones((9, 9)), kernel_from_spec("unsharp"))
