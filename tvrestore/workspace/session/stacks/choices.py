"""All that the user has chosen about one stack: one step of undo."""

from dataclasses import dataclass, field, replace

from tvrestore.arrays import Region
from tvrestore.imaging.psf.optics.spec import MODES
from tvrestore.workspace.deblur.settings import KernelChoice, Settings

OPTICS = "optics"
_OF_ONE_CHANNEL = ("wavelength", "excitation")  # The rest of the optics is the microscope's.


@dataclass(frozen=True)
class Request:
    """What one run is asked for. Equal requests give equal results."""

    time: int
    channel: int
    box: Region
    settings: Settings


@dataclass(frozen=True)
class StackChoices:
    """The settings that all channels share, and what each has of its own.

    Attributes:
        box: the z, y and x in which the 25 kappas are explored.
        centres: the kappa in the middle of each channel's 25; None chooses it.
    """

    settings: Settings = field(default_factory=Settings)
    box: Region = ()
    blurs: tuple[KernelChoice, ...] = ()
    centres: tuple[float | None, ...] = ()

    def request(self, time: int, channel: int) -> Request:
        own = replace(self.settings, blur=self.blurs[channel], kappa=self.centres[channel])
        return Request(time, channel, self.box, own.unfinished())

    def with_blur(self, channel: int, blur: KernelChoice) -> "StackChoices":
        return replace(self, blurs=(*self.blurs[:channel], blur, *self.blurs[channel + 1 :]))

    def with_centre(self, channel: int, kappa: float | None) -> "StackChoices":
        return replace(self, centres=(*self.centres[:channel], kappa, *self.centres[channel + 1 :]))

    def with_optics(self, channel: int, key: str, value: float | str | None) -> "StackChoices":
        """Fill in or override one fact of the file's optics, for every channel that shares it."""
        choices = self
        for each, blur in enumerate(self.blurs):
            given = given_optics(blur)
            if given is not None and (each == channel or key not in _OF_ONE_CHANNEL):
                given[key] = f"{value:g}" if isinstance(value, float) else value or ""
                entries = ",".join(f"{name}={text}" for name, text in given.items() if text)
                choices = choices.with_blur(each, KernelChoice(f"{OPTICS}:{entries}".rstrip(":")))
        return choices


def given_optics(blur: KernelChoice) -> dict[str, str] | None:
    """Return what a person gave of the optics, or None for a kernel of another origin."""
    name, _, entries = blur.source.lower().replace(" ", "").partition(":")
    if blur.values is not None or name not in (OPTICS, *MODES):
        return None
    given = dict(entry.partition("=")[::2] for entry in entries.split(",") if entry)
    return given if name == OPTICS else {"mode": name, **given}
