"""The middle of the tab: a welcome, or the heat maps above the numbers, and the slider below."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QSplitter, QStackedWidget, QWidget

from tvrestore.gui.controls import button, column, panel, row, rule
from tvrestore.gui.kappa_slider import KappaSlider
from tvrestore.gui.tables.grid import Grid
from tvrestore.gui.tables.heat_maps import HeatMaps
from tvrestore.gui.welcome import Welcome
from tvrestore.workspace.tables.fills import Fills
from tvrestore.workspace.tables.jobs import Outcome
from tvrestore.workspace.tables.view import TableView


class Stage(QFrame):
    """Shows a table and one of its completions."""

    def __init__(self, open_file: Callable[[], None], open_sample: Callable[[], None]) -> None:
        super().__init__()
        self.setObjectName("stage")
        self.sample_button = button(
            "Try the Sample", "Fill the gaps in a made-up year of temperatures.", open_sample
        )
        opener = button("Open a Table…", "Choose a file (Ctrl+O)", open_file, primary=True)
        self.maps, self.grid = HeatMaps(), Grid()
        self.maps.picked.connect(self.grid.go_to)
        self.slider = KappaSlider("Closer fit", "Simpler")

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
        self._pages.addWidget(
            Welcome(
                "Fill the gaps of a table",
                "Drop a file here, or paste cells from a spreadsheet.",
                "CSV · XLSX · Parquet · Matrix Market · NPY · MAT · pictures",
                opener,
                self.sample_button,
            )
        )
        self._pages.addWidget(work)
        self.setLayout(column(self._pages))
        self._fills: Fills | None = None

    def show_table(self, view: TableView | None) -> None:
        self._pages.setCurrentIndex(int(view is not None))
        self._fills = None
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

    def show_fills(self, fills: Fills | None, index: int) -> None:
        self.slider.show_index(index)
        if fills is not self._fills:
            self._fills = fills
            for view in (self.maps, self.grid):
                view.show_solution(fills.block if fills else None, fills)
