"""The choices that are made from a stack, for a person who makes none."""

from dataclasses import replace

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.volumes import Stack
from tvrestore.workspace.deblur.automatic import resolved
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.volumes.overview import as_picture


def resolved_for_stack(stack: Stack, kernel: Kernel, settings: Settings) -> Settings:
    """Return the settings as they will be used, with a scene and no switch open.

    A volume is always a microscope's. So are planes, unless their file or the settings say more.
    """
    if settings.demosaic:
        raise InputError(
            "The frames of a stack stay mosaics. Choose one with --plane to have it in colour.",
            option="demosaic",
        )
    settings = replace(settings, blur=kernel.blur)
    picture = as_picture(stack, np.zeros((1, 1), np.float32))
    if kernel.values.ndim == 3 and settings.scene in ("auto", "plain"):
        settings = replace(settings, scene="microscopy")
    elif settings.scene == "auto" and resolved(picture, settings).scene == "plain":
        picture = replace(picture, format="CZI")  # Take it for a microscope's own file.
    return resolved(picture, settings)
