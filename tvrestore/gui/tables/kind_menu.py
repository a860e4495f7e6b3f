"""The menu that a click on a column's header opens, to change its kind."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QWidget

from tvrestore.gui.controls import plain_tip
from tvrestore.learning.columns.kinds import KINDS, TEXT_KINDS, Column


def kind_menu(
    parent: QWidget, column: Column | None, *, is_text: bool, chosen: Callable[[str], None]
) -> QMenu:
    """Return a menu that gives `chosen` a kind, or an empty text to have it recognised again."""
    menu = QMenu(parent, toolTipsVisible=True)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    for kind in TEXT_KINDS if is_text else KINDS:
        name, meaning = KINDS[kind]
        entry = menu.addAction(name.capitalize())
        entry.setCheckable(True)
        entry.setChecked(column is not None and kind == column.kind)
        entry.setToolTip(plain_tip(meaning))
        entry.triggered.connect(partial(lambda kind, _=False: chosen(kind), kind))
    menu.addSeparator()
    menu.addAction("Automatic").triggered.connect(lambda: chosen(""))
    return menu
