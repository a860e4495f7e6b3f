import gc
import threading
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from PySide6.QtCore import Qt
from scipy.ndimage import gaussian_filter

from tvrestore.gui.worker import wait_for_jobs

RIGHT = range(20, 50), range(48, 78)  # Of the divider, clear of the captions.
LEFT = range(20, 50), range(2, 32)


def as_shown(pixels, block):
    return np.rint(255 * np.clip(pixels[np.ix_(*block)], 0, 1))


def test_open_run_slide_export(user, photo, sharp, tmp_path):
    result = user.restore(photo)
    blurred, slider = user.session.source.picture.pixels, user.tab.stage.slider
    assert "photo.png" in user.window.windowTitle()
    assert slider.index() == slider.track.suggested == result.path.suggested
    assert np.std(result.path.images[slider.index()] - sharp) < 0.6 * np.std(blurred - sharp)
    plot = user.tab.curves.objective
    user.qtbot.waitUntil(
        lambda: np.array_equal(plot.curve("objective")[1], result.path.trace[:, 1])
    )

    slider.setFocus()
    user.press(Qt.Key_Home)
    user.press(Qt.Key_Right)
    assert f"{result.path.kappas[1]:.3g}" in slider.caption.text()
    assert_allclose(user.seen(*RIGHT), as_shown(result.path.images[1], RIGHT), atol=1)
    assert_array_equal(user.seen(*LEFT), as_shown(blurred, LEFT))

    user.export(tmp_path / "out.png")
    written = np.asarray(Image.open(tmp_path / "out.png"))
    assert_allclose(written, 255 * np.clip(result.path.images[1], 0, 1), atol=0.501)


def test_one_click_restores_the_sample(user):
    user.click(user.tab.welcome.sample)
    session = user.session
    user.wait_until(lambda: session.shown and session.shown.ready.any())
    assert session.source.picture.pixels.ndim == 3
    before, after = session.source.picture.pixels, session.shown.path.images[session.index]
    assert np.std(after - session.original) < 0.7 * np.std(before - session.original)


def test_a_fast_drag_ends_on_the_frame_that_its_label_names(user, qtbot, photo):
    result = user.restore(photo)
    user.press(Qt.Key_Plus)
    viewport, levels = user.session.viewport, user.session.view.levels
    track, gallery = user.tab.stage.slider.track, user.tab.jobs.drawing.gallery
    drawn = [gallery.sprite(("result", index)) for index in range(25)]
    qtbot.mousePress(track, Qt.LeftButton, pos=track.position(24).toPoint())
    for index in [*range(24, 0, -3), 20, 0]:
        qtbot.mouseMove(track, track.position(index).toPoint())
    qtbot.mouseRelease(track, Qt.LeftButton, pos=track.position(0).toPoint())
    block = range(22, 40), range(48, 70)
    assert f"{result.path.kappas[0]:.3g}" in user.tab.stage.slider.caption.text()
    assert_allclose(user.seen(*block), as_shown(result.path.images[0], block), atol=1)
    assert (user.session.viewport, user.session.view.levels) == (viewport, levels)
    user.settle()
    assert [gallery.sprite(("result", index)) for index in range(25)] == drawn


def test_cancel_keeps_the_best_so_far(user, photo, held_run, tmp_path):
    user.start(photo)
    user.wait_until(lambda: user.session.shown)
    user.click(user.window.status.cancel)
    assert not user.tab.status.busy
    assert user.session.shown.path.status == "cancelled"
    user.export(tmp_path / "so-far.png")
    assert Image.open(tmp_path / "so-far.png").size == (80, 60)


def test_quit_in_mid_run_asks_nothing_and_ends_the_job(user, photo, held_run):
    user.start(photo)
    user.wait_until(lambda: user.session.shown)
    user.press(Qt.Key_Q, Qt.ControlModifier)
    assert not user.window.isVisible()
    assert wait_for_jobs(60)


def test_run_after_cancel_goes_on_from_the_results_that_were_ready(user, photo, held_run):
    user.start(photo)
    user.wait_until(lambda: user.session.shown and user.session.shown.ready.any())
    user.click(user.window.status.cancel)
    early = user.session.shown.path
    user.click(user.tab.run_button)
    assert user.session.shown.path is early
    user.settle()
    late = user.session.result.path
    assert late.status == "converged"
    assert late.results.prepared[0] is early.results.prepared[0]
    assert (late.objectives[early.ready] <= early.objectives[early.ready]).all()


