"""A slider and a number for each parameter of the kernel's model."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import column, label, panel, row
from tvrestore.gui.deblur.jobs.running import Running
from tvrestore.gui.fields import Slider, Stepper
from tvrestore.imaging.psf.models import MODELS, Parameter, parse_spec
from tvrestore.imaging.psf.optics.spec import is_optics_spec
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_TICKS_PER_UNIT = 20


class ParameterRow:
    """The slider spans the usual values, and the number may go beyond."""

    def __init__(self, sliders: "ModelSliders", place: int) -> None:
        change = partial(sliders.change, place)
        self.name = label(role="muted")
        self.number = Stepper(
            (0, 1), "Type a value, or step it with the arrow keys", change, decimals=2
        )
        self.number.setFixedWidth(104)
        self.slider = Slider()
        self.slider.setToolTip("Drag to see the effect on the picture as you go")
        self.slider.setSingleStep(2)
        self.slider.setPageStep(_TICKS_PER_UNIT)
        self.slider.valueChanged.connect(lambda ticks: change(ticks / _TICKS_PER_UNIT))
        self.widget = panel(column(row(self.name, None, self.number), self.slider, spacing=0))

    def show(self, parameter: Parameter, value: float) -> None:
        self.name.setText(parameter.label)
        for field in (self.number, self.slider):
            field.blockSignals(True)
            field.setAccessibleName(parameter.label)
        self.number.setRange(max(parameter.above + 0.01, -360), min(parameter.at_most, 9999))
        self.number.setSuffix(" px" if parameter.unit == "px" else parameter.unit)
        self.number.setSingleStep(1 if parameter.unit == "°" else 0.1)
        self.number.setValue(value)
        if not self.slider.isSliderDown():
            ends = parameter.low, max(parameter.high, value)
            self.slider.setRange(*(round(end * _TICKS_PER_UNIT) for end in ends))
            self.slider.setValue(round(value * _TICKS_PER_UNIT))
        for field in (self.number, self.slider):
            field.blockSignals(False)


class ModelSliders(QWidget):
    """Shown whenever the blur is a model, whether it was chosen or found."""

    def __init__(self, session: Session, running: Running) -> None:
        super().__init__()
        self._session = session
        count = max(len(model.parameters) for model in MODELS.values())
        self.rows = [ParameterRow(self, place) for place in range(count)]
        for each in self.rows:
            each.slider.sliderPressed.connect(running.begin_drag)
            each.slider.sliderReleased.connect(running.end_drag)
        self.setLayout(column(*(each.widget for each in self.rows), spacing=4))
        session.watch(Topic.CHOICES, self._refresh)

    def change(self, place: int, value: float) -> None:
        choices = self._session.choices
        model, values = parse_spec(choices.blur.source)
        spec = model.spec(*values[:place], value, *values[place + 1 :])
        changed = choices.with_blur(replace(choices.blur, source=spec), choices.search)
        self._session.change(changed, gesture=f"parameter {place}")

    def _refresh(self) -> None:
        blur, shown = self._session.choices.blur, []
        if blur.origin == "spec" and not is_optics_spec(blur.source):
            model, values = parse_spec(blur.source)
            shown = list(zip(model.parameters, values, strict=True))
        for place, each in enumerate(self.rows):
            each.widget.setVisible(place < len(shown))
            if place < len(shown):
                each.show(*shown[place])
        self.setHidden(not shown)
