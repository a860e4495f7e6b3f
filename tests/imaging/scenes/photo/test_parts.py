import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import ndimage
from skimage.restoration import denoise_tv_chambolle

from tvrestore import read_kernel
from tvrestore.imaging.options import Options
from tvrestore.imaging.scenes.photo import groups, loops, robust, wiener
from tvrestore.imaging.scenes.photo.binning import Binning
from tvrestore.imaging.scenes.photo.ringing import plausible_range, without_ripples
from tvrestore.imaging.scenes.photo.survey import Survey
from tvrestore.imaging.task import Task


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def test_groups_hold_the_nearest_patches_that_a_full_search_finds():
    pilot, reach = noise(23, 31), 6
    rows, columns = (groups.anchors(length, 5) for length in pilot.shape)
    found = np.empty((len(rows), len(columns), 12), np.int32)
    groups.match(pilot, rows, columns, reach, found)
    patches = sliding_window_view(pilot, (6, 6))
    down, across = np.indices(patches.shape[:2])
    for i, j in np.ndindex(found.shape[:2]):
        distances = np.square(patches - patches[rows[i], columns[j]]).sum(axis=(2, 3))
        distances[np.maximum(abs(down - rows[i]), abs(across - columns[j])) > reach] = np.inf
        chosen = distances[np.divmod(found[i, j], pilot.shape[1])]
        assert_allclose(np.sort(chosen), np.sort(distances.ravel())[:12], rtol=1e-3)


def test_a_group_is_estimated_by_wieners_formula():
    pilot, noisy, root = noise(6, 120), noise(6, 120, seed=1), noise(36, 60, seed=2)
    covariance, sums, counts = root @ root.T / 60, np.zeros_like(pilot), np.zeros_like(pilot)
    group = np.arange(0, 120, 6, dtype=np.int32)[None]
    wiener.add_estimates(pilot, noisy, group, covariance, sums, counts)
    model, data, result = (
        a.reshape(6, 20, 6).swapaxes(0, 1).reshape(20, 36) for a in (pilot, noisy, sums)
    )
    prior, mean = np.cov(model.T, bias=True), data.mean(axis=0)
    expected = mean + (prior @ np.linalg.solve(prior + covariance, (data - mean).T)).T
    assert_allclose(result, expected, atol=1e-4)


@pytest.mark.parametrize("channels", [1, 3])
def test_without_its_allowances_the_first_fit_is_chambolles(monkeypatch, channels):
    monkeypatch.setattr(robust, "_STEPS", 300)
    picture = 0.5 + 0.03 * noise(24, 32) + 0.3 * (np.arange(32) > 12)
    model = robust.Model(0.02, noise=0, outlier=1e3, drift=0, black=-9, white=np.inf)
    stack, seen = np.array([picture] * channels), np.ones(picture.shape, bool)
    explained, residual, _ = robust.robust_fit(stack, seen, np.ones((1, 1)), model, lambda: None)
    expected = denoise_tv_chambolle(picture, 0.02, eps=1e-9, max_num_iter=1000)
    assert_allclose(picture - residual, expected, atol=1e-3)
    assert_allclose(explained, stack, atol=1e-3)


def test_a_fit_that_has_settled_ends_early_with_the_same_channels(monkeypatch):
    kernel, steps = read_kernel("motion:7,30"), []
    blocks = np.kron(0.5 + 0.1 * noise(6, 6), np.ones((10, 10)))
    picture = (ndimage.convolve(blocks, kernel) + 0.01 * noise(60, 60))[None]
    model = robust.Model(0.003, noise=0.012, outlier=0.025, drift=0, black=0, white=np.inf)
    arguments = picture, np.ones((60, 60), bool), kernel, model, lambda: steps.append(1)
    early = robust.robust_fit(*arguments)
    assert len(steps) < 10
    monkeypatch.setattr(robust, "_SETTLED", 0)
    assert_allclose(early.explained, robust.robust_fit(*arguments).explained, atol=2e-3)


@pytest.mark.parametrize("side", [1, 5, 31])
def test_the_box_mean_is_scipys_even_where_the_box_is_the_larger(side):
    plane = noise(17, 40)
    assert_allclose(loops.box_mean(plane, side), ndimage.uniform_filter(plane, side), atol=1e-6)


@pytest.mark.parametrize("side", [2, 3])
def test_blurring_the_bins_equals_binning_the_blur(side):
    picture, kernel = ndimage.gaussian_filter(noise(96, 96), 4), noise(12, 15) ** 2
    kernel, binning, inner = kernel / kernel.sum(), Binning(side, (96, 96)), np.s_[21:-21, 21:-21]
    bins = ndimage.convolve(binning.shrink(picture), binning.kernel(kernel))
    expected = ndimage.convolve(picture, kernel)
    assert abs(binning.enlarge(bins) - expected)[inner].max() < 0.05 * expected[inner].std() * side


@pytest.mark.parametrize(
    ("spec", "side"), [("gaussian:1", 1), ("motion:40,0", 1), ("gaussian:2", 2), ("disc:20", 4)]
)
def test_only_a_blur_that_leaves_no_fine_detail_is_binned(spec, side):
    assert Binning.for_kernel(read_kernel(spec), (1000, 1000)).side == side


def test_noise_that_a_camera_has_smoothed_still_counts():
    ramp, grain = np.linspace(0, 1, 256) * np.ones((256, 1)), 0.02 * noise(256, 256)
    white, smoothed = (
        Survey.of(Task.of(ramp + each, read_kernel("motion:30,20"), Options(scene="photo")))
        for each in (grain, ndimage.gaussian_filter(grain, 0.6))
    )
    assert white.grain.fine * np.ptp(ramp + grain) == pytest.approx(0.02, rel=0.12)
    assert smoothed.grain.fine < white.grain.fine / 4
    assert smoothed.model.strength > white.model.strength


def test_the_noise_of_a_dark_ground_is_not_read_off_its_lamps():
    picture = 0.2 + 0.003 * noise(96, 96)
    picture[40:54, 45:50] = 1
    survey = Survey.of(Task.of(picture, read_kernel("disc:2"), Options(scene="photo")))
    assert survey.grain.fine * np.ptp(picture) == pytest.approx(0.003, rel=0.2)


def test_an_edge_may_not_overshoot_but_a_thin_line_may():
    sharp = np.ones((40, 1), np.float32) * np.where(np.arange(90) < 30, 0.2, 0.6)
    sharp[:, 65:68] = 0.3
    kernel = read_kernel("disc:4")
    low, high, _ = plausible_range(ndimage.convolve(sharp, kernel), kernel, sharp > 1)
    assert (low <= sharp + 0.01).all() and (sharp <= high + 0.01).all()
    assert_allclose([low[:, :45].min(), high[:, :45].max()], [0.2, 0.6], atol=1e-5)


def test_ripples_are_taken_out_and_an_edge_is_not():
    kernel, across = np.ones((1, 9)) / 9, np.arange(120)
    edge = np.ones((1, 60, 1), np.float32) * (across > 60)
    calm, rings = without_ripples(edge, kernel, 0)
    assert abs(calm - edge).max() < 0.01 and not rings.any()
    calm, rings = without_ripples(edge + 0.05 * np.sin(2 * np.pi * across / 9), kernel, 0)
    assert (calm - edge)[..., 10:45].std() < 0.035 / 2 and rings.mean() > 0.9
