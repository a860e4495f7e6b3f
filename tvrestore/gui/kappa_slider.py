"""The slider over the 25 kappas, with the suggested one marked."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QSlider, QWidget

from tvrestore.arrays import Array
from tvrestore.gui import theme
from tvrestore.gui.controls import ElidedLabel, column, label, plain_tip, row
from tvrestore.imaging.result import DeblurPath

STEPS = 25


class KappaTrack(QSlider):
    """A dot for each kappa, centred in one of 25 equal cells. A click goes straight to it."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setRange(0, STEPS - 1)
        self.setPageStep(4)  # One doubling of kappa.
        self.setValue(STEPS // 2)
        self.setFixedHeight(30)
        self.setAccessibleName("Kappa")
        self.suggested: int | None = None
        self.ready: Sequence[bool] = ()

    def position(self, index: int) -> QPointF:
        return QPointF((index + 0.5) * self.width() / (self.maximum() + 1), 19)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.setValue(int(event.position().x() / self.width() * (self.maximum() + 1)))

    def paintEvent(self, event: QPaintEvent) -> None:
        c = theme.colours()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(c.line), 3, c=Qt.PenCapStyle.RoundCap))
            painter.drawLine(self.position(0), self.position(self.maximum()))
            if not self.isEnabled():
                return
            painter.setPen(Qt.PenStyle.NoPen)
            for index, is_ready in enumerate(self.ready):
                painter.setBrush(QColor(c.muted if is_ready else c.line))
                painter.drawEllipse(self.position(index), 2.2, 2.2)
            if self.suggested is not None:
                x = self.position(self.suggested).x()
                painter.setBrush(QColor(c.mark))
                painter.drawPolygon(
                    QPolygonF([QPointF(x - 5, 1), QPointF(x + 5, 1), QPointF(x, 8)])
                )
            if self.hasFocus():
                painter.setBrush(QColor(c.accent_soft))
                painter.drawEllipse(self.position(self.value()), 11, 11)
            painter.setBrush(QColor(c.accent))
            painter.drawEllipse(self.position(self.value()), 7.5, 7.5)


class KappaSlider(QWidget):
    """The track, with a word for each end and the value between them.

    `picked` tells of the user's choices, and never of `show_kappas` or `show_index`.
    """

    picked = Signal(int)

    def __init__(self, low: str = "More detail", high: str = "Less noise") -> None:
        super().__init__()
        self.track = KappaTrack()
        self.track.setToolTip(
            plain_tip("Slide, or use the arrow keys. The amber mark is the suggested result.")
        )
        self.track.valueChanged.connect(self._moved)
        self.caption = ElidedLabel()
        self.caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
        words = self._words = row(label(low, "muted"), self.caption, label(high, "muted"))
        words.setStretchFactor(self.caption, 1)
        self.setLayout(column(self.track, words, spacing=0))
        self.setFocusProxy(self.track)
        self._captions: list[str] = []
        self.clear()

    def add_beside_caption(self, widget: QWidget) -> None:
        self._words.insertWidget(2, widget)

    def index(self) -> int:
        return self.track.value()

    def show_kappas(
        self,
        kappas: Array,
        suggested: int | None,
        ready: Array | None = None,
        details: Sequence[str] = (),
    ) -> None:
        """Show a grid. `details`, one for each kappa, follow its value in the caption."""
        self._captions = [f"κ = {kappa:.3g}" for kappa in kappas]
        for index, detail in enumerate(details):
            self._captions[index] += f"  ·  {detail}" if detail else ""
        if suggested is not None:
            self._captions[suggested] += "  ·  suggested"
        self.track.suggested = suggested
        self.track.ready = [True] * len(kappas) if ready is None else list(ready)
        self.setEnabled(True)
        self.show_index(self.index())

    def show_path(self, path: DeblurPath, *, is_outdated: bool = False) -> None:
        """Show the grid of a run on a picture or a stack."""
        details = ["" if is_ready else "not ready" for is_ready in path.ready]
        details = ["before the last change"] * len(details) if is_outdated else details
        self.show_kappas(
            path.kappas, path.suggested if path.ready.all() else None, path.ready, details
        )

    def show_index(self, index: int) -> None:
        self.track.blockSignals(True)
        self.track.setMaximum((len(self._captions) or STEPS) - 1)
        self.track.setValue(index)
        self.track.blockSignals(False)
        self.track.update()
        self.caption.setText(self._captions[self.index()] if self._captions else "")

    def clear(self) -> None:
        self._captions = []
        self.caption.clear()
        self.setEnabled(False)

    def _moved(self, index: int) -> None:
        self.show_index(index)
        self.picked.emit(index)
