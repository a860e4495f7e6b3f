"""The table in numbers, with its filled cells marked."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    QPoint,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QContextMenuEvent, QFont
from PySide6.QtWidgets import QAbstractItemView, QFrame, QHeaderView, QTableView

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.gui import theme
from tvrestore.gui.controls import plain_tip
from tvrestore.gui.tables.kind_menu import kind_menu
from tvrestore.learning.columns.kinds import KINDS
from tvrestore.workspace.tables.fills import WEAK, Fills
from tvrestore.workspace.tables.view import BlockPredictor, TableView

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_TILE = 64  # Cells are worked out this many rows and columns at a time.
_MOST_TILES = 32
_MOST_COPIED = 1_000_000
_TITLE_LETTERS = 28
_MOST_SIZED = 200  # Columns that are made as wide as their own titles.
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
# As plain numbers, because the view asks for every role of every cell, and enums compare slowly.
_TEXT, _TIP, _ALIGNMENT = (
    Role.DisplayRole.value,
    Role.ToolTipRole.value,
    Role.TextAlignmentRole.value,
)
_BACK, _INK, _FONT = Role.BackgroundRole.value, Role.ForegroundRole.value, Role.FontRole.value


class GridModel(QAbstractTableModel):
    """Gives the view the cells that it asks for, from a few cached tiles."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.view: TableView | None = None
        self.shown: Array = np.empty(0, int)  # The table's column in each of the grid's.
        self.predict: BlockPredictor | None = None
        self._tiles: dict[tuple[int, int], tuple[Array, Array]] = {}
        self._italic = QFont()
        self._italic.setItalic(True)

    def show_table(self, view: TableView) -> None:
        self.beginResetModel()
        self.view, self.shown = view, view.shown
        self.show_solution(None)
        self.endResetModel()

    def show_solution(self, predict: BlockPredictor | None, fills: Fills | None = None) -> None:
        self.predict = predict
        self.view = self.view and replace(self.view, fills=fills)
        self._tiles.clear()

    def rowCount(self, parent: Index | None = None) -> int:
        return self.view.table.shape[0] if self.view else 0

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.shown)

    def data(self, index: Index, role: int = _TEXT) -> Any:
        if role == _ALIGNMENT:
            return _RIGHT
        if self.view is None or role not in (_TEXT, _TIP, _BACK, _INK, _FONT):
            return None
        row, column = index.row(), index.column()
        if role == _TIP:
            return plain_tip(self.view.describe(row, int(self.shown[column]), self.predict))
        observed, completed = self._tile(self.view, row // _TILE, column // _TILE)
        place = (row % _TILE, column % _TILE)
        is_gap = math.isnan(observed.item(place))
        if role == _TEXT:
            return self.view.text(completed.item(place), int(self.shown[column]), is_filled=is_gap)
        if not is_gap:
            return None
        c = theme.colours()
        if role == _BACK:
            return QColor(c.canvas if math.isnan(completed.item(place)) else c.accent_soft)
        return QColor(c.accent) if role == _INK else self._italic

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _TEXT) -> Any:
        if self.view is None or role not in (_TEXT, _TIP):
            return None
        view = self.view
        if orientation == Qt.Orientation.Vertical:
            title = view.row_title(section)
            is_weak = view.fills is not None and view.fills.are_weak(np.array(section))
            if role == _TIP:
                return plain_tip(f"{title}: {WEAK}" if is_weak else title)
            return _short(title) + ("  !" if is_weak else "")
        column = int(self.shown[section])
        if role == _TIP:
            return plain_tip(view.column_tip(column))
        known = view.column(column)
        kind = f"\n{KINDS[known.kind][0]} ▾" if known else "\n" * view.table.has_kinds
        return _short(view.column_title(column)) + kind

    def _tile(self, view: TableView, down: int, across: int) -> tuple[Array, Array]:
        if (down, across) not in self._tiles:
            if len(self._tiles) >= _MOST_TILES:
                self._tiles.clear()
            rows = np.arange(down * _TILE, min((down + 1) * _TILE, self.rowCount()))
            columns = np.arange(across * _TILE, min((across + 1) * _TILE, self.columnCount()))
            self._tiles[down, across] = view.cells(rows, self.shown[columns], self.predict)
        return self._tiles[down, across]


