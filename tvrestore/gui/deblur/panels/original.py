"""A known original to measure the results against: loaded, or blurred on purpose."""

from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import Choice, Fold, button, column, form, row
from tvrestore.gui.deblur.jobs.opening import Opening
from tvrestore.gui.fields import Stepper
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.experiments.sample import SETUPS, Setup
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

# The kernel of setups C and D sharpens, so removing it softens a picture. It is no blur to offer.
SHARPENING, SHARPENING_LABEL = "unsharp", "Undo over-sharpening"


class OriginalPanel(QWidget):
    """The foot of the sidebar."""

    def __init__(self, session: Session, opening: Opening) -> None:
        super().__init__()
        self._session, self._opening = session, opening
        self.load = button(
            "Load…",
            "Open the sharp version of this picture, to plot the true error",
            opening.ask_original,
        )
        self.simulate = button(
            "Simulate",
            "Take this picture as the sharp original: blur it with the kernel above, add noise, "
            "and restore that",
            lambda: opening.simulate(self.noise.value() / 100),
        )
        self.noise = Stepper(
            (0, 100),
            "The noise of a simulation, as a part of the brightest pixel",
            lambda _: None,
            decimals=1,
            unit="%",
        )
        self.noise.show_value(1)
        self.presets = Choice(
            {setup.label: setup for setup in SETUPS.values()},
            "The four experiments of the paper's section 7.3",
            self._open_setup,
        )
        self.presets.setPlaceholderText("The paper's setups")
        self.presets.setAccessibleName("Preset")
        self.presets.view().setMinimumWidth(self.presets.view().sizeHintForColumn(0) + 24)
        self.presets.show_value(None)
        self.soften = button(
            SHARPENING_LABEL.title(),
            "Take the sharpening filter of setups C and D as the kernel. This softens the picture.",
            lambda: session.choose_blur(KernelChoice(SHARPENING)),
        )
        content = column(
            row(self.load, self.simulate), form({"Noise": self.noise}), self.presets, self.soften
        )
        self.fold = Fold("Known original", content)
        self.setLayout(column(self.fold))
        session.watch(Topic.SOURCE, self._refresh)

    def _open_setup(self, setup: Setup) -> None:
        self.presets.show_value(None)
        self._opening.open_setup(setup)

    def _refresh(self) -> None:
        for control in (self.load, self.simulate, self.noise):
            control.setEnabled(self._session.source is not None)
