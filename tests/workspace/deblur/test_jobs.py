from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import tvrestore
from tvrestore import Cancelled, InputError
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.io.images import Picture
from tvrestore.workspace.deblur import jobs
from tvrestore.workspace.deblur.automatic import resolved
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.experiments.metrics import psnr
from tvrestore.workspace.experiments.sample import simulate

ORIGINAL = (data.camera()[60:380:2, 120:440:2] / 255).astype(np.float32)


def captured(original=ORIGINAL, spec="motion:7,30", **options):
    scene = simulate(Picture(original), KernelChoice(spec), 0.005, **options)
    return scene.picture, resolve_kernel(scene.settings.blur), scene.settings


def test_a_resolved_kernel_can_be_had_again_without_its_file(tmp_path):
    file = tmp_path / "psf.csv"
    file.write_text("0,0,0\n0,1,3\n0,0,0\n")
    kernel = resolve_kernel(KernelChoice(str(file), edits=KernelEdits(flip_columns=True)))
    file.unlink()
    assert_array_equal(kernel.values, [[0.75, 0.25, 0]])
    assert_array_equal(resolve_kernel(kernel.blur).values, kernel.values)


def test_a_background_is_noticed_until_it_is_removed(tmp_path):
    np.save(tmp_path / "psf.npy", np.pad(np.full((3, 3), 100.0), 6) + 2)
    blur = KernelChoice(str(tmp_path / "psf.npy"))
    assert "background" in resolve_kernel(blur).notices[0]
    cleaned = resolve_kernel(replace(blur, edits=KernelEdits(remove_background=True)))
    assert cleaned.notices == ()
    assert_allclose(cleaned.values, np.full((3, 3), 1 / 9))


@pytest.mark.parametrize(
    ("picture", "linear_light", "clipped"),
    [
        (Picture(np.zeros((2, 2), np.uint8), format="JPEG", from_camera=True), False, True),
        (Picture(np.zeros((2, 2), np.uint16), format="RAW", from_camera=True), True, True),
        (Picture(np.zeros((2, 2), np.uint8), format="PNG"), False, True),
        (Picture(np.zeros((2, 2), np.uint16), display_referred=False), False, False),
        (Picture(np.zeros((2, 2))), False, False),
    ],
)
def test_the_automatic_choices_and_their_overrides(picture, linear_light, clipped):
    opposite = Settings(linear_light=not linear_light, clipped=not clipped)
    automatic, chosen = resolved(picture, Settings()), resolved(picture, opposite)
    assert (automatic.linear_light, automatic.clipped) == (linear_light, clipped)
    assert (chosen.linear_light, chosen.clipped) == (not linear_light, not clipped)


@pytest.mark.parametrize(
    ("format", "kind", "given", "scene"),
    [
        ("JPEG", np.uint8, {}, "photo"),
        ("JPEG", np.uint8, {"memory": 12}, "photo"),
        ("JPEG", np.uint8, {"star_width": 2}, "photo"),
        ("JPEG", np.uint8, {"method": "paper"}, "plain"),
        ("JPEG", np.uint8, {"scene": "astronomy"}, "astronomy"),
        ("NPY", np.float32, {}, "plain"),
        ("FITS", np.float32, {}, "astronomy"),
        ("FITS", np.float32, {"memory": 12}, "plain"),
    ],
    ids=str,
)
def test_the_scene_follows_the_file_unless_a_choice_needs_the_plain_model(
    format, kind, given, scene
):
    settings = resolved(Picture(np.zeros((2, 2), kind), format=format), Settings(**given))
    assert settings.scene == scene and settings.unused() == []


def test_what_lies_under_transparency_or_a_mask_does_not_matter():
    picture, kernel, settings = captured(ORIGINAL[:48, :48])
    alpha, mask = np.ones((48, 48)), np.zeros((48, 48), bool)
    alpha[10:14, 10:14], mask[30:33, 20:40] = 0, True
    results = []
    for hidden in (0.0, 1.0):
        pixels = np.where(mask | (alpha == 0), np.float32(hidden), picture.pixels)
        results.append(jobs.restore_picture(Picture(pixels, alpha), kernel, settings, mask).pixels)
    assert_allclose(*results, atol=1e-5)


def test_a_mask_of_another_size_is_refused_with_both_sizes():
    with pytest.raises(InputError, match=r"3x2 .* 160x160"):
        jobs.explore(*captured(), mask=np.ones((2, 3), bool))


@pytest.mark.parametrize("boundary", ["free", "zero"])
@pytest.mark.parametrize("corner", [0, 60], ids=["in a corner", "in the middle"])
def test_a_region_looks_as_it_will_in_the_full_result(corner, boundary):
    picture, kernel, settings = captured(boundary=boundary)
    settings = replace(settings, kappa=1e-3)
    region = slice(corner, corner + 40), slice(corner, corner + 32)
    shapes = set()
    path = jobs.explore(
        picture, kernel, settings, region, callback=lambda now: shapes.add(now.images[0].shape)
    )
    whole = jobs.restore_picture(picture, kernel, settings).pixels
    assert shapes == {(40, 32)}
    assert psnr(path.images[12], whole[region]) > 45
    alone = jobs.restore_picture(picture, kernel, settings, region=region).pixels
    assert psnr(alone, whole[region]) > 45


def test_without_kappa_a_small_picture_gives_the_library_s_suggestion():
    picture, kernel, settings = captured(ORIGINAL[:64, :64])
    result = jobs.restore_picture(picture, kernel, settings)
    path = tvrestore.deblur(picture.pixels, kernel.values)
    assert result.kappa == path.kappas[path.suggested]
    assert_array_equal(result.pixels, path.images[path.suggested])


def test_without_kappa_a_large_picture_is_restored_once_and_well(monkeypatch):
    monkeypatch.setattr(jobs, "_PATH_SAMPLES", 100)
    picture, kernel, settings = captured()
    fractions = []
    result = jobs.restore_picture(picture, kernel, settings, callback=fractions.append)
    assert result.path is None and result.kappa > 0
    assert psnr(result.pixels, ORIGINAL) > psnr(picture.pixels, ORIGINAL) + 5
    assert fractions == sorted(fractions) and 0 <= fractions[0] <= fractions[-1] <= 1


@pytest.mark.parametrize("given", [{}, {"kappa": 1e-3}, {"noise": 0.005}], ids=str)
def test_a_cancelled_restoration_gives_no_half_result(given):
    picture, kernel, settings = captured()
    with pytest.raises(Cancelled):
        jobs.restore_picture(picture, kernel, replace(settings, **given), callback=lambda _: True)


def test_a_sharp_picture_is_left_alone():
    picture = Picture(data.camera()[:256, 128:384])
    kernel = resolve_kernel(KernelChoice("auto"), picture)
    assert kernel.sharp
    assert_array_equal(jobs.restore_picture(picture, kernel, Settings()).pixels, picture.pixels)


def test_a_sharp_picture_is_left_alone_beside_an_empty_margin_or_a_transparent_part():
    pixels, edge = data.camera()[:256, 128:384] / 255, np.indices((256, 256))[1] < 3
    kernel = resolve_kernel(KernelChoice("auto"), Picture(pixels))
    for picture in (Picture(pixels * ~edge, gaps=edge), Picture(pixels, alpha=1.0 * ~edge)):
        assert_array_equal(jobs.restore_picture(picture, kernel, Settings()).pixels, picture.pixels)
    filled = jobs.restore_picture(Picture(pixels * ~edge), kernel, Settings(kappa=None), edge)
    assert filled.pixels[edge].mean() > 0.3
