"""The Deblur tab, which joins the session to its jobs and its panels."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from types import MappingProxyType

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QToolButton

from tvrestore.gui import dialogs
from tvrestore.gui.activity import Activity, JobProgress
from tvrestore.gui.controls import Fold, GlyphButton, button, column, row, rule
from tvrestore.gui.deblur.canvas.canvas import Canvas
from tvrestore.gui.deblur.canvas.stage import Stage
from tvrestore.gui.deblur.commands.view import ViewCommands
from tvrestore.gui.deblur.commands.work import WorkCommands
from tvrestore.gui.deblur.jobs.roster import Jobs
from tvrestore.gui.deblur.panels.advanced import AdvancedPanel
from tvrestore.gui.deblur.panels.blur import BlurPanel
from tvrestore.gui.deblur.panels.curves import CurvesPanel
from tvrestore.gui.deblur.panels.finish import FinishPanel
from tvrestore.gui.deblur.panels.levels import LevelsPanel
from tvrestore.gui.deblur.panels.options import SessionOptions
from tvrestore.gui.deblur.panels.original import OriginalPanel
from tvrestore.gui.deblur.panels.picture import PicturePanel
from tvrestore.gui.file_kinds import KERNEL_TEXT_SUFFIXES, OPENABLE, belongs_to_stacks, is_table
from tvrestore.gui.tab import Command, MenuEntries, Tab, dropped_files
from tvrestore.gui.welcome import Welcome
from tvrestore.io.images import is_image
from tvrestore.workspace.files.recipe import RECIPE_SUFFIX
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic


class DeblurTab(Tab):
    """Assembles the parts, and passes the main window's commands on to them."""

    stack_sample = Signal()
    gestures = MappingProxyType(
        {
            "Left, Right": "Step through the 25 results",
            "Hold O or Space": "See the original",
            "Shift+arrows": "Pan",
            "Ctrl+Left, Ctrl+Right": "Move the divider",
            "Arrows, with a tool": "Move the pointer; with Ctrl, finely",
            "Enter, with a tool": "Put the pointer down, or lift it",
        }
    )

    def __init__(self) -> None:
        super().__init__()
        session = self.session = Session()
        self.activity = Activity(self)
        jobs = self.jobs = Jobs(session, self.activity, self.run)
        self.canvas = Canvas(session, jobs.drawing.gallery, self.run)
        jobs.running.first_run.connect(self.canvas.reveal_region)
        self.view_commands = ViewCommands(self, session, self.canvas)
        self.commands = WorkCommands(self, session, jobs)
        self.welcome = Welcome(
            "Take the blur out of a picture",
            "Drop one here, paste it, or open it.",
            "JPEG · PNG · TIFF · HEIC · RAW · FITS and more",
            button(
                "Open a Picture…", "Open a picture or a project (Ctrl+O)", self.open, primary=True
            ),
            button("Photo", "Restore a shaken colour photo", self.jobs.opening.open_setup),
            button(
                "Star Field", "Restore a made nebula among stars", self.jobs.opening.open_star_field
            ),
            button(
                "Microscope Stack", "Restore a made stack with two channels", self.stack_sample.emit
            ),
        )
        self.stage = Stage(
            session, self.jobs.drawing.gallery, self.canvas, self.view_commands, self.welcome
        )
        self._assemble()
        self.changed.connect(self._refresh)
        session.watch(
            ~(Topic.VIEW | Topic.VIEWPORT | Topic.SPRITES | Topic.PROOF), self.changed.emit
        )
        self.welcome.open.setFocus()

    def _assemble(self) -> None:
        session = self.session
        self.picture = PicturePanel(session, self.jobs.opening, self.open, self.activity.fail)
        self.blur = BlurPanel(session, self.jobs.running, self.jobs.kernels, self)
        self.advanced = AdvancedPanel(session, self.activity.fail)
        self.original = OriginalPanel(session, self.jobs.opening)
        self.levels = LevelsPanel(session, self.activity.fail)
        self.curves = CurvesPanel(session)
        self.run_button = button("Run", "Remove the blur (Ctrl+R)", self.run, primary=True)
        self.export_button = button(
            "Export…", "Save the result on show (Ctrl+E)", self.export, primary=True
        )
        self.export_options = SessionOptions(
            session, lambda each: each.group == "export", self.activity.fail
        )
        self.export_fold = Fold("Export options", column(self.export_options))
        self.finish = FinishPanel(session, self.view_commands, self.activity.fail)
        more = GlyphButton("more", "More ways to export")
        more.setMenu(self.commands.more)
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        sidebar = column(
            self.picture,
            rule(),
            self.blur,
            rule(),
            self.advanced,
            rule(),
            self.original,
            None,
            spacing=10,
        )
        inspector = column(self.finish, rule(), self.levels, rule(), self.curves, spacing=10)
        inspector.setStretchFactor(self.curves, 1)
        self.export_progress = JobProgress(self.jobs.exporting.job)
        exports = column(
            self.export_progress, self.export_fold, row(self.export_button, more), spacing=4
        )
        self.arrange(sidebar, row(self.run_button), self.stage, inspector, exports)

    def open_with_kernel(self, image: Path | None, kernel: str) -> None:
        """Open both, and run at once."""
        load = partial(self.jobs.kernels.load, kernel, self.run)
        if image is None:
            load()
        else:
            self.jobs.opening.open_file(image, then=load)

    def warm_up(self) -> None:
        """Load the engine, as soon as the picture that is being opened is on the screen."""
        if self.jobs.opening.job.busy:
            once = Qt.ConnectionType.SingleShotConnection
            self.jobs.opening.job.busy_changed.connect(self.jobs.running.warm_up, once)
        else:
            self.jobs.running.warm_up()

    def document(self) -> str:
        session = self.session
        name = (
            session.project_file.name
            if session.project_file
            else session.source and session.source.name
        )
        return (name or "") + (" (not saved)" if session.has_unsaved_work else "")

    def menus(self) -> Mapping[str, MenuEntries]:
        return {**self.commands.entries(), "View": self.view_commands.entries()}

    def can(self, command: Command) -> bool:
        session, has_result = self.session, self.jobs.exporting.result is not None
        conditions = {
            "export": has_result,
            "copy": has_result,
            "run": session.source is not None,
            "undo": session.history.can_undo,
            "redo": session.history.can_redo,
        }
        return conditions.get(command, True)

    def open(self) -> None:
        if file := dialogs.ask_open(self, "Open a picture or a project", OPENABLE):
            self.open_file(file)

    def open_file(self, file: Path) -> None:
        if file.suffix.lower() == RECIPE_SUFFIX:
            self.jobs.saving.open_recipe(file)
        elif is_table(file) or belongs_to_stacks(file):
            self.handed_over.emit(file)
        else:
            self.jobs.opening.open_file(file)

    def takes_drop(self, file: Path) -> bool:
        """Text that is dropped on a picture is its kernel."""
        is_text = file.suffix.lower() in KERNEL_TEXT_SUFFIXES and not is_image(file)
        is_kernel = is_text and self.session.source is not None
        if is_kernel:
            self.jobs.kernels.open_file(file)
        return is_kernel

    def export(self) -> None:
        self.jobs.exporting.export()

    def run(self) -> None:
        self.canvas.setFocus()
        self.jobs.running.run()

    def cancel(self) -> None:
        if not self.jobs.cancel():
            self.session.look(tool="move", line=None)

    def undo(self) -> None:
        self.session.undo()

    def redo(self) -> None:
        self.session.redo()

    def copy(self) -> None:
        self.jobs.exporting.copy()

    def paste(self) -> None:
        """Open a copied file or picture. Text is taken for a kernel."""
        clipboard = QApplication.clipboard()
        # A spreadsheet puts its cells on the clipboard both as text and as a picture of them.
        has_cells = "\t" in clipboard.text()
        if files := dropped_files(clipboard.mimeData()):
            if not self.takes_drop(files[0]):
                self.open_file(files[0])
        elif not has_cells and not (image := clipboard.image()).isNull():
            self.jobs.opening.open_pasted(image)
        elif clipboard.text().strip():
            self.jobs.kernels.paste()
        else:
            self.activity.fail("There is nothing to paste. Copy a picture or a kernel first.")

    def may_close(self) -> bool:
        return self.jobs.may_close()

    def peek(self, is_held: bool) -> None:
        if is_held != self.session.view.peeking:
            self.session.look(peeking=is_held)

    def _refresh(self) -> None:
        self.run_button.setEnabled(self.can("run"))
        self.export_button.setEnabled(self.can("export"))
