"""Controls that follow from the declarations of options, so that a new one needs no code here."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QWidget

from tvrestore.gui.controls import Choice, form, plain_tip, row
from tvrestore.gui.fields import NumberField, Slider
from tvrestore.options import Number, OneOf, Option, Switch

_TICKS = 100
_MOST_SLID = 100  # A limit beyond this only guards against nonsense, and is no end for a slider.


class SlidingNumber(QWidget):
    """A number between limits, to drag or to type. Left empty it may be automatic."""

    def __init__(
        self, option: Option, field: NumberField, moved: Callable[[float], object]
    ) -> None:
        super().__init__()
        assert isinstance(option.kind, Number)
        self._least, self._most = option.kind.least, option.kind.most
        self.field, self.slider = field, Slider()
        self.field.setFixedWidth(52)
        self.field.setPlaceholderText(option.blank and "Auto")
        self.slider.setRange(0, _TICKS)
        self.slider.valueChanged.connect(lambda ticks: moved(float(f"{self._value(ticks):.3g}")))
        for widget in (self, self.slider, self.field):
            widget.setToolTip(plain_tip(option.help))
            widget.setAccessibleName(option.label)
        self.setLayout(row(self.slider, self.field))

    def show_value(self, value: float | None, automatic: float | None = None) -> None:
        self.field.show_value(value, 3)
        if self.field.placeholderText():
            self.field.setPlaceholderText("Auto" if automatic is None else f"{automatic:.3g}")
        place = automatic if value is None else value
        if place is not None and not self.slider.isSliderDown():
            with QSignalBlocker(self.slider):
                self.slider.setValue(
                    min(range(_TICKS + 1), key=lambda t: abs(self._value(t) - place))
                )

    def _value(self, ticks: int) -> float:
        """A size, which cannot be 0, grows by the same factor at each tick."""
        if self._least > 0:
            return float(self._least * (self._most / self._least) ** (ticks / _TICKS))
        return self._least + (self._most - self._least) * ticks / _TICKS


class OptionsForm(QWidget):
    """One row for each option. `fields` holds the controls by the options' names.

    `changed` gets a name, a value and, during a drag, the name again as the gesture.
    """

    released = Signal()

    def __init__(
        self,
        options: Iterable[Option],
        changed: Callable[[str, Any, str | None], object],
        failed: Callable[[str], None],
    ) -> None:
        super().__init__()
        self._options = {each.name: each for each in options}
        self._changed, self._failed = changed, failed
        self.fields: dict[str, Any] = {n: self._control(o) for n, o in self._options.items()}
        boxes = {name: field for name, field in self.fields.items() if isinstance(field, QCheckBox)}
        self._form: QFormLayout = form(
            {self._options[n].label: f for n, f in self.fields.items() if n not in boxes}
        )
        for box in boxes.values():
            self._form.addRow(box)
        self.setLayout(self._form)

    def show_values(
        self,
        settings: object,
        scene: str,
        automatic: Mapping[str, Any] | None = None,
        hidden: Iterable[str] = (),
    ) -> None:
        """Show the options that `scene` uses. `automatic` says what some come to if unset."""
        for name, option in self._options.items():
            field, value = self.fields[name], getattr(settings, name)
            chosen = (automatic or {}).get(name)
            is_used = (not option.scenes or scene in option.scenes) and name not in hidden
            self._form.setRowVisible(field, is_used)
            if isinstance(field, QCheckBox):
                field.setChecked(value)
            elif isinstance(field, SlidingNumber):
                field.show_value(value, chosen)
            else:
                if isinstance(field, Choice):
                    field.set_options(_entries(option, chosen))
                field.show_value(value)

    def _control(self, option: Option) -> QWidget:
        kind = option.kind

        def tell(value: Any) -> None:
            is_count = isinstance(kind, Number) and kind.whole and value and value.is_integer()
            self._changed(option.name, int(value) if is_count else value, None)

        if isinstance(kind, Number):
            field = NumberField(option.help, tell, self._failed, option.blank)
            if not option.finishing or kind.whole or kind.most > _MOST_SLID:
                return field
            sliding = SlidingNumber(option, field, partial(self._drag, option.name))
            sliding.slider.sliderReleased.connect(self.released)
            return sliding
        if isinstance(kind, Switch) and not option.blank:
            box = QCheckBox(option.label)
            box.setToolTip(plain_tip(option.help))
            box.clicked.connect(lambda: tell(box.isChecked()))
            return box
        return Choice(_entries(option, None), option.help, tell)

    def _drag(self, name: str, value: float) -> None:
        self._changed(name, value, name)


def _entries(option: Option, automatic: Any) -> dict[str, Any]:
    """Return a list's values by their words. The default's words tell what it comes to."""
    labels = dict(
        option.kind.labels if isinstance(option.kind, OneOf) else {True: "On", False: "Off"}
    )
    labels = ({None: option.blank} if option.blank else {}) | labels
    if automatic is not None:
        labels[option.default] = f"Auto: {labels[automatic].lower()}"
    return {words: value for value, words in labels.items()}
