"""The menu bar: commands that every tab shares, among the entries of the tab in front."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMainWindow, QMenu

from tvrestore.gui import about, preferences, theme
from tvrestore.gui.controls import action
from tvrestore.gui.tab import Command, MenuEntries, Tab

_COMMANDS: dict[Command, tuple[str, str]] = {
    "open": ("&Open…", "Ctrl+O"),
    "export": ("&Export…", "Ctrl+E"),
    "undo": ("&Undo", "Ctrl+Z"),
    "redo": ("&Redo", "Ctrl+Shift+Z; Ctrl+Y"),
    "copy": ("&Copy", "Ctrl+C"),
    "paste": ("&Paste", "Ctrl+V"),
    "run": ("&Run", "Ctrl+R; Ctrl+Return"),
}


class Menus:
    """Fills the menu bar of `window`, and sends each shared command to the tab in front."""

    def __init__(
        self, window: QMainWindow, open_file: Callable[[Path], None], tabs: list[QAction]
    ) -> None:
        self._tab: Tab | None = None
        self._open_file = open_file
        self._tabs = tabs
        self.commands = {
            name: action(window, text, partial(self._send, name), keys)
            for name, (text, keys) in _COMMANDS.items()
        }
        self.cancel = action(window, "&Cancel", self._escape, "Esc")
        self.quit = action(window, "&Quit", window.close, "Ctrl+Q")
        self.quit.setMenuRole(QAction.MenuRole.QuitRole)
        self.quit.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
        self.recent = QMenu("Open &Recent", window)
        self.recent.aboutToShow.connect(self._list_recent)
        self.themes = _theme_menu(window)
        bar = window.menuBar()
        self._menus = {name: bar.addMenu(f"&{name}") for name in ("File", "Edit", "View", "Run")}
        bar.addMenu("&Help").addActions(
            [
                action(window, "&Keyboard Shortcuts", self._show_shortcuts, "F1"),
                action(window, "&About tvrestore", partial(about.show_about, window)),
            ]
        )

    def show_tab(self, tab: Tab) -> None:
        self._tab = tab
        own, c = tab.menus(), self.commands
        editing = [c["undo"], c["redo"], None, c["copy"], c["paste"]]
        files = [c["open"], self.recent, None, c["export"], *own.get("File", ())]
        entries: dict[str, MenuEntries] = {
            "File": [*files, None, self.quit],
            "Edit": [*editing, None, *own.get("Edit", ())],
            "View": [*own.get("View", ()), None, *self._tabs, None, self.themes],
            "Run": [c["run"], self.cancel, None, *own.get("Run", ())],
        }
        for name, menu in self._menus.items():
            for old in menu.actions():
                menu.removeAction(old)
                if old.isSeparator():
                    old.deleteLater()
            for entry in entries[name]:
                if entry is None:
                    menu.addSeparator()
                else:
                    menu.addAction(entry.menuAction() if isinstance(entry, QMenu) else entry)

    def refresh(self, tab: Tab) -> None:
        for name, command in self.commands.items():
            command.setEnabled(tab.can(name))

    def _send(self, name: Command) -> None:
        getattr(self._tab, name)()

    def _escape(self) -> None:
        assert self._tab
        if not self._tab.status.busy:
            self._tab.banner.dismiss()
        self._tab.cancel()

    def _show_shortcuts(self) -> None:
        assert self._tab
        about.show_shortcuts(self._tab, self._menus)

    def _list_recent(self) -> None:
        self.recent.clear()
        for file in preferences.recent_files():
            name = f"{file.name}  —  {file.parent.name}".replace("&", "&&")
            self.recent.addAction(name).triggered.connect(lambda _, f=file: self._open_file(f))
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)


def _theme_menu(window: QMainWindow) -> QMenu:
    def choose(name: str) -> None:
        preferences.remember("theme", name)
        theme.apply(name)

    menu, group = QMenu("&Theme", window), QActionGroup(window)
    for name in theme.THEMES:
        entry = action(menu, f"&{name.title()}", partial(choose, name))
        entry.setCheckable(True)
        entry.setChecked(name == preferences.recall("theme", "system"))
        group.addAction(entry)
    return menu
