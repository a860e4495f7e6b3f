"""The middle of the tab: a welcome, or the heat maps above the numbers, and the slider below."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPushButton, QSplitter, QStackedWidget, QWidget

from tvrestore.gui.controls import button, column, label, panel, row, rule
from tvrestore.gui.kappa_slider import KappaSlider
from tvrestore.gui.tables.grid import Grid
from tvrestore.gui.tables.heat_maps import HeatMaps
from tvrestore.learning.fit import Completion
from tvrestore.workspace.tables.jobs import Outcome
from tvrestore.workspace.tables.view import TableView


class Stage(QFrame):
    """Shows a table and one of its completions."""

    def __init__(self, open_file: Callable[[], None], open_sample: Callable[[], None]) -> None:
        super().__init__()
        self.setObjectName("stage")
        self.sample_button = button(
            "Try a sample", "Fill the gaps in a made-up year of temperatures.", open_sample
        )
        opener = button("Open a table…", "Choose a file (Ctrl+O)", open_file, primary=True)
        self.maps, self.grid = HeatMaps(), Grid()
        self.maps.picked.connect(self.grid.go_to)
        self.slider = KappaSlider("Closer fit", "Simpler")
        self.slider.setMinimumHeight(self.fontMetrics().height() + 34)

        views = QSplitter(Qt.Orientation.Vertical, handleWidth=1)
        views.addWidget(self.maps)
        views.addWidget(self.grid)
        views.setSizes([3000, 2000])
        work, layout = (
            QWidget(),
            column(views, rule(), panel(row(self.slider), (14, 10)), spacing=0),
        )
        layout.setStretchFactor(views, 1)
        work.setLayout(layout)
        self._pages = QStackedWidget()
        self._pages.addWidget(_welcome(opener, self.sample_button))
        self._pages.addWidget(work)
        self.setLayout(column(self._pages))
        self._fit: Completion | None = None

    def show_table(self, view: TableView | None) -> None:
        self._pages.setCurrentIndex(int(view is not None))
        self._fit = None
        if view:
            self.maps.show_table(view)
            self.grid.show_table(view)

    def show_outcome(self, outcome: Outcome | None) -> None:
        if outcome is None or outcome.path is None:
            self.slider.clear()
            return
        path = outcome.path
        details = [
            f"rank {rank}" + (f"  ·  error {error:.3g}" if error == error else "")
            for rank, error in zip(path.ranks, path.errors, strict=True)
        ]
        self.slider.show_kappas(path.kappas, path.best, details=details)

    def show_fit(self, fit: Completion | None, index: int) -> None:
        self.slider.show_index(index)
        if fit is not self._fit:
            self._fit = fit
            self.maps.show_solution(fit.block if fit else None)
            self.grid.show_solution(fit.block if fit else None)


def _welcome(*buttons: QPushButton) -> QWidget:
    texts = [
        label("Fill the gaps of a table", "title"),
        label("Drop a file here, or paste cells from a spreadsheet.", "muted"),
        label("CSV, TSV, XLSX, Matrix Market, NPY, MAT, or a picture with holes", "muted"),
    ]
    for text in texts:
        text.setAlignment(Qt.AlignmentFlag.AlignCenter)
    card, content = QFrame(), column(*texts[:2], row(None, *buttons, None), texts[2], spacing=16)
    card.setObjectName("card")
    content.setContentsMargins(36, 40, 36, 36)
    card.setLayout(content)
    page = QWidget()
    page.setLayout(column(None, row(None, card, None), None))
    return page
