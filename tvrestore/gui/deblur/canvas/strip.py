"""Thumbnails of one detail across the kappas."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from tvrestore.arrays import shape_of
from tvrestore.gui import theme
from tvrestore.gui.controls import plain_tip
from tvrestore.gui.kappa_slider import STEPS
from tvrestore.gui.pictures.qimages import image_over
from tvrestore.workspace.display.gallery import Gallery
from tvrestore.workspace.display.viewport import around, relative
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_HEIGHT = 56
_LEAST_WIDTH = 52
_DIMMED = 0.4  # The opacity of what an earlier run left.


class Strip(QWidget):
    """Shows every kappa if there is room, and else every second, third or fourth."""

    def __init__(self, session: Session, gallery: Gallery) -> None:
        super().__init__()
        self._session, self._gallery = session, gallery
        self.setFixedHeight(_HEIGHT)
        self.setToolTip(plain_tip("One detail at each kappa. Zoom in and pan to choose another."))
        session.watch(Topic.RESULT | Topic.INDEX | Topic.SPRITES | Topic.VIEWPORT, self.update)

    def cells(self) -> dict[int, QRectF]:
        """Return the place of each index shown. The one on show replaces its nearest neighbour."""
        fitting = (n for n in (1, 2, 3, 4) if self.width() / ((STEPS - 1) // n + 1) >= _LEAST_WIDTH)
        stride = next(fitting, 6)
        indices = list(range(0, STEPS, stride))
        on_show = self._session.index
        indices[round(on_show / stride)] = on_show
        width = self.width() / len(indices)
        return {
            index: QRectF(round(place * width) + 2, 2, int(width) - 3, _HEIGHT - 4)
            for place, index in enumerate(indices)
        }

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for index, cell in self.cells().items():
            if cell.contains(event.position()):
                self._session.pick(index)

    def paintEvent(self, event: QPaintEvent) -> None:
        session, c = self._session, theme.colours()
        has_path = session.on_screen is not None and session.on_screen.path is not None
        point, on_show = session.detail, session.index
        with QPainter(self) as painter:
            for index, cell in self.cells().items():
                painter.fillRect(cell, c.canvas)
                fresh = self._gallery.sprite(("result", index))
                if has_path and (sprite := fresh or self._gallery.faded(("result", index))):
                    painter.setOpacity(1 if fresh and session.shown else _DIMMED)
                    wanted = round(cell.height()), round(cell.width())
                    detail = around(point, wanted, sprite.region)
                    rows, columns = relative(detail, sprite.region)
                    part = QRectF(columns.start, rows.start, *shape_of(detail)[::-1])
                    place = QRectF(
                        cell.topLeft(),
                        part.size().scaled(cell.size(), Qt.AspectRatioMode.KeepAspectRatio),
                    )
                    painter.drawImage(
                        place, image_over(sprite.layers[0], is_opaque=sprite.is_opaque), part
                    )
                    painter.setOpacity(1)
                if has_path and index == on_show:
                    painter.setPen(QPen(QColor(c.accent), 2, j=Qt.PenJoinStyle.MiterJoin))
                    painter.drawRect(cell.adjusted(-1, -1, 1, 1))
