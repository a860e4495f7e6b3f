"""What can be opened into a session, and the projects and recipes that can be made from one."""

from dataclasses import dataclass, replace
from pathlib import Path

from tvrestore.arrays import Array, whole
from tvrestore.errors import InputError
from tvrestore.io.images import Picture, read_image
from tvrestore.io.images.reading import read_picture
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.regions import WHOLE_PIXELS
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.display.viewport import limited
from tvrestore.workspace.experiments.sample import Simulation
from tvrestore.workspace.experiments.star_field import made_star_field
from tvrestore.workspace.files.project import Project, is_project, load_project
from tvrestore.workspace.files.recipe import Recipe, load_recipe
from tvrestore.workspace.session.choices import STARS, Choices
from tvrestore.workspace.session.mask import NO_MASK, Mask
from tvrestore.workspace.session.open_picture import OpenPicture, survey
from tvrestore.workspace.session.state import Session


@dataclass(frozen=True, eq=False)
class Document:
    """A picture ready to be shown. Without `choices`, those that still hold are carried over."""

    source: OpenPicture
    choices: Choices | None = None
    original: Array | None = None
    project_file: Path | None = None
    chosen_kappa: float | None = None
    notices: tuple[str, ...] = ()


def read_document(file: Path, moved_to: Path | None = None) -> Document:
    """Read a picture or a project. `moved_to` answers a project's `SourceMissing`."""
    if not is_project(file):
        return from_picture(read_image(file), file)
    project = load_project(file, source=moved_to)
    source = survey(project.picture, project.source, file.stem)
    region = project.region and limited(project.region, 1, WHOLE_PIXELS, whole(source.shape))
    choices = Choices(
        _resolved(project.settings),
        region or source.first_region,
        _mask(project.mask),
        _mask(project.spared),
    )
    notices = (*project.notices, *project.picture.notices)
    return Document(source, choices, project.original, file, project.chosen_kappa, notices)


def read_recipe(file: Path) -> Recipe:
    recipe = load_recipe(file)
    return replace(recipe, settings=_resolved(recipe.settings))


def _resolved(settings: Settings) -> Settings:
    """Read or check a stored kernel now, so that a bad one is refused with its document."""
    if settings.blur.origin == "search":
        return settings
    return replace(settings, blur=resolve_kernel(settings.blur).blur)


def from_picture(picture: Picture, file: Path | None, name: str = "") -> Document:
    return Document(survey(picture, file, name), notices=picture.notices)


def from_simulation(simulation: Simulation, name: str) -> Document:
    source = survey(simulation.picture, None, name)
    return Document(source, Choices(simulation.settings, source.first_region), simulation.original)


def from_star_field() -> Document:
    source = survey(made_star_field(), None, "Sample star field")
    return Document(source, Choices(Settings(KernelChoice(STARS), scene="astronomy")))


def other_plane(source: OpenPicture, choices: Choices, plane: int) -> Document:
    """Read another plane of the same file. What was drawn stays, if the size is the same."""
    assert source.file
    as_stored = choices.settings.as_stored
    document = from_picture(read_picture(source.file, plane, as_stored), source.file)
    if document.source.shape != source.shape:
        choices = choices.carried_over(
            document.source.first_region, choices.last_search or choices.blur
        )
        choices = replace(choices, settings=replace(choices.settings, as_stored=as_stored))
    return replace(document, choices=choices)


def read_for_recipe(
    source: OpenPicture | None, settings: Settings, recipe: Recipe
) -> Document | None:
    """Read the open picture again if the recipe counts the rows of FITS from the other end."""
    as_stored = recipe.settings.as_stored
    if (
        not (source and source.file and source.picture.format == "FITS")
        or as_stored == settings.as_stored
    ):
        return None
    picture = source.picture
    is_colour = picture.pixels.ndim == 3
    if not (picture.metadata.bottom_up or is_colour or settings.as_stored):
        return None
    plane = recipe.settings.plane if is_colour or len(picture.planes) == 1 else picture.plane
    return from_picture(read_picture(source.file, plane, as_stored), source.file)


