"""Finishing, with a scene of the tests' own: it inverts its result, once it is allowed to."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from tvrestore.imaging import exploring
from tvrestore.imaging.scenes.plain import Plain
from tvrestore.imaging.scenes.scene import Finished
from tvrestore.workspace.files.recipe import load_recipe

RIGHT = range(20, 50), range(48, 78)


@pytest.fixture
def scene(monkeypatch):
    class Inverting(Plain):
        allowed, finished = threading.Event(), []

        def finish(self, prepared, solution, kappa, options, pulse):
            while not self.allowed.wait(0.01):
                pulse()
            self.finished.append(kappa)
            hot = np.zeros(solution.picture.shape, bool)
            hot[30, 60] = True
            picture = {"all": 1 - solution.picture, "stars": 1.0 * hot, "starless": 0.5 * ~hot}
            if options.demosaic:
                picture["all"] = np.ones((*hot.shape, 3)) * (1, 0.6, 0.2)
            return Finished(picture[options.layer], {"hot pixels": hot}, ("One was hot.",))

    monkeypatch.setattr(exploring, "scene_for", Inverting)
    return Inverting


def shows(user, pixels):
    return np.abs(user.seen(*RIGHT) - 255 * pixels[np.ix_(*RIGHT)].clip(0, 1)).max() <= 1


def test_drafts_are_shown_at_once_and_only_the_neighbours_are_finished(user, photo, scene):
    user.start(photo, "Photo")
    user.wait_until(lambda: user.session.shown and user.session.shown.ready.any())
    user.wait_until(lambda: shows(user, user.session.result.path.results.draft(12)))
    user.qtbot.wait(300)
    assert not user.session.result.ready.all()  # The run leaves the cores to the first finish.
    scene.allowed.set()
    user.settle()

    scene.allowed.clear()
    scene.finished.clear()
    path = user.session.result.path
    user.session.pick(3)
    user.wait_until(lambda: shows(user, path.results.draft(3)))
    assert scene.finished == []

    scene.allowed.set()
    user.settle()
    assert shows(user, 1 - path.results.draft(3))
    assert scene.finished == [path.kappas[index] for index in (3, 4, 2, 5, 1)]
    assert user.tab.finish.notices.text() == "One was hot."

    before = user.seen(*RIGHT)
    user.tab.finish.left_out.click()
    user.settle()
    tinted = np.argwhere(user.seen(*RIGHT) != before) + np.array([20, 48])
    assert tinted.tolist() == [[row, column] for row in range(28, 33) for column in range(58, 63)]
    assert "hot pixels" in user.tab.finish.legend.text()


def test_stars_and_starless_are_exported_apart(user, photo, scene, tmp_path):
    scene.allowed.set()
    assert not user.tab.finish.options.fields["layer"].isVisible()
    user.restore(photo, "Astronomy")
    assert user.tab.finish.options.fields["layer"].isVisible()
    user.choose(user.tab.export_options.fields["depth"], "Floating")
    user.answers.append(tmp_path / "sky-starless.npy")
    user.tab.commands.layers.trigger()
    user.settle()
    assert np.argwhere(np.load(tmp_path / "sky-stars.npy")).tolist() == [[30, 60]]
    assert np.median(np.load(tmp_path / "sky-starless.npy")) == 0.5


@pytest.mark.parametrize(
    ("choice", "colour"), [({"demosaic": True}, [255, 153, 51]), ({"layer": "stars"}, [0, 0, 0])]
)
def test_every_thumbnail_shows_a_finish_that_no_draft_can(user, photo, scene, choice, colour):
    scene.allowed.set()
    user.restore(photo, "Astronomy")
    user.session.tune(**choice)
    user.settle()
    sprites = [user.tab.jobs.drawing.gallery.sprite(("result", index)) for index in range(25)]
    assert [sprite.layers[0][5, 5, :3].tolist() for sprite in sprites] == [colour] * 25


def test_amount_blends_without_a_run_and_a_drag_is_one_step_of_undo(user, photo, tmp_path):
    full = user.restore(photo).path.images[user.session.index]
    given, slider = (
        user.session.source.picture.pixels,
        user.tab.finish.options.fields["amount"].slider,
    )
    slider.setSliderDown(True)
    for percent in (80, 50, 25):
        slider.setValue(percent)
        assert not user.tab.jobs.running.busy
    slider.setSliderDown(False)
    user.settle()
    blend = 0.25 * full + 0.75 * given
    assert shows(user, blend)
    user.export(tmp_path / "gentle.png")
    assert_allclose(np.asarray(Image.open(tmp_path / "gentle.png")), 255 * blend, atol=0.501)
    user.press(Qt.Key_Z, Qt.ControlModifier)
    user.settle()
    assert slider.value() == 100
    assert shows(user, full)


def test_only_here_and_not_here_reach_the_export_the_recipe_and_the_project(user, photo, tmp_path):
    user.open(photo)
    user.choose(user.tab.picture.scene.fields["scene"], "Plain")
    user.choose(user.tab.blur.origin, "Gaussian")
    for tool, width, stroke in (
        ("only here", "40", ((20, 2), (20, 58))),
        ("not here", "12", ((2, 50), (70, 50))),
    ):
        user.click(user.tab.finish.brushes[tool])
        user.type(user.tab.stage.toolbar.brush, width)
        QApplication.processEvents()
        user.drag(*stroke)
    user.click(user.tab.run_button)
    user.settle()
    user.export(tmp_path / "part.png")
    changed = np.asarray(Image.open(tmp_path / "part.png")) != np.asarray(Image.open(photo))
    assert changed[5:35, 5:35].mean() > 0.8
    assert not changed[:, 42:].any()
    assert not changed[46:55].any()

    user.answers.append(tmp_path / "part.tvrecipe")
    user.tab.commands.save_recipe.trigger()
    user.settle()
    spared = load_recipe(tmp_path / "part.tvrecipe").spared
    assert_array_equal(spared[[20, 20, 50], [20, 60, 20]], [False, True, True])
    assert abs(user.session.detail[0] - 20) < 2  # The thumbnails show a part that is restored.

    user.answers.append(tmp_path / "part.tvproject")
    user.tab.commands.save.trigger()
    user.settle()
    user.open(photo)
    user.open(tmp_path / "part.tvproject")
    user.export(tmp_path / "again.png")
    again, first = (np.asarray(Image.open(tmp_path / n), int) for n in ("again.png", "part.png"))
    assert (
        np.std(again - first) < 0.5
    )  # Another start leaves the solver elsewhere in its tolerance.
    assert_array_equal(again[:, 42:], first[:, 42:])


def test_the_quality_of_a_jpeg_can_be_chosen(user, photo, tmp_path):
    user.restore(photo)
    for quality in ("30", "98"):
        user.type(user.tab.export_options.fields["quality"], quality)
        assert not user.tab.jobs.running.busy
        user.export(tmp_path / f"{quality}.jpg")
    coarse, fine = (Image.open(tmp_path / f"{q}.jpg").quantization[0] for q in (30, 98))
    assert min(coarse) > max(fine)
