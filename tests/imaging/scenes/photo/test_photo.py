import numpy as np
import pytest
from scipy import ndimage
from skimage import data as samples

import tvrestore
from benchmarks.quality import shake_kernel
from benchmarks.scoring import psnr
from tvrestore.imaging.exploring import explore
from tvrestore.imaging.kappa.grid import GRID
from tvrestore.imaging.options import Options
from tvrestore.imaging.restoring import restore_once
from tvrestore.imaging.scenes.photo import Photo
from tvrestore.imaging.task import Task

DISC = tvrestore.read_kernel("disc:3")
CAMERA = Options(scene="photo", clipped=True, mismatch=0.008)


def noisy(picture, level=0.003):
    return picture + level * np.random.default_rng(0).normal(size=picture.shape)


def restored(picture, kernel, options=CAMERA, region=None, **more):
    return restore_once(Task.of(picture, kernel, options, **more), region)[0]


def test_the_finish_comes_closer_to_the_original_than_total_variation(simulate):
    kernel = shake_kernel(0, 13)
    sharp, blurred = simulate(kernel, 0.01, (128, 128))
    plain, photo = (tvrestore.restore(blurred, kernel, scene=s) for s in ("plain", "photo"))
    assert psnr(photo, sharp) > psnr(plain, sharp) + 0.8


def test_a_soft_subject_is_restored_and_a_sharp_background_is_left_alone():
    subject, background = samples.camera()[90:190, 180:290] / 255, samples.gravel()[:100, :90] / 255
    picture = noisy(np.hstack([ndimage.convolve(subject, DISC), background]))
    result, inner = restored(picture, DISC), np.s_[:, :95]
    assert psnr(result.picture[inner], subject[inner]) > psnr(picture[inner], subject[inner]) + 2
    assert psnr(result.picture[:, 115:], picture[:, 115:]) > 60
    assert result.facts["left_sharp"] == pytest.approx(0.45, abs=0.05)
    assert "sharper than this blur" in result.notices[0]


def test_a_clipped_lamp_gets_no_rings_from_an_inexact_kernel():
    scene, kernel = np.full((96, 96), 0.2), shake_kernel(1, 15)
    scene[47:50, 47:50] = 30
    picture = noisy(ndimage.convolve(scene, kernel)).clip(0, 1)
    rough = ndimage.gaussian_filter(kernel, 0.6)
    plain = tvrestore.restore(picture, rough, clipped=True, mismatch=0.008)
    result = restored(picture, rough).picture
    assert plain.min() < 0.1 and result.min() > 0.17
    assert result[48, 48] > 0.99


@pytest.mark.parametrize("kernel", [DISC, shake_kernel(0), np.ones((1, 15))], ids=len)
def test_a_wrong_kernel_does_little_harm_and_is_reported(kernel):
    picture = samples.camera()[100:260, 170:330] / 255
    result = restored(picture, kernel)
    assert psnr(result.picture, picture) > 30
    assert "does not fit" in result.notices[-1]


@pytest.mark.parametrize("spec", ["disc:3", "gaussian:2"])
def test_tiles_and_regions_agree_with_the_whole(simulate, monkeypatch, spec):
    kernel, region = tvrestore.read_kernel(spec), np.s_[11:100, 151:222]
    _, blurred = simulate(kernel, 0.003, (131, 301), corner=(90, 100))
    whole = restored(blurred, kernel).picture
    assert psnr(restored(blurred, kernel, region=region).picture, whole[region]) > 44
    monkeypatch.setattr(Photo, "tile_sides", lambda _: (150, 150))
    assert psnr(restored(blurred, kernel).picture, whole) > 44


def test_the_slider_smooths_and_an_export_matches_it(simulate):
    _, blurred = simulate(DISC, 0.005, (64, 64), name="astronaut")
    path = explore(Task.of(blurred, DISC, CAMERA))
    roughness = [np.abs(np.diff(path.images[index], axis=0)).mean() for index in (0, 12, 24)]
    assert roughness[0] > roughness[1] > roughness[2] and path.suggested == 12
    export = tvrestore.restore(
        blurred, DISC, path.kappas[16], scene="photo", clipped=True, mismatch=0.008
    )
    assert psnr(export, path.images[16]) > 42


def test_less_smoothing_never_brings_the_blur_back(simulate):
    kernel = tvrestore.read_kernel("motion:19,25")
    sharp, blurred = simulate(kernel, 0.003, (96, 96))
    least = restore_once(Task.of(blurred, kernel, Options(scene="photo")))[1] * GRID[0]
    result = restored(blurred, kernel, Options(scene="photo", kappa=least))
    assert psnr(result.picture, sharp) > psnr(blurred, sharp) + 3
    assert result.facts["left_ringing"] == 0


def test_a_brush_does_not_move_the_suggested_kappa(simulate):
    _, blurred = simulate(DISC, 0.005, (64, 64))
    spared = np.pad(np.zeros((16, 16), bool), [(46, 2), (2, 46)], constant_values=True)
    whole, part = (
        restore_once(Task.of(blurred, DISC, CAMERA, spared=s))[1] for s in (None, spared)
    )
    assert part == pytest.approx(whole, rel=0.1)


def test_gaps_are_filled_and_units_do_not_matter(simulate):
    sharp, blurred = simulate(DISC, 0.003, (64, 64))
    blurred[30:33, 20:40] = np.nan
    result = restored(blurred, DISC, Options(scene="photo")).picture
    assert psnr(result, sharp) > 27
    assert psnr(restored(500 * blurred, DISC, Options(scene="photo")).picture / 500, result) > 50


@pytest.mark.parametrize("shape", [(1, 1), (2, 40, 3), (17, 16, 4)])
@pytest.mark.parametrize("kappa", [None, 1e-30, 1e30])
def test_a_tiny_flat_picture_stays_as_it_is(shape, kappa):
    picture = np.full(shape, 90, np.uint8)
    assert np.allclose(tvrestore.restore(picture, DISC, kappa, scene="photo"), 90, atol=0.01)


def test_the_blotchy_grain_of_an_empty_sky_is_not_drawn_out_into_worms():
    kernel, scene = shake_kernel(2, 15), np.full((200, 160), 0.3)
    scene[120:] = samples.camera()[100:180, 170:330] / 255
    grain = ndimage.gaussian_filter(noisy(np.zeros(scene.shape), 0.04), 1.5)
    picture = ndimage.convolve(scene, kernel) + grain
    result = restored(picture, kernel).picture
    assert result[:90].std() < 1.05 * picture[:90].std()
    assert psnr(result[130:], scene[130:]) > psnr(picture[130:], scene[130:]) + 2
