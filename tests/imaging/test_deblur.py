"""What people bring to `deblur`: odd shapes, units, gaps, colour, and the wish to stop."""

import threading
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from benchmarks import quality
from benchmarks.scoring import aligned_psnr, levin_captures, psnr
from tvrestore import InputError, deblur, read_kernel, restore
from tvrestore.imaging.picture.light import to_encoded, to_linear

GAUSSIAN = read_kernel("gaussian:1.5")
MOTION = read_kernel("motion:11,30")


def test_a_bright_even_picture_under_a_wide_blur_has_no_frame():
    picture = 0.9 + 0.005 * np.random.default_rng(0).normal(size=(80, 90))
    path = deblur(picture, read_kernel("disc:12"))
    assert_allclose(path.images[path.suggested], 0.9, atol=0.01)


@pytest.mark.parametrize("boundary", ["free", "zero"])
@pytest.mark.parametrize(
    "kernel", [[[5, 0, 0], [2, 1, 0], [0, 0, 1]], [[4, 1, 0, 0], [0, 2, 1, 1]]]
)
def test_a_lopsided_or_even_kernel_neither_mirrors_nor_shifts(kernel, boundary):
    kernel = np.array(kernel) / 9
    sharp, picture = np.zeros((2, 21, 21))
    sharp[10, 10] = 1
    top, left = 10 - kernel.shape[0] // 2, 10 - kernel.shape[1] // 2
    picture[top : top + kernel.shape[0], left : left + kernel.shape[1]] = kernel
    assert_allclose(deblur(picture, kernel, 1e-4, boundary=boundary).images[12], sharp, atol=5e-3)


@pytest.mark.parametrize("method", ["accelerated", "paper"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 37), (53, 1), (2, 3), (13, 17, 1), (7, 11, 3)])
def test_any_shape_comes_back_even_if_the_kernel_is_larger(shape, method):
    picture = np.random.default_rng(0).random(shape)
    path = deblur(picture, GAUSSIAN, method=method)
    assert len(path.images) == 25
    assert all(image.shape == shape and np.isfinite(image).all() for image in path.images)
    assert restore(picture, GAUSSIAN, method=method).shape == shape


def test_a_huge_kappa_gives_the_mean(simulate):
    _, picture = simulate(MOTION, 0.01, (60, 70))
    path = deblur(picture, MOTION, 1e9)
    assert path.status == "converged"
    assert_allclose(path.images, picture.mean(), atol=1e-4)
    assert_allclose(path.objectives, picture.size * picture.var() / 2, rtol=1e-4)


def test_a_kernel_in_counts_in_a_frame_of_zeros_is_the_same_kernel(simulate):
    _, picture = simulate(MOTION, 0.01, (40, 40))
    framed = deblur(picture, 60000 * np.pad(MOTION, 300), 0.002)
    assert_allclose(framed.images, deblur(picture, MOTION, 0.002).images, atol=1e-4)


@pytest.mark.parametrize("method", ["accelerated", "paper"])
@pytest.mark.parametrize("level", [0, 0.3, -4e6])
@pytest.mark.parametrize("shape", [(20, 30), (20, 30, 3)])
def test_a_constant_picture_is_its_own_result(level, shape, method):
    path = deblur(np.full(shape, level), GAUSSIAN, method=method)
    assert path.status == "converged"
    assert_allclose(path.images, level, atol=1e-9)
    assert_allclose(path.objectives, 0, atol=1e-12)


@pytest.mark.parametrize(("gain", "pedestal"), [(65535, 0), (1e-18, 0), (3, -1e7), (1e25, 1e26)])
def test_other_units_give_the_same_picture_in_those_units(simulate, gain, pedestal):
    _, picture = simulate(MOTION, 0.01, (48, 48))
    picture = np.round(picture * 2**20) / 2**20  # So that a pedestal rounds nothing away.
    plain, other = deblur(picture, MOTION), deblur(gain * picture + pedestal, MOTION)
    assert other.suggested == plain.suggested
    assert_allclose(other.kappas, gain * plain.kappas, rtol=1e-6)
    assert_allclose(other.objectives, gain**2 * plain.objectives, rtol=1e-4)
    assert_allclose((np.array(other.images) - pedestal) / gain, plain.images, atol=1e-3)


