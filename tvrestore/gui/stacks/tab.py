"""The tab for stacks, which joins its session to its jobs and its panels."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import MappingProxyType

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent

from tvrestore.gui import dialogs
from tvrestore.gui.activity import Activity, JobProgress
from tvrestore.gui.controls import Fold, action, button, column, row, rule
from tvrestore.gui.file_kinds import STACKS, belongs_to_stacks
from tvrestore.gui.options_form import OptionsForm
from tvrestore.gui.pictures.run_curves import RunCurves
from tvrestore.gui.stacks.display_panel import DisplayPanel
from tvrestore.gui.stacks.drawing import Drawing
from tvrestore.gui.stacks.files import Files
from tvrestore.gui.stacks.kernel_panel import KernelPanel
from tvrestore.gui.stacks.running import Running
from tvrestore.gui.stacks.source_panel import SourcePanel
from tvrestore.gui.stacks.stage import Stage
from tvrestore.gui.stacks.views import Views
from tvrestore.gui.tab import Command, MenuEntries, Tab
from tvrestore.gui.welcome import Welcome
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.session.stacks.state import StackSession
from tvrestore.workspace.session.topics import Topic

_FOR_PICTURES = ("quality", "stretch")  # A stack is always written as measurements.


class StackTab(Tab):
    """Assembles the parts, and passes the main window's commands on to them."""

    one_plane = Signal(Path)  # The file, to be opened as a picture.
    gestures = MappingProxyType(
        {
            "Left, Right": "Step through the 25 results",
            "Up, Down": "Step through the planes",
            "Comma, full stop": "Step through time",
            "1 to 9": "Choose a channel",
            "Hold O or Space": "See the original",
            "Ctrl+Left, Ctrl+Right": "Move the divider",
            "Click": "Move the crossing of the three views",
            "Double-click": "Move the box there",
        }
    )

    def __init__(self) -> None:
        super().__init__()
        session = self.session = StackSession()
        self.activity = Activity(self)
        self.running = Running(session, self.activity)
        self.files = Files(session, self.activity, self.running)
        self.drawing = Drawing(session, self.activity)
        self.views = Views(session, self.drawing)
        self.running.first_run.connect(self.views.reveal_box)
        self.welcome = Welcome(
            "Restore a microscope's stack",
            "Drop one here, or open it.",
            "ImageJ TIFF · OME-TIFF · ND2 · CZI · LIF and more",
            button("Open a Stack…", "Open a stack or a project (Ctrl+O)", self.open, primary=True),
            button(
                "Try the Sample", "Restore a made stack with two channels", self.files.open_sample
            ),
        )
        self.stage = Stage(self, session, self.views, self.welcome)
        self._assemble()
        self._add_commands()
        self.changed.connect(self._refresh)
        session.watch(Topic.SOURCE | Topic.CHOICES | Topic.INDEX | Topic.FILE, self.changed.emit)
        session.watch(Topic.RESULT, self._show_run)
        session.watch(
            Topic.RESULT | Topic.INDEX, lambda: self.curves.score.set_cursor(self._kappa())
        )

    def _assemble(self) -> None:
        session, failed = self.session, self.activity.fail

        def options(*groups: str) -> OptionsForm:
            declared = Settings.options().values()
            return OptionsForm((o for o in declared if o.group in groups), session.tune, failed)

        self.source = SourcePanel(session, self.files, self.open)
        self.kernel = KernelPanel(session, failed)
        self.advanced, self.export_options = options("scene", "solver"), options("export")
        self.advanced.released.connect(lambda: session.history.end_gesture())
        self.display = DisplayPanel(session)
        self.curves = RunCurves()
        self.curves.objective.hide()  # A stack takes a fixed number of steps, and has no bound.
        self.curves.score.clicked.connect(session.pick_nearest)
        self.run_button = button(
            "Run", "Restore the box, in every channel (Ctrl+R)", self.run, primary=True
        )
        self.export_button = button(
            "Export…",
            "Restore the whole stack, each channel at its kappa (Ctrl+E)",
            self.export,
            primary=True,
        )
        self.export_progress = JobProgress(self.files.exporting)
        advanced = Fold("Advanced", column(self.advanced))
        sidebar = column(self.source, rule(), self.kernel, rule(), advanced, None, spacing=10)
        inspector = column(self.display, rule(), self.curves, spacing=10)
        inspector.setStretchFactor(self.curves, 1)
        exports = column(self.export_progress, self.export_options, self.export_button)
        self.arrange(sidebar, row(self.run_button), self.stage, inspector, exports)

    def _add_commands(self) -> None:
        session, files, new = self.session, self.files, partial(action, self)
        self.save = new("&Save Project", files.save_project, "Ctrl+S")
        self.as_picture = new("Open One Plane as a &Picture", self._open_one_plane)
        self._entries: dict[str, MenuEntries] = {
            "File": [
                None,
                self.save,
                new("Save Project &As…", partial(files.save_project, anew=True), "Ctrl+Shift+S"),
                new("Save Recip&e…", files.save_recipe),
                None,
                new("Open &Kernel…", self.kernel.ask, "Ctrl+K"),
                self.as_picture,
            ],
            "View": self.stage.entries(),
            "Run": [
                new("More &Detail", partial(self._step_kappa, -1), "["),
                new("Less &Noise", partial(self._step_kappa, 1), "]"),
                new("&Suggested Result", partial(session.pick, None), "G"),
                new("Re-centre on This &Kappa", lambda: session.tune("kappa", self._kappa()), "C"),
                new("Move the &Box to the Crossing", self.views.bring_box, "B"),
            ],
        }

    def document(self) -> str:
        session = self.session
        name = (session.project_file or session.source or Path()).name
        return name + (" (not saved)" if session.has_unsaved_work else "")

    def menus(self) -> Mapping[str, MenuEntries]:
        return self._entries

    def can(self, command: Command) -> bool:
        session = self.session
        conditions = {
            "open": True,
            "export": session.source is not None and not self.files.exporting.busy,
            "run": session.source is not None,
            "undo": session.history.can_undo,
            "redo": session.history.can_redo,
        }
        return conditions.get(command, False)

    def open(self) -> None:
        if file := dialogs.ask_open(self, "Open a stack or a project", STACKS):
            self.open_file(file)

    def open_file(self, file: Path) -> None:
        if belongs_to_stacks(file):
            self.files.open_file(file)
        else:
            self.handed_over.emit(file)

    def export(self) -> None:
        self.files.export()

    def run(self) -> None:
        self.views.setFocus()
        self.running.run()

    def cancel(self) -> None:
        self.files.reading.drop()
        if self.running.busy:
            self.running.cancel()

    def undo(self) -> None:
        self.session.undo()

    def redo(self) -> None:
        self.session.redo()

    def may_close(self) -> bool:
        return self.files.exporting.may_close() and self.files.may_leave()

    def peek(self, is_held: bool) -> None:
        if is_held != self.session.view.peeking:
            self.session.look(peeking=is_held)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        session, view, key = self.session, self.session.view, event.key()

        def step(less: Qt.Key, more: Qt.Key) -> int:
            return (key == more) - (key == less)

        across = step(Qt.Key.Key_Left, Qt.Key.Key_Right)
        if session.source is None:
            event.ignore()
        elif across and event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            session.look(divider=min(max(view.divider + 0.05 * across, 0), 1))
        elif across:
            self._step_kappa(across)
        elif deeper := step(Qt.Key.Key_Up, Qt.Key.Key_Down):
            session.move_cursor({0: view.cursor[0] + deeper})
        elif later := step(Qt.Key.Key_Comma, Qt.Key.Key_Period):
            session.look(time=min(max(view.time + later, 0), session.source.stack.sizes.time - 1))
        elif key - Qt.Key.Key_1 in session.source.channels[:9]:
            session.look(channel=key - Qt.Key.Key_1)
        else:
            super().keyPressEvent(event)

    def _kappa(self) -> float | None:
        channel = self.session.view.channel
        result = self.session.result(channel)
        return float(result.path.kappas[self.session.index(channel)]) if result else None

    def _step_kappa(self, by: int) -> None:
        self.session.pick(self.session.index(self.session.view.channel) + by)

    def _open_one_plane(self) -> None:
        if self.session.source and self.session.source.file:
            self.one_plane.emit(self.session.source.file)

    def _show_run(self) -> None:
        session = self.session
        result = session.result(session.view.channel)
        self.curves.show_path(result.path if result else None)
        centre = session.choices.centres[session.view.channel] if session.source else None
        settings = replace(session.choices.settings, kappa=centre)
        self.advanced.show_values(settings, "microscopy", hidden=["scene"])
        self.export_options.show_values(settings, "microscopy", hidden=_FOR_PICTURES)

    def _refresh(self) -> None:
        source = self.session.source
        self.run_button.setEnabled(self.can("run"))
        self.export_button.setEnabled(self.can("export"))
        for widget in (self.advanced, self.export_options):
            widget.setEnabled(source is not None)
        for command in filter(None, (*self._entries["File"], *self._entries["Run"])):
            command.setEnabled(source is not None)
        self.as_picture.setEnabled(bool(source and source.file))
