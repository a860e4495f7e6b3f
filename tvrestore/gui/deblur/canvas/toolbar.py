"""The bar above the picture, and under it the options of the tool in hand."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QToolButton, QWidget

from tvrestore.gui.controls import ElidedLabel, GlyphButton, button, column, panel, row, rule
from tvrestore.gui.deblur.commands.view import ViewCommands
from tvrestore.gui.fields import Stepper
from tvrestore.workspace.display.probes import readout
from tvrestore.workspace.display.view import BRUSHES
from tvrestore.workspace.display.viewport import Point
from tvrestore.workspace.session.mask import NO_MASK
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_HINTS = {
    "region": "Drag the region to move it, or draw a new one.",
    "brush": "Paint over dust or scratches to have them filled.",
    "only here": "Paint what is to be restored. The rest stays as it is.",
    "not here": "Paint what is to stay as it is.",
    "streak": "Click the trail that a small light has drawn. Its shape is the blur.",
    "profile": "Drag a line across the picture.",
    "stars": "Click stars that are not overexposed. Click one again to take it away.",
    "search region": "Drag a box around clear edges. The blur is measured there.",
}
_IN_THE_BAR = ("move", "region", "brush", "profile")


class Toolbar(QWidget):
    """Views, tools, the pixel readout and the zoom."""

    def __init__(self, session: Session, commands: ViewCommands) -> None:
        super().__init__()
        self._session = session
        self._point: Point | None = None
        self.peek = GlyphButton("eye", "Hold to see the original (or hold O)")
        self.peek.pressed.connect(lambda: session.look(peeking=True))
        self.peek.released.connect(lambda: session.look(peeking=False))
        self.readout = ElidedLabel("muted")
        self.readout.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.zoom = QToolButton()
        self.zoom.setToolTip(commands.actual.toolTip())
        self.zoom.setFixedWidth(self.fontMetrics().horizontalAdvance("6400%") + 12)
        self.zoom.clicked.connect(commands.actual.trigger)
        bar = row(
            *(GlyphButton(mode, command) for mode, command in commands.modes.items()),
            _gap(),
            self.peek,
            GlyphButton("pin", commands.pin),
            _gap(),
            *(
                GlyphButton(tool, command)
                for tool, command in commands.tools.items()
                if tool in _IN_THE_BAR
            ),
            self.readout,
            GlyphButton("minus", commands.zoom_out),
            self.zoom,
            GlyphButton("plus", commands.zoom_in),
            GlyphButton("fit", commands.fit),
            spacing=1,
        )
        bar.setStretchFactor(self.readout, 1)

        self.hint = ElidedLabel("muted")
        self.brush = Stepper(
            (1, 5000),
            "The width of the brush",
            self._set_width,
            unit="px",
        )
        self.brush.setAccessibleName("Brush width")
        self.erase = button(
            "Erase", "Take paint away", lambda: session.look(erasing=self.erase.isChecked())
        )
        self.erase.setCheckable(True)
        self.clear = button("Clear", "Take all the paint away", self._clear_mask)
        self.whole = button(
            "Reset",
            "Go back to the first region, or to the whole of a small picture",
            self._reset_region,
        )
        done = button("Done", "Put this tool away (Esc)", lambda: session.look(tool="move"))
        options = row(self.hint, self.brush, self.erase, self.clear, self.whole, done)
        options.setStretchFactor(self.hint, 1)
        self._options = panel(column(panel(options, (12, 5)), rule(), spacing=0))
        self.setLayout(column(panel(bar, (8, 4)), rule(), self._options, spacing=0))
        session.watch(Topic.VIEW | Topic.CHOICES, self._show_tool)
        session.watch(Topic.VIEWPORT, self._show_zoom)
        session.watch(Topic.RESULT | Topic.SPRITES, lambda: self.show_pixel(self._point))

    def show_pixel(self, point: Point | None) -> None:
        self._point = point
        self.readout.setText(readout(self._session, point) if point else "")

    def _set_width(self, width: float) -> None:
        name = "brush" if self._session.view.tool == "brush" else "wide_brush"
        self._session.look(**{name: round(width)})

    def _clear_mask(self) -> None:
        choices, is_mask = self._session.choices, self._session.view.tool == "brush"
        self._session.change(
            replace(choices, mask=NO_MASK) if is_mask else replace(choices, spared=NO_MASK)
        )

    def _reset_region(self) -> None:
        if source := self._session.source:
            self._session.change(replace(self._session.choices, region=source.first_region))

    def _show_zoom(self) -> None:
        self.zoom.setText(f"{self._session.viewport.zoom:.0%}")

    def _show_tool(self) -> None:
        view = self._session.view
        self._options.setVisible(view.tool in _HINTS)
        self.hint.setText(_HINTS.get(view.tool, ""))
        for control in (self.brush, self.erase, self.clear):
            control.setVisible(view.tool in BRUSHES)
        self.whole.setVisible(view.tool == "region")
        self.brush.show_value(view.brush_width)
        self.erase.setChecked(view.erasing)
        choices = self._session.choices
        self.clear.setEnabled(
            not (choices.mask if view.tool == "brush" else choices.spared).is_blank
        )


def _gap() -> QFrame:
    line = rule()
    line.setFixedSize(1, 16)
    return panel(row(line), (6, 0))
