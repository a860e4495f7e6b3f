"""The black, the white and the curve of the chosen channel."""

from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QWidget

from tvrestore.gui.controls import Choice, Fold, button, column, plain_tip, row
from tvrestore.gui.pictures.histogram import CURVES, HistogramView
from tvrestore.workspace.session.stacks.state import StackSession
from tvrestore.workspace.session.topics import Topic


class DisplayPanel(QWidget):
    """It changes the screen only, never the counts."""

    def __init__(self, session: StackSession) -> None:
        super().__init__()
        self._session = session
        self.histogram = HistogramView(session.set_levels)
        self.curve = Choice(
            CURVES,
            "Gamma and asinh lift faint things, on the screen only",
            lambda curve: session.set_levels(replace(self.histogram.levels, curve=curve)),
        )
        self.curve.setAccessibleName("Curve")
        automatic = button("Auto", "Set the levels from this channel's values", self._reset)
        self.same_white = QCheckBox("Same white on both sides")
        self.same_white.setToolTip(
            plain_tip("Restored peaks are higher, so After has a higher white unless you tick this")
        )
        self.same_white.clicked.connect(lambda on: session.look(same_white=on))
        controls = row(self.curve, automatic)
        controls.setStretchFactor(self.curve, 1)
        content = column(self.histogram, controls, self.same_white, spacing=5)
        self.setLayout(column(Fold("Display", content, is_open=True)))
        session.watch(Topic.VIEW, self._refresh)

    def _reset(self) -> None:
        if histogram := self.histogram.histogram:
            self._session.set_levels(histogram.automatic)

    def _refresh(self) -> None:
        source, view = self._session.source, self._session.view
        self.setEnabled(source is not None)
        if source:
            self.histogram.histogram = source.histograms[view.channel]
            self.histogram.levels = view.levels[view.channel]
            self.histogram.update()
            self.curve.show_value(self.histogram.levels.curve)
            self.same_white.setChecked(view.same_white)
