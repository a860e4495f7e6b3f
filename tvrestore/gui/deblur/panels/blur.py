"""Where the kernel comes from, what it looks like, and its edits."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QCheckBox, QWidget

from tvrestore.gui.controls import (
    Choice,
    GlyphButton,
    button,
    column,
    form,
    label,
    panel,
    plain_tip,
    row,
)
from tvrestore.gui.deblur.jobs.kernel_files import PASTED, KernelFiles
from tvrestore.gui.deblur.jobs.running import Running
from tvrestore.gui.deblur.panels.model_sliders import ModelSliders
from tvrestore.gui.deblur.panels.original import SHARPENING, SHARPENING_LABEL
from tvrestore.gui.deblur.panels.search import SearchPanel
from tvrestore.gui.fields import Stepper
from tvrestore.gui.pictures.kernel_view import KernelView
from tvrestore.gui.tab import Tab, dropped_files
from tvrestore.imaging.psf.models import MODELS, parse_spec
from tvrestore.imaging.psf.optics.spec import is_optics_spec
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.session.choices import STARS, Choices
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_ORIGINS = {
    "Find it automatically": "auto",
    "From stars or beads": STARS,
    "From a file…": "file",
    "From the clipboard": "clipboard",
    **{model.label: key for key, model in MODELS.items() if key != SHARPENING},
}


class BlurPanel(QWidget):
    """The middle of the sidebar."""

    def __init__(self, session: Session, running: Running, files: KernelFiles, tab: Tab) -> None:
        super().__init__()
        self._session, self._files = session, files
        self.setAcceptDrops(True)
        self.origin = Choice(_ORIGINS, "How the picture was blurred, if you know", self._choose)
        self.origin.setAccessibleName("Blur")
        self.view = KernelView()
        self.description = label(role="muted", wrap=True)
        self.mirror = _edit(
            "flip columns", "Mirror the kernel", partial(session.flip_kernel, "flip_columns")
        )
        self.flip = _edit(
            "flip rows", "Flip the kernel upside down", partial(session.flip_kernel, "flip_rows")
        )
        self.turn = _edit("rotate", "Turn the kernel by a quarter", self._turn)
        self.save = _edit("save", "Save the kernel to a file", files.save)
        self.search = SearchPanel(session, running, tab)
        self.sliders = ModelSliders(session, running)
        self.bin = Stepper(
            (1, 64),
            "How many times finer than the picture the kernel was sampled",
            lambda factor: session.edit_kernel(bin=round(factor)),
        )
        self.background = QCheckBox("Remove its background")
        self.background.setToolTip(plain_tip("Take away the flat ground under a measured kernel"))
        self.background.clicked.connect(lambda on: session.edit_kernel(remove_background=on))
        self.centre = QCheckBox("Centre it")
        self.centre.setToolTip(
            plain_tip("Move the kernel's light to its middle, so that the result stays in place")
        )
        self.centre.clicked.connect(lambda on: session.edit_kernel(centre=on))
        self.in_place = button(
            "Show Across the Frame",
            "Show the blur of each part of the picture in its place (K)",
            lambda: session.look(shows_kernels=not session.view.shows_kernels),
        )
        self.in_place.setCheckable(True)
        self._mending = panel(column(form({"Bin by": self.bin}), self.background, self.centre))
        self._buttons = panel(row(self.mirror, self.flip, self.turn, self.save, None, spacing=0))
        beside = column(self.description, None, self._buttons, spacing=0)
        self.setLayout(
            column(
                label("Blur", "heading"),
                self.origin,
                row(self.view, beside, spacing=10),
                self.in_place,
                self.sliders,
                self.search,
                self._mending,
            )
        )
        session.watch(Topic.CHOICES | Topic.KERNEL, self._refresh)
        session.watch(Topic.VIEW, lambda: self.in_place.setChecked(session.view.shows_kernels))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(dropped_files(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        """Whatever is dropped on this panel is a kernel."""
        event.acceptProposedAction()
        self._files.open_file(dropped_files(event.mimeData())[0])

    def _choose(self, origin: str) -> None:
        session = self._session
        if origin == "file":
            self._files.ask()
        elif origin == "clipboard":
            self._files.paste()
        elif origin != _origin_of(session.choices):
            if model := MODELS.get(origin):
                spec = model.spec(*(each.default for each in model.parameters))
                session.choose_blur(KernelChoice(spec))
            else:
                session.change(session.choices.with_search(KernelChoice(origin)))
        self._refresh()

    def _turn(self) -> None:
        turns = self._session.choices.blur.edits.quarter_turns
        self._session.edit_kernel(quarter_turns=(turns - 1) % 4)

    def _refresh(self) -> None:
        session, choices = self._session, self._session.choices
        blur, kernel = choices.blur, session.kernel
        origin = _origin_of(choices)
        self.origin.set_options(
            _ORIGINS | ({SHARPENING_LABEL: origin} if origin == SHARPENING else {})
        )
        self.origin.show_value(origin)
        self._buttons.setVisible(not choices.awaits_search)
        self._mending.setVisible(blur.origin in ("values", "file") and not choices.last_search)
        self.bin.show_value(blur.edits.bin)
        self.background.setChecked(blur.edits.remove_background)
        self.centre.setChecked(blur.edits.centre)
        self.in_place.setVisible(blur.parts is not None and blur.parts.shape[:2] != (1, 1))
        if choices.awaits_search:
            self.view.show_kernel(session.forming)
            where = "points of light" if blur.source == STARS else "the picture itself"
            self.description.setText(f"The blur is measured from {where}.")
        elif kernel:  # Otherwise it is being built, and the last one stays for that moment.
            self.view.show_kernel(kernel.values)
            rows, columns = kernel.values.shape
            size = f"{blur.source}\n{columns} × {rows} pixels"
            found = choices.finding and choices.finding.kernel
            self.description.setText(
                found.description if found and found.blur.source == blur.source else size
            )
            self.description.setToolTip(plain_tip(size))


def _edit(glyph: str, tip: str, clicked: Callable[[], None]) -> GlyphButton:
    widget = GlyphButton(glyph, tip)
    widget.clicked.connect(lambda: clicked())
    return widget


def _origin_of(choices: Choices) -> str:
    if search := choices.last_search:
        return STARS if search.source == STARS else "auto"
    if choices.blur.origin == "spec" and not is_optics_spec(choices.blur.source):
        chosen, _ = parse_spec(choices.blur.source)
        return next(key for key, model in MODELS.items() if model is chosen)
    return "clipboard" if choices.blur.source == PASTED else "file"
