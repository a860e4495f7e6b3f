import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QLabel


def drop(widget, file):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(file))])
    details = QPoint(5, 5), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier
    QApplication.sendEvent(widget, QDragEnterEvent(*details))
    QApplication.sendEvent(widget, QDropEvent(*details))


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent")  # Older Qt has no other constructor.
def test_a_dropped_picture_opens_and_dropped_text_is_its_kernel(user, photo, tmp_path):
    (tmp_path / "kernel.csv").write_text("1,2,1\n")
    Image.new("L", (1, 3), 200).save(tmp_path / "kernel.png")
    for file in (photo, tmp_path / "kernel.csv"):
        drop(user.window, file)
        user.settle()
    assert_allclose(user.tab.blur.view.values, [[0.25, 0.5, 0.25]])
    drop(user.tab.blur, tmp_path / "kernel.png")
    user.settle()
    assert_allclose(user.tab.blur.view.values, [[1 / 3]] * 3)
    assert user.session.source.file == photo


def test_a_picture_with_the_suffix_of_a_table_opens_as_a_picture(user, photo):
    for name in ("first.dat", "second.txt"):
        photo = photo.rename(photo.with_name(name))
        assert not user.tab.takes_drop(photo)
        user.window.open_file(photo)
        user.settle()
        assert user.session.source.file == photo


def test_a_picture_with_a_kernel_runs_at_once(user, photo):
    user.tab.open_with_kernel(photo, "disc:2.5")
    user.settle()
    assert user.session.result.kernel.blur.source == "disc:2.5"
    assert user.tab.blur.sliders.rows[0].number.value() == 2.5


def test_the_last_kernel_is_offered_for_the_next_picture_and_not_assumed(user, photo):
    user.choose(user.tab.blur.origin, "Disc")
    user.open(photo)
    assert user.tab.blur.origin.currentText().startswith("Disc")  # It was chosen for this one.
    user.open(photo)
    assert user.session.choices.awaits_search
    user.click(user.tab.banner.offers["Use It Here Too"])
    assert user.tab.blur.origin.currentText().startswith("Disc")
    assert not user.tab.banner.isVisible()


def test_a_table_opens_in_its_own_tab(user, tmp_path):
    (tmp_path / "table.csv").write_text("1,2\n2,\n")
    user.open(tmp_path / "table.csv")
    assert user.window.tab is not user.tab
    assert "table.csv" in user.window.windowTitle()
    assert not user.tab.banner.text()


def test_recent_files_open_again(user, photo, tmp_path):
    Image.new("L", (9, 9)).save(tmp_path / "a&b.png")
    user.open(photo)
    user.open(tmp_path / "a&b.png")
    recent = user.window.menus.recent
    recent.aboutToShow.emit()
    assert recent.actions()[0].text().startswith("a&&b.png")
    recent.actions()[1].trigger()
    user.settle()
    assert user.session.source.file == photo


def test_a_result_that_is_copied_and_pasted_is_the_same_picture(user, photo):
    result = user.restore(photo).path.images[user.session.index]
    user.press(Qt.Key_C, Qt.ControlModifier)
    user.settle()
    user.press(Qt.Key_V, Qt.ControlModifier)
    user.settle()
    assert user.session.source.file is None
    assert_allclose(user.session.source.picture.pixels, result.clip(0, 1), atol=0.51 / 255)


def test_a_pasted_picture_keeps_its_colour_and_transparency(user):
    image = QImage(5, 3, QImage.Format_ARGB32)
    image.fill(0x80FF4000)
    QApplication.clipboard().setImage(image)
    user.press(Qt.Key_V, Qt.ControlModifier)
    user.settle()
    picture = user.session.source.picture
    assert_allclose(picture.pixels * 255, np.broadcast_to([255, 64, 0], (3, 5, 3)), atol=1e-3)
    assert_allclose(picture.alpha, 128 / 255)


