"""The jobs that the window, the command and a batch share, with their automatic choices.

The engine is imported inside each job, so that the window can open before it has loaded.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.errors import Cancelled
from tvrestore.imaging.kernels.models import kernel_from_spec
from tvrestore.imaging.path import DeblurPath
from tvrestore.io.images import Picture
from tvrestore.io.kernels import load_kernel
from tvrestore.workspace.masks import unobserved
from tvrestore.workspace.regions import Crops, cropped, is_large, with_context
from tvrestore.workspace.settings import Blur, Region, Settings

Progress = Callable[[float], object]  # Takes the part that is done; a truthy return cancels.

_LEAST_CONTEXT = 32  # Pixels around a region; see `explore`.


@dataclass(frozen=True, eq=False)
class Kernel:
    """A blur that is ready to use.

    Attributes:
        values: the point-spread function, edited and scaled to sum 1.
        blur: gives these values again with no search and no file. This is the one to store.
        description: a few words for people.
        notices: what was odd about it, or was done to it.
        sharp: a search found no blur.
    """

    values: Array = field(repr=False)
    blur: Blur
    description: str
    notices: tuple[str, ...] = ()
    sharp: bool = False


@dataclass(frozen=True, eq=False)
class Restored:
    """One full-size result. `kappa` is None where a noise level chose it or nothing was done."""

    pixels: Array = field(repr=False)
    kappa: float | None
    path: DeblurPath | None = field(default=None, repr=False)


def resolve_kernel(
    blur: Blur,
    picture: Picture | None = None,
    *,
    region: Region | None = None,
    mask: Array | None = None,
    callback: Callable[[float, Array | None], object] | None = None,
) -> Kernel:
    """Build, read or search for the kernel. Only a search uses the other arguments."""
    description, sharp = blur.source, False
    notices: tuple[str, ...] = ()
    if blur.origin == "search":
        assert picture is not None
        found = _search(blur, picture, region, mask, callback)
        description, sharp = found.description, found.kind == "sharp"
        values = None if found.spec else found.kernel
        blur = Blur(found.spec or description, values, blur.edits, estimated=not sharp)
    elif blur.origin == "file":
        values, notices = load_kernel(blur.source, plane=blur.plane)
        description = Path(blur.source).name
        blur = Blur(description, values, blur.edits, estimated=blur.estimated)
        if blur.edits.remove_background:
            notices = tuple(notice for notice in notices if "background" not in notice)
    values = kernel_from_spec(blur.source) if blur.values is None else blur.values
    return Kernel(frozen(blur.edits.apply(values)), blur, description, tuple(notices), sharp)


def _search(
    blur: Blur, picture: Picture, region: Region | None, mask: Array | None, callback: Any
) -> Any:
    from tvrestore.imaging.blind import find_blur
    from tvrestore.imaging.blind.points import kernel_from_points

    kind: Any = blur.source.rpartition(":")[2]
    if kind == "stars":
        return kernel_from_points(cropped(picture, region).pixels, size=blur.size)
    mask = unobserved(picture, mask)
    return find_blur(
        picture.pixels, size=blur.size, kind=kind, region=region, mask=mask, callback=callback
    )


def uses_linear_light(picture: Picture, settings: Settings) -> bool:
    """Tell whether the picture will be restored in linear light."""
    if settings.linear_light is not None:
        return settings.linear_light
    return picture.from_camera


def has_clipped_highlights(picture: Picture, settings: Settings) -> bool:
    """Tell whether pixels at full scale will count as "at least this bright"."""
    if settings.clipped is not None:
        return settings.clipped
    return picture.display_referred and not picture.is_float


def _keywords(picture: Picture, kernel: Kernel, settings: Settings) -> dict[str, Any]:
    return {
        "method": settings.method,
        "boundary": settings.boundary,
        "memory": settings.memory,
        "tolerance": settings.tolerance,
        "linear_light": uses_linear_light(picture, settings),
        "clipped": has_clipped_highlights(picture, settings),
        "inexact": picture.lossy or kernel.blur.estimated,
    }


def explore(
    picture: Picture,
    kernel: Kernel,
    settings: Settings,
    region: Region | None = None,
    mask: Array | None = None,
    callback: Callable[[DeblurPath], object] | None = None,
) -> DeblurPath:
    """Return the 25 results for the picture, or for a region of it. `mask` covers the whole.

    A region is solved with a margin of the picture around it, which is cut off again, so that it
    looks as it will in the full result. The objectives and scores include that margin.
    """
    from tvrestore.imaging.deblurring import deblur

    keywords = _keywords(picture, kernel, settings) | {"certify": settings.certify}
    mask = unobserved(picture, mask)
    if region is None:
        return deblur(
            picture.pixels, kernel.values, settings.kappa, mask=mask, callback=callback, **keywords
        )

    margin = _LEAST_CONTEXT + max(kernel.values.shape)
    outer, inner = with_context(region, margin, picture.pixels.shape)
    pixels = picture.pixels[outer]
    if pixels.shape != picture.pixels.shape:
        keywords["boundary"] = "free"  # The scene goes on beyond the cut.

    def trimmed(path: DeblurPath) -> DeblurPath:
        return replace(path, images=Crops(path.images, inner))

    return trimmed(
        deblur(
            pixels,
            kernel.values,
            settings.kappa,
            mask=None if mask is None else mask[outer],
            callback=None if callback is None else lambda path: callback(trimmed(path)),
            **keywords,
        )
    )


def restore_picture(
    picture: Picture,
    kernel: Kernel,
    settings: Settings,
    mask: Array | None = None,
    callback: Progress | None = None,
) -> Restored:
    """Restore the whole picture, of any size, at `settings.kappa` or else the suggested kappa.

    Raises:
        Cancelled: if the callback asks.
    """
    from tvrestore.imaging.tiles import choose_kappa, restore

    mask = unobserved(picture, mask)
    kappa = settings.kappa
    keywords = _keywords(picture, kernel, settings) | {"mask": mask}
    if kappa is None and settings.noise is None:
        if kernel.sharp and mask is None and np.isfinite(picture.pixels).all():
            return Restored(picture.pixels, None)
        if not is_large(picture):
            follow = None if callback is None else lambda path: callback(path.progress)
            path = explore(picture, kernel, settings, None, mask, follow)
            if path.status == "cancelled":
                raise Cancelled
            return Restored(path.images[path.suggested], float(path.kappas[path.suggested]), path)
        kappa = choose_kappa(picture.pixels, kernel.values, **keywords)
    pixels = restore(
        picture.pixels, kernel.values, kappa, noise=settings.noise, callback=callback, **keywords
    )
    return Restored(pixels, kappa)
