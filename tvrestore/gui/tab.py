"""What a tab gives the main window, and the three-column frame that the tabs share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from PySide6.QtCore import QEvent, QMimeData, Qt, Signal
from PySide6.QtGui import QAction, QKeyEvent
from PySide6.QtWidgets import QLayout, QMenu, QScrollArea, QSplitter, QWidget

from tvrestore.errors import Advice
from tvrestore.gui.banner import Banner, Offers
from tvrestore.gui.controls import column, panel, rule
from tvrestore.gui.worker import Worker

Command = Literal["open", "export", "run", "undo", "redo", "copy", "paste"]
MenuEntries = Sequence[QAction | QMenu | None]  # None is a separator.

_PEEK_KEYS = (Qt.Key.Key_O, Qt.Key.Key_Space, Qt.Key.Key_Backslash)
_SIDEBAR_WIDTH = 264
_INSPECTOR_WIDTH = 250


@dataclass(frozen=True)
class Status:
    """The status line. While `busy` it has Cancel and a bar, endless if `fraction` is None."""

    text: str = ""
    busy: bool = False
    fraction: float | None = None


class Tab(QWidget):
    """A page of the main window, which sends it the commands of the shared menus.

    A subclass calls `arrange`, and overrides `can` and the commands that it has. It emits `changed`
    when the answer of `can` or `document` may be different; the `show_` methods do so too.
    """

    changed = Signal()
    handed_over = Signal(Path)  # A file that belongs to another tab.
    gestures: Mapping[str, str] = {}  # Keys that are in no menu, for the Help page.

    def __init__(self) -> None:
        super().__init__()
        self.status = Status()
        self.banner = Banner()
        self.splitter = QSplitter()

    def arrange(
        self,
        sidebar: QLayout,
        footer: QLayout,
        stage: QWidget,
        inspector: QLayout,
        exports: QLayout,
    ) -> None:
        """Lay out settings above `footer`, then the work, then plots above `exports`."""
        left = _side(sidebar, footer)
        left.setMinimumWidth(_SIDEBAR_WIDTH - 24)
        middle = column(self.banner, stage, spacing=0)
        middle.setStretchFactor(stage, 1)
        right = _side(inspector, exports)
        right.setMinimumWidth(_INSPECTOR_WIDTH - 40)
        for part in (left, panel(middle), right):
            self.splitter.addWidget(part)
        self.splitter.setHandleWidth(1)
        self.splitter.setChildrenCollapsible(False)
        self.splitter.setStretchFactor(1, 1)
        self.splitter.setSizes([_SIDEBAR_WIDTH, 1, _INSPECTOR_WIDTH])
        self.setLayout(column(self.splitter))

    def new_worker(self) -> Worker:
        """Return a worker whose errors this tab shows, and which stops when the window closes."""
        return Worker(self, self.show_error)

    def show_status(self, text: str) -> None:
        self.status = Status(text)
        self.changed.emit()

    def show_progress(self, text: str, fraction: float | None = None) -> None:
        self.status = Status(text, True, fraction)
        self.changed.emit()

    def show_error(self, message: str) -> None:
        self.banner.say(message, error=True)
        self.show_status("")

    def show_notices(self, notices: Iterable[str], offers: Offers | None = None) -> None:
        """Show `notices` in place of any earlier message. With none, the banner goes.

        Advice leaves out the command's flag, for which the window has a control.
        """
        words = (each.lead if isinstance(each, Advice) else each for each in notices)
        if text := "\n".join(dict.fromkeys(words)):
            self.banner.say(text, error=False, offers=offers)
        else:
            self.banner.dismiss()

    def document(self) -> str:
        """Return the name of what is open, for the title of the window."""
        return ""

    def menus(self) -> Mapping[str, MenuEntries]:
        """Return this tab's own entries for the menus "File", "Edit", "View" and "Run"."""
        return {}

    def can(self, command: Command) -> bool:
        return command == "open"

    def open(self) -> None:
        """Ask for a file, and open it."""

    def open_file(self, file: Path) -> None:
        """Open a file that was dropped, named on the command line or picked from the recent."""

    def takes_drop(self, file: Path) -> bool:
        """Use a dropped file in a way of this tab's own, and return whether it was used."""
        return False

    def export(self) -> None:
        """Ask where to write the result that is shown, and write it."""

    def run(self) -> None:
        """Start the work."""

    def cancel(self) -> None:
        """Stop whatever made the status busy."""

    def undo(self) -> None:
        """Take back the last change."""

    def redo(self) -> None:
        """Make the change that was last taken back."""

    def copy(self) -> None:
        """Put what is shown on the clipboard."""

    def paste(self) -> None:
        """Open what is on the clipboard."""

    def may_close(self) -> bool:
        """Ask about unsaved work if there is any, and return whether to go on."""
        return True

    def peek(self, is_held: bool) -> None:
        """Show the original for as long as its key is held."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self._peek_by_key(event, is_held=True)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        self._peek_by_key(event, is_held=False)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.WindowDeactivate:
            self.peek(False)  # The key will be let go in another window.
        return super().event(event)

    def _peek_by_key(self, event: QKeyEvent, *, is_held: bool) -> None:
        if event.key() not in _PEEK_KEYS:
            event.ignore()
        elif not event.isAutoRepeat():
            self.peek(is_held)


def dropped_files(data: QMimeData | None) -> list[Path]:
    """Return the local files that were dropped or copied."""
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()] if data else []


def _side(content: QLayout, footer: QLayout) -> QWidget:
    area = QScrollArea(widgetResizable=True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(panel(content, (14, 12)))
    return panel(column(area, rule(), panel(footer, (14, 10)), spacing=0))
