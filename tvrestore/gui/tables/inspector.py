"""The right panel: the run's curves, the held-out error and the singular values."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import column
from tvrestore.gui.plots import Plot
from tvrestore.imaging.kappa.grid import nearest
from tvrestore.learning.completion.result import Completion, CompletionPath
from tvrestore.workspace.tables.jobs import Outcome

_MOST_POINTS = 600  # Of a curve; the paper's method may take thousands of steps.


class Inspector(QWidget):
    """Shows an outcome. A path is drawn against kappa, and a single run against time."""

    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.errors = Plot(
            "Held-out error",
            "κ",
            "How far each result misses cells that were hidden from it. Click to pick one.",
            log_x=True,
        )
        self.errors.clicked.connect(self._clicked)
        self.stages = Plot(
            "Stages",
            "seconds",
            "The nuclear norm allowed in each stage. It rises to the least that fits the table.",
        )
        tip = "What is being minimised, and a proven bound below it. They meet at a solution."
        self.objective = Plot("Objective", "seconds", tip, log_y=True)
        self.objectives = Plot("Objective", "κ", tip, log_x=True, log_y=True)
        self.objectives.clicked.connect(self._clicked)
        self.spectrum = Plot(
            "Singular values",
            "number",
            "The strength of each pattern in the result. Their number is its rank.",
            log_y=True,
        )
        self._plots = (self.errors, self.objectives, self.objective, self.stages, self.spectrum)
        layout = column(*self._plots, spacing=12)
        for plot in self._plots:
            layout.setStretchFactor(plot, 1)
        self.setLayout(layout)
        self._outcome: Outcome | None = None
        self.show_outcome(None)

    def show_outcome(self, outcome: Outcome | None) -> None:
        self._outcome = outcome
        is_path = outcome is None or outcome.path is not None
        self.errors.setVisible(is_path)
        self.objectives.setVisible(is_path)
        self.objective.setVisible(not is_path)
        self.stages.setVisible(outcome is not None and outcome.fits[0].kappa is None)
        if outcome is None:
            for plot in self._plots:
                plot.clear()
        elif outcome.path:
            self._show_path(outcome.path)
        else:
            self._show_run(outcome.fits[0])

    def show_fit(self, fit: Completion | None) -> None:
        if fit:
            numbers = np.arange(1, fit.rank + 1)
            self.spectrum.set_curve("values", numbers, fit.singular_values, points=True)
            self.errors.set_cursor(fit.kappa)
            self.objectives.set_cursor(fit.kappa)

    def _show_path(self, path: CompletionPath) -> None:
        kappas, averages = path.kappas, np.full(len(path.errors), path.average_error)
        self.errors.set_curve("completion", kappas, path.errors, points=True)
        self.errors.set_curve("averages", kappas, averages, colour=4, dashed=True)
        self.errors.set_mark((kappas[path.best], path.errors[path.best]))
        latest = {step[3]: step for step in path.trace.tolist()}  # Of each kappa.
        _, reached, bounds, kappas = np.reshape([latest[k] for k in sorted(latest)], (-1, 4)).T
        self.objectives.set_curve("reached", kappas, reached, points=True)
        self.objectives.set_curve("lower bound", kappas, bounds, colour=1, dashed=True)

    def _show_run(self, fit: Completion) -> None:
        step = 1 + len(fit.trace) // _MOST_POINTS
        seconds, objective, bound, radius = fit.trace[::-step][::-1].T
        self.objective.title.setText("Misfit" if fit.kappa is None else "Objective")
        self.objective.set_curve("reached", seconds, objective, points=len(seconds) < 30)
        self.objective.set_curve("lower bound", seconds, bound, colour=1, dashed=True)
        stairs = np.repeat(seconds, 2)[1:], np.repeat(radius, 2)[:-1]
        self.stages.set_curve("radius", *stairs, colour=3)

    def _clicked(self, kappa: float) -> None:
        if self._outcome and self._outcome.path:
            self.picked.emit(nearest(self._outcome.path.kappas, kappa))
