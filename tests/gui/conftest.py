import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from tvrestore.gui import app, dialogs, theme
from tvrestore.gui.main_window import MainWindow
from tvrestore.gui.worker import wait_for_jobs

PATIENCE_SECONDS = 180  # The first test may have to wait for the compiler.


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
