import json
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage
from skimage import data as pictures

from tvrestore import read_image, read_kernel
from tvrestore.cli import main
from tvrestore.workspace.experiments.metrics import psnr
from tvrestore.workspace.files.recipe import load_recipe

SHARP = pictures.camera()[80:240:2, 170:330:2] / 255
LOPSIDED = np.array([[4.0, 3, 0, 0, 0], [0, 2, 2, 1, 1], [0, 0, 0, 0, 2]]) / 15


def save(name, pixels):
    Image.fromarray(np.rint(255 * pixels).astype(np.uint8)).save(name)


def quality(name):
    return psnr(read_image(name).pixels, SHARP)


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("in.png", ndimage.convolve(SHARP, LOPSIDED))
    np.savetxt("psf.csv", LOPSIDED, delimiter=",")
    save("small-mask.png", np.eye(4))


def deblur(words):
    return main(["deblur", *words.split()])


def test_with_no_kappa_the_suggestion_is_written_and_reported_as_json(capsys):
    assert deblur("in.png --kernel psf.csv -o out.png --json") == 0
    out, err = capsys.readouterr()
    report = json.loads(out, parse_constant=pytest.fail)
    assert report["kappa"] == report["path"]["kappas"][report["path"]["suggested"]]
    assert (report["shape"], report["output"], err) == ([80, 80], "out.png", "")
    assert quality("out.png") > quality("in.png") + 10


def test_a_step_edge_shrinks_by_kappa_over_its_width():
    np.save("step.npy", np.repeat([[0.0] * 8 + [1.0] * 8], 16, axis=0))
    Path("one.txt").write_text("1")
    assert deblur("step.npy --kernel one.txt --kappa 0.8 -o out.npy") == 0
    assert_allclose(np.load("out.npy")[:, [0, -1]], [[0.1, 0.9]] * 16, atol=5e-3)


def test_a_noise_level_sets_the_size_of_the_residual():
    noisy = SHARP + np.random.default_rng(0).normal(0, 0.05, SHARP.shape)
    np.save("noisy.npy", noisy)
    Path("one.txt").write_text("1")
    assert deblur("noisy.npy --kernel one.txt --noise 0.05 -o out.npy") == 0
    assert np.std(np.load("out.npy") - noisy) == pytest.approx(0.05, rel=0.15)


