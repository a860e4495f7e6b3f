"""The curves of a run as it goes on: the score of each kappa, and the objective against time."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import column
from tvrestore.gui.plots import Plot
from tvrestore.imaging.result import DeblurPath

_PLOT_HEIGHTS = (108, 230)
_TURN_MS = 90  # The live plots take turns: to redraw both with the picture would stall the window.


def objective_plot() -> Plot:
    tip = (
        "The quantity being minimised, at the middle kappa, as the run goes on. No picture can do "
        "better than the lower bound."
    )
    return Plot("Objective", "seconds", tip, log_y=True)


def score_plot() -> Plot:
    tip = (
        "An estimate of each result's error; lower is better. It cannot see the ringing that an "
        "inexact kernel causes, so nothing in a shaded part is suggested. Click to pick."
    )
    return Plot("Score", "κ", tip, log_x=True)


def draw_objective(plot: Plot, path: DeblurPath) -> None:
    seconds, objective, bound = path.trace.reshape(-1, 3).T
    plot.set_curve("objective", seconds, objective, points=len(seconds) == 1)
    last = slice(-1, None)  # The first bounds are far too low, and would flatten everything else.
    plot.set_curve("lower bound", seconds, bound, colour=1, dashed=True, points=True, framed=last)


def draw_score(plot: Plot, path: DeblurPath) -> None:
    plot.set_curve("score", path.kappas, path.scores, points=True)
    # A photo's suggestion is its floor, also where the score of the drafts goes on falling.
    is_overruled = (
        path.ready.all() and (path.scores[path.suggested :] < path.scores[path.suggested]).any()
    )
    words = "noise, which sets the mark" if is_overruled else "may ring"
    plot.set_floor(getattr(path, "floor", 0.0), words)
    suggested = path.kappas[path.suggested], path.scores[path.suggested]
    plot.set_mark(suggested if path.ready.all() else None)


class RunCurves(QWidget):
    """The two plots, with any `others` between them and any `captions` below."""

    def __init__(self, others: tuple[Plot, ...] = (), captions: tuple[QWidget, ...] = ()) -> None:
        super().__init__()
        self.objective, self.score = objective_plot(), score_plot()
        plots = self.score, *others, self.objective
        layout = column(*plots, *captions, spacing=10)
        for plot in plots:
            plot.setMinimumHeight(_PLOT_HEIGHTS[0])
            plot.setMaximumHeight(_PLOT_HEIGHTS[1])
            layout.setStretchFactor(plot, 1)
        layout.addStretch(0)
        self.setLayout(layout)
        self._due: dict[Plot, Callable[[], None]] = {}
        self._turns = QTimer(self, interval=_TURN_MS)
        self._turns.timeout.connect(self._draw_next)

    def show_path(self, path: DeblurPath | None) -> None:
        if path:
            self._due[self.objective] = partial(draw_objective, self.objective, path)
            self._due[self.score] = partial(draw_score, self.score, path)
            if not self._turns.isActive():
                self._turns.start()
        else:
            self._due.clear()
            self.objective.clear()
            self.score.clear()

    def _draw_next(self) -> None:
        if self._due:
            self._due.pop(next(iter(self._due)))()
        else:
            self._turns.stop()
