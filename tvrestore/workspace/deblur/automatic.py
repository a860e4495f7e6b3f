"""The choices that are made from the file, for a person who makes none."""

from dataclasses import replace
from typing import Any

from tvrestore.imaging.options import SceneName
from tvrestore.io.images import Picture
from tvrestore.workspace.deblur.settings import KernelChoice, Settings

# How far a picture departs from the model, as a part of its contrast; see benchmarks/quality.py.
_ESTIMATED_MISMATCH = 0.002
_LOSSY_MISMATCH = 0.008
_SCENES_OF_KERNELS: dict[str, SceneName] = {
    "moffat": "astronomy",
    "optics": "microscopy",
    "widefield": "microscopy",
    "confocal": "microscopy",
}
_SCENES_OF_FORMATS: dict[str, SceneName] = {
    "FITS": "astronomy",
    "XISF": "astronomy",
    "SER": "astronomy",
    "ND2": "microscopy",
    "CZI": "microscopy",
    "LIF": "microscopy",
}


def resolved(picture: Picture, settings: Settings) -> Settings:
    """Return the settings as they will be used on this picture, with a scene and no switch open.

    What that scene has no use for is back at its default.
    """
    settings = replace(settings, scene=_scene(picture, settings))
    automatic = {
        # Only RAW has a known tone curve. A JPEG's is not quite sRGB, which rings in the shadows.
        "linear_light": picture.format == "RAW" and picture.from_camera,
        "clipped": picture.display_referred and not picture.is_float,
        "mismatch": _mismatch(picture, settings),
    }
    changes: dict[str, Any] = {
        name: value for name, value in automatic.items() if getattr(settings, name) is None
    }
    return replace(settings, **changes, **{each.name: each.default for each in settings.unused()})


def _scene(picture: Picture, settings: Settings) -> SceneName:
    if settings.scene != "auto":
        return settings.scene
    scene = _likely_scene(picture, settings.blur)
    # Such as the paper's method, which only the plain model can honour.
    is_plain_asked = any("plain" in each.scenes for each in replace(settings, scene=scene).unused())
    return "plain" if is_plain_asked else scene


def _likely_scene(picture: Picture, blur: KernelChoice) -> SceneName:
    if picture.format in _SCENES_OF_FORMATS:
        return _SCENES_OF_FORMATS[picture.format]
    if (model := blur.source.partition(":")[0]) in _SCENES_OF_KERNELS:
        return _SCENES_OF_KERNELS[model]
    if blur.of_star_field:
        return "astronomy"
    is_photo = picture.display_referred and not picture.is_float and bool(picture.format)
    return "photo" if is_photo else "plain"


def _mismatch(picture: Picture, settings: Settings) -> float | None:
    if picture.lossy:
        return _LOSSY_MISMATCH
    return _ESTIMATED_MISMATCH if settings.blur.estimated else None
