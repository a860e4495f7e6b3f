from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication


def paint(user):
    user.press(Qt.Key_B)
    QApplication.processEvents()
    user.drag((10, 10), (20, 14))
    user.settle()


def save(user, file):
    user.answers.append(file)
    user.press(Qt.Key_S, Qt.ControlModifier)
    user.settle()


def test_a_project_comes_back_as_it_was_even_if_its_picture_moved(user, photo, tmp_path):
    user.restore(photo)
    paint(user)
    user.session.pick(5)
    shown, mask = user.session.result.path, user.session.choices.mask.raster((60, 80))
    save(user, tmp_path / "work.tvproject")
    (tmp_path / "elsewhere").mkdir()
    moved = photo.rename(tmp_path / "elsewhere" / "photo.png")

    user.answers += [tmp_path / "work.tvproject", "Find It…", moved]
    user.press(Qt.Key_O, Qt.ControlModifier)
    user.settle()
    assert user.session.source.file == moved
    assert user.tab.stage.slider.index() == 5
    path = user.session.result.path  # It started cold, and the other from the run before the mask.
    assert_allclose(path.kappas[5], shown.kappas[5])
    assert_allclose(path.objectives[5], shown.objectives[5], rtol=0.005)
    assert np.std((path.images[5] - shown.images[5])[~mask]) < 0.005
    assert_array_equal(user.session.choices.mask.raster((60, 80)), mask)
    assert user.window.close()


def test_closing_asks_about_a_painted_mask(user, photo, tmp_path):
    user.open(photo)
    paint(user)
    for refusal in ([None], ["Save", None], ["Save", tmp_path / "missing" / "work.tvproject"]):
        user.answers += refusal
        assert not user.window.close()
    user.answers += ["Save", tmp_path / "work.tvproject"]
    assert user.window.close()
    assert (tmp_path / "work.tvproject").is_file()


def test_only_a_changed_project_asks_before_another_picture_opens(user, photo, tmp_path):
    user.open(photo)
    save(user, tmp_path / "work.tvproject")
    user.choose(user.tab.blur.origin, "Disc")
    assert "not saved" in user.window.windowTitle()
    user.answers += [photo, None]
    user.press(Qt.Key_O, Qt.ControlModifier)
    user.settle()
    assert user.session.project_file
    user.press(Qt.Key_Z, Qt.ControlModifier)
    user.open(photo)
    assert user.session.project_file is None


def test_a_recipe_brings_back_the_kernel_and_the_shown_kappa(user, photo, tmp_path):
    kappa = user.restore(photo).path.kappas[7]
    user.session.pick(7)
    user.answers.append(tmp_path / "soft.tvrecipe")
    user.tab.commands.save_recipe.trigger()
    user.settle()
    user.choose(user.tab.blur.origin, "Disc")
    user.answers.append(tmp_path / "soft.tvrecipe")
    user.tab.commands.apply_recipe.trigger()
    user.settle()
    assert user.session.result.kernel.blur.source == "gaussian:1.6"
    assert user.session.kappa == pytest.approx(kappa)

    file = tmp_path / "soft.tvrecipe"
    file.write_text(file.read_text().replace("gaussian:1.6", "gaussian:-1"))
    user.open(file)
    assert user.tab.banner.is_error
    assert user.session.result.kernel.blur.source == "gaussian:1.6"


def test_a_released_recipe_finds_the_rows_of_a_fits_file_as_they_are_stored(user, tmp_path):
    fits = pytest.importorskip("astropy.io.fits")
    rows = np.add.outer(np.arange(12.0), np.zeros(9)).astype(np.float32)
    fits.writeto(tmp_path / "sky.fits", rows, fits.Header({"ROWORDER": "BOTTOM-UP"}))
    user.open(tmp_path / "sky.fits")
    assert_array_equal(user.session.source.picture.pixels, rows[::-1])
    user.open(Path(__file__).parents[3] / "release/c1b39d6/default.tvrecipe")
    assert_array_equal(user.session.source.picture.pixels, rows)
    user.open(tmp_path / "sky.fits")
    assert not user.session.choices.settings.as_stored
