"""Everything a person chooses about one restoration, as values that can be compared and stored."""

import math
from dataclasses import dataclass, field, fields
from typing import Literal, get_args

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.errors import InputError
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.imaging.psf.models import is_spec
from tvrestore.limits import MAX_KERNEL_SIDE
from tvrestore.options import Boundary, Method

Depth = Literal[8, 16, "float"]

SEARCHES = ("auto", "auto:shake", "auto:defocus", "auto:motion", "auto:stars")
LEAST_MEMORY = 3  # Section 7.3: each iteration adds three points.


@dataclass(frozen=True, eq=False)
class KernelChoice:
    """Where the kernel comes from.

    Attributes:
        source: a spec such as "disc:9", one of `SEARCHES`, or the name of a file. Where `values`
            are given it is only their label.
        values: the kernel itself, before the edits: pasted, estimated or read earlier.
        edits: flips, turns, binning and removal of the background.
        size: the side of the kernel that a search looks for; None chooses it.
        plane: which plane or variable of a kernel file to take.
        estimated: the kernel was found from a picture, and so is not exact.
    """

    source: str = "auto"
    values: Array | None = field(default=None, repr=False)
    edits: KernelEdits = field(default_factory=KernelEdits)
    size: int | None = None
    plane: int | str | None = None
    estimated: bool = False

    def __post_init__(self) -> None:
        if self.values is not None:
            object.__setattr__(self, "values", frozen(np.array(self.values, dtype=np.float64)))
        elif self.source.startswith("auto:") and self.source not in SEARCHES:
            raise InputError(f"{self.source}: no such search. Use one of {', '.join(SEARCHES)}.")
        if self.size is not None and not 3 <= self.size <= MAX_KERNEL_SIDE:
            raise InputError(f"The kernel size is {self.size}. Choose 3 to {MAX_KERNEL_SIDE}.")

    @property
    def origin(self) -> Literal["values", "search", "spec", "file"]:
        """Which of the four kinds of source this is."""
        if self.values is not None:
            return "values"
        if self.source in SEARCHES:
            return "search"
        return "spec" if is_spec(self.source) else "file"

    def _key(self) -> tuple[object, ...]:
        values = None if self.values is None else (self.values.shape, self.values.tobytes())
        return values, *(getattr(self, f.name) for f in fields(self) if f.name != "values")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KernelChoice) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


@dataclass(frozen=True)
class Settings:
    """How to restore a picture. None leaves a choice to `tvrestore.workspace.deblur.jobs`.

    Attributes:
        kappa: the weight of the TV: the centre of the grid when exploring, and the weight of the
            one result when restoring.
        noise: instead of kappa, the standard deviation of the noise that the result must fit.
        linear_light: the pixels are sRGB-encoded and are to be restored in linear light.
        clipped: pixels at full scale are clipped highlights.
        certify: spend more time, on a tight lower bound for each of the 25 results.
        plane: which plane, channel or variable of the file to restore.
        depth: bits per sample of the export; None keeps the source's.
    """

    blur: KernelChoice = field(default_factory=KernelChoice)
    kappa: float | None = None
    noise: float | None = None
    method: Method = "accelerated"
    boundary: Boundary = "free"
    memory: int = 48
    tolerance: float = 0.005
    linear_light: bool | None = None
    clipped: bool | None = None
    certify: bool = False
    plane: int | str | None = None
    depth: Depth | None = None

    def __post_init__(self) -> None:
        for name in ("kappa", "noise"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {name} is {value:g}. Give a finite number above 0.")
        if self.kappa is not None and self.noise is not None:
            raise InputError("Both kappa and the noise level are set. Give one of them.")
        if not 0 <= self.tolerance < 1:
            raise InputError(f"The tolerance is {self.tolerance:g}. Give at least 0 and below 1.")
        if self.memory < LEAST_MEMORY:
            raise InputError(f"The memory is {self.memory}. Give {LEAST_MEMORY} or more.")
        for name, choices in (("method", Method), ("boundary", Boundary), ("depth", Depth)):
            value = getattr(self, name)
            if value is not None and value not in get_args(choices):
                listed = ", ".join(map(str, get_args(choices)))
                raise InputError(f"The {name} is {value!r}. Choose one of {listed}.")
