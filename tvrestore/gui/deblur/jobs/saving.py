"""Projects and recipes, and the question about unsaved work."""

from pathlib import Path

from tvrestore.errors import InputError
from tvrestore.gui import dialogs, preferences
from tvrestore.gui.activity import Activity
from tvrestore.workspace.files.project import PROJECT_SUFFIX, save_project
from tvrestore.workspace.files.recipe import RECIPE_SUFFIX, Recipe, save_recipe
from tvrestore.workspace.session.documents import (
    Document,
    Snapshot,
    apply_recipe,
    read_for_recipe,
    read_recipe,
    show,
)
from tvrestore.workspace.session.state import Session

_RECIPES = {"Recipes": [RECIPE_SUFFIX]}


class Saving:
    """Writes in the background. Whatever would lose the work waits until that has ended."""

    def __init__(self, session: Session, activity: Activity) -> None:
        self._session, self._activity, self._tab = session, activity, activity.tab
        self.job = activity.new_job()

    def save_project(self) -> None:
        if self._session.project_file:
            self._write_project(self._session.project_file)
        else:
            self.save_project_as()

    def save_project_as(self) -> None:
        name, kinds = self._name(PROJECT_SUFFIX), {"Projects": [PROJECT_SUFFIX]}
        if file := dialogs.ask_save(self._tab, "Save the project", name, kinds):
            self._write_project(file)

    def save_recipe(self) -> None:
        snapshot = Snapshot.of(self._session)
        if file := dialogs.ask_save(
            self._tab, "Save the recipe", self._name(RECIPE_SUFFIX), _RECIPES
        ):
            self.job.wait()
            self.job.say(f"Saving {file.name}…")
            self.job.start(
                lambda _: save_recipe(file, snapshot.recipe()),
                lambda _: self._activity.say(f"Saved {file}"),
            )

    def ask_recipe(self) -> None:
        if file := dialogs.ask_open(self._tab, "Apply a recipe", _RECIPES):
            self.open_recipe(file)

    def open_recipe(self, file: Path) -> None:
        source, settings = self._session.source, self._session.choices.settings

        def read(_: object) -> tuple[Recipe, Document | None]:
            recipe = read_recipe(file)
            return recipe, read_for_recipe(source, settings, recipe)

        def done(found: tuple[Recipe, Document | None]) -> None:
            recipe, document = found
            if document and self._session.source is source:
                if not self.may_leave():
                    return
                show(self._session, document)
            try:
                apply_recipe(self._session, recipe)
            except InputError as error:
                self._activity.fail(str(error))

        self.job.wait()
        self.job.say(f"Opening {file.name}…")
        self.job.start(read, done)

    def may_leave(self) -> bool:
        """Return whether the present work may go, having asked if some of it is unsaved."""
        session = self._session
        self.job.wait()
        if not session.has_unsaved_work:
            return True
        question = "Save what you painted in a project?"
        if session.project_file:
            question = f"Save the changes to {session.project_file.name}?"
        answer = dialogs.ask(self._tab, question, ["Save", "Don’t Save"])
        if answer != "Save":
            return answer is not None
        self.save_project()
        self.job.wait()
        return not session.has_unsaved_work

    def _write_project(self, file: Path) -> None:
        snapshot, fingerprint = Snapshot.of(self._session), self._session.fingerprint()

        def done(_: None) -> None:
            self._session.mark_saved(file, fingerprint)
            preferences.add_recent(file)
            self._activity.clear_banner()
            self._activity.say(f"Saved {file}")

        self.job.wait()
        self.job.say(f"Saving {file.name}…")
        self.job.start(lambda _: save_project(file, snapshot.project()), done)

    def _name(self, suffix: str) -> str:
        source = self._session.source
        return (source.stem if source else "settings") + suffix
