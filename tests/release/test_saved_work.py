"""What release c1b39d6 saved opens whole, and gives the picture that it gave then.

Beside each project and recipe lies that picture, as an NPY file of the same name.
"""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tvrestore import read_image
from tvrestore.cli import main
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.workspace.deblur import jobs
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.files.project import load_project, save_project
from tvrestore.workspace.files.recipe import load_recipe, save_recipe

SAVED = Path(__file__).parent / "c1b39d6"
OFF_DEFAULT = {
    "scene": "plain",
    "method": "paper",
    "boundary": "zero",
    "memory": 12,
    "tolerance": 0.01,
    "linear_light": True,
    "clipped": False,
    "certify": True,
    "plane": 1,
    "depth": 16,
}


def assert_whole(settings, mask):
    assert {name: getattr(settings, name) for name in OFF_DEFAULT} == OFF_DEFAULT
    blur = settings.blur
    assert (blur.source, blur.size, blur.plane, blur.estimated) == ("measured.mat", 9, "psf", True)
    assert blur.edits == KernelEdits(True, True, 1, 2, True)
    assert_allclose(blur.values[3], [0.05, 1.05, 2.05, 6.05, 3.05, 1.05, 0.05])
    assert np.array_equal(np.argwhere(mask)[[0, -1]], [[10, 20], [12, 25]]) and mask.sum() == 18


def assert_same_picture(pixels, name):
    """The solvers may take another way to the same optimum, so half a level of 255 is allowed."""
    assert np.sqrt(np.mean((pixels - np.load(SAVED / f"{name}.npy")) ** 2)) < 0.5 / 255


def test_a_project_opens_whole_and_survives_being_saved_again(tmp_path):
    save_project(tmp_path / "again.tvproject", load_project(SAVED / "work.tvproject"))
    for file in (SAVED / "work.tvproject", tmp_path / "again.tvproject"):
        project = load_project(file)
        assert_whole(project.settings, project.mask)
        assert (project.settings.kappa, project.chosen_kappa) == (0.004, 0.008)
        assert project.region == (slice(4, 28), slice(6, 36))
        assert project.original.shape == (32, 40, 3) and project.notices == ()


def test_a_project_gives_its_picture():
    project = load_project(SAVED / "work.tvproject")
    kernel = resolve_kernel(project.settings.blur)
    path = jobs.explore(project.picture, kernel, project.settings, project.region, project.mask)
    assert_allclose(path.kappas[16], project.chosen_kappa)
    assert_same_picture(path.images[16], "work")


def test_a_recipe_opens_whole_and_survives_being_saved_again(tmp_path):
    save_recipe(tmp_path / "again.tvrecipe", load_recipe(SAVED / "paper.tvrecipe"))
    for file in (SAVED / "paper.tvrecipe", tmp_path / "again.tvrecipe"):
        recipe = load_recipe(file)
        assert_whole(recipe.settings, recipe.mask)
        assert (recipe.settings.kappa, recipe.working_kappa) == (0.008, 0.004)


@pytest.mark.parametrize(("name", "bits"), [("paper", 16), ("noise", 32), ("default", 8)])
def test_a_recipe_gives_its_picture(name, bits, tmp_path):
    files = SAVED / f"{name}.tvrecipe", SAVED / "stack.tif"
    assert main(["batch", *map(str, files), "-o", str(tmp_path)]) == 0
    result = read_image(tmp_path / "stack.tif")
    assert result.bit_depth == bits
    assert_same_picture(result.pixels, name)
