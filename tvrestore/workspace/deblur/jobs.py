"""The jobs that the window, the command and a batch share, with their automatic choices.

The engine is imported inside each job, so that the window can open before it has loaded.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.arrays import Array, Region, frozen
from tvrestore.errors import Cancelled
from tvrestore.imaging.psf.blind import FoundBlur, find_blur
from tvrestore.imaging.psf.found import Callback
from tvrestore.imaging.psf.models import kernel_from_spec
from tvrestore.imaging.result import DeblurPath
from tvrestore.io.images import Picture
from tvrestore.io.kernels import load_kernel
from tvrestore.workspace.deblur.masks import unobserved
from tvrestore.workspace.deblur.regions import Crops, cropped, is_large, with_context
from tvrestore.workspace.deblur.settings import KernelChoice, Settings

Progress = Callable[[float], object]  # Takes the part that is done; a truthy return cancels.

# How far a picture departs from the model, as a part of its contrast; see benchmarks/quality.py.
_ESTIMATED_MISMATCH = 0.002
_LOSSY_MISMATCH = 0.008
# Above 1024x1024 grey or 600x600 colour, solving for 25 kappas to keep one is too slow.
_PATH_SAMPLES = 1_100_000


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
    blur: KernelChoice
    description: str
    notices: tuple[str, ...] = ()
    sharp: bool = False


@dataclass(frozen=True, eq=False)
class Restored:
    """One full-size result. `kappa` is None where a noise level chose it or nothing was done."""

    pixels: Array = field(repr=False)
    kappa: float | None
    path: DeblurPath | None = field(default=None, repr=False)

    @staticmethod
    def at(path: DeblurPath, index: int) -> "Restored":
        """Return one of the results of a path."""
        return Restored(path.images[index], float(path.kappas[index]), path)


def resolve_kernel(
    blur: KernelChoice,
    picture: Picture | None = None,
    *,
    region: Region | None = None,
    mask: Array | None = None,
    callback: Callback | None = None,
) -> Kernel:
    """Build, read or search for the kernel. Only a search uses the other arguments."""
    description, sharp = blur.source, False
    notices: tuple[str, ...] = ()
    if blur.origin == "search":
        assert picture is not None
        found = _search(blur, picture, region, mask, callback)
        description, sharp = found.description, found.kind == "sharp"
        values = None if found.spec else found.kernel
        blur = KernelChoice(
            found.spec or description.rstrip("."), values, blur.edits, estimated=not sharp
        )
    elif blur.origin == "file":
        values, notices = load_kernel(blur.source, plane=blur.plane)
        description = Path(blur.source).name
        blur = KernelChoice(description, values, blur.edits, estimated=blur.estimated)
        if blur.edits.remove_background:
            notices = tuple(notice for notice in notices if "background" not in notice)
    values = kernel_from_spec(blur.source) if blur.values is None else blur.values
    return Kernel(frozen(blur.edits.apply(values)), blur, description, tuple(notices), sharp)


def _search(
    blur: KernelChoice,
    picture: Picture,
    region: Region | None,
    mask: Array | None,
    callback: Callback | None,
) -> FoundBlur:
    from tvrestore.imaging.psf.stars.points import kernel_from_points

    kind = blur.source.rpartition(":")[2]
    mask = unobserved(picture, mask)
    if kind == "stars":
        mask = mask if mask is None or region is None else mask[region]
        return kernel_from_points(cropped(picture, region).pixels, size=blur.size, mask=mask)
    return find_blur(
        picture.pixels, size=blur.size, kind=kind, region=region, mask=mask, callback=callback
    )


def uses_linear_light(picture: Picture, settings: Settings) -> bool:
    """Tell whether the picture will be restored in linear light.

    By default only RAW is, whose tone curve is known. On a camera's JPEG it removes some bright
    halos, but the camera's curve is not quite sRGB, and the error shows as rings in the shadows.
    """
    if settings.linear_light is not None:
        return settings.linear_light
    return picture.format == "RAW" and picture.from_camera


def has_clipped_highlights(picture: Picture, settings: Settings) -> bool:
    """Tell whether pixels at full scale will count as "at least this bright"."""
    if settings.clipped is not None:
        return settings.clipped
    return picture.display_referred and not picture.is_float


def _keywords(
    picture: Picture, kernel: Kernel, settings: Settings, mask: Array | None
) -> dict[str, Any]:
    keywords: dict[str, Any] = {
        "mask": unobserved(picture, mask),
        "method": settings.method,
        "boundary": settings.boundary,
        "memory": settings.memory,
        "tolerance": settings.tolerance,
        "linear_light": uses_linear_light(picture, settings),
        "clipped": has_clipped_highlights(picture, settings),
    }
    if picture.lossy or kernel.blur.estimated:
        keywords["mismatch"] = _LOSSY_MISMATCH if picture.lossy else _ESTIMATED_MISMATCH
    return keywords


def _in_context(
    picture: Picture, kernel: Kernel, settings: Settings, region: Region, mask: Array | None
) -> tuple[Picture, Array | None, Region]:
    """Return a region with a tile's margin around it, their mask, and the region's place."""
    from tvrestore.imaging.tiles import overlap

    shape, mask = picture.pixels.shape, unobserved(picture, mask)
    seen, _ = with_context(region, overlap(kernel.values), shape)
    reach = max(kernel.values.shape) // 2 if settings.boundary == "zero" else 0
    outer, inner = with_context(region, overlap(kernel.values) + reach, shape)
    # Beyond a cut the scene is not black. An unobserved rim hides the zero boundary there.
    hidden = np.ones(picture.pixels[outer].shape[:2], bool)
    hidden[with_context(seen, reach, shape)[1]] = False if mask is None else mask[seen]
    return cropped(picture, outer), hidden, inner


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
    from tvrestore.imaging.deblur import deblur

    if region is None:
        keywords = _keywords(picture, kernel, settings, mask)
        keywords["certify"] = settings.certify
        return deblur(picture.pixels, kernel.values, settings.kappa, callback=callback, **keywords)

    part, mask, inner = _in_context(picture, kernel, settings, region, mask)

    def trimmed(path: DeblurPath) -> DeblurPath:
        return replace(path, images=Crops(path.images, inner))

    follow = None if callback is None else lambda path: callback(trimmed(path))
    return trimmed(explore(part, kernel, settings, None, mask, follow))


def restore_picture(
    picture: Picture,
    kernel: Kernel,
    settings: Settings,
    mask: Array | None = None,
    callback: Progress | None = None,
    *,
    region: Region | None = None,
    working_kappa: float | None = None,
) -> Restored:
    """Return one result, of any size, at `settings.kappa` or else at the suggested kappa.

    Args:
        region: restore only this, as it will look within the whole.
        working_kappa: the centre of the grid from which `settings.kappa` was picked. The paper's
            method stops far from the optimum, so it gives that picture again only by that run.

    Raises:
        Cancelled: if the callback asks.
    """
    from tvrestore.imaging.tiles import choose_kappa, restore

    if region is not None:
        part, mask, inner = _in_context(picture, kernel, settings, region, mask)
        result = restore_picture(part, kernel, settings, mask, callback)
        return Restored(result.pixels[inner], result.kappa)

    keywords = _keywords(picture, kernel, settings, mask)
    pixels, kappa = picture.pixels, settings.kappa
    if kappa is None and settings.noise is None:
        if kernel.sharp and keywords["mask"] is None and np.isfinite(pixels).all():
            return Restored(pixels, None)
        if pixels.size <= _PATH_SAMPLES:
            path = _finished_path(picture, kernel, settings, mask, callback)
            return Restored.at(path, path.suggested)
        kappa = choose_kappa(pixels, kernel.values, callback=callback, **keywords)
    elif kappa and working_kappa and settings.method == "paper" and not is_large(picture):
        path = _finished_path(
            picture, kernel, replace(settings, kappa=working_kappa), mask, callback
        )
        for index in np.flatnonzero(np.isclose(path.kappas, kappa, atol=0)):
            return Restored.at(path, int(index))
    noise = settings.noise
    restored = restore(pixels, kernel.values, kappa, noise=noise, callback=callback, **keywords)
    return Restored(restored, kappa)


def _finished_path(
    picture: Picture,
    kernel: Kernel,
    settings: Settings,
    mask: Array | None,
    callback: Progress | None,
) -> DeblurPath:
    follow = None if callback is None else lambda path: callback(path.progress)
    path = explore(picture, kernel, settings, None, mask, follow)
    if path.status == "cancelled":
        raise Cancelled
    return path
