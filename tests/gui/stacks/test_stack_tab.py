from dataclasses import replace

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PySide6.QtCore import QPointF, Qt
from scipy.ndimage import gaussian_filter

from tvrestore.gui.main_window import STACKS
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.display.sections import bright_part
from tvrestore.workspace.volumes import boxes
from tvrestore.workspace.volumes.restoring import restore_stack

SPACE = (8, 24, 32)
BEADS = ((3, 8, 10), (5, 16, 22))  # One in each channel.
SIGMAS = (0.9, 1.3, 1.3)


def write(file, values, axes):
    metadata = {"axes": axes, "spacing": 0.3, "unit": "um"}
    tifffile.imwrite(file, values, imagej=True, resolution=(10, 10), metadata=metadata)
    return file


@pytest.fixture
def cells(tmp_path):
    """Two times and two channels, in voxels of 100 by 100 by 300 nm."""
    truth = np.zeros((2, 2, *SPACE))
    for channel, place in enumerate(BEADS):
        truth[:, channel, *place] = 20000, 10000
    light = 20 + gaussian_filter(truth, (0, 0, *SIGMAS))
    counts = np.random.default_rng(0).poisson(light).astype(np.uint16)
    return write(tmp_path / "cells.tif", counts.swapaxes(1, 2), "TZCYX")


@pytest.fixture
def psf(tmp_path):
    point = gaussian_filter(np.pad([[[1.0]]], ((3, 3), (5, 5), (5, 5))), SIGMAS, mode="constant")
    return write(tmp_path / "psf.tif", point.astype(np.float32), "ZYX")


@pytest.fixture
def user(user, cells):
    """Has opened the stack from the Deblur tab."""
    user.open(cells)
    assert user.window.tab_bar.currentIndex() == STACKS
    user.tab = user.window.tab
    user.session = user.tab.session
    return user


def place(user, axis, row, column):
    return user.tab.views.panes.frame(
        axis, (slice(row, row + 1), slice(column, column + 1))
    ).center()


def colour_at(user, axis, row, column):
    return (
        user.tab.views.grab()
        .toImage()
        .pixelColor(place(user, axis, row, column).toPoint())
        .getRgb()[:3]
    )


def restore(user, psf):
    user.answers.append(psf)
    user.choose(user.tab.kernel.origin, "From a PSF")
    user.click(user.tab.kernel.for_all)
    user.click(user.tab.run_button)
    user.settle()
    assert not user.tab.banner.is_error


def test_three_views_at_true_proportions_in_the_channels_colours(user):
    views = user.tab.views
    above, front, _ = views.panes.rects.values()
    assert front.height() / above.width() == pytest.approx(8 * 300 / (32 * 100), rel=0.01)
    voxel = views.panes.frame(2, (slice(0, 1), slice(0, 1)))
    assert voxel.width() / voxel.height() == pytest.approx(3)

    z, y, x = BEADS[1]
    user.tab.stage.plane.slider.setValue(z)
    user.qtbot.mouseClick(views, Qt.LeftButton, pos=place(user, 0, y, x).toPoint())
    user.settle()
    assert user.session.view.cursor == BEADS[1]
    for view in ((0, y, x), (1, z, x), (2, y, z)):
        red, green, _ = colour_at(user, *view)
        assert green > 230 > 40 > red
    assert colour_at(user, 0, *BEADS[0][1:])[0] < 60  # The red bead is two planes away.
    user.press(Qt.Key_M)
    user.settle()
    assert colour_at(user, 0, *BEADS[0][1:])[0] > 230
    user.press(Qt.Key_A)
    user.tab.stage.time.slider.setValue(1)
    user.settle()
    assert colour_at(user, 0, *BEADS[0][1:]) == pytest.approx([128] * 3, abs=25)


