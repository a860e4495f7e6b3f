"""Kernels from files and from the clipboard, and back to files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QApplication

from tvrestore.errors import Advice, InputError
from tvrestore.gui import dialogs
from tvrestore.gui.activity import Activity
from tvrestore.gui.file_kinds import KERNELS
from tvrestore.imaging.psf.models import is_spec
from tvrestore.imaging.psf.normalise import inspect_kernel
from tvrestore.io.images import is_image, read_image
from tvrestore.io.kernel_text import parse_kernel_text
from tvrestore.io.kernels import KERNEL_SUFFIXES, size_notices, write_kernel
from tvrestore.io.volumes import is_stack
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.session.state import Session

PASTED = "Pasted kernel"


class KernelFiles:
    """A kernel is read and checked before it replaces the present one."""

    def __init__(self, session: Session, activity: Activity) -> None:
        self._session, self._activity, self._tab = session, activity, activity.tab
        self._job = activity.new_job()

    def ask(self) -> None:
        if file := dialogs.ask_open(self._tab, "Open a kernel (point-spread function)", KERNELS):
            self.open_file(file)

    def open_file(self, file: Path) -> None:
        """Read a kernel, asking which if the file has several planes or variables."""

        def choose(planes: tuple[str, ...]) -> None:
            question = f"Which part of {file.name} is the kernel?"
            if len(planes) < 2:
                self.load(str(file))
            elif (plane := dialogs.ask_which(self._tab, question, planes)) is not None:
                self.load(str(file), plane=plane)

        def parts(_: object) -> tuple[str, ...]:
            """Of a stack, the plane in focus is taken unasked."""
            return read_image(file).planes if is_image(file) and not is_stack(file) else ()

        self._job.say("Reading the kernel…")
        self._job.start(parts, choose)

    def load(
        self, file_or_spec: str, then: Callable[[], None] | None = None, plane: int | None = None
    ) -> None:
        source = self._session.source

        def read(_: object) -> tuple[KernelChoice, tuple[str, ...]]:
            blur = KernelChoice(file_or_spec, plane=plane)
            if blur.origin == "search":
                return blur, ()
            kernel = resolve_kernel(blur, source.picture if source else None)
            if kernel.values.ndim == 3:
                raise InputError(
                    "This kernel has depth, so it is for a stack. Open the stack first."
                )
            return kernel.blur, kernel.notices

        self._take(read, then)

    def paste(self) -> None:
        """Take a grid of numbers, or a spec such as "disc:9", from the clipboard."""
        text, source = QApplication.clipboard().text(), self._session.source
        if len(text) < 100 and is_spec(text):
            self.load(text.strip())
            return

        def read(_: object) -> tuple[KernelChoice, tuple[str, ...]]:
            values, notices = inspect_kernel(parse_kernel_text(text, "The clipboard"))
            notices += size_notices(values, source.picture) if source else ()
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
                centre = {"Centre It": partial(self._session.edit_kernel, centre=True)}
                advice = [each for each in notices if isinstance(each, Advice)]
                is_off_centre = any(each.option == "kernel-centre" for each in advice)
                self._tab.show_notices(notices, centre if is_off_centre else None)
            if then:
                then()

        self._job.say("Reading the kernel…")
        self._job.start(read, done)