@pytest.mark.parametrize(
    ("flags", "stored"),
    [
        ("--kernel-flip vertical", LOPSIDED[::-1]),
        ("--kernel-flip horizontal", LOPSIDED[:, ::-1]),
        ("--kernel-rotate 90", np.rot90(LOPSIDED, -1)),
        ("--kernel-bin 3", np.kron(LOPSIDED, np.ones((3, 3)))),
        ("--kernel-remove-background", np.pad(LOPSIDED, 6) + 0.001),
        ("--kernel-plane 1", np.stack([np.ones((3, 5)), LOPSIDED])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_kernel_flag_undoes_its_fault(flags, stored):
    np.save("psf.npy", stored)
    assert deblur(f"in.png -k psf.npy {flags} --kappa 1e-4 -o out.png --save-kernel used.csv") == 0
    assert_allclose(np.loadtxt("used.csv", delimiter=","), LOPSIDED, atol=1e-12)
    assert quality("out.png") > quality("in.png") + 10


def test_a_plane_is_picked_and_the_depth_chosen(capsys):
    blurred = np.asarray(Image.open("in.png"))
    stack = np.stack([blurred // 2, blurred, blurred // 3])
    tifffile.imwrite("stack.tif", stack, photometric="minisblack")
    assert deblur("stack.tif -k psf.csv --kappa 1e-4 --plane 1 --depth float -o out.tif") == 0
    assert tifffile.imread("out.tif").dtype == np.float32 and quality("out.tif") > 30
    assert "the first" not in capsys.readouterr().err
    assert deblur("stack.tif -k psf.csv --kappa 1e-4 -o out.tif") == 0
    assert "3 planes; this is the first" in capsys.readouterr().err


def test_linear_light_undoes_a_blur_that_happened_there():
    save("in.png", ndimage.convolve(SHARP**2.2, LOPSIDED) ** (1 / 2.2))
    assert deblur("in.png -k psf.csv --linear-light -o linear.png") == 0
    assert deblur("in.png -k psf.csv -o plain.png") == 0
    assert quality("linear.png") > quality("plain.png") + 2


def test_a_masked_scratch_is_filled_and_the_recipe_repeats_the_result():
    scratch = np.eye(80, dtype=bool)
    save("mask.png", scratch)
    save("in.png", np.where(scratch, 0.95, read_image("in.png").pixels))
    assert deblur("in.png -k psf.csv --mask mask.png -o out.png --save-recipe r") == 0
    assert quality("out.png") > 30
    assert main(["batch", "r", "in.png", "-o", "again"]) == 0
    assert psnr(read_image("again/in.png").pixels, read_image("out.png").pixels) > 45


def test_all_25_are_written_around_the_given_kappa():
    assert deblur("in.png -k psf.csv --kappa 0.002 -o out.tif --all grid") == 0
    files = sorted(Path("grid").iterdir())
    assert len(files) == 25 and files[12].name == "out-13-kappa-0.002.tif"
    assert_array_equal(tifffile.imread(files[12]), tifffile.imread("out.tif"))


def test_auto_says_what_it_chose_and_saves_it(capsys):
    save("in.png", ndimage.convolve(pictures.camera()[:320, 96:416] / 255, read_kernel("disc:5")))
    assert deblur("in.png -k auto:defocus --kappa 1e-4 -o out.png --save-kernel found.npy") == 0
    assert "radius" in capsys.readouterr().out
    assert np.sum(np.load("found.npy") ** 2) ** -0.5 == pytest.approx(5 * np.pi**0.5, rel=0.1)


def save_stars(name, sigma):
    field = np.zeros((120, 120))
    field[20::40, 20::40] = 1000
    noise = np.random.default_rng(0).normal(50, 0.02, field.shape)
    np.save(name, ndimage.gaussian_filter(field, sigma) + noise)


def test_stars_give_the_kernel():
    save_stars("field.npy", 1.5)
    assert deblur("field.npy -k auto:stars --kappa 0.01 -o out.npy --save-kernel star.npy") == 0
    assert np.load("star.npy").max() == pytest.approx(1 / (2 * np.pi * 1.5**2), rel=0.1)


def test_a_recipe_from_a_star_field_measures_the_seeing_of_each_frame():
    save_stars("calm.npy", 1.5)
    save_stars("rough.npy", 2.2)
    assert deblur("calm.npy -k auto -o out.npy --save-recipe r") == 0
    assert main(["batch", "r", "rough.npy", "-o", "batch"]) == 0
    settings = load_recipe("r").settings
    assert (settings.scene, settings.blur.source) == ("astronomy", "auto")
    kappa = settings.kappa
    assert deblur(f"rough.npy -k auto --scene astronomy --kappa {kappa} -o own.npy") == 0
    assert_allclose(np.load("batch/rough.npy"), np.load("own.npy"), rtol=1e-4)


def test_a_recipe_from_beads_holds_their_kernel():
    save_stars("beads.npy", 1.5)
    assert deblur("beads.npy -k auto:stars --kappa 0.01 -o out.npy --save-recipe r") == 0
    kernel = load_recipe("r").settings.blur.values
    assert kernel.max() == pytest.approx(1 / (2 * np.pi * 1.5**2), rel=0.1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("in.png -o out.png", "--kernel"),
        ("gone.png -k disc:2 -o out.png", "gone.png"),
        ("psf.csv -k auto -o out.png", "not an image"),
        ("in.png -k gone.csv -o out.png", "gone.csv"),
        ("in.png -k disk -o out.png", "disc:"),
        ("in.png -k gaussian:1e9 -o out.png", "gaussian"),
        ("in.png -k auto:guess -o out.png", "auto:shake"),
        ("in.png -k auto --kappa much -o out.png", "--kappa"),
        ("in.png -k auto --kappa nan -o out.png", "above 0"),
        ("in.png -k auto --kappa 1 --noise 1 -o out.png", "one of them"),
        ("in.png -k auto --noise 1 --all grid -o out.png", "--all"),
        ("in.png -k auto --plane 4 -o out.png", "plane"),
        ("in.png -k auto --mask small-mask.png -o out.png", "4x4"),
        ("in.png -k auto --kernel-region 0,0,81,9 -o out.png", "80x80"),
        ("in.png -k auto --kernel-region 0,0,9 -o out.png", "width"),
        ("in.png -k disc:2 --kernel-size 9 -o out.png", "--kernel auto"),
        ("in.png -k auto -o out.doc", "format"),
        ("in.png -k auto -o out.jpg --depth 16", "16-bit"),
        ("in.png -k auto -o nowhere/out.png", "does not exist"),
        ("in.png -k auto -o .", "folder"),
        ("in.png -k auto -o out.png --save-kernel k.doc", ".csv"),
        ("in.png -k auto -o out.png --save-kernel ./out.png", "two outputs"),
        ("in.png -k auto -o out.png --save-recipe nowhere/r", "does not exist"),
        ("in.png -k auto -o out.png --all psf.csv", "this is a file"),
        ("in.png -k auto -o ./in.png", "--overwrite"),
        ("in.png -k small-mask.png -o small-mask.png", "--overwrite"),
        ("in.png -k psf.csv -o out.png --save-kernel psf.csv", "--overwrite"),
    ],
)
def test_bad_input_gets_one_line_before_any_long_run(words, cause, capsys, monkeypatch):
    for slow in ("kernels._search", "jobs.explore", "jobs.restore_picture"):
        monkeypatch.delattr(f"tvrestore.workspace.deblur.{slow}")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert deblur(f"{words} --json") == 2
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and cause in err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_the_input_is_not_overwritten_through_a_link(link):
    try:
        link("in.png", "alias.png")
    except OSError:
        pytest.skip("this disk has no such links")
    assert deblur("in.png -k psf.csv -o alias.png") == 2
    assert deblur("alias.png -k psf.csv -o in.png") == 2


def test_nor_as_one_of_the_25():
    Path("in.png").rename("out-13-kappa-0.002.png")
    assert deblur("out-13-kappa-0.002.png -k psf.csv --kappa 0.002 -o out.png --all .") == 2


def test_the_input_is_overwritten_when_asked():
    assert deblur("in.png -k psf.csv --kappa 1e-4 -o in.png --overwrite") == 0
    assert quality("in.png") > 30
