"""Where the chosen channel's kernel comes from, and what it looks like from above and the side."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QWidget

from tvrestore.gui import dialogs
from tvrestore.gui.controls import Choice, button, column, form, label, panel, row
from tvrestore.gui.fields import NumberField
from tvrestore.gui.file_kinds import KERNELS
from tvrestore.gui.pictures.kernel_view import KernelView
from tvrestore.gui.tab import dropped_files
from tvrestore.imaging.psf.optics.spec import MODES, QUANTITIES, known_values, missing_keys
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.display.sections import bright_part, section
from tvrestore.workspace.session.choices import STARS
from tvrestore.workspace.session.stacks.choices import OPTICS, given_optics
from tvrestore.workspace.session.stacks.state import StackSession
from tvrestore.workspace.session.topics import Topic
from tvrestore.workspace.volumes.kernels import NO_KERNEL

_ORIGINS = {
    "From the optics": OPTICS,
    "From a PSF or bead file…": "file",
    "From beads in this stack": STARS,
    "None: leave it as it is": "none",
}
# Short enough for the sidebar. The full names are in the tooltips.
_CAPTIONS = {
    "na": "Aperture (NA)",
    "wavelength": "Emission, nm",
    "immersion": "Immersion n",
    "sample": "Sample n",
    "depth": "Depth, nm",
    "pinhole": "Pinhole, AU",
    "excitation": "Excitation, nm",
    "xy": "Pixel, nm",
    "z": "Z step, nm",
}


class OpticsForm(QWidget):
    """What the file says stands in grey. What is typed fills it in or overrides it."""

    def __init__(self, session: StackSession, failed: Callable[[str], None]) -> None:
        super().__init__()
        self._session = session
        modes = {mode.capitalize(): mode for mode in MODES}
        self.mode = Choice(modes, "A spinning disc is confocal too", partial(self._give, "mode"))
        self.fields: dict[str, NumberField] = {}
        for key in _CAPTIONS:
            quantity = QUANTITIES[key]
            tip = quantity.label + (
                f". If left empty: {quantity.otherwise}" if quantity.otherwise else ""
            )
            self.fields[key] = NumberField(tip, partial(self._give, key), failed, "Needed")
        captioned = {_CAPTIONS[key]: field for key, field in self.fields.items()}
        self._form = form({"Microscope": self.mode, **captioned})
        self.setLayout(self._form)
        self.missing: list[str] = []

    def refresh(self, given: dict[str, str]) -> None:
        assert self._session.source
        stack = self._session.source.stack
        optics = stack.channels[self._session.view.channel].optics
        mode = given.get("mode") or optics.mode or MODES[0]
        known = known_values(replace(optics, mode=mode), stack.spacing)
        self.missing = missing_keys(known | dict.fromkeys(given, 1), stack.sizes.z > 1)
        self.mode.show_value(mode)
        for key, field in self.fields.items():
            is_used = mode in QUANTITIES[key].modes and (key != "z" or stack.sizes.z > 1)
            self._form.setRowVisible(field, is_used)
            otherwise = "Needed" if key in self.missing else "Automatic"
            field.setPlaceholderText(f"{known[key]:.4g}" if key in known else otherwise)
            field.show_text(given.get(key, ""))
            field.mark_needed(key in self.missing)

    def _give(self, key: str, value: float | str | None) -> None:
        session = self._session
        session.change(session.choices.with_optics(session.view.channel, key, value))


class KernelPanel(QWidget):
    """The middle of the sidebar."""

    def __init__(self, session: StackSession, failed: Callable[[str], None]) -> None:
        super().__init__()
        self._session = session
        self.setAcceptDrops(True)
        self.heading = label("Blur", "heading", wrap=True)
        self.origin = Choice(_ORIGINS, "The point-spread function of this channel", self._choose)
        self.origin.setAccessibleName("Blur")
        self.above, self.side = KernelView("from above"), KernelView("from the side")
        self.description = label(role="muted", wrap=True)
        self.optics = OpticsForm(session, failed)
        self.for_all = button("Use for All Channels", "Give every channel this kernel", self._share)
        views = row(self.above, self.side, None)
        self._body = panel(column(self.origin, views, self.description, self.optics, self.for_all))
        self.setLayout(column(self.heading, self._body))
        session.watch(Topic.KERNEL, self._refresh)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(self._session.source and dropped_files(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        """Whatever is dropped on this panel is the channel's kernel."""
        event.acceptProposedAction()
        self.open_file(dropped_files(event.mimeData())[0])

    def ask(self) -> None:
        if file := dialogs.ask_open(self, "Open a point-spread function or a bead stack", KERNELS):
            self.open_file(file)

    def open_file(self, file: Path) -> None:
        self._take(KernelChoice(str(file.absolute())))

    def _take(self, blur: KernelChoice) -> None:
        self._session.change(self._session.choices.with_blur(self._session.view.channel, blur))

    def _choose(self, origin: str) -> None:
        if origin == "file":
            self.ask()
        elif origin != _origin_of(self._session.choices.blurs[self._session.view.channel]):
            self._take(NO_KERNEL if origin == "none" else KernelChoice(origin))
        self._refresh()

    def _share(self) -> None:
        choices = self._session.choices
        blur = choices.blurs[self._session.view.channel]
        self._session.change(replace(choices, blurs=(blur,) * len(choices.blurs)))

    def _refresh(self) -> None:
        session, source = self._session, self._session.source
        self._body.setEnabled(source is not None)
        self.optics.setVisible(False)
        self.for_all.setVisible(False)
        if source is None:
            return
        channel, blurs = session.view.channel, session.choices.blurs
        kernel, given = session.kernel(channel), given_optics(blurs[channel])
        name = source.stack.channels[channel].name
        self.heading.setText(f"Blur of {name}" if len(blurs) > 1 else "Blur")
        self.origin.show_value(_origin_of(blurs[channel]))
        self.for_all.setVisible(given is None and len(set(blurs)) > 1)
        if given is not None:
            self.optics.refresh(given)
            self.optics.setVisible(True)
        if isinstance(kernel, Kernel):
            volume = kernel.values.reshape(-1, *kernel.values.shape[-2:])
            seen = bright_part(volume)
            self.above.show_kernel(section(seen, 0))
            self.side.show_kernel(section(seen, 1), session.proportions[0])
            size = " × ".join(map(str, volume.shape[::-1])) + " voxels"
            words = size if given is not None else f"{kernel.description}\n{size}"
            self.description.setText(
                "It is copied unchanged." if kernel.blur == NO_KERNEL else words
            )
        elif kernel:  # Otherwise it is being built, and the last one stays for that moment.
            self.above.show_kernel(None)
            self.side.show_kernel(None)
            lacks = given is not None and self.optics.missing
            self.description.setText(
                "The file does not say all. Fill in what is needed." if lacks else kernel
            )


def _origin_of(blur: KernelChoice) -> str:
    if given_optics(blur) is not None:
        return OPTICS
    return "none" if blur == NO_KERNEL else STARS if blur.source == STARS else "file"
