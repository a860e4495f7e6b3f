"""The present settings applied to many files, while the main window stays in use."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtGui import QColor, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QDialog,
    QLineEdit,
    QProgressBar,
    QTreeWidget,
    QTreeWidgetItem,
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
from tvrestore.workspace.session.state import Session, Topic

_FORMATS = {"As each source": None, "PNG": ".png", "TIFF": ".tif", "JPEG": ".jpg", "FITS": ".fits"}


class BatchDialog(QDialog):
    """A list of files and folders, and what became of each. Closing it stops the batch."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("tvrestore: restore many pictures")
        self.setAcceptDrops(True)
        self._session = session
        self._sources: list[Path] = []
        self._rows: dict[Path, QTreeWidgetItem] = {}
        self._outcomes_shown = 0
        self.banner = Banner()
        self.worker = Worker(self, self._fail)
        self.worker.busy_changed.connect(self._refresh)
        self.recipe = label(role="muted", wrap=True)
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setHeaderLabels(["Picture", "Outcome"])
        self.table.setColumnWidth(0, 240)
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
            "Save to": panel(row(self.folder, self.choose)),
            "Format": self.format,
            "Cluster": self.scheduler,
        }
        ending = row(self.summary, self.stop, self.start)
        ending.setStretchFactor(self.summary, 1)
        adding = row(self.add_files, self.add_folder, None, self.clear)
        content = column(
            self.recipe, self.table, adding, form(fields), self.bar, ending, spacing=10
        )
        self.setLayout(column(self.banner, panel(content, (16, 14)), spacing=0))
        self.start.setDefault(True)
        self.resize(640, 500)
        self.finished.connect(self.worker.cancel)
        session.watch(Topic.CHOICES | Topic.RESULT | Topic.INDEX, self._describe)
        self._refresh()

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
        self.table.clear()
        for source in self._sources:
            self._row(source)
        if self._sources and not self.folder.text():
            first = self._sources[0]
            self.folder.setText(str((first if first.is_dir() else first.parent) / "restored"))
        self._refresh()

    def _row(self, source: Path) -> QTreeWidgetItem:
        if source not in self._rows:
            self._rows[source] = QTreeWidgetItem(self.table, [source.name])
            self._rows[source].setToolTip(0, plain_tip(str(source)))
        return self._rows[source]

    def _start(self) -> None:
        snapshot, sources = Snapshot.of(self._session), self._sources
        folder, suffix = Path(self.folder.text()).expanduser(), self.format.value()
        scheduler = self.scheduler.text().strip() or None

        def work(report: Report) -> Summary:
            recipe = snapshot.recipe()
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
            item = self._row(outcome.source)
            text = f"{outcome.status.capitalize()}. {outcome.message}".strip()
            item.setText(1, text)
            item.setToolTip(1, plain_tip(text))
            if outcome.status == "failed":
                item.setForeground(1, QColor(theme.colours().error))
        self._outcomes_shown = len(summary.outcomes)
        self.bar.setValue(round(summary.progress * self.bar.maximum()))
        self.summary.setText(str(summary))

    def _fail(self, message: str) -> None:
        self.summary.clear()
        self.banner.say(message, error=True)

    def _describe(self) -> None:
        if self.worker.busy:
            return
        choices, kappa = self._session.choices, self._session.kappa
        blur = "found in each picture" if choices.awaits_search else choices.blur.source.rstrip(".")
        weight = f"{kappa:.3g}" if kappa else "chosen for each picture"
        if choices.settings.noise:
            weight = f"to fit a noise of {choices.settings.noise:g}"
        mask = "" if choices.mask.is_blank else " The painted mask is filled in each."
        self.recipe.setText(
            f"With the settings of the main window. Blur: {blur}. Kappa: {weight}.{mask}"
        )

    def _refresh(self) -> None:
        busy = self.worker.busy
        for control in (
            self.add_files,
            self.add_folder,
            self.clear,
            self.folder,
            self.choose,
            self.format,
            self.scheduler,
        ):
            control.setEnabled(not busy)
        self.stop.setEnabled(busy)
        self.start.setEnabled(not busy and bool(self._sources and self.folder.text().strip()))
        self._describe()
