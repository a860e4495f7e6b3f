"""Bringing in pictures, projects, simulations and known originals. A failure changes nothing."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtGui import QImage

from tvrestore.arrays import Array
from tvrestore.gui import dialogs, preferences
from tvrestore.gui.activity import Activity
from tvrestore.gui.pictures.qimages import picture_from
from tvrestore.io.images import READABLE_SUFFIXES, read_image
from tvrestore.workspace.deblur.masks import read_mask, unobserved
from tvrestore.workspace.experiments.metrics import check_original
from tvrestore.workspace.experiments.sample import PHOTO, SETUPS, Setup, simulate, simulate_setup
from tvrestore.workspace.files.project import SourceMissing
from tvrestore.workspace.session import documents
from tvrestore.workspace.session.documents import Document
from tvrestore.workspace.session.mask import Mask
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_PICTURES = {"Pictures": READABLE_SUFFIXES}
_THROUGH_THE_FACE = 0.44


class Opening:
    """Reads in the background, then hands the session its document."""

    def __init__(
        self,
        session: Session,
        activity: Activity,
        may_leave: Callable[[], bool],
        run: Callable[[], None],
    ) -> None:
        self._session, self._activity, self._tab = session, activity, activity.tab
        self._may_leave, self._run = may_leave, run
        self.job = activity.new_job()
        # Whatever the job ends in, the plane picker must name the plane that is open.
        self.job.busy_changed.connect(lambda: session.announce(Topic.FILE))

    def open_file(self, file: Path, then: Callable[[], None] | None = None) -> None:
        if self._may_leave():
            self._read(file, None, then)

    def open_plane(self, plane: int) -> None:
        session, source = self._session, self._session.source
        if source is None or source.file is None or plane == source.picture.plane:
            return
        choices, had_result = session.choices, session.result is not None

        def done(document: Document) -> None:
            documents.show_plane(session, document)
            if had_result and not session.choices.awaits_search:
                self._run()

        self.job.say(f"Opening {source.picture.planes[plane]}…")
        self.job.start(lambda _: documents.other_plane(source, choices, plane), done)

    def open_pasted(self, image: QImage) -> None:
        self._make(
            lambda: documents.from_picture(picture_from(image), None, "Pasted picture"), None
        )

    def open_setup(self, setup: Setup = PHOTO) -> None:
        name = f"Setup {setup.label.partition(':')[0]}" if setup in SETUPS.values() else setup.label

        def run() -> None:
            if setup is PHOTO:
                self._session.look(divider=_THROUGH_THE_FACE)
            self._run()

        self._make(lambda: documents.from_simulation(simulate_setup(setup), name), run)

    def open_star_field(self) -> None:
        self._make(documents.from_star_field, self._run)

    def simulate(self, noise: float) -> None:
        """Blur the open picture, or its known original if it has one, and restore that."""
        source, settings, original = (
            self._session.source,
            self._session.choices.settings,
            self._session.original,
        )
        assert source
        sharp = source.picture if original is None else replace(source.picture, pixels=original)
        name = f"{source.stem.removesuffix('-blurred')}-blurred"

        def make() -> Document:
            blur = replace(settings.blur, estimated=False)
            return documents.from_simulation(
                simulate(sharp, blur, noise, boundary=settings.boundary), name
            )

        self._make(make, self._run)

    def ask_original(self) -> None:
        source = self._session.source
        file = dialogs.ask_open(self._tab, "Open the sharp original", _PICTURES)
        if source is None or file is None:
            return

        def read(_: object) -> Array:
            pixels = read_image(file).pixels
            check_original(pixels, source.picture.pixels)
            return pixels

        self._activity.clear_banner()
        self.job.say(f"Opening {file.name}…")
        self.job.start(read, self._session.set_original)

    def ask_mask(self) -> None:
        """Take the pixels to fill from a picture, such as a camera's map of hot pixels."""
        session, source = self._session, self._session.source
        file = dialogs.ask_open(
            self._tab, "Open a mask: whatever is not black is filled", _PICTURES
        )
        if source is None or file is None:
            return

        def read(_: object) -> Mask:
            pixels = read_mask(file)
            unobserved(source.picture, pixels)  # Refuses another size.
            return Mask(pixels)

        self.job.say(f"Opening {file.name}…")
        self.job.start(read, lambda mask: session.change(replace(session.choices, mask=mask)))

    def _make(self, make: Callable[[], Document], then: Callable[[], None] | None) -> None:
        if self._may_leave():
            self.job.say("Preparing the picture…")
            self.job.start(lambda _: make(), lambda document: self._show(document, then))

    def _read(self, file: Path, moved_to: Path | None, then: Callable[[], None] | None) -> None:
        def read(_: object) -> Document | Path:
            try:
                return documents.read_document(file, moved_to)
            except SourceMissing as missing:
                return missing.source

        def done(found: Document | Path) -> None:
            if isinstance(found, Document):
                preferences.add_recent(file)
                self._show(found, then)
                return
            if place := dialogs.ask_where(self._tab, file, found, _PICTURES):
                self._read(file, place, then)

        self.job.say(f"Opening {file.name}…")
        self.job.start(read, done)

    def _show(self, document: Document, then: Callable[[], None] | None) -> None:
        session = self._session
        given = (
            None
            if session.choices.last_search or session.original is not None
            else session.choices.blur
        )
        documents.show(session, document)
        self._tab.show_notices(document.notices)
        choices = session.choices
        if given and document.choices is None and choices.awaits_search and not then:
            notice = f"The last picture's blur ({given.source}) is not assumed for this one."
            offer = {"Use It Here Too": lambda: session.choose_blur(given)}
            show = self._tab.show_notices if document.notices else self._activity.advise
            show([notice, *document.notices], offer)
        step = "find the blur and remove it" if choices.awaits_search else "remove the blur"
        self._activity.say(f"Press Run to {step}.")
        if then:
            then()
        elif document.project_file and not choices.awaits_search:
            self._run()
