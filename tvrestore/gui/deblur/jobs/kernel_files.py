"""Kernels from files and from the clipboard, and back to files."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QApplication

from tvrestore.gui import dialogs
from tvrestore.gui.activity import Activity
from tvrestore.imaging.psf.models import is_spec
from tvrestore.imaging.psf.normalise import inspect_kernel
from tvrestore.io.images import READABLE_SUFFIXES, is_image, read_image
from tvrestore.io.kernel_text import parse_kernel_text
from tvrestore.io.kernels import KERNEL_SUFFIXES, write_kernel
from tvrestore.workspace.deblur.jobs import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.session.state import Session

PASTED = "Pasted kernel"
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")


class KernelFiles:
    """A kernel is read and checked before it replaces the present one."""

    def __init__(self, session: Session, activity: Activity) -> None:
        self._session, self._activity, self._tab = session, activity, activity.tab
        self._job = activity.new_job()

    def ask(self) -> None:
        kinds = {"Kernels": (*TEXT_SUFFIXES, *READABLE_SUFFIXES)}
        if file := dialogs.ask_open(self._tab, "Open a kernel (point-spread function)", kinds):
            self.open_file(file)

    def open_file(self, file: Path) -> None:
        """Read a kernel, asking which if the file has several planes or variables."""

        def choose(planes: tuple[str, ...]) -> None:
            question = f"Which part of {file.name} is the kernel?"
            plane = dialogs.ask_which(self._tab, question, planes) if len(planes) > 1 else 0
            if plane is not None:
                self.load(str(file), plane=plane or None)

        self._job.say("Reading the kernel…")
        self._job.start(lambda _: read_image(file).planes if is_image(file) else (), choose)

    def load(
        self, file_or_spec: str, then: Callable[[], None] | None = None, plane: int | None = None
    ) -> None:
        def read(_: object) -> tuple[KernelChoice, tuple[str, ...]]:
            blur = KernelChoice(file_or_spec, plane=plane)
            if blur.origin == "search":
                return blur, ()
            kernel = resolve_kernel(blur)
            return kernel.blur, kernel.notices

        self._take(read, then)

    def paste(self) -> None:
        """Take a grid of numbers, or a spec such as "disc:9", from the clipboard."""
        text = QApplication.clipboard().text()
        if len(text) < 100 and is_spec(text):
            self.load(text.strip())
            return

        def read(_: object) -> tuple[KernelChoice, tuple[str, ...]]:
            values, notices = inspect_kernel(parse_kernel_text(text, "The clipboard"))
            return KernelChoice(PASTED, values), notices

        self._take(read, None)

    def save(self) -> None:
        kernel, source = self._session.kernel, self._session.source
        name = f"{source.stem}-kernel.csv" if source else "kernel.csv"
        kinds = {suffix[1:].upper(): [suffix] for suffix in KERNEL_SUFFIXES}
        if kernel and (file := dialogs.ask_save(self._tab, "Save the kernel", name, kinds)):
            self._job.say(f"Saving {file.name}…")
            self._job.start(
                lambda _: write_kernel(file, kernel.values),
                lambda _: self._activity.say(f"Saved {file}"),
            )

    def _take(
        self,
        read: Callable[[object], tuple[KernelChoice, tuple[str, ...]]],
        then: Callable[[], None] | None,
    ) -> None:
        def done(found: tuple[KernelChoice, tuple[str, ...]]) -> None:
            blur, notices = found
            self._activity.clear_banner()
            self._session.choose_blur(blur)
            if notices:
                self._tab.show_notices(notices)
            if then:
                then()

        self._job.say("Reading the kernel…")
        self._job.start(read, done)
