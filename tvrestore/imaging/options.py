"""Every option of a restoration, declared once. See `tvrestore.options` for what follows."""

from dataclasses import dataclass, replace
from typing import Literal, Self

from tvrestore.errors import InputError
from tvrestore.options import (
    METHODS,
    POSITIVE,
    Boundary,
    Declared,
    Method,
    Number,
    OneOf,
    Option,
    Switch,
    option,
)

SceneName = Literal["plain", "photo", "astronomy", "microscopy"]
Layer = Literal["all", "stars", "starless"]

SCENES = {"plain": "Plain", "photo": "Photo", "astronomy": "Astronomy", "microscopy": "Microscopy"}
_BY_COCNDGM = ("plain", "photo")
# Below this, the rounding of single precision hides the refinement's progress.
_LEAST_TOLERANCE = 1e-4


@dataclass(frozen=True, kw_only=True)
class Options(Declared):
    """How to restore a picture. "auto" and None leave a choice to whoever knows the file."""

    scene: SceneName | Literal["auto"] = option(
        "auto",
        OneOf({"auto": "Automatic", **SCENES}),
        "Scene",
        "What is in the picture. Each kind has a model of its own; plain is total variation alone.",
        group="scene",
    )
    amount: float = option(
        1.0,
        Number(most=1),
        "Amount",
        "How much of the restored picture is blended with the original, from 0 to 1.",
        group="scene",
        finishing=True,
    )
    star_width: float | None = option(
        None,
        Number(0.8, 20),
        "Star width",
        "The width of the restored stars at half their height, in pixels.",
        group="scene",
        blank="Automatic",
        scenes=("astronomy",),
        finishing=True,
    )
    grain: float | None = option(
        None,
        Number(most=1),
        "Grain",
        "How much of the picture's own noise is kept, from 0 to 1.",
        group="scene",
        blank="Automatic",
        scenes=("astronomy",),
        finishing=True,
    )
    layer: Layer = option(
        "all",
        OneOf({"all": "Everything", "stars": "Stars only", "starless": "Starless"}),
        "Layer",
        "The whole picture, its stars alone, or the picture without them.",
        group="scene",
        scenes=("astronomy",),
        finishing=True,
    )
    demosaic: bool = option(
        False,
        Switch(),
        "Raw frames in colour",
        "Give a colour camera's raw frame back in colour, and not as a mosaic. It is then not "
        "blended with the original, by Amount or by painted strokes.",
        group="scene",
        scenes=("astronomy",),
        finishing=True,
    )
    kappa: float | None = option(
        None,
        POSITIVE,
        "Kappa",
        "The weight of smoothness, and the middle one of the 25. A larger one smooths more.",
        group="solver",
        blank="Automatic",
    )
    noise: float | None = option(
        None,
        POSITIVE,
        "Noise level",
        "Instead of kappa: the smoothest picture that fits the data to this standard deviation. "
        "Full scale is 1 in an integer file.",
        group="solver",
        blank="Not used",
        scenes=("plain",),
    )
    method: Method = option(
        "accelerated",
        METHODS,
        "Method",
        "Both are conditional gradient methods. The paper's is slower and stops further from the "
        "optimum.",
        group="solver",
        scenes=("plain",),
    )
    boundary: Boundary = option(
        "free",
        OneOf({"free": "Free", "zero": "Zero"}),
        "Boundary",
        "What lies beyond the frame. Free: the scene goes on, as in a photograph. Zero: it is "
        "black, as in the paper.",
        group="solver",
        scenes=("plain",),
    )
    memory: int = option(
        48,
        Number(3, whole=True),  # Section 7.3: each iteration adds three points.
        "Memory",
        "How many earlier points the method keeps to combine.",
        group="solver",
        scenes=_BY_COCNDGM,
    )
    tolerance: float = option(
        0.005,
        Number(most=1, below=True),
        "Tolerance",
        "How far above its least value the objective may stay, as a part of that value.",
        group="solver",
    )
    certify: bool = option(
        False,
        Switch(),
        "Tight lower bounds",
        "Take longer, to prove how near each of the 25 results is to its optimum.",
        group="solver",
        scenes=_BY_COCNDGM,
    )
    linear_light: bool | None = option(
        None,
        Switch(),
        "Linear light",
        "Blur happens to light, not to the numbers in a photo. Undo the sRGB curve, restore, and "
        "apply it again.",
        group="picture",
        blank="Automatic",
    )
    clipped: bool | None = option(
        None,
        Switch(),
        "Clipping",
        "Take saturated pixels as overexposed, so that no rings form around lamps and reflections.",
        group="picture",
        blank="Automatic",
    )
    mismatch: float | None = option(
        None,
        POSITIVE,
        "Mismatch",
        "How far the picture departs from the model, as a part of its contrast.",
        blank="Automatic",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kappa is not None and self.noise is not None:
            raise InputError(
                "The kappa and the noise level settle each other. Give one of them, not both.",
                option="noise",
            )

    def unused(self) -> list[Option]:
        """Return the options that were chosen, but that this scene has no use for."""
        return [
            each
            for name, each in self.options().items()
            if each.scenes and self.scene not in each.scenes and getattr(self, name) != each.default
        ]

    def refuse_unused(self) -> None:
        """Refuse a choice that would have no effect."""
        for each in self.unused():
            raise InputError(
                f"The {self.scene} scene has no use for {each.name.replace('_', ' ')}. Leave it "
                f"out, or choose the scene {' or '.join(each.scenes)}.",
                option=each.name,
            )

    def unfinished(self) -> Self:
        """Return these without the finishing options, which leaves what a run depends on."""
        declared = self.options().values()
        return replace(self, **{each.name: each.default for each in declared if each.finishing})

    def within_reach(self) -> tuple[Self, tuple[str, ...]]:
        """Return these with a tolerance that can be met, and a notice if it had to be raised."""
        if self.method == "paper" or self.tolerance >= _LEAST_TOLERANCE:
            return self, ()
        notice = (
            f"A tolerance of {self.tolerance:g} cannot be reached in single precision, so it was "
            f"raised to {_LEAST_TOLERANCE:g}."
        )
        return replace(self, tolerance=_LEAST_TOLERANCE), (notice,)
