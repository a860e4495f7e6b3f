"""The curves of a run: beside the picture as it goes on, and as a picture of their own."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QGridLayout

from tvrestore.gui.controls import Choice, label, panel, plain_tip
from tvrestore.gui.pictures.run_curves import (
    RunCurves,
    draw_objective,
    draw_score,
    objective_plot,
    score_plot,
)
from tvrestore.gui.plots import Plot
from tvrestore.imaging.result import DeblurPath
from tvrestore.workspace.experiments.metrics import Quality
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_MEASURES = {"PSNR in dB": "psnr", "SSIM": "ssim", "Error ν": "nu"}
_GAP_TIP = (
    "No picture has an objective lower than this result's by more than this gap. That is about "
    "the solver, not the kernel. The proof is tightened while you do nothing; the picture stays."
)
_EXPORTED_PLOT = (420, 300)


def _quality_plot(title: str) -> Plot:
    tip = "How near each result is to the known original. The best is marked. Click to pick."
    return Plot(title, "κ", tip, log_x=True)


def _draw_quality(plot: Plot, path: DeblurPath, quality: Quality, measure: str) -> None:
    values = getattr(quality, measure)
    best = values.argmin() if measure == "nu" else values.argmax()
    plot.set_curve("quality", path.kappas, values, colour=1, points=True)
    plot.set_mark((path.kappas[best], values[best]))


class CurvesPanel(RunCurves):
    """Score against kappa, the objective against time and, given an original, the true error."""

    def __init__(self, session: Session) -> None:
        quality, figures = _quality_plot("Against the original"), label(role="muted", wrap=True)
        super().__init__((quality,), (figures,))
        self._session, self.quality, self.figures = session, quality, figures
        self.quality.placeholder.setText("Appears after a run")
        self.measure = Choice(_MEASURES, "The measure to plot", lambda _: self._show_quality())
        self.measure.setAccessibleName("Measure")
        self.measure.setMinimumContentsLength(8)
        self.quality.replace_title(self.measure)
        self.figures.setToolTip(plain_tip(_GAP_TIP))
        self.score.clicked.connect(session.pick_nearest)
        self.quality.clicked.connect(session.pick_nearest)
        session.watch(Topic.RESULT | Topic.PROOF, self._show_run)
        session.watch(Topic.QUALITY, self._show_quality)
        session.watch(Topic.RESULT | Topic.QUALITY | Topic.INDEX | Topic.PROOF, self._show_index)

    def _show_run(self) -> None:
        is_scored = self._session.choices.settings.method != "paper"
        self.score.placeholder.setText(
            "Appears with a run" if is_scored else "None for this method"
        )
        self.show_path(self._session.proven)

    def _show_quality(self) -> None:
        session = self._session
        self.quality.setVisible(session.original is not None)
        if session.quality and session.result and session.result.path:
            _draw_quality(self.quality, session.result.path, session.quality, self.measure.value())
        else:
            self.quality.clear()

    def _show_index(self) -> None:
        session, index = self._session, self._session.index
        path, quality = session.proven if session.shown else None, session.quality
        self.score.set_cursor(session.kappa if path else None)
        self.quality.set_cursor(session.kappa if path and quality else None)
        lines = []
        if path and path.status != "running" and path.lower_bounds[index] > 0:
            gap = 1 - path.lower_bounds[index] / path.objectives[index]
            lines.append(
                f"Proven gap {max(gap, 0.001):.1%}: the most that further solving could gain"
            )
        if quality:
            psnr, ssim, nu = (getattr(quality, name)[index] for name in _MEASURES.values())
            lines.append(f"{psnr:.2f} dB · SSIM {ssim:.3f} · ν {nu:.3f}")
        self.figures.setText("\n".join(lines))


def curves_picture(path: DeblurPath, quality: Quality | None) -> QImage:
    """Draw all the curves at a size for a report, at twice the screen's resolution."""
    plots = [objective_plot(), score_plot()]
    draw_objective(plots[0], path)
    draw_score(plots[1], path)
    if quality:
        for title, measure in _MEASURES.items():
            plots.append(_quality_plot(title))
            _draw_quality(plots[-1], path, quality, measure)
    grid = QGridLayout()
    grid.setSpacing(24)
    for plot, place in zip(plots, [(0, 0), (0, 1), (1, 0), (1, 1), (1, 2)], strict=False):
        plot.setFixedSize(*_EXPORTED_PLOT)
        grid.addWidget(plot, *place)
    sheet = panel(grid, (24, 24))
    sheet.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    sheet.show()
    sheet.grab()  # pyqtgraph finds the width of its axes by painting them once.
    image = QImage(sheet.size() * 2, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(2)
    sheet.render(image)
    sheet.close()
    sheet.deleteLater()
    return image