def test_a_finished_result_can_be_exported_while_the_run_goes_on(user, photo, held_run, tmp_path):
    user.start(photo)
    user.wait_until(lambda: user.session.shown and user.session.shown.ready.any())
    result = user.session.shown
    for index in np.flatnonzero(~result.ready)[:1]:
        user.session.pick(index)
        assert not user.tab.export_button.isEnabled()
    user.session.pick(index := int(result.ready.argmax()))
    user.answers.append(tmp_path / "early.png")
    user.click(user.tab.export_button)
    user.wait_until((tmp_path / "early.png").exists)
    assert user.tab.jobs.running.busy
    written = np.asarray(Image.open(tmp_path / "early.png"))
    assert_allclose(written, 255 * result.path.images[index].clip(0, 1), atol=0.501)


def test_nothing_of_another_picture_is_shown_or_exported(user, photo, held_run, tmp_path):
    Image.new("L", (80, 60), 77).save(tmp_path / "flat.png")
    user.start(photo)
    user.wait_until(lambda: user.tab.jobs.drawing.gallery.shown())
    user.open(tmp_path / "flat.png")
    assert not user.tab.export_button.isEnabled()
    assert not user.tab.stage.slider.isEnabled()
    assert_array_equal(user.seen(*RIGHT), 77)
    assert user.session.result is None


def test_old_results_stay_dimmed_after_a_change_and_undo_needs_no_run(user, photo):
    first = user.restore(photo)
    user.choose(user.tab.blur.origin, "Disc")
    assert not user.tab.export_button.isEnabled()
    user.session.pick(3)
    dimmed, old = user.seen(*RIGHT).ravel(), as_shown(first.path.images[3], RIGHT).ravel()
    assert np.corrcoef(dimmed, old)[0, 1] > 0.9999
    assert dimmed.mean() < 0.9 * old.mean()
    user.settle()
    second = user.session.result
    assert_allclose(
        user.seen(*RIGHT), as_shown(second.path.images[user.session.index], RIGHT), atol=1
    )
    for key, result in ((Qt.Key_Z, first), (Qt.Key_Y, second)):
        user.press(key, Qt.ControlModifier)
        assert user.session.result is result
        assert not user.tab.jobs.running.busy
        assert user.tab.export_button.isEnabled()


def test_recentre_lays_the_grid_around_the_shown_kappa_and_can_be_undone(user, photo):
    first = user.restore(photo).path.kappas
    user.tab.curves.score.clicked.emit(first[21] * 1.03)
    user.click(user.tab.stage.recentre)
    user.settle()
    assert user.session.result.path.kappas[12] == pytest.approx(first[21])
    assert user.tab.stage.slider.index() == 12
    user.press(Qt.Key_Z, Qt.ControlModifier)
    user.settle()
    assert_allclose(user.session.result.path.kappas, first)
    assert user.tab.advanced.options.fields["kappa"].text() == ""
    user.press(Qt.Key_Y, Qt.ControlModifier)
    assert float(user.tab.advanced.options.fields["kappa"].text()) == pytest.approx(
        first[21], rel=1e-4
    )


def test_a_noise_level_gives_one_result_that_fits_it(user, photo):
    user.restore(photo)
    user.click(user.tab.advanced.fold.header)
    user.type(user.tab.advanced.options.fields["noise"], "0,02")
    user.settle()
    image = user.session.result.single.pixels
    misfit = (gaussian_filter(image, 1.6) - user.session.source.picture.pixels)[6:-6, 6:-6]
    assert np.sqrt(np.mean(misfit**2)) == pytest.approx(0.02, rel=0.25)
    assert user.tab.export_button.isEnabled()


def test_a_bad_number_is_refused_and_the_result_stays(user, photo):
    result = user.restore(photo)
    user.click(user.tab.advanced.fold.header)
    for text in ("-1", "abc", "nan", "1e999"):
        user.type(user.tab.advanced.options.fields["kappa"], text)
        assert user.tab.banner.is_error
        assert user.session.result is result
        assert user.tab.advanced.options.fields["kappa"].text() == ""
        user.press(Qt.Key_Escape)
        assert not user.tab.banner.isVisible()


def test_runs_in_a_row_leave_no_threads_or_old_results(user, photo):
    old = []
    for _ in range(3):
        old.append(weakref.ref(user.restore(photo)))
        old.append(weakref.ref(user.session.source))
    user.restore(photo)
    gc.collect()
    assert wait_for_jobs(60)
    assert [ref() for ref in old] == [None] * 6
    assert not [thread for thread in threading.enumerate() if "tvrestore" in thread.name]


def test_the_gap_closes_in_idle_time_and_the_result_stays(user, photo):
    result = user.restore(photo)
    user.session.pick(2)
    path, objective = result.path, result.path.objectives[2]
    assert path.lower_bounds[2] < 0.95 * objective
    user.wait_until(lambda: user.session.proven.lower_bounds[2] > 0.98 * objective)
    gap = 1 - user.session.proven.lower_bounds[2] / objective
    assert f"Proven gap {gap:.1%}" in user.tab.curves.figures.text()
    assert user.session.result is result
