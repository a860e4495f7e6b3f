"""The settings of the method, which a photographer never needs to open."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from tvrestore.gui.controls import Choice, Fold, column, form, plain_tip
from tvrestore.gui.fields import NumberField, Stepper
from tvrestore.workspace.deblur import jobs
from tvrestore.workspace.deblur.settings import LEAST_MEMORY, Settings
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_MOST_MEMORY = 480


class AdvancedPanel(QWidget):
    """Each field is named for the setting that it changes."""

    def __init__(self, session: Session, failed: Callable[[str], None]) -> None:
        super().__init__()
        self._session = session

        def tune(name: str) -> Callable[[Any], None]:
            return lambda value: session.tune(**{name: value})

        self.method = Choice(
            {"Accelerated": "accelerated", "As in the paper": "paper"},
            "Both are conditional gradient methods. The paper's is slower and stops further from "
            "the optimum.",
            tune("method"),
        )
        self.boundary = Choice(
            {"Free": "free", "Zero": "zero"},
            "What lies beyond the frame. Free: the scene goes on, as in a photograph. Zero: it is "
            "black, as in the paper.",
            tune("boundary"),
        )
        self.memory = Stepper(
            (LEAST_MEMORY, _MOST_MEMORY),
            "How many earlier points the method keeps to combine",
            lambda count: session.tune(memory=round(count)),
        )
        self.tolerance = NumberField(
            "Stop when an iteration improves the objective by less than this part of it",
            tune("tolerance"),
            failed,
        )
        self.kappa = NumberField(
            "The working kappa, in the middle of the 25. A larger one smooths more.",
            lambda kappa: session.tune(kappa=kappa, noise=None),
            failed,
            blank="Automatic",
        )
        self.noise = NumberField(
            "Instead of 25 kappas: the one smoothest picture that fits the data to this standard "
            "deviation. Full scale is 1 in an integer file.",
            lambda noise: session.tune(noise=noise, kappa=None),
            failed,
            blank="Not used",
        )
        self.linear_light = Choice(
            {},
            "Blur happens to light, not to the numbers in a photo. Undo the sRGB curve, restore, "
            "and apply it again.",
            tune("linear_light"),
        )
        self.clipped = Choice(
            {},
            "Take white pixels as overexposed, so that no rings form around lamps and reflections",
            tune("clipped"),
        )
        self.certify = QCheckBox("Tight lower bounds")
        self.certify.setToolTip(
            plain_tip("Take longer, to prove how near each result is to the optimum")
        )
        self.certify.clicked.connect(tune("certify"))
        fields = {
            "Method": self.method,
            "Boundary": self.boundary,
            "Memory": self.memory,
            "Tolerance": self.tolerance,
            "Kappa": self.kappa,
            "Noise level": self.noise,
            "Linear light": self.linear_light,
            "Clipping": self.clipped,
        }
        self.fold = Fold("Advanced", column(form(fields), self.certify))
        self.setLayout(column(self.fold))
        session.watch(Topic.SOURCE | Topic.CHOICES, self._refresh)

    def _refresh(self) -> None:
        settings, source = self._session.choices.settings, self._session.source
        rules = {
            self.linear_light: jobs.uses_linear_light,
            self.clipped: jobs.has_clipped_highlights,
        }
        for field, rule in rules.items():
            automatic = "Automatic"
            if source:
                automatic = "Auto: on" if rule(source.picture, Settings()) else "Auto: off"
            field.set_options({automatic: None, "On": True, "Off": False})
        for name in (
            "method",
            "boundary",
            "memory",
            "tolerance",
            "kappa",
            "noise",
            "linear_light",
            "clipped",
        ):
            getattr(self, name).show_value(getattr(settings, name))
        self.certify.setChecked(settings.certify)