def _short(title: str) -> str:
    title = " ".join(title.splitlines())
    return title if len(title) <= _TITLE_LETTERS else title[: _TITLE_LETTERS - 1] + "…"


class Grid(QTableView):
    """A read-only spreadsheet of any size. A column's header shows its kind, and changes it."""

    kind_chosen = Signal(int, str)  # A column of the table, and a kind or an empty text.

    def __init__(self) -> None:
        super().__init__()
        self.cells = GridModel(self)
        self.setModel(self.cells)
        self.setAccessibleName("Table")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumHeight(90)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ContiguousSelection)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setHighlightSections(False)  # That would ask about every cell of a selected row.
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().sectionClicked.connect(self._ask_kind)

    def show_table(self, view: TableView) -> None:
        self.cells.show_table(view)
        header = self.horizontalHeader()
        header.resetDefaultSectionSize()
        first = zip(view.table.observed.data[:200], view.table.observed.indices, strict=False)
        longest = max(len(view.text(value, column, is_filled=False)) for value, column in first)
        advance = self.fontMetrics().horizontalAdvance
        kinds = advance("measurement ▾") + 16 if view.table.has_kinds else 0
        width = max(64, advance("0") * longest + 20, kinds)
        header.setDefaultSectionSize(width)
        for section in range(min(self.cells.columnCount(), _MOST_SIZED)):
            text = view.table.text_column(int(self.cells.shown[section]))
            words = [advance(_short(word)) + 20 for word in text.words[:20]] if text else []
            header.resizeSection(section, max(width, header.sectionSizeHint(section), *words))

    def show_solution(self, predict: BlockPredictor | None, fills: Fills | None = None) -> None:
        self.cells.show_solution(predict, fills)
        for part in (self, self.horizontalHeader(), self.verticalHeader()):
            part.viewport().update()

    def go_to(self, row: int, column: int) -> None:
        """Select a cell, given its column of the table."""
        index = self.cells.index(row, int(np.argmax(self.cells.shown == column)))
        self.setCurrentIndex(index)
        self.scrollTo(index, QAbstractItemView.ScrollHint.PositionAtCenter)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self.currentIndex().isValid():  # The way to a column's kind by keyboard.
            self._ask_kind(self.currentIndex().column())

    def _ask_kind(self, section: int) -> None:
        view, column, header = (
            self.cells.view,
            int(self.cells.shown[section]),
            self.horizontalHeader(),
        )
        if view and view.table.has_kinds:
            text = view.table.text_column(column)
            chosen = partial(self.kind_chosen.emit, column)
            menu = kind_menu(
                self, view.column(column), is_text=bool(text and not text.is_id), chosen=chosen
            )
            menu.popup(
                header.mapToGlobal(QPoint(header.sectionViewportPosition(section), header.height()))
            )

    def selected_text(self) -> str:
        """Return the selected cells, or else all, as text for the clipboard."""
        view, selection = self.cells.view, self.selectionModel().selection()
        if view is None:
            return ""
        rows, columns = range(self.cells.rowCount()), range(self.cells.columnCount())
        if not selection.isEmpty():
            part = selection.first()
            rows, columns = (
                rows[part.top() : part.bottom() + 1],
                columns[part.left() : part.right() + 1],
            )
        if len(rows) * len(columns) > _MOST_COPIED:
            raise InputError("That is too much for the clipboard. Select fewer cells, or export.")
        return view.as_text(np.array(rows), self.cells.shown[columns], self.cells.predict)
