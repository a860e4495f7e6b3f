"""Whether a file is restored whole or as one plane, and what follows from each."""

import re
from dataclasses import replace

from tvrestore.imaging.psf.optics.spec import format_optics, is_optics_spec, parse_optics
from tvrestore.io import File
from tvrestore.io.images import Picture
from tvrestore.io.volumes import Stack, is_stack, read_stack, whole_series
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.volumes.kernels import has_depth, spec_of_optics


def is_restored_whole(file: File, settings: Settings) -> bool:
    """Tell whether the settings ask for all of a stack: by its plane, or by a kernel for stacks."""
    if settings.plane is not None:
        return whole_series(settings.plane) is not None
    blur = settings.blur
    if blur.source == "auto:stars" and blur.origin == "search" and is_stack(file):
        stack = read_stack(file)
        return stack.sizes.z > 1 and stack.format != "FITS"  # A cube of the sky has no depth.
    return bool(settings.channels or blur.origin == "optics" or has_depth(blur)) and is_stack(file)


def open_stack(file: File, settings: Settings) -> Stack:
    """Return the stack of a file that the settings name."""
    return read_stack(file, whole_series(settings.plane))


def with_flat_optics(file: File, picture: Picture, settings: Settings) -> Settings:
    """Return the settings for one plane, with the spec of the plane in focus for any optics."""
    blur = settings.blur
    if blur.origin == "optics":
        label = picture.planes[picture.plane]
        names = read_stack(file).series
        stack = read_stack(file, next((n for n in names if label.startswith(f"{n},")), None))
        channel = re.search(r"\bchannel (\d+)", label)
        source = spec_of_optics(stack, int(channel[1]) if channel else 0, blur, flat=True)
    elif blur.origin == "spec" and is_optics_spec(blur.source):
        mode, values = parse_optics(blur.source)
        source = format_optics(mode, {k: v for k, v in values.items() if k not in ("z", "planes")})
    else:
        return settings
    return replace(settings, blur=replace(blur, source=source))
