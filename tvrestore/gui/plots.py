"""Small line plots in the colours of the theme. Items are made once, then only updated."""

import html
import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtWidgets import QLabel, QSizePolicy, QStackedLayout, QWidget

from tvrestore.arrays import Array
from tvrestore.gui import theme
from tvrestore.gui.controls import column, label, plain_tip, row

Span = tuple[float, float]
_ALL = slice(None)

pg.setConfigOptions(imageAxisOrder="row-major", antialias=True)


class _Axis(pg.AxisItem):
    """An axis with a few round numbers, which suits a plot the size of a postcard."""

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        most = max(
            2, int(size / (22 if self.orientation == "left" else 52 if self.logMode else 40))
        )
        if not low < high or not math.isfinite(high - low):
            return []
        if not self.logMode:
            return [(1.0, _round_numbers(low, high, most))]
        if max(-low, high) > 300:  # Not yet the range of logarithms.
            return []
        if high - low < 0.7:
            return [(1.0, [math.log10(v) for v in _round_numbers(10**low, 10**high, most)])]
        decades = range(math.floor(low), math.ceil(high) + 1)
        for digits in ((1, 2, 5), (1, 3), (1,)):
            ticks = [v for d in decades for m in digits if low <= (v := d + math.log10(m)) <= high]
            if len(ticks) <= most:
                break
        return [(1.0, ticks[:: math.ceil(len(ticks) / (most + 1)) or 1])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        numbers = [10**value for value in values] if self.logMode else values
        return [_short(number) for number in numbers]


def _short(number: float) -> str:
    text = f"{number:.5g}"
    if 0 < abs(number) < 1e-3:
        digits, _, exponent = f"{number:.4e}".partition("e")
        text = f"{float(digits):g}e{exponent}"
    return text.replace("e-0", "e-").replace("e+0", "e")


def _round_numbers(low: float, high: float, most: int) -> list[float]:
    unit = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(unit * m for m in (1, 2, 5, 10, 20) if (high - low) / (unit * m) <= most + 0.5)
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _span_for(low: float, high: float, old: Span | None) -> Span:
    """Keep `old` if the values fill half of it. Else leave room on the side where they grew."""
    extent = high - low or 0.01 * abs(high) or 1.0
    if old and old[0] <= low and high <= old[1] and 2 * extent >= old[1] - old[0]:
        return old
    below = 0.3 if old and low < old[0] else 0.07
    above = 0.3 if old and high > old[1] else 0.07
    return low - below * extent, high + above * extent


class Plot(QWidget):
    """Named curves under a title, with a legend, a cursor line and one marked point.

    `clicked` gives the x of a click. All values are in the data's units, also on a log axis.
    """

    clicked = Signal(float)

    def __init__(
        self, title: str, x_name: str, tip: str = "", *, log_x: bool = False, log_y: bool = False
    ) -> None:
        super().__init__()
        self._log_x = log_x
        self._curves: dict[str, pg.PlotDataItem] = {}
        self._styles: dict[str, tuple[int, bool, bool]] = {}
        self._shown: list[str] = []
        self._extents: dict[str, tuple[Array, Array]] = {}
        self._spans: dict[str, Span] = {}
        self.title = label(title, "heading")
        self._legend = QLabel(textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self._axes = {side: _Axis(side, maxTickLength=3) for side in ("left", "bottom")}
        self.view = pg.PlotWidget(axisItems=self._axes, enableMenu=False)
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.view.setMinimumHeight(72)
        self._item = self.view.getPlotItem()
        self._item.setMouseEnabled(False, False)
        self._item.hideButtons()
        self._item.disableAutoRange()
        menu = self._item.ctrlMenu  # Never shown, but without a parent it outlives the window.
        menu.setParent(self, menu.windowFlags())
        self._item.layout.setContentsMargins(0, 7, 4, 0)  # Or the outermost numbers are cut.
        self._item.setLogMode(log_x, log_y)
        self._cursor = pg.InfiniteLine()
        self._item.addItem(self._cursor, ignoreBounds=True)
        self._floor = pg.LinearRegionItem(movable=False, pen=pg.mkPen(None))
        self._floor.setZValue(-1)
        self._item.addItem(self._floor, ignoreBounds=True)
        self._floor_words = ""
        self._mark = self._item.plot(pen=None, symbol="t", symbolSize=10, symbolPen=None)
        self._mark.setZValue(1)
        self.view.scene().sigMouseClicked.connect(self._click)
        self._header = row(self.title, None, label(x_name, "muted"))
        self.placeholder = label("Appears with a run")
        self.placeholder.setObjectName("placeholder")
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages = QStackedLayout()
        layout = column(self._header, self._pages, self._legend, spacing=3)
        layout.setStretchFactor(self._pages, 1)
        self.setLayout(layout)
        self._pages.addWidget(self.placeholder)
        self._pages.addWidget(self.view)
        self.setToolTip(plain_tip(tip))
        self.setAccessibleName(title)
        self.clear()
        self._recolour()

    def replace_title(self, widget: QWidget) -> None:
        self.title.hide()
        self._header.insertWidget(0, widget)

    def set_curve(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        *,
        colour: int = 0,
        dashed: bool = False,
        points: bool = False,
        framed: slice = _ALL,
    ) -> None:
        """Draw or update a curve.

        `colour` indexes the theme's series, and NaN leaves a gap. The axes make room for the
        `framed` part of its values.
        """
        if name not in self._curves:
            self._curves[name] = self._item.plot(connect="finite")
        if self._styles.get(name) != (colour, dashed, points):
            self._styles[name] = (colour, dashed, points)
            self._style(name)
        xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        usable = np.isfinite(ys) & ((ys > 0) | (not self._axes["left"].logMode))
        if usable.any():
            ys, (old_xs, old_ys) = np.where(usable, ys, np.nan), self.curve(name)
            if not (np.array_equal(xs, old_xs) and np.array_equal(ys, old_ys, equal_nan=True)):
                self._curves[name].setData(xs, ys)
        else:
            self._curves[name].setData([], [])
        if usable.any() != (name in self._shown):
            self._shown = [n for n, curve in self._curves.items() if _length(curve)]
            self._relabel()
        self._extents.pop(name, None)
        if (kept := usable[framed]).any():
            self._extents[name] = xs, ys[framed][kept]
            self._frame()

    def curve(self, name: str) -> tuple[Any, Any]:
        """Return the x and y of a curve as they were given, or None twice if it is not drawn."""
        return self._curves[name].getOriginalDataset() if name in self._shown else (None, None)

    def set_cursor(self, x: float | None) -> None:
        """Draw a vertical line at `x`, or none."""
        self._cursor.setVisible(x is not None)
        if x is not None:
            self._cursor.setPos(math.log10(max(x, 1e-300)) if self._log_x else x)

    def set_floor(self, x: float, words: str = "") -> None:
        """Shade the part of a logarithmic axis below `x`, from which nothing is suggested."""
        start = self._spans.get("bottom", (math.inf,))[0]
        has_floor = x > 0 and math.log10(x) > start
        self._floor.setVisible(has_floor)
        if has_floor:
            self._floor.setRegion((start, math.log10(x)))
        if words * has_floor != self._floor_words:
            self._floor_words = words * has_floor
            self._relabel()

    def set_mark(self, point: tuple[float, float] | None) -> None:
        """Mark the suggested point, or none."""
        if point and np.isfinite(point).all():
            self._mark.setData([point[0]], [point[1]])
        else:
            self._mark.setData([], [])

    def clear(self) -> None:
        for name in self._shown:
            self._curves[name].setData([], [])
        self._shown, self._extents, self._spans = [], {}, {}
        self.set_cursor(None)
        self.set_mark(None)
        self.set_floor(0)
        self._relabel()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self._recolour()
        super().changeEvent(event)

    def _frame(self) -> None:
        """Move an axis only when it must, for that costs ten times as much as a new curve."""
        for place, side in enumerate(("bottom", "left")):
            values = np.concatenate([extent[place] for extent in self._extents.values()])
            if self._axes[side].logMode:
                values = np.log10(np.maximum(values, 1e-300))
            span = _span_for(float(values.min()), float(values.max()), self._spans.get(side))
            if span != self._spans.get(side):
                self._spans[side] = span
                (self._item.setXRange, self._item.setYRange)[place](*span, padding=0)

    def _recolour(self) -> None:
        c = theme.colours()
        self.view.setBackground(c.panel)
        font = self.font()
        font.setPointSizeF(max(font.pointSizeF() - 1.5, 7))
        for axis in self._axes.values():
            axis.setPen(c.line)
            axis.setTextPen(c.muted)
            axis.setTickFont(font)
        self._cursor.setPen(pg.mkPen(c.muted))
        self._mark.setSymbolBrush(c.mark)
        self._floor.setBrush(c.hover)
        for name in self._curves:
            self._style(name)
        self._relabel()

    def _colour(self, name: str) -> str:
        series = theme.colours().series
        return series[self._styles[name][0] % len(series)]

    def _style(self, name: str) -> None:
        _, dashed, points = self._styles[name]
        line = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        curve = self._curves[name]
        width = 1.6 * self.devicePixelRatioF()  # pyqtgraph's pens count the screen's own pixels.
        curve.setPen(pg.mkPen(self._colour(name), width=width, style=line))
        curve.setSymbol("o" if points else None)
        curve.setSymbolSize(4)
        curve.setSymbolPen(None)
        curve.setSymbolBrush(self._colour(name))

    def _relabel(self) -> None:
        entries = [
            f'<nobr style="color:{self._colour(name)}">● {html.escape(name)}</nobr>'
            for name in self._shown
        ]
        if entries and self._floor_words:
            muted = theme.colours().muted
            entries.append(f'<nobr style="color:{muted}">■ {self._floor_words}</nobr>')
        self._legend.setText(" &nbsp; ".join(entries))
        self._legend.setVisible(len(entries) > 1)
        self._pages.setCurrentWidget(self.view if entries else self.placeholder)

    def _click(self, event: Any) -> None:
        if self._shown:
            x = self._item.getViewBox().mapSceneToView(event.scenePos()).x()
            self.clicked.emit(10**x if self._log_x else x)


def _length(curve: pg.PlotDataItem) -> int:
    x, _ = curve.getOriginalDataset()
    return 0 if x is None else len(x)
