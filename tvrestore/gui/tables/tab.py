"""The tab that completes a table. It joins the panels to a session and runs its jobs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QApplication, QMenu, QPushButton, QToolButton

from tvrestore.errors import InputError
from tvrestore.gui import dialogs, preferences
from tvrestore.gui.controls import GlyphButton, action, button, column, label, panel, row, rule
from tvrestore.gui.tab import Command, MenuEntries, Tab, dropped_files
from tvrestore.gui.tables.exporting import Exporter
from tvrestore.gui.tables.inspector import Inspector
from tvrestore.gui.tables.messages import for_the_window, names_a_field
from tvrestore.gui.tables.sidebar import GeneratorPanel, SettingsPanel, SourcePanel
from tvrestore.gui.tables.stage import Stage
from tvrestore.gui.worker import Worker
from tvrestore.io.images import READABLE_SUFFIXES
from tvrestore.io.tables.reading import SUFFIXES
from tvrestore.io.tables.table import ReadOptions
from tvrestore.workspace.tables import jobs
from tvrestore.workspace.tables.fills import Fills
from tvrestore.workspace.tables.jobs import Outcome
from tvrestore.workspace.tables.session import Opened, Setup, TableSession
from tvrestore.workspace.tables.settings import Generated
from tvrestore.workspace.tables.sources import TableSource, Text, sample


class TableTab(Tab):
    """A table is completed as soon as it is open, and again whenever a setting changes."""

    gestures: Mapping[str, str] = {
        "Left, Right": "On the slider: another kappa",
        "+, -, 0": "On the heat maps: zoom in, zoom out, show all",
        "Arrow keys": "On the heat maps: move",
        "Menu key": "In the table: change the kind of the column",
    }

    def __init__(self) -> None:
        super().__init__()
        self.session = TableSession()
        self._reader, self._solver = Worker(self, self._unread), self.new_worker()
        self._exporter = Exporter(self)
        self._reading: TableSource | None = None  # A new source, until it is known to be a table.

        self.source, self.generator = SourcePanel(), GeneratorPanel()
        self.settings, self.inspector = SettingsPanel(), Inspector()
        self.run_button = button("Complete", "Fill the gaps (Ctrl+R)", self.run, primary=True)
        self.export_button = button(
            "Export…", "Save the filled table (Ctrl+E)", self.export, primary=True
        )
        factors = partial(
            self._export, lambda fills: self._exporter.factors(fills, self.session.setup.settings)
        )
        intervals = partial(self._export, self._exporter.intervals)
        predictions = partial(self._export, self._exporter.predictions)
        self.other_exports = [
            action(self, "Export &Factors…", factors),
            action(self, "Export &Predictions for Pairs…", predictions),
            action(self, "Export Filled Cells with &Intervals…", intervals),
        ]
        self._more = GlyphButton("more", "Save the factors, chosen pairs, or the fills' intervals")
        self._more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        menu = QMenu(self._more)
        menu.addActions(self.other_exports)
        self._more.setMenu(menu)
        self._sample = action(self, "Open the &Sample", self.open_sample)
        self.stage = Stage(self.open, self.open_sample)
        self.trust = label(wrap=True)
        self.column_trust = label(role="muted", wrap=True)
        self._result = panel(
            column(rule(), label("How far to trust it", "heading"), self.trust, self.column_trust)
        )
        self._result.hide()
        sidebar = column(self.source, self.generator, self.settings, self._result, None)
        exports = row(self.export_button, self._more)
        exports.setStretchFactor(self.export_button, 1)
        self.arrange(sidebar, column(self.run_button), self.stage, column(self.inspector), exports)

        self.source.open_asked.connect(self.open)
        self.source.options_changed.connect(self._edited)
        self.settings.changed.connect(self._edited)
        self.settings.goal_chosen.connect(self._goal_chosen)
        self.generator.generate_asked.connect(lambda: self._open(self.generator.problem()))
        self.stage.slider.picked.connect(self._pick)
        self.stage.grid.kind_chosen.connect(self._kind_chosen)
        self.inspector.picked.connect(self._pick)
        self.changed.connect(self._enable)
        self._enable()

    def document(self) -> str:
        return Path(self.session.table.name).name if self.session.table else ""

    def menus(self) -> Mapping[str, MenuEntries]:
        return {"File": [*self.other_exports, None, self._sample]}

    def can(self, command: Command) -> bool:
        session, is_settled = self.session, not (self._reader.busy or self._exporter.worker.busy)
        return {
            "export": session.fit is not None and is_settled and not self._solver.busy,
            "run": session.table is not None and is_settled and not self._solver.busy,
            "undo": session.history.can_undo,
            "redo": session.history.can_redo,
            "copy": session.table is not None,
        }.get(command, True)

    def open(self) -> None:
        kinds = {"Tables": SUFFIXES, "Pictures with missing pixels": READABLE_SUFFIXES}
        if file := dialogs.ask_open(self, "Open a table with gaps", kinds):
            self.open_file(file)

    def open_file(self, file: Path) -> None:
        self._open(file)

    def open_sample(self) -> None:
        self._open(sample())

    def takes_drop(self, file: Path) -> bool:
        is_taken = file.suffix.lower() in (*SUFFIXES, *READABLE_SUFFIXES)
        if is_taken:
            self._open(file)
        return is_taken

    def paste(self) -> None:
        data = QApplication.clipboard().mimeData()
        if files := dropped_files(data):
            self._open(files[0])
        elif data and data.text().strip():
            self._open(Text(data.text(), "pasted.tsv" if "\t" in data.text() else "pasted.csv"))
        else:
            self.show_error("The clipboard holds no table. Copy some cells of a spreadsheet first.")

    def copy(self) -> None:
        try:
            QApplication.clipboard().setText(self.stage.grid.selected_text())
        except InputError as error:
            self.show_error(str(error))

    def run(self) -> None:
        table, settings = self.session.table, self.session.setup.settings
        if table is None:
            return
        self._forget_run()
        self.show_notices(map(for_the_window, table.notices))
        stopped = partial(self.show_status, "Cancelled before the first result.")
        self._solver.start(
            partial(jobs.complete, table, settings), self._finished, self._progressed, stopped
        )
        self.show_progress("Completing")

    def cancel(self) -> None:
        if self._reader.busy:
            self._reader.drop()
            if self._reading is None:  # The table on show no longer matches its options.
                self._show(None)
            self._reading = None
            self.show_status("Cancelled.")
        self._solver.cancel()
        self._exporter.worker.cancel()

    def export(self) -> None:
        self._export(self._exporter.table)

    def undo(self) -> None:
        self.session.history.undo()
        self._apply()

    def redo(self) -> None:
        self.session.history.redo()
        self._apply()

    def show_error(self, message: str) -> None:
        super().show_error(for_the_window(message))

    def _export(self, write: Callable[[Fills], None]) -> None:
        if fills := self.session.fills:
            write(fills)

    def _open(self, source: TableSource) -> None:
        self._reading = source
        self._read(source, ReadOptions())

    def _read(self, source: TableSource, options: ReadOptions) -> None:
        if self._solver.busy:
            self._forget_run()
        self._reader.start(lambda _: Opened.read(source, options), self._opened)
        self.show_progress("Generating" if isinstance(source, Generated) else "Reading")

    def _opened(self, opened: Opened) -> None:
        if isinstance(self._reading, Path):
            preferences.add_recent(self._reading)
        self._show(opened)
        self.run()

    def _unread(self, message: str) -> None:
        """Keep what was open, unless the new file only waits for an option to be set."""
        if self._reading is None or names_a_field(message):
            self._show(None)
            self.source.reading.header.setChecked(True)
        self._reading = None
        self.show_error(message)

    def _show(self, opened: Opened | None) -> None:
        session = self.session
        if self._reading is not None:
            session.begin(self._reading, opened)
        session.opened, self._reading = opened, None
        self._forget_run()
        self.stage.show_table(opened.view if opened else None)
        self.source.show_source(session.source, session.table)
        self._show_setup()

    def _show_setup(self) -> None:
        is_file = isinstance(self.session.source, Path | Text)
        self.source.show_options(self.session.setup.options if is_file else None)
        self.settings.show_settings(self.session.setup.settings)

    def _edited(self) -> None:
        try:
            setup = Setup(self.source.options(), self.settings.settings())
        except InputError as error:
            self._show_setup()
            self.show_error(str(error))
            return
        if setup != self.session.setup:
            self.session.history.push(setup)
            self._apply()

    def _kind_chosen(self, column: int, kind: str) -> None:
        if (
            self.session.table
            and (setup := self.session.with_kind(column, kind)) != self.session.setup
        ):
            self.session.history.push(setup)
            self._apply()

    def _goal_chosen(self, name: str) -> None:
        settings, table = self.session.setup.settings, self.session.table
        if not name or getattr(settings, name) is None:
            value = jobs.starting_value(table, name) if table and name else 1.0
            kappa, delta = (value if name == each else None for each in ("kappa", "delta"))
            self.settings.show_settings(replace(settings, kappa=kappa, delta=delta))
            self._edited()

    def _apply(self) -> None:
        """Bring the table and its completion in line with the present setup."""
        session = self.session
        self._show_setup()
        if self._reading is not None or session.source is None:
            self.changed.emit()
        elif session.opened and session.opened.options == session.setup.options:
            self._reader.drop()
            self.run()
        else:
            self._forget_run()
            self._read(session.source, session.setup.options)

    def _forget_run(self) -> None:
        self._solver.drop()
        self.session.forget_run()
        self._show_outcome(None)

    def _progressed(self, outcome: Outcome) -> None:
        self._show_outcome(outcome)
        self.show_progress(f"Completing: {outcome.work()}", outcome.progress)

    def _finished(self, outcome: Outcome) -> None:
        self._show_outcome(outcome)
        notices = self.session.table.notices if self.session.table else ()
        self.show_notices(map(for_the_window, (*notices, *outcome.notices)))
        self.show_status(outcome.summary())
        focus = self.window().focusWidget()
        is_idle = focus is None or isinstance(focus, QPushButton) or not self.isAncestorOf(focus)
        if is_idle and self.isVisible() and outcome.path:  # So that the arrow keys work at once.
            self.stage.slider.setFocus()

    def _show_outcome(self, outcome: Outcome | None) -> None:
        self.session.outcome = outcome
        self.stage.show_outcome(outcome)
        self.inspector.show_outcome(outcome)
        self._show_fit()

    def _pick(self, index: int) -> None:
        self.session.pick(index)
        self._show_fit()

    def _show_fit(self) -> None:
        fills = self.session.fills
        self.stage.show_fills(fills, self.session.index)
        lines = "\n".join(self.session.column_trust())  # A line breaks before an error, not in it.
        self.column_trust.setText(lines.replace("typical error ", "typical\xa0error\xa0"))
        if fills:
            self.settings.categories.setVisible(any(c.kind == "category" for c in fills.columns))
        self.inspector.show_fit(self.session.fit)
        self.trust.setText(self.session.trust())
        self._result.setVisible(self.session.fit is not None)

    def _enable(self) -> None:
        self.run_button.setEnabled(self.can("run"))
        self.export_button.setEnabled(self.can("export"))
        self._more.setEnabled(self.can("export"))
        for each in self.other_exports:
            each.setEnabled(self.can("export"))
