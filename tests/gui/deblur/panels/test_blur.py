import numpy as np
import pytest
from numpy.testing import assert_allclose
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication
from scipy.io import savemat
from scipy.signal import fftconvolve
from skimage import data as pictures

from tvrestore.imaging.psf.models import disc

LOPSIDED = np.array([[1, 2, 0], [0, 3, 0], [4, 0, 6]]) / 16


def test_edits_do_to_the_preview_what_their_buttons_show(user, tmp_path):
    blur = user.tab.blur
    QApplication.clipboard().setText("1\t2\t0\n0\t3\t0\n4\t0\t6")
    user.choose(blur.origin, "From the clipboard")
    user.settle()
    expected = LOPSIDED
    for button, edit in [
        (blur.turn, lambda k: np.rot90(k, -1)),
        (blur.flip, np.flipud),
        (blur.turn, lambda k: np.rot90(k, -1)),
        (blur.mirror, np.fliplr),
    ]:
        user.click(button)
        user.settle()
        expected = edit(expected)
        assert_allclose(blur.view.values, expected)
    user.answers.append(tmp_path / "kernel.csv")
    user.click(blur.save)
    user.settle()
    assert_allclose(np.loadtxt(tmp_path / "kernel.csv", delimiter=","), expected)


def test_a_background_is_noticed_and_can_be_removed_and_binned(user, tmp_path):
    np.save(tmp_path / "bead.npy", np.pad(np.full((3, 3), 100.0), 6) + 5)
    user.answers.append(tmp_path / "bead.npy")
    user.choose(user.tab.blur.origin, "From a file")
    user.settle()
    assert "background" in user.tab.banner.text()
    user.tab.blur.background.click()
    user.settle()
    assert_allclose(user.tab.blur.view.values, np.full((3, 3), 1 / 9))
    user.type(user.tab.blur.bin, "3")
    user.settle()
    assert_allclose(user.tab.blur.view.values, [[1]])


def test_a_kernel_off_its_centre_is_centred_with_one_click(user, tmp_path):
    np.save(tmp_path / "psf.npy", np.pad(np.ones((3, 3)), ((0, 8), (4, 4))))
    user.answers.append(tmp_path / "psf.npy")
    user.press(Qt.Key_K, Qt.ControlModifier)
    user.settle()
    assert "4.0 pixels up" in user.tab.banner.text() and "--" not in user.tab.banner.text()
    QApplication.processEvents()
    user.click(user.tab.banner.offers["Centre It"])
    user.settle()
    assert_allclose(user.tab.blur.view.values, np.full((3, 3), 1 / 9))


def test_the_user_picks_the_kernel_among_several_variables(user, tmp_path):
    savemat(tmp_path / "both.mat", {"image": np.ones((9, 9)), "psf": LOPSIDED})
    user.answers += [tmp_path / "both.mat", 1]
    user.press(Qt.Key_K, Qt.ControlModifier)
    user.settle()
    assert_allclose(user.tab.blur.view.values, LOPSIDED)


def test_a_bad_kernel_leaves_the_good_one_and_its_result(user, photo, tmp_path):
    result = user.restore(photo)
    (tmp_path / "edge.csv").write_text("1,0,-1\n")
    user.answers.append(tmp_path / "edge.csv")
    user.choose(user.tab.blur.origin, "From a file")
    user.settle()
    assert "edge.csv" in user.tab.banner.text()
    assert user.tab.blur.origin.currentText() == "Gaussian"
    assert user.session.result is result


def test_dragging_a_parameter_previews_then_runs_and_is_one_step_of_undo(user, photo, sharp):
    user.open(photo)
    user.choose(user.tab.blur.origin, "Gaussian")
    slider = user.tab.blur.sliders.rows[0].slider
    slider.setSliderDown(True)
    for ticks in (20, 25, 31):
        slider.setValue(ticks)
    user.settle()
    preview = user.session.view.preview
    assert preview.title.endswith("gaussian:1.55")
    assert user.session.result is None
    assert np.std(preview.pixels - sharp) < 0.7 * np.std(user.session.source.picture.pixels - sharp)
    block = range(20, 50), range(48, 78)
    assert_allclose(user.seen(*block), 255 * preview.pixels[np.ix_(*block)].clip(0, 1), atol=1)

    slider.setSliderDown(False)
    user.settle()
    assert user.session.view.preview is None
    assert user.session.result.kernel.blur.source == "gaussian:1.55"
    user.press(Qt.Key_Z, Qt.ControlModifier)
    assert user.tab.blur.sliders.rows[0].number.value() == 1.6


def test_run_alone_finds_a_defocus_says_so_and_offers_its_radius(user, tmp_path):
    blurred = fftconvolve(pictures.camera()[80:280, 150:350] / 255, disc(4.5), "valid")
    np.save(
        tmp_path / "soft.npy", blurred + np.random.default_rng(0).normal(0, 0.003, blurred.shape)
    )
    user.open(tmp_path / "soft.npy")
    user.choose(user.tab.blur.search.kind, "Out of focus")
    user.click(user.tab.run_button)
    user.settle()
    assert "focus" in user.tab.blur.description.text()
    assert user.tab.blur.sliders.rows[0].number.value() == pytest.approx(4.5, abs=0.5)
    assert user.tab.blur.search.isVisible()
    found = user.session.result
    assert found.kernel.blur.estimated

    user.choose(user.tab.blur.origin, "Gaussian")
    user.choose(user.tab.blur.origin, "Find it")
    assert user.session.result.path is found.path
    assert "focus" in user.tab.blur.description.text()


def test_what_a_search_said_goes_with_the_next_change(user, tmp_path):
    np.save(tmp_path / "sharp.npy", pictures.camera()[100:228, 200:328])
    user.open(tmp_path / "sharp.npy")
    user.click(user.tab.run_button)
    user.settle()
    assert user.session.result is None
    assert user.tab.banner.isVisible()
    user.choose(user.tab.blur.origin, "Gaussian")
    assert not user.tab.banner.isVisible()


def test_the_sharpening_filter_is_an_experiment_and_no_blur(user):
    origin = user.tab.blur.origin
    assert origin.findText("sharp", Qt.MatchContains) == -1
    user.click(user.tab.original.fold.header)
    user.click(user.tab.original.soften)
    user.settle()
    assert origin.currentText() == "Undo over-sharpening"
    assert user.tab.blur.view.values[1, 1] == pytest.approx(26 / 6)


def test_a_clicked_star_becomes_the_kernel(user, tmp_path):
    rows, columns = np.mgrid[:60, :80]
    star = np.exp(-((rows - 35) ** 2 + (columns - 20) ** 2) / (2 * 1.5**2))
    np.save(
        tmp_path / "sky.npy", 100 + 900 * star + np.random.default_rng(0).normal(0, 1, star.shape)
    )
    user.open(tmp_path / "sky.npy")
    user.choose(user.tab.blur.origin, "From stars")
    user.click(user.tab.blur.search.click_stars)
    user.drag((21.5, 34.5))
    user.settle()
    kernel = user.session.result.kernel.values
    offsets = np.arange(len(kernel)) - len(kernel) // 2
    assert np.sqrt(kernel.sum(axis=1) @ offsets**2) == pytest.approx(1.5, abs=0.15)
    user.choose(user.tab.blur.origin, "Disc")
    assert user.session.view.tool == "move"
