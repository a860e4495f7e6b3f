import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import center_of_mass, gaussian_filter
from skimage.data import camera

from benchmarks.quality import picture, shake_kernel, simulate
from benchmarks.scoring import aligned_psnr, levin_captures
from tvrestore import Cancelled, InputError, deblur, estimate_kernel, read_image
from tvrestore.imaging.psf.blind import KINDS, find_blur
from tvrestore.imaging.psf.models import disc, gaussian, kernel_from_spec, motion, parse_spec

SHAKE = shake_kernel(0, 17)


def spread(kernel):
    places = np.indices(kernel.shape).reshape(2, -1)
    return np.sqrt(np.diag(np.cov(places, aweights=kernel.ravel(), bias=True)))


@pytest.fixture(scope="module")
def shaken():
    return simulate(picture("astronaut")[:176, :176], SHAKE, 0.005)[1]


def test_shake_is_found_unmirrored_and_its_size_chosen(shaken, likeness):
    found = find_blur(shaken)
    assert (found.kind, found.spec) == ("shake", None)
    assert 11 <= len(found.kernel) <= 25
    assert likeness(found.kernel, SHAKE) > 0.85 > likeness(found.kernel[::-1, ::-1], SHAKE)


@pytest.mark.parametrize("size", [1, 2, 9, 20])
def test_the_kernel_has_the_size_asked_for_and_is_centred(shaken, size):
    kernel = estimate_kernel(shaken[:96, :96], size)
    assert kernel.shape == (size, size)
    assert kernel.min() >= 0
    assert kernel.sum() == pytest.approx(1)
    assert_allclose(center_of_mass(kernel), size // 2, atol=0.6)


def test_units_layout_and_colour_do_not_matter(shaken, likeness):
    other = np.asfortranarray(np.dstack([shaken] * 3) * 1e-3 + 1e4).astype(">f8")
    other.flags.writeable = False
    assert likeness(*(find_blur(it, kind="shake").kernel for it in (shaken, other))) > 0.99


def test_unobserved_pixels_are_left_out(shaken, likeness):
    holed = shaken.copy()
    holed[np.random.default_rng(0).random(holed.shape) < 0.003] = np.nan
    holed[5, 5] = np.inf
    mask = np.zeros(holed.shape, bool)
    mask[100:130, 20:60] = True
    holed[mask] = np.random.default_rng(1).random(mask.sum()) * 50
    assert likeness(find_blur(holed, mask=mask).kernel, SHAKE) > 0.85


def test_clipped_highlights_are_left_out(likeness):
    scene = picture("astronaut")
    for row, column in np.random.default_rng(0).integers(20, 230, (8, 2)):
        scene[row : row + 4, column : column + 4] = 40
    clipped = np.minimum(simulate(scene, SHAKE, 0.005)[1], 1)
    assert likeness(find_blur(clipped, kind="shake").kernel, SHAKE) > 0.85


def test_a_region_gives_its_own_blur():
    halves = [simulate(picture("camera"), disc(r), 0.005)[1][:230, :230] for r in (3, 6)]
    found = find_blur(np.hstack(halves), kind="defocus", region=np.s_[:, 230:])
    assert parse_spec(found.spec)[1] == pytest.approx([6], abs=0.1)


@settings(max_examples=5)
@given(st.floats(2, 14), st.sampled_from(["camera", "coins", "coffee"]))
def test_a_radius_is_fitted_to_a_fraction_of_a_pixel(radius, name):
    found = find_blur(simulate(picture(name), disc(radius), 0.005)[1], kind="defocus")
    assert parse_spec(found.spec)[1] == pytest.approx([radius], abs=0.2)


@settings(max_examples=5)
@given(st.floats(6, 35), st.floats(0, 180))
def test_a_streak_is_fitted_to_a_fraction_of_a_pixel(length, angle):
    blurred = simulate(picture("astronaut"), motion(length, angle), 0.005)[1]
    found_length, found_angle = parse_spec(find_blur(blurred, kind="motion").spec)[1]
    assert found_length == pytest.approx(length, abs=0.4)
    assert abs(np.sin(np.radians(found_angle - angle))) * length < 0.4


@pytest.mark.parametrize("spec", ["disc:4.3", "motion:12.5,50", "gaussian:2"])
def test_auto_names_the_model(spec, likeness):
    kernel = kernel_from_spec(spec)
    found = find_blur(simulate(picture("camera")[:200, :200], kernel, 0.005)[1])
    assert parse_spec(found.spec)[0] is parse_spec(spec)[0]
    assert likeness(found.kernel, kernel) > 0.97


@pytest.mark.parametrize("name", ["camera", "chelsea"])
def test_a_sharp_picture_is_called_sharp_and_left_alone(name):
    found = find_blur(picture(name, colour=True)[:200, :200])
    assert "already sharp" in found.description
    assert_array_equal(found.kernel, [[1]])


@pytest.mark.parametrize(
    "pixels", [np.zeros((40, 40)), np.random.default_rng(0).random((64, 64))], ids=["flat", "noise"]
)
def test_a_picture_of_nothing_has_no_blur(pixels):
    assert_array_equal(estimate_kernel(pixels, 5), np.pad([[1]], 2))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(16, 16), (17, 101)])