@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
def test_integers_count_as_fractions_of_their_depth_and_come_back_in_their_units(simulate, kind):
    white = np.iinfo(kind).max
    counts = (simulate(MOTION, 0.01, (40, 40))[1].clip(0, 1) * white).astype(kind)
    path, plain = deblur(counts, MOTION, 0.002), deblur(counts / white, MOTION, 0.002)
    assert_allclose(path.objectives, plain.objectives, rtol=1e-4)
    assert_allclose(path.images[12] / white, plain.images[12], atol=1e-3)


def test_the_layout_of_the_array_plays_no_part_and_it_is_left_alone(simulate):
    _, picture = simulate(MOTION, 0.01, (30, 40, 3)[:2], name="astronaut")
    expected = deblur(picture, MOTION, 0.002).images
    for twin in (picture.astype(">f8"), np.asfortranarray(picture), picture.repeat(2, 1)[:, ::2]):
        twin.flags.writeable = False
        assert_array_equal(deblur(twin, MOTION, 0.002).images, expected)
        assert_array_equal(twin, picture)
    assert not expected[0].flags.writeable


def test_unobserved_pixels_are_filled_whatever_they_hold(simulate):
    sharp, picture = simulate(GAUSSIAN, 0.005, (64, 64), name="astronaut")
    hidden = np.random.default_rng(1).random((64, 64)) < 0.02
    hidden[30:33, 10:40] = True
    spoilt = np.where(hidden[..., None], 1e9, picture)
    filled = deblur(spoilt, GAUSSIAN, 5e-4, mask=hidden).images[12]
    assert psnr(filled, sharp) > psnr(deblur(picture, GAUSSIAN, 5e-4).images[12], sharp) - 0.5
    for marked in (
        np.where(spoilt > 9, [np.nan, 0, np.inf], picture),
        np.ma.masked_greater(spoilt, 9),
        np.dstack([spoilt, ~hidden]),
    ):
        assert_array_equal(deblur(marked, GAUSSIAN, 5e-4).images[12][..., :3], filled)


def test_clipped_highlights_leave_no_rings():
    kernel, scene = read_kernel("motion:15,20"), np.full((90, 90), 0.3)
    scene[43:48, 43:48] = 12
    picture = ndimage.convolve(scene, kernel).clip(0, 1)
    around = ~ndimage.binary_dilation(scene > 1, iterations=4)

    def ripple(**settings):
        return np.abs(restore(picture, kernel, 1e-3, **settings) - 0.3)[around].mean()

    assert ripple(clipped=True) < min(0.003, ripple() / 4)


def test_a_blur_in_linear_light_is_undone_better_there():
    sharp = np.kron(np.random.default_rng(0).integers(0, 2, (8, 8)), np.ones((8, 8))) * 0.8 + 0.1
    picture = to_encoded(ndimage.convolve(to_linear(sharp), MOTION, mode="nearest"))
    linear = restore(picture, MOTION, 1e-4, linear_light=True)
    assert psnr(linear, sharp) > max(35, psnr(restore(picture, MOTION, 1e-4), sharp) + 10)


def test_srgb_has_its_published_values_and_inverts_beyond_its_range():
    assert_allclose(to_linear(np.array([0, 0.04, 0.5, 1])), [0, 0.003096, 0.214041, 1], atol=1e-6)
    values = np.linspace(-1, 3, 401)
    assert_allclose(to_encoded(to_linear(values)), values, atol=1e-9)


def test_luma_and_chroma_beat_red_green_and_blue_apart(simulate):
    sharp, picture = simulate(MOTION, 0.02, name="astronaut", corner=(60, 170))
    apart = np.stack([deblur(picture[..., c], MOTION, 0.002).images for c in range(3)], axis=-1)
    together = deblur(picture, MOTION, 0.002).images
    assert max(psnr(x, sharp) for x in together) > max(psnr(x, sharp) for x in apart) + 0.6


def test_the_suggestion_is_near_the_best_and_the_best_is_inside_the_grid(simulate):
    losses = []
    for kernel in (GAUSSIAN, MOTION):
        for noise in (0.005, 0.02, 0.05):
            sharp, picture = simulate(kernel, noise, (128, 128))
            path = deblur(picture, kernel)
            quality = np.array([psnr(image, sharp) for image in path.images])
            assert path.noise == pytest.approx(noise, rel=0.2)
            assert 0 < quality.argmax() < 24
            losses.append(quality.max() - quality[path.suggested])
    assert np.mean(losses) < 0.3


