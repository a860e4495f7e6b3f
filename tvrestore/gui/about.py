"""The two pages of the Help menu."""

import html
from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QDialog, QMenu, QMessageBox, QTextBrowser, QWidget

from tvrestore import __version__
from tvrestore.gui.controls import column
from tvrestore.gui.tab import Tab


def show_about(parent: QWidget) -> None:
    QMessageBox.about(
        parent,
        "About tvrestore",
        f"<h3>tvrestore {__version__}</h3>"
        "<p>Takes the blur out of a picture and fills the gaps of a table.</p>"
        "<p>After Z. Harchaoui, A. Juditsky and A. Nemirovski, <i>Conditional gradient algorithms "
        "for norm-regularized smooth convex optimization</i>, Mathematical Programming, 2015.</p>"
        "<p>MIT licence. The window uses Qt through PySide6, under the LGPL.</p>",
    )


def show_shortcuts(tab: Tab, menus: Mapping[str, QMenu]) -> None:
    """List the keys of the menus as they are now, so that the list is never out of date."""
    native = QKeySequence.SequenceFormat.NativeText
    groups = {
        name: {e.shortcut().toString(native): e.iconText() for e in menu.actions() if e.shortcuts()}
        for name, menu in menus.items()
    }
    page = QTextBrowser()
    page.document().setDocumentMargin(14)
    page.setHtml(
        "".join(
            f"<h4>{name}</h4><table>{''.join(map(_row, keys.items()))}</table>"
            for name, keys in {"Without a menu": tab.gestures, **groups}.items()
            if keys
        )
    )
    dialog = QDialog(tab)
    dialog.setWindowTitle("tvrestore: keyboard shortcuts")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setLayout(column(page))
    dialog.resize(560, 600)
    dialog.show()


def _row(entry: tuple[str, str]) -> str:
    keys, meaning = map(html.escape, entry)
    return f"<tr><td width=170>{keys}</td><td>{meaning}</td></tr>"
