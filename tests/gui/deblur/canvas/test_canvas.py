import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

RIGHT = range(20, 50), range(48, 78)
LEFT = range(20, 50), range(2, 32)


def shows(user, pixels, block):
    return np.abs(user.seen(*block) - 255 * pixels[np.ix_(*block)].clip(0, 1)).max() <= 1


def test_divider_hold_for_original_side_by_side_and_residual(user, qtbot, photo):
    result = user.restore(photo)
    before, after = user.session.source.picture.pixels, result.path.images[user.session.index]
    assert not shows(user, before, RIGHT)
    qtbot.keyPress(user.tab.canvas, Qt.Key_O)
    assert shows(user, before, RIGHT)
    qtbot.keyRelease(user.tab.canvas, Qt.Key_O)
    assert shows(user, after, RIGHT)

    user.drag((40, 30), (20, 30), (-3, 30))
    assert shows(user, after, LEFT)
    user.press(Qt.Key_S)
    assert shows(user, after, (range(20, 50), range(80)))
    user.press(Qt.Key_E)
    user.settle()
    residual = user.seen(range(15, 45), range(15, 65))
    assert residual.mean() == pytest.approx(127.5, abs=3)
    assert residual.std() == pytest.approx(127.5 / 4, rel=0.3)  # The scale is four deviations.


def test_a_pinned_result_outlasts_a_change_of_kernel(user, photo):
    first = user.restore(photo).path.images[user.session.index]
    user.press(Qt.Key_P)
    user.choose(user.tab.blur.origin, "Disc")
    user.settle()
    assert shows(user, first, LEFT)
    assert shows(user, user.session.result.path.images[user.session.index], RIGHT)
    assert not shows(user, first, RIGHT)


def test_the_wheel_zooms_about_the_pointer_and_a_drag_pans(user, photo):
    user.open(photo)
    canvas, zoom = user.tab.canvas, user.session.viewport.zoom
    at = canvas.position_of((20, 20))
    wheel = QWheelEvent(
        at, at, QPoint(), QPoint(0, 480), Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False
    )
    QApplication.sendEvent(canvas, wheel)
    assert user.session.viewport.zoom == pytest.approx(2 * zoom)
    assert (canvas.position_of((20, 20)) - at).manhattanLength() <= 2
    target = canvas.position_of((30, 25))
    user.drag((20, 20), (25, 22), (30, 25))
    assert (canvas.position_of((20, 20)) - QPointF(target)).manhattanLength() <= 3


def test_readout_profile_and_thumbnails(user, qtbot, photo):
    result, stored = user.restore(photo), np.asarray(Image.open(photo))
    stage = user.tab.stage
    qtbot.mouseClick(stage.strip, Qt.LeftButton, pos=stage.strip.cells()[24].center().toPoint())
    assert stage.slider.index() == 24
    user.press(Qt.Key_L)
    user.settle()
    QApplication.processEvents()
    user.drag((5.5, 12.5), (70.5, 12.5))
    after = 255 * result.path.images[24].astype(float)
    assert stage.toolbar.readout.text() == f"x 70  y 12   {stored[12, 70]} → {after[12, 70]:.0f}"
    assert_allclose(stage.profile.curve("before")[1], stored[12, 5:71], atol=1e-3)
    assert_allclose(stage.profile.curve("after")[1], after[12, 5:71], atol=1e-3)


def test_a_painted_scratch_is_filled(user, photo, sharp):
    pixels = np.array(Image.open(photo))
    pixels[25, 5:35] = 250
    Image.fromarray(pixels).save(photo)
    scratched = user.restore(photo).path.images[16]
    user.press(Qt.Key_B)
    user.type(user.tab.stage.toolbar.brush, "1")
    QApplication.processEvents()
    user.drag((5.5, 25.5), (20.5, 25.5), (34.5, 25.5))
    user.settle()
    assert_array_equal(np.argwhere(user.session.choices.mask.raster((60, 80)))[:, 0], [25] * 30)
    filled = user.session.result.path.images[16]
    assert np.median(np.abs(scratched - sharp)[25, 5:35]) > 0.1
    assert np.median(np.abs(filled - sharp)[25, 5:35]) < 0.02

    user.press(Qt.Key_A)
    shown, scratch = user.session.result.path.images[user.session.index], ([25], range(6, 34))
    assert not shows(user, shown, scratch)
    user.press(Qt.Key_Escape)
    QApplication.processEvents()
    assert shows(user, shown, scratch)


def test_a_mask_from_a_file_is_shown_if_it_fits(user, photo, tmp_path):
    user.open(photo)
    for rows in (59, 60):
        Image.fromarray(np.eye(rows, 80, dtype=bool)).save(tmp_path / "hot.png")
        user.answers.append(tmp_path / "hot.png")
        user.tab.commands.open_mask.trigger()
        user.settle()
        assert user.tab.banner.is_error == (rows == 59)
    QApplication.processEvents()
    tinted = user.seen(range(20, 30), range(20, 30)) != np.asarray(Image.open(photo))[20:30, 20:30]
    assert_array_equal(tinted, np.eye(10))


def test_the_brush_works_by_keyboard(user, photo):
    user.open(photo)
    user.press(Qt.Key_B)
    QApplication.processEvents()
    for key in (Qt.Key_Return, *[Qt.Key_Right] * 10, Qt.Key_Return):
        user.press(key)
    mask = user.session.choices.mask.raster((60, 80))
    assert mask[30, 40:52].all()
    assert not mask[30, :30].any()
    user.press(Qt.Key_Z, Qt.ControlModifier)
    assert user.session.choices.mask.is_blank


def test_a_large_picture_is_sharp_when_zoomed_in_and_its_region_moves(user, tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (1500, 2000), dtype=np.uint8)
    Image.fromarray(pixels).save(tmp_path / "large.bmp")
    user.open(tmp_path / "large.bmp")
    rows, columns = user.session.choices.region
    corner = columns.start, rows.start + 100
    user.drag(corner, (corner[0] + 20, corner[1]), (700, 500))
    rows, columns = user.session.choices.region
    assert (columns.start, rows.start) == pytest.approx((700, 400), abs=6)
    user.press(Qt.Key_1, Qt.ControlModifier)
    user.settle()
    assert_array_equal(user.seen(range(700, 800), range(900, 1100)), pixels[700:800, 900:1100])
