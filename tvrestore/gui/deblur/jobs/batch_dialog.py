"""The present settings applied to many files, while the main window stays in use."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QLineEdit,
    QProgressBar,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from tvrestore.gui import dialogs, theme
from tvrestore.gui.banner import Banner
from tvrestore.gui.controls import (
    Choice,
    ElidedLabel,
    button,
    column,
    form,
    label,
    panel,
    plain_tip,
    row,
)
from tvrestore.gui.tab import dropped_files
from tvrestore.gui.worker import Report, Worker
from tvrestore.io.images import READABLE_SUFFIXES
from tvrestore.workspace.batch import Summary, run_batch
from tvrestore.workspace.session.documents import Snapshot
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_FORMATS = {"As each source": None, "PNG": ".png", "TIFF": ".tif", "JPEG": ".jpg", "FITS": ".fits"}
_BLURS = {"Find each picture's own": True, "Use this kernel for all": False}


class BatchDialog(QDialog):
    """A list of files and folders, and what became of each. Closing it stops the batch."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("tvrestore: restore many pictures")
        self.setAcceptDrops(True)
        self._session = session
        self._sources: list[Path] = []
        self._rows: dict[Path, int] = {}
        self._outcomes_shown = 0
        self.banner = Banner()
        self.worker = Worker(self, self._fail)
        self.worker.busy_changed.connect(self._refresh)
        self.recipe = label(role="muted", wrap=True)
        self.own_blur = Choice(
            _BLURS,
            "Shake differs from shot to shot. One kernel suits one lens or instrument.",
            lambda _: self._describe(),
        )
        self.paint = QCheckBox("Use what I painted on every picture")
        self.paint.setToolTip(plain_tip("For dust or hot pixels that are in the same place in all"))
        self._origin: object = None
        self.table = QTableWidget(0, 2)
        self.table.setShowGrid(False)
        self.table.setTabKeyNavigation(False)
        self.table.setHorizontalHeaderLabels(["Picture", "Outcome"])
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setVerticalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.table.setColumnWidth(0, 200)
        self.table.verticalHeader().hide()
        header = self.table.horizontalHeader()
        header.setStretchLastSection(True)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.sectionResized.connect(self.table.resizeRowsToContents)
        self.add_files = button("Add Files…", "Choose pictures to restore", self._ask_files)
        self.add_folder = button(
            "Add Folder…", "Restore every picture in a folder", self._ask_folder
        )
        self.clear = button("Clear", "Empty the list", lambda: self._list([]))
        self.folder = QLineEdit()
        self.folder.setToolTip(
            plain_tip("Where the results go. A second run skips those that are there.")
        )
        self.folder.textChanged.connect(self._refresh)
        self.choose = button("Choose…", "Choose the folder for the results", self._ask_output)
        self.format = Choice(_FORMATS, "The file format of the results")
        self.scheduler = QLineEdit(placeholderText="None: use this computer")
        self.scheduler.setToolTip(
            plain_tip("The address of a Dask scheduler on a network that you trust")
        )
        self.bar = QProgressBar(textVisible=False, maximum=1000)
        self.summary = ElidedLabel()
        self.stop = button(
            "Stop", "Stop, and keep the pictures that are finished", self.worker.cancel
        )
        self.start = button("Start", "Restore the pictures in the list", self._start, primary=True)
        fields = {
            "Blur": self.own_blur,
            "Save to": panel(row(self.folder, self.choose)),
            "Format": self.format,
            "Cluster": self.scheduler,
        }
        ending = row(self.summary, self.stop, self.start)
        ending.setStretchFactor(self.summary, 1)
        adding = row(self.add_files, self.add_folder, None, self.clear)
        content = column(
            self.table, adding, form(fields), self.paint, self.recipe, self.bar, ending, spacing=10
        )
        self.setLayout(column(self.banner, panel(content, (16, 14)), spacing=0))
        self.start.setDefault(True)
        self.resize(680, 560)
        self.finished.connect(self.worker.cancel)
        session.watch(Topic.CHOICES | Topic.RESULT | Topic.INDEX, self._describe)
        self._refresh()

    def may_close(self) -> bool:
        """Return whether the main window may close, having asked if that would stop a batch."""
        question = "A batch is still running. The pictures that are finished are kept."
        return not self.worker.busy or bool(dialogs.ask(self, question, ["Stop It and Close"]))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(event.mimeData().hasUrls() and not self.worker.busy)

    def dropEvent(self, event: QDropEvent) -> None:
        self._list([*self._sources, *dropped_files(event.mimeData())])

    def _ask_files(self) -> None:
        files = dialogs.ask_open_many(self, "Add pictures", {"Pictures": READABLE_SUFFIXES})
        self._list([*self._sources, *files])

    def _ask_folder(self) -> None:
        if folder := dialogs.ask_folder(self, "Add a folder of pictures"):
            self._list([*self._sources, folder])

    def _ask_output(self) -> None:
        if folder := dialogs.ask_folder(self, "Save the results to"):
            self.folder.setText(str(folder))

    def _list(self, sources: Iterable[Path]) -> None:
        self._sources = list(dict.fromkeys(sources))
        self._rows.clear()
        self.table.setRowCount(0)
        for source in self._sources:
            self._row(source)
        if self._sources and not self.folder.text():
            first = self._sources[0]
            self.folder.setText(str((first if first.is_dir() else first.parent) / "restored"))
        self._refresh()

    def _row(self, source: Path) -> int:
        if source not in self._rows:
            place = self._rows[source] = self.table.rowCount()
            item = QTableWidgetItem(source.name)
            item.setToolTip(plain_tip(str(source)))
            self.table.insertRow(place)
            self.table.setItem(place, 0, item)
        return self._rows[source]

    def _start(self) -> None:
        snapshot, sources = Snapshot.of(self._session), self._sources
        folder, suffix = Path(self.folder.text()).expanduser(), self.format.value()
        scheduler = self.scheduler.text().strip() or None
        own_blur, with_paint = self.own_blur.value(), self.paint.isChecked()

        def work(report: Report) -> Summary:
            recipe = snapshot.recipe(own_blur=own_blur, with_paint=with_paint)
            return run_batch(
                recipe, sources, folder, suffix=suffix, scheduler=scheduler, callback=report
            )

        self.banner.dismiss()
        self._list(sources)
        self._outcomes_shown = 0
        self.bar.setValue(0)
        self.summary.setText("Starting…")
        self.worker.start(work, self._show, self._show, self.summary.clear)

    def _show(self, summary: Summary) -> None:
        for outcome in summary.outcomes[self._outcomes_shown :]:
            place = self._row(outcome.source)
            item = QTableWidgetItem(
                ": ".join(filter(None, [outcome.status.capitalize(), outcome.message]))
            )
            if outcome.status == "failed":
                item.setForeground(QColor(theme.colours().error))
            self.table.setItem(place, 1, item)
            self.table.resizeRowToContents(place)
        self._outcomes_shown = len(summary.outcomes)
        self.bar.setValue(round(summary.progress * self.bar.maximum()))
        self.summary.setText(summary.waiting or str(summary))

    def _fail(self, message: str) -> None:
        self.summary.clear()
        self.banner.say(message, error=True)

    def _describe(self) -> None:
        if self.worker.busy:
            return
        choices, kappa = self._session.choices, self._session.kappa
        if self._origin != (self._session.source, choices.blur):
            self._origin = self._session.source, choices.blur
            self.own_blur.show_value(choices.last_search is not None)
            self.paint.setChecked(False)
        self.own_blur.setEnabled(not choices.awaits_search)
        self.paint.setVisible(choices.is_painted)
        blur = choices.blur.source.rstrip(".")
        if self.own_blur.value():
            blur, kappa = "found in each picture", kappa if choices.awaits_search else None
        weight = f"{kappa:.3g}" if kappa else "chosen for each picture"
        if choices.settings.noise:
            weight = f"to fit a noise of {choices.settings.noise:g}"
        self.recipe.setText(
            f"Blur: {blur}. Kappa: {weight}. The other settings are those of the main window."
        )

    def _refresh(self) -> None:
        busy = self.worker.busy
        for control in (
            self.add_files,
            self.add_folder,
            self.clear,
            self.folder,
            self.choose,
            self.own_blur,
            self.paint,
            self.format,
            self.scheduler,
        ):
            control.setEnabled(not busy)
        self.stop.setEnabled(busy)
        self.start.setEnabled(not busy and bool(self._sources and self.folder.text().strip()))
        self._describe()
