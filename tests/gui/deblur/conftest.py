import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtGui import QImage
from scipy.ndimage import gaussian_filter

from tvrestore.gui.worker import Worker
from tvrestore.workspace.deblur import jobs

PATIENCE_SECONDS = 400  # The first run may have to wait for the compiler.
SIGMA = 1.6


class User:
    """Does what a person would do to the Deblur tab."""

    def __init__(self, qtbot, window, answers):
        self.qtbot, self.window, self.answers = qtbot, window, answers
        self.tab = window.deblur
        self.session = self.tab.session

    def wait_until(self, condition):
        for _ in range(PATIENCE_SECONDS * 50):
            if condition():
                return
            loop = QEventLoop()  # Unlike QTest's waits, this lets go of the GIL.
            QTimer.singleShot(20, loop.quit)
            loop.exec()
        raise TimeoutError(self.tab.status.text)

    def settle(self):
        workers = self.window.findChildren(Worker)
        self.wait_until(lambda: not self.tab.jobs.running.busy and not any(w.busy for w in workers))

    def click(self, button):
        assert button.isVisible()
        assert button.isEnabled()
        self.qtbot.mouseClick(button, Qt.LeftButton)

    def press(self, key, modifiers=Qt.NoModifier):
        self.qtbot.keyClick(self.window.focusWidget() or self.window, key, modifiers)

    def choose(self, box, text):
        index = box.findText(text, Qt.MatchStartsWith)
        assert index >= 0
        box.setCurrentIndex(index)
        box.activated.emit(index)

    def type(self, field, text):
        field.setFocus()
        field.selectAll()
        self.qtbot.keyClick(field, Qt.Key_Delete)
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key_Return)
        self.tab.canvas.setFocus()

    def drag(self, *points):
        """Drag through points of the picture."""
        canvas = self.tab.canvas
        places = [canvas.position_of(point).toPoint() for point in points]
        self.qtbot.mousePress(canvas, Qt.LeftButton, pos=places[0])
        for place in places[1:]:
            self.qtbot.mouseMove(canvas, place)
        self.qtbot.mouseRelease(canvas, Qt.LeftButton, pos=places[-1])

    def open(self, file):
        self.answers.append(Path(file))
        self.press(Qt.Key_O, Qt.ControlModifier)
        self.settle()

    def start(self, file):
        """Open a picture, say that its blur is Gaussian, and press Run."""
        self.open(file)
        self.choose(self.tab.blur.origin, "Gaussian")
        self.click(self.tab.run_button)

    def restore(self, file):
        self.start(file)
        self.settle()
        assert self.tab.banner.text() == ""
        return self.session.result

    def export(self, file):
        self.answers.append(file)
        self.click(self.tab.export_button)
        self.settle()

    def seen(self, rows, columns):
        """Return the screen's red at the centres of a block of the picture's pixels."""
        canvas = self.tab.canvas
        image = canvas.grab().toImage().convertToFormat(QImage.Format_RGBX8888)
        screen = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
        ys = [int(canvas.position_of((0, row + 0.5)).y()) for row in rows]
        xs = [int(canvas.position_of((column + 0.5, 0)).x()) for column in columns]
        return screen[np.ix_(ys, xs)][..., 0].astype(int)


@pytest.fixture
def user(qtbot, window, answers):
    return User(qtbot, window, answers)


@pytest.fixture(scope="session")
def sharp():
    blocks = np.random.default_rng(0).uniform(0.15, 0.85, (6, 8))
    return np.kron(blocks, np.ones((10, 10)))


@pytest.fixture
def photo(tmp_path, sharp):
    """A small 8-bit picture under a Gaussian blur, with noise."""
    noise = np.random.default_rng(1).normal(0, 0.01, sharp.shape)
    file = tmp_path / "photo.png"
    Image.fromarray(np.uint8(np.rint(255 * (gaussian_filter(sharp, SIGMA) + noise)))).save(file)
    return file


@pytest.fixture
def held_run(monkeypatch):
    """Holds the next real run at its first picture, until the window tells it to stop."""
    explore = jobs.explore

    def held(picture, kernel, settings, region, mask, callback):
        monkeypatch.setattr(jobs, "explore", explore)

        def hold(path):
            while not (stop := callback(path)) and path.ready.any():
                threading.Event().wait(0.01)
            return stop

        return explore(picture, kernel, settings, region, mask, hold)

    monkeypatch.setattr(jobs, "explore", held)
