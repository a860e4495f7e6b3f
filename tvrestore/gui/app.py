"""Starting the application, and ending it promptly."""

import gc
import os
import signal
import sys
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QEvent, QMessageLogContext, QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from tvrestore.gui import glyphs, preferences, theme
from tvrestore.gui.main_window import MainWindow
from tvrestore.gui.worker import explain, wait_for_jobs
from tvrestore.io.atomic import discard_drafts

_USE_THE_COMMAND = "Use the command line: tvrestore deblur IN --kernel auto -o OUT (see --help)."
_GRACE_SECONDS = 0.6  # A job sees a cancel well within this, unless it is being compiled.
# A repaint calls into Python hundreds of times, and a job may hold the GIL this long at each.
_SWITCH_SECONDS = 0.0002


def run(
    image: str | os.PathLike[str] | None = None, kernel: str | None = None, sample: bool = False
) -> int:
    """Show the window until it is closed, and return the exit status.

    `image` is a picture, a project or a table. With a `kernel`, the run starts at once.
    """
    app = application()
    window = launch(image, kernel, sample)

    def show_fault(_: type, error: BaseException, __: TracebackType | None) -> None:
        window.tab.show_error(explain(error))

    sys.excepthook = show_fault
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would never raise KeyboardInterrupt.
    status = app.exec()
    sys.excepthook = sys.__excepthook__
    if not wait_for_jobs(_GRACE_SECONDS):
        # The compiler and the codecs cannot be interrupted. Files are written whole or not at all.
        discard_drafts()
        os._exit(status)
    dispose(window)
    return status


def application() -> QApplication:
    """Return the application, themed. Where Qt would abort for want of a display, say so."""
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        app = _connect_to_display()
    app.setApplicationName("tvrestore")
    app.setWindowIcon(glyphs.application_icon())
    theme.apply(preferences.recall("theme", "system"))
    app.styleHints().colorSchemeChanged.connect(
        lambda: theme.apply(preferences.recall("theme", "system"))
    )
    return app


def launch(
    image: str | os.PathLike[str] | None = None, kernel: str | None = None, sample: bool = False
) -> MainWindow:
    """Show the window, then open what was asked for and compile the engine in the background."""
    window = MainWindow()
    window.show()
    QApplication.processEvents()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()  # A full collection holds the GIL for as long as it takes to visit every module.
    if sample:
        window.deblur.jobs.opening.open_setup()
    elif kernel is not None:
        window.open_with_kernel(None if image is None else Path(image), kernel)
    elif image is not None:
        window.open_file(Path(image))
    window.deblur.warm_up()
    return window


def dispose(window: MainWindow) -> None:
    """Destroy a closed window now: pyqtgraph crashes if it is still there when Python exits."""
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def _connect_to_display() -> QApplication:
    complaints: list[str] = []

    def listen(kind: QtMsgType, _: QMessageLogContext, message: str) -> None:
        complaints.append(" ".join(message.split()).rstrip("."))
        if kind == QtMsgType.QtFatalMsg:  # Qt aborts on return, so no exception could get out.
            print(
                f"tvrestore: there is no usable display ({complaints[0]}). {_USE_THE_COMMAND}",
                file=sys.stderr,
                flush=True,
            )
            os._exit(2)

    earlier = qInstallMessageHandler(listen)
    app = QApplication(["tvrestore"])
    qInstallMessageHandler(earlier)
    return app
