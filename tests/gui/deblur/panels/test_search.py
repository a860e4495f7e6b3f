"""What the window makes of a search's answer. The answers here are given, not searched for."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from tvrestore.imaging.psf import blind
from tvrestore.imaging.psf.found import FoundBlur
from tvrestore.imaging.psf.models import disc, gaussian
from tvrestore.workspace.deblur.kernels import kernel_of_found
from tvrestore.workspace.session import runs

SOFT = FoundBlur(disc(2), "defocus", "disc:2", "Out of focus.")
NOTHING = FoundBlur(np.ones((1, 1)), "unknown", None, "No blur was found.", (SOFT,), 0.6, "streak")


@pytest.fixture
def search(user, photo, monkeypatch):
    def run(found):
        monkeypatch.setattr(runs, "resolve_kernel", lambda *_, **__: kernel_of_found(found))
        user.open(photo)
        user.choose(user.tab.picture.scene.fields["scene"], "Plain")
        user.click(user.tab.run_button)
        user.settle()

    return run


def test_nothing_found_is_said_and_its_next_step_is_a_button(user, search, monkeypatch):
    clicks = []
    monkeypatch.setattr(
        blind,
        "kernel_from_streak",
        lambda _, point, **__: clicks.append(point) or SOFT,
        raising=False,
    )
    search(NOTHING)
    banner = user.tab.banner
    assert banner.text().startswith(NOTHING.description)
    assert user.session.result is None
    user.click(next(iter(banner.offers.values())))
    QApplication.processEvents()
    user.drag((30.5, 20.5))
    user.settle()
    assert clicks == [(20, 30)]
    assert user.session.result.kernel.blur.source == "disc:2"
    assert not banner.isVisible()


def test_a_runner_up_is_tried_with_one_click_and_undone(user, search):
    search(NOTHING)
    user.click(user.tab.blur.search.candidates[1])
    user.settle()
    assert user.session.result.kernel.blur.source == "disc:2"
    assert user.tab.blur.description.text() == "Out of focus."
    assert not user.tab.banner.isVisible()
    user.press(Qt.Key_Z, Qt.ControlModifier)
    assert user.tab.blur.search.candidates[0].isChecked()


def test_the_kernels_of_a_varying_blur_are_shown_in_their_places(user, search):
    wide, narrow = gaussian(1.6), np.pad([[1.0]], 7)
    parts = np.array([[[wide], [narrow]]])
    search(replace(SOFT, kernel=wide, spec=None, parts=parts))
    user.press(Qt.Key_A)
    user.click(user.tab.blur.in_place)
    left, right = (user.seen([30], [x - 1, x, x + 1])[0] for x in (20, 60))
    assert left.min() > 100  # The wide kernel's flank.
    assert right[[0, 2]].max() == 0  # The black around the narrow one.