def test_tiny_and_thin_pictures_give_a_kernel(shape, kind):
    pixels = simulate(picture("coins"), gaussian(1), 0)[1][40:, 40:][: shape[0], : shape[1]]
    assert find_blur(pixels, kind=kind).kernel.sum() == pytest.approx(1)


def test_a_large_picture_is_read_where_its_detail_is_and_never_copied():
    large = np.full((6000, 8000), 128, np.uint8)
    inset = np.pad(picture("camera"), 10, constant_values=128 / 255)
    large[4500:4766, 700:966] = np.round(simulate(inset, disc(5), 0)[1] * 255)
    tracemalloc.start()
    found = find_blur(large, kind="defocus")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert parse_spec(found.spec)[1] == pytest.approx([5], abs=0.2)
    assert peak < 4 * large.size


def test_the_kernel_is_shown_as_it_forms(shaken):
    calls = []
    found = find_blur(shaken[:96, :96], callback=lambda *call: calls.append(call))
    fractions = [fraction for fraction, _ in calls]
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert sum(kernel is not None for _, kernel in calls) > 10
    assert_array_equal(calls[-1][1], found.kernel)


@pytest.mark.parametrize("kind", KINDS)
def test_a_callback_cancels(shaken, kind):
    with pytest.raises(Cancelled):
        find_blur(shaken, kind=kind, callback=lambda done, _: 0.05 < done < 1)


@pytest.mark.parametrize(
    ("pixels", "keywords", "cause"),
    [
        (np.ones((40, 50)), {"size": 41}, "41x41 kernel cannot be found from 50x40"),
        (np.ones((40, 40)), {"size": 0}, "not a kernel size"),
        (np.ones((40, 40)), {"size": 7.5}, "not a kernel size"),
        (np.ones((40, 40)), {"kind": "wobble"}, "not a kind of blur"),
        (np.ones((40, 40)), {"mask": np.ones((4, 4))}, "mask"),
        (np.ones((40, 40)), {"region": np.s_[:5, :]}, "too few"),
        (np.full((40, 40), np.nan), {}, "No pixel"),
        (np.ones((40, 40, 7)), {}, "rows x columns"),
        (np.ones(40), {}, "rows x columns"),
        (np.ones((40, 40), complex), {}, "real numbers"),
    ],
)
def test_bad_input_is_refused_with_the_cause(pixels, keywords, cause):
    with pytest.raises(InputError, match=cause):
        find_blur(pixels, **keywords)


def test_importing_loads_no_scipy():
    code = "import sys, tvrestore.imaging.psf.blind; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_real_captures_are_restored_without_kernel_or_kappa(data):
    scores = []
    for capture in levin_captures(data)[1::5]:
        path = deblur(capture.blurred, estimate_kernel(capture.blurred, 31))
        scores.append(aligned_psnr(path.images[path.suggested], capture.sharp))
    assert np.mean(scores) > 31.5


def test_a_real_defocus_is_found(data):
    found = find_blur(read_image(data / "real_blur/smartdeblur/BlurExample1.jpg").pixels)
    assert found.kind == "defocus"
    assert parse_spec(found.spec)[1] == pytest.approx([28], abs=0.75)


def test_a_real_shake_matches_its_published_kernel(data, likeness):
    folder = data / "real_blur/lai2016"
    published = read_image(folder / "face2_14_pan_psf.png").pixels.mean(axis=2)
    found = estimate_kernel(read_image(folder / "face2.jpg").pixels)
    # The published path is drawn thicker, with the softness of the scene's edges in it.
    path = gaussian_filter(found, 1)
    assert likeness(path, published) > 0.9 > likeness(path[::-1, ::-1], published)


def test_the_still_captures_show_no_more_than_their_own_softness(data):
    for capture in levin_captures(data)[::8]:  # Their steepest edges are up to 0.8 pixels wide.
        found = find_blur(capture.sharp)
        assert found.kind == "sharp" or found.spec.startswith("gaussian")
        assert spread(found.kernel).max() < 0.8


def test_a_pause_in_a_long_shake_does_not_hide_the_rest_of_its_path():
    kernel = shake_kernel(4, 45)
    found = find_blur(simulate(camera()[40:400, 80:440] / 255, kernel, 0.004)[1], kind="shake")
    assert found.kernel.max() < 2 * kernel.max()
    assert_allclose(spread(found.kernel), spread(kernel), rtol=0.15)
