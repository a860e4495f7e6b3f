"""The main window, which assembles the menus, the tabs and the status line."""

from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QSize
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QTabBar

from tvrestore.gui import preferences
from tvrestore.gui.controls import Fold, action, panel, row
from tvrestore.gui.deblur.tab import DeblurTab
from tvrestore.gui.file_kinds import ARRAY_SUFFIXES, belongs_to_stacks, is_table
from tvrestore.gui.menus import Menus
from tvrestore.gui.status_bar import StatusBar
from tvrestore.gui.tab import Tab, dropped_files
from tvrestore.gui.worker import Worker

if TYPE_CHECKING:
    from tvrestore.gui.stacks.tab import StackTab

DEBLUR, TABLES, STACKS = 0, 1, 2
_TAB_NAMES = ("Deblur", "Complete a table", "Restore a stack")
_FIRST_SIZE = QSize(1440, 880)


class MainWindow(QMainWindow):
    """Holds the tabs. All but the first are built when first shown, to keep the launch short."""

    def __init__(self) -> None:
        super().__init__()
        self.deblur = DeblurTab()
        self.deblur.stack_sample.connect(self._open_stack_sample)
        self._tabs: dict[int, Tab] = {}
        self._pages = QStackedWidget()
        self.setCentralWidget(self._pages)
        self.status = StatusBar(lambda: self.tab.cancel())
        self.setStatusBar(self.status)
        self.tab_bar = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        switches = []
        for index, name in enumerate(_TAB_NAMES):
            self.tab_bar.addTab(name)
            switches.append(action(self, name, partial(self.show_tab, index), f"Alt+{index + 1}"))
        self.tab_bar.currentChanged.connect(self.show_tab)
        self.menus = Menus(self, self.open_file, switches)
        if self.menuBar().isNativeMenuBar():
            bar = self.addToolBar("Tabs")
            bar.setMovable(False)
            bar.addWidget(panel(row(None, self.tab_bar, None), (8, 4)))
        else:
            self._corner = panel(row(self.tab_bar))
            self.menuBar().setCornerWidget(self._corner)
        self.setAcceptDrops(True)
        self._add(DEBLUR, self.deblur)
        self.show_tab(DEBLUR)
        if not self.restoreGeometry(preferences.recall("geometry", QByteArray())):
            self.resize(_FIRST_SIZE.boundedTo(self.screen().availableSize() - QSize(16, 48)))

    @property
    def tab(self) -> Tab:
        """The tab in front."""
        return self._tabs[self.tab_bar.currentIndex()]

    @cached_property
    def stacks(self) -> "StackTab":
        from tvrestore.gui.stacks.tab import StackTab

        tab = StackTab()
        tab.one_plane.connect(self._open_one_plane)
        return tab

    def show_tab(self, index: int) -> Tab:
        if index not in self._tabs:
            self._add(index, self._table_tab() if index == TABLES else self.stacks)
        self.tab_bar.setCurrentIndex(index)
        self._pages.setCurrentWidget(self.tab)
        self.menus.show_tab(self.tab)
        self._refresh()
        return self.tab

    def open_file(self, file: Path) -> None:
        """Open a picture, a stack, a project or a table, in the tab that it belongs to."""
        is_array = file.suffix.lower() in ARRAY_SUFFIXES
        if is_table(file) or (is_array and self.tab_bar.currentIndex() == TABLES):
            self.show_tab(TABLES).open_file(file)
        else:
            self.show_tab(STACKS if belongs_to_stacks(file) else DEBLUR).open_file(file)

    def open_with_kernel(self, file: Path | None, kernel: str) -> None:
        """Open both, and run at once."""
        if file and belongs_to_stacks(file):
            self.show_tab(STACKS)
            self.stacks.files.open_file(file, kernel=kernel)
        else:
            self.deblur.open_with_kernel(file, kernel)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dropped_files(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        for file in dropped_files(event.mimeData())[:1]:
            event.acceptProposedAction()
            if not self.tab.takes_drop(file):
                self.open_file(file)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not all(tab.may_close() for tab in self._tabs.values()):
            event.ignore()
            return
        for worker in self.findChildren(Worker):
            worker.close()
        preferences.remember("geometry", self.saveGeometry())
        for index, tab in self._tabs.items():
            preferences.remember(f"tab{index}/columns", tab.splitter.saveState())
            for fold in tab.findChildren(Fold):
                state = "open" if fold.header.isChecked() else "closed"
                preferences.remember(f"tab{index}/{fold.objectName()}", state)
        event.accept()

    def _table_tab(self) -> Tab:
        from tvrestore.gui.tables.tab import TableTab

        return TableTab()

    def _open_stack_sample(self) -> None:
        self.show_tab(STACKS)
        self.stacks.files.open_sample()

    def _open_one_plane(self, file: Path) -> None:
        self.show_tab(DEBLUR)
        self.deblur.jobs.opening.open_file(file)

    def _add(self, index: int, tab: Tab) -> None:
        self._tabs[index] = tab
        self._pages.addWidget(tab)
        tab.changed.connect(self._refresh)
        tab.handed_over.connect(self.open_file)
        tab.splitter.restoreState(preferences.recall(f"tab{index}/columns", QByteArray()))
        for fold in tab.findChildren(Fold):
            if state := preferences.recall(f"tab{index}/{fold.objectName()}", ""):
                fold.header.setChecked(state == "open")

    def _refresh(self) -> None:
        name = self.tab.document().replace("[*]", "[*][*]")  # Qt's mark for a changed document.
        self.setWindowTitle(f"{name} – tvrestore" if name else "tvrestore")
        self.status.show_status(self.tab.status)
        self.menus.refresh(self.tab)
