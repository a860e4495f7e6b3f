"""Opening stacks and their projects, and writing projects, recipes and restored stacks."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from tvrestore.errors import InputError
from tvrestore.gui import dialogs, preferences
from tvrestore.gui.activity import Activity, ExportJob
from tvrestore.gui.file_kinds import STACKS
from tvrestore.gui.stacks.running import Running
from tvrestore.gui.worker import Report, load_engine
from tvrestore.io.volumes import check_stack_writable
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.files.project import PROJECT_SUFFIX, SourceMissing, save_project
from tvrestore.workspace.files.recipe import RECIPE_SUFFIX, Recipe, save_recipe
from tvrestore.workspace.session.stacks import documents
from tvrestore.workspace.session.stacks.documents import StackDocument
from tvrestore.workspace.session.stacks.state import StackSession
from tvrestore.workspace.volumes import restoring

_FORMATS = {
    "OME-TIFF": [".ome.tif", ".ome.tiff"],
    "ImageJ hyperstack": [".tif", ".tiff"],
    "NumPy": [".npy"],
    "FITS": [".fits"],
    "MATLAB": [".mat"],
}
_MEMORY_LIMIT = "stacks/memory limit"  # It suits the computer, not the stack, so it is remembered.


class Files:
    """Reads and writes in the background. A failure changes nothing."""

    def __init__(self, session: StackSession, activity: Activity, running: Running) -> None:
        self._session, self._activity, self._tab = session, activity, activity.tab
        self._running = running
        self.reading, self._saving = activity.new_job(), activity.new_job()
        self.exporting = ExportJob(activity)

    def open_file(self, file: Path, series: int | None = None, kernel: str | None = None) -> None:
        """Open a stack or a project. With a `kernel` for all its channels, run at once."""
        if self.may_leave():
            self._read(file, series, kernel, None)

    def open_sample(self) -> None:
        def make(report: Report) -> StackDocument:
            load_engine()
            return documents.sample_document(report)

        if self.may_leave():
            self.reading.say("Preparing the sample…")
            self.reading.start(make, partial(self._show, runs=True))

    def export(self) -> None:
        """Restore every channel and time point, block by block, into one file."""
        session, source = self._session, self._session.source
        assert source
        if complaints := self._running.complaints():
            self._activity.fail("\n".join(complaints))
            return
        is_imagej = (
            source.file and source.stack.format == "TIFF" and ".ome." not in source.name.lower()
        )
        name = f"{source.stem}-restored{'.tif' if is_imagej else '.ome.tif'}"
        file = dialogs.ask_save(self._tab, "Export the whole stack", name, _FORMATS, source.file)
        if file is None:
            return
        try:
            check_stack_writable(file)  # Before a long run, not after it.
        except InputError as error:
            self._activity.fail(str(error))
            return
        settings = documents.settings_of(session)
        ready = [
            k for channel in source.channels if isinstance(k := session.kernel(channel), Kernel)
        ]
        kernels = ready if len(ready) == len(source.channels) else None

        def work(report: Report) -> tuple[str, ...]:
            load_engine()
            return restoring.restore_stack(
                source.stack, file, settings, kernels=kernels, callback=report
            ).notices

        def done(notices: tuple[str, ...]) -> None:
            known = {notice for kernel in ready for notice in kernel.notices}
            self._tab.show_notices(notice for notice in notices if notice not in known)
            self._activity.say(f"Exported {file}")

        preferences.remember(_MEMORY_LIMIT, str(settings.memory_limit or ""))
        self.exporting.begin("Restoring the whole stack…", work, done)

    def save_project(self, *, anew: bool = False) -> None:
        session = self._session
        file = None if anew else session.project_file
        if file := file or self._ask_save("project", PROJECT_SUFFIX):
            project, fingerprint = documents.project_of(session), session.fingerprint()

            def done() -> None:
                session.mark_saved(file, fingerprint)
                preferences.add_recent(file)

            self._save(file, partial(save_project, file, project), done)

    def save_recipe(self) -> None:
        if file := self._ask_save("recipe", RECIPE_SUFFIX):
            recipe = Recipe(documents.settings_of(self._session))
            self._save(file, partial(save_recipe, file, recipe), lambda: None)

    def may_leave(self) -> bool:
        """Return whether the present work may go, having asked if some of it is unsaved."""
        session = self._session
        self._saving.wait()
        if session.project_file is None or not session.has_unsaved_work:
            return True
        question = f"Save the changes to {session.project_file.name}?"
        answer = dialogs.ask(self._tab, question, ["Save", "Don’t Save"])
        if answer != "Save":
            return answer is not None
        self.save_project()
        self._saving.wait()
        return not session.has_unsaved_work

    def _ask_save(self, what: str, suffix: str) -> Path | None:
        assert self._session.source
        name, kinds = self._session.source.stem + suffix, {f"{what.title()}s": [suffix]}
        return dialogs.ask_save(self._tab, f"Save the {what}", name, kinds)

    def _save(self, file: Path, write: Callable[[], None], then: Callable[[], None]) -> None:
        def done(_: None) -> None:
            then()
            self._activity.say(f"Saved {file}")

        self._saving.wait()
        self._saving.say(f"Saving {file.name}…")
        self._saving.start(lambda _: write(), done)

    def _read(
        self, file: Path, series: int | None, kernel: str | None, moved_to: Path | None
    ) -> None:
        def read(report: Report) -> StackDocument | Path:
            try:
                document = documents.read_stack_document(file, report, series, moved_to)
            except SourceMissing as missing:
                return missing.source
            return documents.with_kernel(document, kernel) if kernel else document

        def done(found: StackDocument | Path) -> None:
            if isinstance(found, StackDocument):
                preferences.add_recent(file)
                self._show(found, runs=bool(kernel or found.project_file))
            elif place := dialogs.ask_where(self._tab, file, found, STACKS):
                self._read(file, series, kernel, place)

        text = f"Opening {file.name}…"
        self.reading.say(text)
        self.reading.start(read, done, partial(self.reading.say, text))

    def _show(self, document: StackDocument, *, runs: bool) -> None:
        session, choices = self._session, document.choices
        with suppress(ValueError, InputError):
            limit = choices.settings.memory_limit or float(preferences.recall(_MEMORY_LIMIT, ""))
            choices = replace(choices, settings=replace(choices.settings, memory_limit=limit))
        session.open(document.source, choices, document.picked)
        if document.project_file:
            session.mark_saved(document.project_file, session.fingerprint())
        self._tab.show_notices(document.notices)
        self._activity.say("Check the blur of each channel, then press Run.")
        if runs:
            self._running.run()