def test_a_bad_file_is_named_and_nothing_is_lost(user, photo, tmp_path):
    result = user.restore(photo)
    (tmp_path / "cut.png").write_bytes(photo.read_bytes()[:200])
    user.open(tmp_path / "cut.png")
    assert user.tab.banner.is_error
    assert "cut.png" in user.tab.banner.text()
    assert user.session.result is result
    assert user.tab.export_button.isEnabled()


def test_the_user_picks_the_plane_of_a_stack(user, tmp_path):
    stack = np.random.default_rng(0).integers(0, 65535, (3, 20, 30), dtype=np.uint16)
    tifffile.imwrite(tmp_path / "stack.tif", stack, photometric="minisblack")
    user.open(tmp_path / "stack.tif")
    user.window.stacks.as_picture.trigger()
    user.settle()
    assert user.tab.picture.planes.count() == 3
    user.choose(user.tab.picture.planes, "3.")
    user.settle()
    assert_array_equal(np.rint(user.session.source.picture.pixels * 65535), stack[2])


def test_no_label_reads_a_file_name_as_markup(user, photo):
    name = "&lt;b&gt;bold&amp;.png"
    user.open(photo.rename(photo.with_name(name)))
    labels = [label for label in user.window.findChildren(QLabel) if "bold" in label.text()]
    assert labels
    assert {label.textFormat() for label in labels} == {Qt.PlainText}
    assert "&amp;lt;b&amp;gt;" in user.tab.picture.name.toolTip()


def test_faint_data_with_nan_is_visible_on_opening(user, tmp_path):
    pixels = 1000 + 1e-3 * np.add.outer(np.arange(40.0), np.arange(60.0))
    pixels[0, :2] = np.nan, np.inf
    np.save(tmp_path / "faint.npy", pixels)
    user.open(tmp_path / "faint.npy")
    seen = user.seen(range(10, 40), range(60))
    assert seen.min() < 40
    assert seen.max() > 200
    assert user.tab.levels.histogram.isVisible()
    user.choose(user.tab.levels.curve, "Asinh")
    user.settle()
    assert user.seen(range(10, 40), range(60)).mean() > seen.mean() + 30
    assert_array_equal(user.session.source.picture.pixels, pixels)


@pytest.mark.parametrize("shape", [(1, 1), (1, 700), (300, 2, 3)])
def test_very_thin_pictures_open_and_restore(user, tmp_path, shape):
    pixels = np.random.default_rng(0).integers(0, 255, shape, dtype=np.uint8)
    Image.fromarray(pixels).save(tmp_path / "thin.png")
    QApplication.clipboard().setText("1")
    user.open(tmp_path / "thin.png")
    user.choose(user.tab.blur.origin, "From the clipboard")
    user.settle()
    user.click(user.tab.run_button)
    user.settle()
    user.window.grab()
    assert user.session.result.path.images[0].shape == shape


def test_a_known_original_gives_the_true_error(user, photo, sharp, tmp_path):
    np.save(tmp_path / "sharp.npy", sharp)
    np.save(tmp_path / "other.npy", sharp[1:])
    result = user.restore(photo)
    user.click(user.tab.original.fold.header)
    for name in ("other.npy", "sharp.npy"):
        user.answers.append(tmp_path / name)
        user.click(user.tab.original.load)
        user.settle()
        assert user.tab.banner.is_error == (name == "other.npy")
    expected = [-10 * np.log10(np.mean((image - sharp) ** 2)) for image in result.path.images]
    assert_allclose(user.tab.curves.quality.curve("quality")[1], expected, atol=1e-3)


def test_a_simulation_takes_the_open_picture_as_the_original(user, sharp, tmp_path):
    np.save(tmp_path / "sharp.npy", sharp)
    user.open(tmp_path / "sharp.npy")
    user.choose(user.tab.blur.origin, "Disc")
    user.click(user.tab.original.fold.header)
    user.click(user.tab.original.simulate)
    user.settle()
    assert_array_equal(user.session.original, sharp)
    assert user.session.quality.ssim.max() > 0.8
