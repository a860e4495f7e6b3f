import csv
import threading

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from tvrestore import restore
from tvrestore.errors import Cancelled
from tvrestore.gui.deblur.jobs import batch_dialog
from tvrestore.workspace.deblur import jobs
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.session.choices import Finding


def test_depth_notices_and_a_folder_that_is_not_there(user, photo, tmp_path):
    shown = user.restore(photo).path.images[user.session.index]
    user.choose(user.tab.export_options.fields["depth"], "16 bits")
    user.export(tmp_path / "deep.tif")
    assert_allclose(tifffile.imread(tmp_path / "deep.tif"), 65535 * shown.clip(0, 1), atol=0.51)
    for name in ("deep.jpg", "missing/deep.tif"):
        user.export(tmp_path / name)
        assert user.tab.banner.is_error
        assert not (tmp_path / name).exists()
    user.choose(user.tab.export_options.fields["depth"], "As the source")
    user.export(tmp_path / "plain.bmp")
    assert "cannot hold" in user.tab.banner.text()
    assert not user.tab.banner.is_error


def test_all_25_the_contact_sheet_and_the_curves(user, photo, tmp_path):
    result, commands = user.restore(photo), user.tab.commands
    for command, name in [
        (commands.export_all, "all"),
        (commands.contact_sheet, "sheet.png"),
        (commands.curves, "curves.csv"),
        (commands.curves_picture, "curves.png"),
    ]:
        user.answers.append(tmp_path / name)
        command.trigger()
        user.settle()
    for file, image in zip(sorted((tmp_path / "all").iterdir()), result.path.images, strict=True):
        assert_allclose(np.asarray(Image.open(file)), 255 * image.clip(0, 1), atol=0.501)
    with (tmp_path / "curves.csv").open() as stream:
        assert_allclose(
            [float(r["kappa"]) for r in csv.DictReader(stream)][:25], result.path.kappas
        )
    assert Image.open(tmp_path / "sheet.png").width > 1000
    curves = np.asarray(Image.open(tmp_path / "curves.png")).astype(int)
    assert (curves[..., 2] - curves[..., 0] > 100).sum() > 2000  # The blue of the lines.


def explore_a_region(user, photo):
    user.restore(photo)
    user.press(Qt.Key_R)
    QApplication.processEvents()
    user.drag((4.5, 4.5), (30, 30), (55.5, 55.5))
    user.settle()
    assert user.session.result.region == (slice(4, 56), slice(4, 56))
    return user.session.result


def test_export_from_a_region_restores_the_whole_picture(user, photo, tmp_path):
    result = explore_a_region(user, photo)
    user.session.pick(20)
    user.choose(user.tab.export_options.fields["depth"], "Floating point")
    user.export(tmp_path / "whole.npy")
    whole = np.load(tmp_path / "whole.npy")
    assert whole.shape == (60, 80)
    pixels = user.session.source.picture.pixels
    expected = restore(pixels, result.kernel.values, result.path.kappas[20], clipped=True)
    assert_allclose(whole, expected, atol=1e-5)

    user.press(Qt.Key_Escape)
    QApplication.processEvents()
    outside = range(20, 40), range(60, 78)
    assert_allclose(user.seen(*outside), 255 * whole[np.ix_(*outside)].clip(0, 1), atol=1)
    user.session.pick(19)
    assert_allclose(user.seen(*outside), np.asarray(Image.open(photo))[np.ix_(*outside)])


@pytest.fixture
def long_export(user, photo, tmp_path, monkeypatch):
    """An export that stays at a quarter until it is cancelled or the returned event is set."""
    explore_a_region(user, photo)
    restore_picture, go_on = jobs.restore_picture, threading.Event()

    def held(picture, kernel, settings, mask, callback, **more):
        while not callback(0.25) and not go_on.wait(0.01):
            pass
        return restore_picture(picture, kernel, settings, mask, callback, **more)

    monkeypatch.setattr(jobs, "restore_picture", held)
    user.answers.append(tmp_path / "whole.png")
    user.click(user.tab.export_button)
    user.wait_until(lambda: user.tab.export_progress.bar.value() == 25)
    return go_on


def test_a_long_export_stays_in_view_until_it_is_cancelled(user, photo, long_export, tmp_path):
    user.drag((30, 30), (35, 30))
    assert user.tab.jobs.running.busy
    assert "whole picture" in user.tab.export_progress.text.text()
    for _ in range(2):
        user.press(Qt.Key_Escape)
    user.click(user.tab.export_progress.cancel)
    user.settle()
    assert "cancelled" in user.tab.status.text
    assert sorted(tmp_path.iterdir()) == [photo]


def test_closing_during_an_export_asks_and_can_wait_for_it(user, long_export, tmp_path):
    for answer in (None, "Close When It Is Done"):
        user.answers.append(answer)
        assert not user.window.close()
    long_export.set()
    user.wait_until(lambda: not user.window.isVisible())
    assert Image.open(tmp_path / "whole.png").size == (80, 60)


def test_a_batch_reproduces_what_the_window_showed(user, photo, tmp_path):
    result = user.restore(photo)
    user.session.pick(17)
    (tmp_path / "empty.png").touch()
    user.press(Qt.Key_B, Qt.ControlModifier | Qt.ShiftModifier)
    batch = user.tab.jobs.batch
    user.answers.append([tmp_path / "empty.png", photo])
    user.click(batch.add_files)
    user.click(batch.start)
    user.settle()
    outcomes = [batch.table.item(row, 1).text().split(":")[0] for row in range(2)]
    assert outcomes == ["Failed", "Restored"]
    batch.table.setColumnWidth(0, batch.table.width() - 120)  # The error now needs several lines.
    assert batch.table.rowHeight(0) >= 3 * batch.table.fontMetrics().height()
    (written,) = (tmp_path / "restored").glob("*.png")
    assert np.std(np.asarray(Image.open(written)) / 255 - result.path.images[17]) < 0.005


def test_a_batch_assumes_neither_a_found_blur_nor_the_mask(user, photo, monkeypatch):
    recipes = []

    def note(recipe, *_, **__):
        recipes.append(recipe)
        raise Cancelled

    monkeypatch.setattr(batch_dialog, "run_batch", note)
    user.open(photo)
    found = resolve_kernel(KernelChoice("motion:5,20", estimated=True))
    user.session.adopt(Finding(KernelChoice(), (found,)))
    user.press(Qt.Key_B)
    QApplication.processEvents()
    user.drag((10, 10), (20, 14))
    user.tab.commands.batch.trigger()
    batch = user.tab.jobs.batch
    user.answers.append([photo])
    user.click(batch.add_files)
    user.click(batch.start)
    user.settle()
    user.choose(batch.own_blur, "Use this kernel")
    batch.paint.click()
    user.click(batch.start)
    user.settle()
    assert [recipe.settings.blur.source for recipe in recipes] == ["auto", "motion:5,20"]
    assert [recipe.mask is None for recipe in recipes] == [True, False]
