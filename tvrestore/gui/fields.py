"""Fields for numbers. They tell of the user's changes only, and ignore the scroll wheel."""

import math
from collections.abc import Callable

from PySide6.QtCore import QLocale, QSignalBlocker, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QLineEdit, QSlider

from tvrestore.errors import InputError
from tvrestore.gui.controls import plain_tip


class NumberField(QLineEdit):
    """A number of any size, such as 1e-4. If it has a `blank` text, it may be left empty."""

    def __init__(
        self,
        tip: str,
        entered: Callable[[float | None], object],
        failed: Callable[[str], None],
        blank: str = "",
    ) -> None:
        super().__init__(placeholderText=blank)
        self.setToolTip(plain_tip(tip))
        self._entered, self._failed = entered, failed
        self._shown = ""
        self.editingFinished.connect(self._finish)

    def show_value(self, value: float | None, digits: int = 5) -> None:
        self.show_text("" if value is None else f"{value:z.{digits}g}")

    def mark_needed(self, is_needed: bool) -> None:
        if is_needed != bool(self.property("needed")):
            self.setProperty("needed", is_needed)
            self.style().polish(self)

    def show_text(self, text: str) -> None:
        if text != self._shown:  # What the user is typing outlives changes elsewhere.
            self._shown = text
            self.setText(text)
            self.setCursorPosition(0)

    def _finish(self) -> None:
        text = self.text().strip()
        self.setText(self._shown)
        if text == self._shown or not (text or self.placeholderText()):
            return
        try:
            self._entered(_number(text) if text else None)
        except InputError as error:
            self._failed(str(error))


def _number(text: str) -> float:
    try:
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{text!r} is not a number. Type one such as 0.002 or 2e-3.")
    return value


class Stepper(QDoubleSpinBox):
    """A number within limits, with arrows."""

    def __init__(
        self,
        limits: tuple[float, float],
        tip: str,
        changed: Callable[[float], object],
        *,
        decimals: int = 0,
        unit: str = "",
    ) -> None:
        super().__init__(decimals=decimals)
        self.setKeyboardTracking(False)
        locale = QLocale.c()
        locale.setNumberOptions(QLocale.NumberOption.OmitGroupSeparator)
        self.setLocale(locale)
        self.setRange(*limits)
        self.setSingleStep(0.1 if decimals else 1)
        self.setSuffix(f" {unit}" if unit else "")
        self.setToolTip(plain_tip(tip))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.valueChanged.connect(changed)

    def show_value(self, value: float) -> None:
        with QSignalBlocker(self):
            self.setValue(value)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Slider(QSlider):
    """A horizontal slider."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
