"""The line at the foot of the window: what is going on, how far it is, and Cancel."""

from collections.abc import Callable

from PySide6.QtWidgets import QProgressBar, QStatusBar

from tvrestore.gui.controls import ElidedLabel, button, panel, row
from tvrestore.gui.tab import Status

_BAR_STEPS = 1000


class StatusBar(QStatusBar):
    """Shows the status of the tab in front."""

    def __init__(self, cancel: Callable[[], None]) -> None:
        super().__init__(sizeGripEnabled=False)
        self.text = ElidedLabel("muted")
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedWidth(160)
        self.cancel = button("Cancel", "Stop, and keep what is ready (Esc)", cancel)
        self.cancel.setProperty("role", "link")
        layout = row(self.text, self.bar, self.cancel, spacing=10)
        layout.setStretchFactor(self.text, 1)
        self.cancel.ensurePolished()
        layout.addStrut(self.cancel.sizeHint().height())  # The picture must not jump as it appears.
        self.addPermanentWidget(panel(layout, (12, 0)), 1)
        self.show_status(Status())

    def show_status(self, status: Status) -> None:
        self.text.setText(status.text)
        self.bar.setVisible(status.busy)
        self.cancel.setVisible(status.busy)
        self.bar.setMaximum(0 if status.busy and status.fraction is None else _BAR_STEPS)
        self.bar.setValue(round((status.fraction or 0) * _BAR_STEPS))
