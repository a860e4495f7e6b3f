"""The histogram, the black and white levels, and the curve of the display."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import Choice, Fold, button, column, row
from tvrestore.gui.fields import NumberField
from tvrestore.gui.pictures.histogram import CURVES, HistogramView
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic


class LevelsPanel(QWidget):
    """One pair of levels serves the picture and all its results."""

    def __init__(self, session: Session, failed: Callable[[str], None]) -> None:
        super().__init__()
        self._session = session
        self.histogram = HistogramView(lambda levels: session.look(levels=levels))
        self.low = NumberField("The value shown as black", lambda v: self._type("low", v), failed)
        self.high = NumberField("The value shown as white", lambda v: self._type("high", v), failed)
        self.curve = Choice(
            CURVES,
            "Gamma and asinh lift faint things, such as stars, on the screen only",
            lambda curve: session.look(levels=replace(session.view.levels, curve=curve)),
        )
        self.automatic = button("Auto", "Set the levels from the picture's values", self._stretch)
        self.automatic.setCheckable(True)
        for field, name in ((self.low, "Black"), (self.high, "White"), (self.curve, "Curve")):
            field.setAccessibleName(name)
        controls = row(self.curve, self.automatic)
        controls.setStretchFactor(self.curve, 1)
        content = column(self.histogram, row(self.low, self.high), controls, spacing=5)
        self.fold = Fold("Display", content)
        self.setLayout(column(self.fold))
        session.watch(Topic.SOURCE, self._offer)
        session.watch(Topic.SOURCE | Topic.VIEW, self._refresh)

    def _offer(self) -> None:
        """Open for measured data, whose look depends on the levels."""
        if self._session.source and not self._session.source.picture.display_referred:
            self.fold.header.setChecked(True)

    def _type(self, name: str, value: float | None) -> None:
        source, levels = self._session.source, self._session.view.levels
        if source and value is not None:
            changes: dict[str, Any] = {name: source.from_stored(value)}
            self._session.look(levels=replace(levels, **changes))

    def _stretch(self) -> None:
        if source := self._session.source:
            is_on = self.automatic.isChecked()
            self._session.look(levels=source.histogram.automatic if is_on else source.first_levels)

    def _refresh(self) -> None:
        source, levels, view = self._session.source, self._session.view.levels, self.histogram
        for control in (self.low, self.high, self.curve, self.automatic):
            control.setEnabled(source is not None)
        self.automatic.setChecked(source is not None and levels == source.histogram.automatic)
        if source is None or (view.histogram, view.levels) == (source.histogram, levels):
            return
        view.histogram, view.levels = source.histogram, levels
        view.update()
        low, high = source.as_stored(levels.low), source.as_stored(levels.high)
        digits = 5 + max(0, round(math.log10(max(abs(low), abs(high)) / (high - low))))
        self.low.show_value(low, digits)
        self.high.show_value(high, digits)
        self.curve.show_value(levels.curve)
