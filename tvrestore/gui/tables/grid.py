"""The table in numbers, with its filled cells marked."""

import math
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QFont
from PySide6.QtWidgets import QAbstractItemView, QFrame, QHeaderView, QTableView

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.gui import theme
from tvrestore.gui.controls import plain_tip
from tvrestore.workspace.tables.view import BlockPredictor, TableView

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_TILE = 64  # Cells are worked out this many rows and columns at a time.
_MOST_TILES = 32
_MOST_COPIED = 1_000_000
_TITLE_LETTERS = 28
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
        self.predict: BlockPredictor | None = None
        self._tiles: dict[tuple[int, int], tuple[Array, Array]] = {}
        self._italic = QFont()
        self._italic.setItalic(True)

    def show_table(self, view: TableView) -> None:
        self.beginResetModel()
        self.view = view
        self.show_solution(None)
        self.endResetModel()

    def show_solution(self, predict: BlockPredictor | None) -> None:
        self.predict = predict
        self._tiles.clear()

    def rowCount(self, parent: Index | None = None) -> int:
        return self.view.table.shape[0] if self.view else 0

    def columnCount(self, parent: Index | None = None) -> int:
        return self.view.table.shape[1] if self.view else 0

    def data(self, index: Index, role: int = _TEXT) -> Any:
        if role == _ALIGNMENT:
            return _RIGHT
        if self.view is None or role not in (_TEXT, _TIP, _BACK, _INK, _FONT):
            return None
        row, column = index.row(), index.column()
        if role == _TIP:
            return plain_tip(self.view.describe(row, column, self.predict))
        observed, completed = self._tile(self.view, row // _TILE, column // _TILE)
        place = (row % _TILE, column % _TILE)
        is_gap = math.isnan(observed.item(place))
        if role == _TEXT:
            return self.view.text(completed.item(place), column, is_filled=is_gap)
        if not is_gap:
            return None
        c = theme.colours()
        if role == _BACK:
            return QColor(c.accent_soft if self.predict else c.canvas)
        return QColor(c.accent) if role == _INK else self._italic

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _TEXT) -> Any:
        if self.view is None or role not in (_TEXT, _TIP):
            return None
        is_row = orientation == Qt.Orientation.Vertical
        title = self.view.row_title(section) if is_row else self.view.column_title(section)
        if role == _TIP:
            return plain_tip(title)
        title = " ".join(title.splitlines())
        return title if len(title) <= _TITLE_LETTERS else title[: _TITLE_LETTERS - 1] + "…"

    def _tile(self, view: TableView, down: int, across: int) -> tuple[Array, Array]:
        if (down, across) not in self._tiles:
            if len(self._tiles) >= _MOST_TILES:
                self._tiles.clear()
            rows = np.arange(down * _TILE, min((down + 1) * _TILE, self.rowCount()))
            columns = np.arange(across * _TILE, min((across + 1) * _TILE, self.columnCount()))
            self._tiles[down, across] = view.cells(rows, columns, self.predict)
        return self._tiles[down, across]


class Grid(QTableView):
    """A read-only spreadsheet of any size."""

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

    def show_table(self, view: TableView) -> None:
        self.cells.show_table(view)
        header = self.horizontalHeader()
        header.resetDefaultSectionSize()
        widths = [header.sectionSizeHint(n) for n in range(min(view.table.shape[1], 50))]
        first = zip(view.table.observed.data[:200], view.table.observed.indices, strict=False)
        longest = max(len(view.text(value, column, is_filled=False)) for value, column in first)
        header.setDefaultSectionSize(
            max(64, self.fontMetrics().horizontalAdvance("0") * longest + 20, *widths)
        )

    def show_solution(self, predict: BlockPredictor | None) -> None:
        self.cells.show_solution(predict)
        self.viewport().update()

    def go_to(self, row: int, column: int) -> None:
        index = self.cells.index(row, column)
        self.setCurrentIndex(index)
        self.scrollTo(index, QAbstractItemView.ScrollHint.PositionAtCenter)

    def selected_text(self) -> str:
        """Return the selected cells, or else all, as text for the clipboard."""
        view, selection = self.cells.view, self.selectionModel().selection()
        if view is None:
            return ""
        rows, columns = (range(size) for size in view.table.shape)
        if not selection.isEmpty():
            part = selection.first()
            rows, columns = (
                rows[part.top() : part.bottom() + 1],
                columns[part.left() : part.right() + 1],
            )
        if len(rows) * len(columns) > _MOST_COPIED:
            raise InputError("That is too much for the clipboard. Select fewer cells, or export.")
        return view.as_text(np.array(rows), np.array(columns), self.cells.predict)
