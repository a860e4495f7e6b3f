"""A small picture of the kernel."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from tvrestore.arrays import Array
from tvrestore.gui import theme
from tvrestore.gui.pictures.qimages import image_over
from tvrestore.workspace.display.sprites import kernel_picture

_SIDE = 76


class KernelView(QWidget):
    """Light on black, with negative values in red."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedSize(_SIDE, _SIDE)
        self.setToolTip("The kernel: what the blur makes of one point of light")
        self.setAccessibleName("Kernel")
        self.values: Array | None = None
        self._image = QImage()

    def show_kernel(self, values: Array | None) -> None:
        if values is not self.values:
            self.values = values
            if values is not None:
                self._image = image_over(kernel_picture(values), is_opaque=True).copy()
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.colours().canvas if self.values is None else "black"))
            painter.drawRoundedRect(self.rect(), 8, 8)
            if self.values is None:
                painter.setPen(theme.colours().faint)
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "?")
                return
            rows, columns = self.values.shape
            scale = min((_SIDE - 10) / max(rows, columns), 12)
            place = QRectF(0, 0, columns * scale, rows * scale)
            place.moveCenter(QRectF(self.rect()).center())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, scale < 2)
            painter.drawImage(place, self._image)
