from functools import partial
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QEventLoop, Qt, QTimer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from tvrestore.gui import app, dialogs, theme
from tvrestore.gui.main_window import MainWindow
from tvrestore.gui.worker import Worker, wait_for_jobs

PATIENCE_SECONDS = 400  # The first test may have to wait for the compiler.


def pytest_itemcollected(item):
    """Any other warning of Qt fails the test. These come from its off-screen platform."""
    item.add_marker(pytest.mark.qt_log_ignore("This plugin does not support", extend=True))


@pytest.fixture(autouse=True)
def private_preferences(tmp_path_factory, monkeypatch):
    file = tmp_path_factory.mktemp("preferences") / "window.ini"
    monkeypatch.setenv("TVRESTORE_PREFERENCES", str(file))


@pytest.fixture
def answers(monkeypatch):
    """Append what the user answers to each coming dialog. A dialog with no answer fails."""
    queue = []

    def answer(parent, title, *details):
        assert queue, f"unexpected dialog: {title}"
        return queue.pop(0)

    for name in ("ask", "ask_open", "ask_open_many", "ask_save", "ask_folder", "ask_which"):
        monkeypatch.setattr(dialogs, name, answer)
    return queue


@pytest.fixture
def window(qtbot, answers, monkeypatch):
    """The real main window at 1280x720. It must leave no widget and no thread behind."""
    theme.apply("dark")
    before = set(QApplication.allWidgets())
    window = MainWindow()
    window.resize(1280, 720)
    with qtbot.waitActive(window):
        window.show()
    yield window
    unasked = list(answers)
    monkeypatch.setattr(dialogs, "ask", lambda parent, question, choices: choices[-1])
    assert window.close()
    assert wait_for_jobs(PATIENCE_SECONDS)
    app.dispose(window)
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert [widget for widget in QApplication.allWidgets() if widget not in before] == []
    assert unasked == []


class User:
    """Does what a person would do to the Deblur tab, or to another that is set as `tab`."""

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
        running = getattr(self.tab, "jobs", self.tab).running
        workers = partial(self.window.findChildren, Worker)
        self.wait_until(lambda: not running.busy and not any(each.busy for each in workers()))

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
        (getattr(self.tab, "canvas", None) or self.tab.views).setFocus()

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

    def start(self, file, scene="Plain"):
        """Open a picture, say what it shows and that its blur is Gaussian, and press Run."""
        self.open(file)
        self.choose(self.tab.picture.scene.fields["scene"], scene)
        self.choose(self.tab.blur.origin, "Gaussian")
        self.click(self.tab.run_button)

    def restore(self, file, scene="Plain"):
        self.start(file, scene)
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
