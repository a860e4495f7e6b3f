"""Everything a person chooses about one restoration, as values that can be compared and stored."""

from dataclasses import dataclass, field, fields
from typing import Literal

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.errors import InputError
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.imaging.psf.models import is_spec
from tvrestore.limits import MAX_KERNEL_SIDE
from tvrestore.options import Number, checked
from tvrestore.workspace.deblur.options import FileOptions

SEARCHES = ("auto", "auto:shake", "auto:defocus", "auto:motion", "auto:stars")
_ARRAYS = ("values", "parts")


@dataclass(frozen=True, eq=False)
class KernelChoice:
    """Where the kernel comes from.

    Attributes:
        source: a spec such as "disc:9", one of `SEARCHES`, "optics" for the file's own, or the
            name of a file. Where `values` are given it is only their label.
        values: the kernel itself, before the edits: pasted, estimated or read earlier.
        edits: flips, turns, binning, centring and removal of the background.
        size: the side of the kernel that a search looks for; None chooses it.
        plane: which plane or variable of a kernel file to take.
        estimated: the kernel was found from a picture, and so is not exact.
        parts, scale: as in `FoundBlur`.
        of_star_field: it was measured from a field of stars, which tells the picture's scene.
    """

    source: str = "auto"
    values: Array | None = field(default=None, repr=False)
    edits: KernelEdits = field(default_factory=KernelEdits)
    size: int | None = None
    plane: int | str | None = None
    estimated: bool = False
    parts: Array | None = field(default=None, repr=False)
    scale: float = 1.0
    of_star_field: bool = False

    def __post_init__(self) -> None:
        for name in _ARRAYS:
            if (array := getattr(self, name)) is not None:
                object.__setattr__(self, name, frozen(np.array(array, dtype=np.float64)))
        checked("kernel_scale", self.scale, Number(1, MAX_KERNEL_SIDE))
        if self.values is None and self.source.startswith("auto:") and self.source not in SEARCHES:
            raise InputError(f"{self.source}: no such search. Use one of {', '.join(SEARCHES)}.")
        if self.size is not None and not 3 <= self.size <= MAX_KERNEL_SIDE:
            raise InputError(f"The kernel size is {self.size}. Choose 3 to {MAX_KERNEL_SIDE}.")

    @property
    def origin(self) -> Literal["values", "search", "optics", "spec", "file"]:
        """Which of the kinds of source this is."""
        if self.values is not None:
            return "values"
        if self.source in SEARCHES:
            return "search"
        if self.source.partition(":")[0] == "optics":
            return "optics"
        return "spec" if is_spec(self.source) else "file"

    def _key(self) -> tuple[object, ...]:
        values = (getattr(self, each.name) for each in fields(self))
        return tuple((v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KernelChoice) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


@dataclass(frozen=True)
class ChannelChoice:
    """The kernel and kappa of one channel of a stack. None falls back on those of the settings."""

    blur: KernelChoice | None = None
    kappa: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "kappa", FileOptions.options()["kappa"].checked(self.kappa))


@dataclass(frozen=True)
class Settings(FileOptions):
    """The kernel and every option. `automatic.resolved` settles those that are left open.

    Kappa is the centre of the grid when exploring, and the weight of the one result when restoring.
    """

    blur: KernelChoice = field(default_factory=KernelChoice)
    channels: tuple[ChannelChoice, ...] = field(default=(), kw_only=True)
