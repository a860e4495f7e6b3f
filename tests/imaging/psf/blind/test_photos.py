"""The search on what cameras give: night scenes, soft subjects, large frames and a rolling hand."""

import io
from collections import deque

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data as samples

from benchmarks.quality import picture, shake_kernel, simulate
from tvrestore import InputError
from tvrestore.imaging.psf.blind import find_blur, kernel_from_streak
from tvrestore.imaging.psf.blind.evidence import Evidence
from tvrestore.imaging.psf.blind.ground import on_ground
from tvrestore.imaging.psf.blind.lights import LightFit
from tvrestore.imaging.psf.blind.parts import parts_of
from tvrestore.imaging.psf.blind.progress import Progress
from tvrestore.imaging.psf.blind.shake import Trace
from tvrestore.imaging.psf.blind.squares import centred, deviation
from tvrestore.imaging.psf.models import disc, gaussian, motion, parse_spec

SHAKE = shake_kernel(3, 19)
LAMPS = np.indices((4, 4)).reshape(2, -1).T * 52 + np.random.default_rng(0).integers(
    35, 55, (16, 2)
)


def night(kernel):
    """Return a dim scene with lamps of all strengths, blurred as light and stored as its root."""
    light = 0.05 * picture("coffee") ** 2
    light[*LAMPS.T] = np.geomspace(8, 200, len(LAMPS))
    stored = np.sqrt(ndimage.convolve(light, kernel).clip(0, 1))
    return (stored + np.random.default_rng(1).normal(0, 0.004, light.shape)).clip(0, 1)


def test_the_lights_of_a_night_give_its_shake(likeness):
    found = find_blur(night(SHAKE))
    assert "streaks of lights" in found.description
    assert likeness(found.kernel, SHAKE) > 0.8 > likeness(found.kernel[::-1, ::-1], SHAKE)


def test_a_click_on_a_streak_gives_the_shake_and_one_beside_it_is_refused(likeness):
    assert likeness(kernel_from_streak(night(SHAKE), tuple(LAMPS[5])).kernel, SHAKE) > 0.8
    with pytest.raises(InputError, match="no streak of light there"):
        kernel_from_streak(night(SHAKE), (5, 5))


def test_only_the_true_path_explains_the_lights():
    pixels = night(SHAKE).astype(np.float32)
    true, mirrored = (
        LightFit(Evidence(pixels, pixels < 0.99), it, lambda: None).unexplained()
        for it in (SHAKE, SHAKE[:, ::-1])
    )
    assert true < 0.08 and mirrored > 0.3


def test_sharp_bright_letters_are_no_streaks():
    assert find_blur(255 - samples.page()).kernel.shape[0] < 10


def test_slight_softness_is_a_gaussian_that_errs_on_the_small_side():
    found = find_blur(simulate(picture("astronaut"), gaussian(0.9), 0.004)[1])
    assert found.spec.startswith("gaussian")
    assert 0.65 < deviation(found.kernel) < 1.1


def test_a_missed_focus_is_measured_on_the_subject():
    sharp = samples.astronaut()[:400, 40:440].mean(axis=2) / 255
    middle = np.hypot(*np.indices(sharp.shape) - 200) < 140
    found = find_blur(np.where(middle, ndimage.convolve(sharp, disc(4)), sharp))
    assert found.spec.startswith("disc") and found.description.endswith("on the subject.")
    assert parse_spec(found.spec)[1] == pytest.approx([4], abs=0.3)


def test_a_large_photo_gives_the_blur_of_its_small_copy():
    blurred = simulate(samples.camera()[40:340, 100:400] / 255, motion(12, 40), 0.004)[1]
    found = find_blur(ndimage.zoom(blurred, 5, order=1))
    assert found.scale > 1.4
    assert deviation(found.kernel) == pytest.approx(5 * deviation(motion(12, 40)), rel=0.15)


def test_the_part_where_a_shake_has_turned_gets_a_kernel_of_its_own(likeness):
    common, turned = (centred(motion(13, angle), 15) for angle in (25, 55))
    sharp = np.tile(picture("astronaut")[:130, 40:170], (3, 3)).astype(np.float32)
    left, right = (ndimage.convolve(sharp, it) for it in (common, turned))
    scene = Evidence(np.hstack([left[:, :195], right[:, 195:]]), np.ones(sharp.shape, bool))
    kernels = parts_of(Trace(scene, common), scene, Progress(lambda: None, deque()))
    assert likeness(kernels[3], common) > 0.9
    assert likeness(kernels[5], turned) > likeness(kernels[5], common) + 0.1


def test_an_even_motion_gets_no_parts():
    stored, blurred = io.BytesIO(), simulate(samples.astronaut() / 255, motion(17, 25), 0.004)[1]
    Image.fromarray(np.rint(255 * blurred.clip(0, 1)).astype("u1")).save(stored, "JPEG", quality=95)
    found = find_blur(np.asarray(Image.open(stored)))
    assert (found.kind, found.parts) == ("motion", None)


def printed_page():
    """Return lines of random words, in dark ink on unevenly lit paper."""
    rng, sheet = np.random.default_rng(2), Image.new("L", (1280, 960), 225)
    for top in range(60, 880, 84):
        line = "".join(rng.choice(list("etaoinshrdlu   "), 46))
        ImageDraw.Draw(sheet).text((60, top), line, fill=40, font_size=56)
    return np.asarray(sheet.rotate(2, fillcolor=225).reduce(2)) / 255 * np.linspace(0.7, 1, 640)


def test_print_gives_its_shake_though_the_ghosts_of_its_strokes_are_crisp(likeness):
    shake = shake_kernel(0, 25)
    stored = ndimage.convolve(printed_page() ** 2.2, shake) ** (1 / 2.2)
    stored += 0.6 * (stored - ndimage.gaussian_filter(stored, 1.5))  # The camera's sharpening.
    found = find_blur(stored + np.random.default_rng(0).normal(0, 0.004, stored.shape))
    assert likeness(found.kernel, shake) > 0.85


@pytest.mark.parametrize("ink", [True, False])
def test_the_ground_is_zero_and_the_marks_rise_from_it(ink):
    page = printed_page().astype(np.float32)
    marks = on_ground(Evidence(page if ink else 1 - page, np.ones(page.shape, bool))).pixels
    reflectance = page / np.linspace(0.7, 1, 640)
    assert np.abs(marks[reflectance > 0.88]).mean() < 0.07
    assert marks[reflectance < 0.2].min() > 0.6
