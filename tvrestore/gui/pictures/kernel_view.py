"""A small picture of the kernel."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from tvrestore.arrays import Array
from tvrestore.gui import theme
from tvrestore.gui.pictures.qimages import image_over
from tvrestore.workspace.display.sprites import kernel_picture

_SIDE = 76
_LEAST_PIXELS = 6  # A smaller kernel leaves room around it.


def kernel_image(values: Array, side: int, tallness: float = 1.0) -> QImage:
    """Draw a kernel on a black tile, with negative values in red. Its rows are `tallness` high."""
    image = QImage(side, side, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    height, width = values.shape[0] * tallness, values.shape[1]
    scale = 0.87 * side / max(height, width, _LEAST_PIXELS)
    place, picture = QRectF(0, 0, width * scale, height * scale), kernel_picture(values)
    place.moveCenter(QRectF(image.rect()).center())
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor("black"))
        painter.drawRoundedRect(image.rect(), side / 10, side / 10)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, scale < 2)
        painter.drawImage(place, image_over(picture, is_opaque=True))
    return image


class KernelView(QWidget):
    """Shows a kernel, or a question mark while there is none."""

    def __init__(self, seen: str = "") -> None:
        super().__init__()
        self.setFixedSize(_SIDE, _SIDE)
        self.setToolTip(
            f"The kernel {seen}".strip() + ": what the blur makes of one point of light"
        )
        self.setAccessibleName(f"Kernel {seen}".strip())
        self.values: Array | None = None
        self._image = QImage()

    def show_kernel(self, values: Array | None, tallness: float = 1.0) -> None:
        if values is not self.values:
            self.values = values
            if values is not None:
                self._image = kernel_image(
                    values, round(_SIDE * self.devicePixelRatioF()), tallness
                )
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.values is not None:
                painter.drawImage(self.rect(), self._image)
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.colours().canvas))
            painter.drawRoundedRect(self.rect(), 8, 8)
            painter.setPen(theme.colours().faint)
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "?")