def test_what_the_file_lacks_of_the_optics_is_asked_for(user):
    optics, kernel = user.tab.kernel.optics, user.tab.kernel
    assert optics.missing == ["na", "wavelength", "immersion"]
    assert optics.fields["z"].placeholderText() == "300"
    user.click(user.tab.run_button)
    assert "numerical aperture" in user.tab.banner.text()
    user.tab.running.cancel()
    for key, text in (("na", "1.2"), ("immersion", "1.33"), ("wavelength", "520")):
        user.type(optics.fields[key], text)
    user.settle()
    whole = user.session.kernel(0).values
    values = bright_part(whole)
    assert values.size < whole.size / 4 and values.max() == whole.max()
    assert_array_equal(kernel.above.values, values.max(axis=0))
    assert_array_equal(kernel.side.values, values.max(axis=1))
    user.press(Qt.Key_2)
    assert optics.missing == ["wavelength"]  # The lens is shared, and the dye is not.


def test_each_channel_has_its_own_kappa_in_the_export_and_the_project(user, psf, tmp_path):
    restore(user, psf)
    session, picks = user.session, (4, 20)
    for channel, index in enumerate(picks):
        user.choose(user.tab.stage.channel, f"{channel + 1}.")
        user.tab.stage.slider.track.setValue(index)
    kappas = [session.result(channel).path.kappas[index] for channel, index in enumerate(picks)]
    user.export(tmp_path / "out.tif")
    written = tifffile.imread(tmp_path / "out.tif").swapaxes(1, 2)
    assert written.shape == (2, 2, *SPACE)
    for channel, bead in enumerate(BEADS):
        assert written[0, channel][bead] > 1.5 * session.source.stack.samples(0, channel)[bead]
        alone = replace(
            session.choices.settings, blur=KernelChoice(str(psf)), kappa=kappas[channel]
        )
        restore_stack(session.source.stack, tmp_path / f"{channel}.tif", alone)
        expected = tifffile.imread(tmp_path / f"{channel}.tif").swapaxes(1, 2)
        assert_allclose(written[:, channel], expected[:, channel], atol=1)

    user.answers.append(tmp_path / "work.tvproject")
    user.press(Qt.Key_S, Qt.ControlModifier)
    user.settle()
    psf.unlink()
    user.open(tmp_path / "work.tvproject")
    assert session.project_file.name == "work.tvproject"
    assert [session.kappa(channel) for channel in (0, 1)] == pytest.approx(kappas)
    assert session.result(1).is_complete


def test_a_stack_that_is_not_raw_is_pointed_out(user, psf, tmp_path):
    counts = np.random.default_rng(0).poisson(50, (4, 80, 80)).astype(np.float32)
    user.open(write(tmp_path / "smooth.tif", gaussian_filter(counts, (0, 1, 1)), "ZYX"))
    user.answers.append(psf)
    user.choose(user.tab.kernel.origin, "From a PSF")
    user.click(user.tab.run_button)
    user.settle()
    assert "Restore the raw recording" in user.tab.banner.text()


def test_the_box_is_dragged_by_its_frame_and_undo_needs_no_run(user, cells, psf, monkeypatch):
    monkeypatch.setattr(boxes, "_BOX_VOXELS", 8 * 12 * 12)
    user.open(cells)
    restore(user, psf)
    user.tab.views.fit()
    first, box, views = user.session.result(0), user.session.choices.box, user.tab.views
    assert first.path.images[0].shape == (8, 12, 12)
    frame = views.panes.frame(0, box[1:])
    start = QPointF(frame.left() + 2, frame.top() + frame.height() / 4)
    end = start + QPointF(frame.width() / 2, 0)
    user.qtbot.mousePress(views, Qt.LeftButton, pos=start.toPoint())
    for point in ((start + end) / 2, end):
        user.qtbot.mouseMove(views, point.toPoint())
    user.qtbot.mouseRelease(views, Qt.LeftButton, pos=end.toPoint())
    assert user.session.choices.box == (*box[:2], slice(box[2].start + 6, box[2].stop + 6))
    assert user.session.result(0) is None
    assert user.session.on_screen(0) is first
    user.press(Qt.Key_Z, Qt.ControlModifier)
    assert user.session.result(0) is first
