"""The main window, which assembles the menus, the tabs and the status line."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QSize
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QTabBar

from tvrestore.gui import preferences
from tvrestore.gui.controls import Fold, action, panel, row
from tvrestore.gui.deblur.tab import DeblurTab
from tvrestore.gui.file_kinds import ARRAY_SUFFIXES, is_table
from tvrestore.gui.menus import Menus
from tvrestore.gui.status_bar import StatusBar
from tvrestore.gui.tab import Tab, dropped_files
from tvrestore.gui.worker import Worker

DEBLUR, TABLES = 0, 1
_TAB_NAMES = ("Deblur", "Complete a table")
_FIRST_SIZE = QSize(1440, 880)


class MainWindow(QMainWindow):
    """Holds the tabs. The table tab is built when first shown, to keep the launch short."""

    def __init__(self) -> None:
        super().__init__()
        self.deblur = DeblurTab()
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

    def show_tab(self, index: int) -> Tab:
        if index not in self._tabs:
            from tvrestore.gui.tables.tab import TableTab

            self._add(index, TableTab())
        self.tab_bar.setCurrentIndex(index)
        self._pages.setCurrentWidget(self.tab)
        self.menus.show_tab(self.tab)
        self._refresh()
        return self.tab

    def open_file(self, file: Path) -> None:
        """Open a picture, a project or a table, in the tab that it belongs to."""
        index = self.tab_bar.currentIndex()
        if file.suffix.lower() not in ARRAY_SUFFIXES:
            index = TABLES if is_table(file) else DEBLUR
        self.show_tab(index).open_file(file)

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