def test_the_grid_moves_to_a_suggestion_beyond_its_end_unless_kappa_is_given():
    noise, centres = np.random.default_rng(0).normal(size=(64, 64)), []
    kernel = read_kernel("gaussian:2")
    path = deblur(noise, kernel, callback=lambda path: centres.append(path.kappas[12]))
    assert path.kappas[12] == pytest.approx(8 * centres[0])
    assert 0 < path.suggested < 24
    given = deblur(noise, kernel, centres[0])
    assert (given.kappas[12], given.suggested) == (centres[0], 24)


def test_photon_noise_on_a_small_subject_is_not_fitted():
    rows, columns = np.ogrid[-64:64, -64:64]
    sharp = 900.0 * (np.hypot(rows, columns) < 30) + 5
    picture = np.random.default_rng(0).poisson(ndimage.convolve(sharp, GAUSSIAN)).astype(float)
    path = deblur(picture, GAUSSIAN)
    assert path.images[path.suggested][50:78, 50:78].std() < picture[50:78, 50:78].std()


def test_real_captures_are_restored_and_the_suggestion_suits_them(data):
    for capture in levin_captures(data)[3::6]:
        path = deblur(capture.blurred, capture.kernel)
        quality = [aligned_psnr(image, capture.sharp) for image in path.images[2:13]]
        assert max(quality) > 32
        assert aligned_psnr(path.images[path.suggested], capture.sharp) > max(quality) - 0.5


@pytest.mark.parametrize("method", ["accelerated", "paper"])
def test_cancelling_keeps_the_best_so_far_and_leaves_no_thread(simulate, method):
    _, picture = simulate(MOTION, 0.01, (200, 200))
    threads, seen = threading.active_count(), []

    def watch(path):
        seen.append((threading.current_thread(), path, np.array(path.objectives)))
        return path.ready.any()

    path = deblur(picture, MOTION, method=method, callback=watch, tolerance=1e-4)
    assert path.status == "cancelled"
    assert np.all(path.objectives <= seen[-1][2]) and np.isfinite(path.objectives).all()
    assert threading.active_count() == threads
    for thread, snapshot, objectives in seen:
        assert thread is threading.current_thread()
        assert_array_equal(snapshot.objectives, objectives)


def test_an_interrupt_in_the_callback_reaches_the_caller(simulate):
    def interrupt(path):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        deblur(simulate(MOTION, 0.01)[1], MOTION, callback=interrupt)


def test_a_path_that_would_not_fit_in_memory_names_restore(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=16e9))
    with pytest.raises(InputError, match=r"6000 x 4000.*restore"):
        deblur(np.broadcast_to(np.uint8(9), (4000, 6000, 3)), GAUSSIAN)


@pytest.mark.parametrize("function", [deblur, restore])
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"image": np.ones(5)}, "rows x columns"),
        ({"image": np.ones((4, 4, 7))}, "rows x columns"),
        ({"image": np.ones((0, 4))}, "rows x columns"),
        ({"image": [[1, 2], [3]]}, "differ in length"),
        ({"image": np.ones((4, 4), complex)}, "real numbers"),
        ({"image": np.full((4, 4), np.nan)}, "No pixel is observed"),
        ({"kernel": [[1, -1]]}, "sum"),
        ({"mask": np.ones((3, 3))}, "mask"),
        ({"kappa": 0}, "kappa"),
        ({"kappa": np.nan}, "kappa"),
        ({"kappa": "big"}, "kappa"),
        ({"method": "fast"}, "method"),
        ({"boundary": "wrap"}, "boundary"),
        ({"memory": 2}, "memory"),
        ({"tolerance": -1}, "tolerance"),
    ],
)
def test_bad_input_names_its_cause(function, changes, cause):
    with pytest.raises(InputError, match=cause):
        function(**{"image": np.eye(4), "kernel": [[1]], **changes})


def test_the_suggestion_does_not_follow_how_stiff_each_refinement_ended():
    """Flat regions counted under a hardened split cost half a decibel on these pictures."""
    kernel, losses = read_kernel("motion:15,30"), []
    for name in ("camera", "astronaut", "coffee"):
        sharp, blurred = quality.simulate(quality.picture(name), kernel, 0.005)
        path = deblur(blurred, kernel)
        errors = [np.mean((image - sharp) ** 2) for image in path.images]
        losses.append(10 * np.log10(errors[path.suggested] / min(errors)))
    assert np.mean(losses) < 0.2