def show(session: Session, document: Document) -> None:
    """Make a document the session's own."""
    source, choices = document.source, document.choices
    if choices is None:
        # The settings of a simulation describe that simulation, not the user's camera.
        was_simulated = session.source and not session.source.file and session.original is not None
        # A blur belongs to its picture, unless it was chosen before any was open.
        blur = KernelChoice() if session.source else session.choices.blur
        earlier = Choices() if was_simulated else session.choices
        choices = earlier.carried_over(source.first_region, blur)
    settings = replace(choices.settings, plane=None)
    session.open(
        source, replace(choices, settings=settings), document.original, document.chosen_kappa
    )
    if document.project_file:
        session.mark_saved(document.project_file, session.fingerprint())


def show_plane(session: Session, document: Document) -> None:
    """Show another plane as a change to the same project."""
    file = session.project_file
    show(session, document)
    if file:
        session.mark_saved(file, (session.source,))


def _settings(session: Session) -> Settings:
    """Return the settings with the plane, which is no step of undo."""
    picture = session.source and session.source.picture
    plane = picture.plane if picture and len(picture.planes) > 1 else None
    return replace(session.choices.settings, plane=plane)


def _mask(pixels: Array | None) -> Mask:
    return NO_MASK if pixels is None else Mask(pixels)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A session at one moment, from which a background job makes a project or a recipe."""

    source: OpenPicture | None
    choices: Choices
    settings: Settings
    kappa: float | None
    working_kappa: float | None
    original: Array | None

    @staticmethod
    def of(session: Session) -> "Snapshot":
        settings = _settings(session)
        kappa = session.kappa if settings.noise is None else None
        working = session.shown.kappa(len(session.shown.ready) // 2) if session.shown else None
        return Snapshot(session.source, session.choices, settings, kappa, working, session.original)

    def project(self) -> Project:
        assert self.source
        picture, file, region = self.source.picture, self.source.file, self.choices.region
        mask, spared = self._paint()
        return Project(
            picture, file, self.settings, mask, region, self.kappa, self.original, spared=spared
        )

    def recipe(self, *, own_blur: bool = False, with_paint: bool = True) -> Recipe:
        """Return the recipe that gives the result on show.

        With `own_blur`, each picture is searched for its blur, and so gets its own kappa too.
        """
        mask, spared = self._paint() if with_paint else (None, None)
        if own_blur and not self.choices.awaits_search:
            search = self.choices.last_search or KernelChoice()
            return Recipe(replace(self.settings, blur=search, kappa=None), mask, spared=spared)
        return Recipe(replace(self.settings, kappa=self.kappa), mask, self.working_kappa, spared)

    def _paint(self) -> tuple[Array | None, Array | None]:
        if self.source is None:
            return None, None
        return self.choices.mask.raster(self.source.shape), self.choices.spared.raster(
            self.source.shape
        )


def apply_recipe(session: Session, recipe: Recipe) -> None:
    """Take a recipe's settings and whatever was painted for it, as one step of undo."""
    paint = {}
    for name, pixels in (("mask", recipe.mask), ("spared", recipe.spared)):
        if pixels is not None and (session.source is None or pixels.shape != session.source.shape):
            rows, columns = pixels.shape
            raise InputError(
                f"The recipe has a mask of {columns}×{rows}. Open such a picture first."
            )
        paint[name] = getattr(session.choices, name) if pixels is None else Mask(pixels)
    centre = recipe.working_kappa or recipe.settings.kappa
    settings = replace(recipe.settings, kappa=centre, plane=None)
    earlier = session.choices
    session.change(
        Choices(settings, earlier.region, paint["mask"], paint["spared"], findings=earlier.findings)
    )
    session.pick_nearest(recipe.settings.kappa)
