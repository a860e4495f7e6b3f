import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter

from tvrestore.cli import main
from tvrestore.imaging.psf.optics.spec import Optics
from tvrestore.io.volumes import Channel, Stack, read_stack, write_stack

SIGMAS = (1.2, 1, 1), (1.5, 1.3, 1.3)


@pytest.fixture(autouse=True)
def truth(tmp_path, monkeypatch):
    """Write a stack of two channels and their kernels, and return what it shows."""
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    spots = np.pad(9000.0 * (random.random((2, 6, 16, 18)) < 0.01), [(0, 0), *[(3, 3)] * 3])
    truth = 20 + gaussian_filter(spots, (0, 0.7, 0.7, 0.7))
    counts = random.poisson(list(map(gaussian_filter, truth, SIGMAS))).astype("u2")
    channels = tuple(Channel(f"{nm} nm", None, Optics(0.9, nm)) for nm in (460, 600))
    write_stack("in.ome.tif", Stack.of(counts, spacing=(400, 120, 120), channels=channels))
    point = np.pad([[[1.0]]], 5)
    write_stack("psf.tif", [gaussian_filter(point, each).astype("f4") for each in SIGMAS])
    return truth


def deblur(words):
    return main(["deblur", "in.ome.tif", *words.split()])


def test_a_kernel_with_depth_restores_every_channel_and_its_recipe_does_so_again(truth, capsys):
    assert deblur("-k psf.tif -o out.ome.tif --json --save-recipe r") == 0
    report = json.loads(capsys.readouterr().out)
    given, restored = tifffile.imread("in.ome.tif"), tifffile.imread("out.ome.tif")
    assert restored.dtype == np.uint16
    assert (np.std(restored - truth, (1, 2, 3)) < 0.6 * np.std(given - truth, (1, 2, 3))).all()
    assert read_stack("out.ome.tif").channels == read_stack("in.ome.tif").channels
    released = "input output shape kernel kappa method boundary linear_light path seconds notices"
    assert report.keys() >= set(released.split())
    assert (report["shape"], report["axes"]) == ([2, 12, 22, 24], ["channel", "z", "y", "x"])
    assert report["kappa"] == report["channels"][0]["kappa"] != report["channels"][1]["kappa"]

    Path("psf.tif").unlink()
    assert main(["batch", "r", "in.ome.tif", "-o", "batch"]) == 0
    assert_allclose(tifffile.imread("batch/in.ome.tif"), restored, atol=1)


def test_a_recipe_may_name_a_kernel_file_and_is_redone_when_that_changes(capsys):
    settings = {"kappa": 0.05, "blur": {"source": "psf.tif"}}
    Path("r").write_text(
        json.dumps({"format": "tvrestore recipe", "version": 2, "settings": settings})
    )
    for restored, change in ((1, False), (0, True), (1, False)):
        assert main(["batch", "r", "in.ome.tif", "-o", "batch", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["restored"] == restored
        if change:
            write_stack("psf.tif", read_stack("psf.tif").pixels[0])
    assert tifffile.imread("batch/in.ome.tif").shape == (2, 12, 22, 24)


def test_the_optics_come_from_the_file_and_a_channel_can_be_left_alone(capsys):
    assert deblur("-k optics -o out.tif --channel-kernel 0=none --channel-kappa 1=0.02") == 0
    assert capsys.readouterr().out.splitlines()[1:] == [
        "Channel 0 (460 nm): unchanged.",
        "Channel 1 (600 nm): microscopy scene, kappa 0.02.",
    ]
    given, restored = read_stack("in.ome.tif"), read_stack("out.tif")
    assert_array_equal(restored.samples(0, 0), given.samples(0, 0))
    assert restored.samples(0, 1).max() > 1.5 * given.samples(0, 1).max()


def test_a_typed_voxel_size_is_written_if_the_file_has_none_and_is_checked_if_it_has(capsys):
    lens = "optics:na=0.9,wavelength=500,xy=150,z=400"
    tifffile.imwrite("bare.tif", read_stack("in.ome.tif").samples())
    assert main(["deblur", "bare.tif", "-k", lens, "--kappa", "0.02", "-o", "out.tif"]) == 0
    assert read_stack("out.tif").spacing == pytest.approx((400, 150, 150))
    said = capsys.readouterr().err
    assert "mode=confocal" in said and "nm" not in said
    assert deblur(f"-k {lens} --kappa 0.02 -o out.tif") == 0
    assert "150 nm along x, but the file gives 120 nm" in capsys.readouterr().err


def test_all_25_stacks_are_written_and_the_suggested_one_is_the_output(capsys):
    assert deblur("-k psf.tif -o out.npy --all every --json --save-kernel k.tif") == 0
    files, written = sorted(Path("every").iterdir()), np.load("out.npy")
    for at, channel in enumerate(json.loads(capsys.readouterr().out)["channels"]):
        assert_array_equal(np.load(files[channel["path"]["suggested"]])[at], written[at])
    assert len(files) == 25 and np.load(files[0]).max() > np.load(files[-1]).max()
    assert_allclose(read_stack("k.tif").pixels, read_stack("psf.tif").pixels, atol=1e-6)


def test_a_flat_kernel_gives_the_first_plane_and_names_the_flag_for_all(capsys):
    assert deblur("-k gaussian:1 --kappa 1e-5 -o one.npy") == 0
    assert "--plane all" in capsys.readouterr().err
    assert deblur("-k gaussian:1 --kappa 1e-5 -o all.npy --plane all") == 0
    assert_allclose(np.load("all.npy")[0, 0], np.load("one.npy"), atol=1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-k psf.tif -o out.png", "cannot hold a stack"),
        ("-k psf.tif -o out.tif --channel-kappa 2=0.1", "the stack has 2"),
        ("-k psf.tif -o out.tif --channel-kappa red", "channel's number"),
        ("-k psf.tif -o out.tif --scene photo", "flat kernel"),
        ("-k psf.tif -o out.tif --noise 0.1", "no use for noise"),
        ("-k optics -o psf.tif --channel-kernel 0=psf.tif", "this is an input"),
        ("-k disc:2 -o out.tif --plane 3 --channel-kappa 0=1", "--plane all"),
        ("-k disc:2 -o out.tif --plane all:3", "no stack"),
    ],
)
def test_what_cannot_be_done_is_said_in_one_line(capsys, words, cause):
    assert deblur(words) == 2
    assert cause in capsys.readouterr().err and not list(Path().glob("out*"))
