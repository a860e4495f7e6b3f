"""From the choice of a kernel to its values: built, read, or searched for in the picture."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from tvrestore.arrays import WHOLE, Array, Region, frozen
from tvrestore.imaging.psf.blind import find_blur
from tvrestore.imaging.psf.blur import Blur, blur_of
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.imaging.psf.found import Callback, FoundBlur
from tvrestore.imaging.psf.models import kernel_from_spec
from tvrestore.io.images import Picture
from tvrestore.io.kernels import load_kernel, size_notices
from tvrestore.workspace.deblur.automatic import resolved
from tvrestore.workspace.deblur.masks import unobserved
from tvrestore.workspace.deblur.regions import cropped
from tvrestore.workspace.deblur.settings import KernelChoice, Settings


@dataclass(frozen=True, eq=False)
class Kernel:
    """A blur that is ready to use.

    Attributes:
        values: the point-spread function, edited and scaled to sum 1.
        blur: gives these values again with no search and no file. This is the one to store.
        description: a few words for people.
        notices: what was odd about it, or was done to it.
        found: what a search said, if one gave it.
    """

    values: Array = field(repr=False)
    blur: KernelChoice
    description: str
    notices: tuple[str, ...] = ()
    found: FoundBlur | None = field(default=None, repr=False)

    @property
    def sharp(self) -> bool:
        """Whether a search found no blur."""
        return self.found is not None and self.found.kind in ("sharp", "unknown")

    def for_recipe(self, asked: KernelChoice) -> KernelChoice:
        """Return what a recipe keeps of the choice that gave this kernel.

        A search is kept if it found no blur, or if "auto" measured the seeing, which changes from
        frame to frame. "auto:stars" also serves beads, whose kernel is meant for other pictures.
        """
        is_seeing = asked.source == "auto" and self.blur.of_star_field
        return asked if self.sharp or is_seeing else self.blur

    def over(self, space: tuple[int, ...]) -> Blur:
        """Return the blur of a picture of this size. An edited kernel serves the whole frame."""
        parts = self.blur.parts if self.blur.edits == KernelEdits() else None
        return blur_of(self.values, parts, space, self.blur.scale)


def resolve_kernel(
    blur: KernelChoice,
    picture: Picture | None = None,
    *,
    region: Region | None = None,
    mask: Array | None = None,
    callback: Callback | None = None,
) -> Kernel:
    """Build, read or search for the kernel. A file's is brought to the pixels of `picture`."""
    if blur.origin == "search":
        assert picture is not None
        return _search(blur, picture, region, unobserved(picture, mask), callback)
    description = blur.source
    notices: tuple[str, ...] = ()
    if blur.origin == "file":
        values, notices = load_kernel(
            blur.source, plane=blur.plane, picture=picture, edits=blur.edits
        )
        description = Path(blur.source).name
        blur = KernelChoice(description, values, blur.edits, estimated=blur.estimated)
    values = kernel_from_spec(blur.source) if blur.values is None else blur.values
    values = blur.edits.apply(values)
    notices += size_notices(values, picture) if picture else ()
    return Kernel(frozen(values), blur, description, notices)


def kernel_of_found(found: FoundBlur, edits: KernelEdits | None = None) -> Kernel:
    """Return what a search found, or one of its runners-up, as a kernel."""
    blur = KernelChoice(
        found.spec or found.description.rstrip("."),
        None if found.spec else found.kernel,
        edits or KernelEdits(),
        estimated=found.kind not in ("sharp", "unknown"),
        parts=None if found.parts is None else np.asarray(found.parts),
        scale=float(found.scale),
    )
    return replace(resolve_kernel(blur), description=found.description, found=found)


def _search(
    blur: KernelChoice,
    picture: Picture,
    region: Region | None,
    mask: Array | None,
    callback: Callback | None,
) -> Kernel:
    """Look for stars or a planet first, unless the file is a compressed photo."""
    from tvrestore.imaging.psf.stars.field import kernel_from_sky
    from tvrestore.imaging.psf.stars.points import kernel_from_points

    kind, size = blur.source.rpartition(":")[2], blur.size
    part, hidden = cropped(picture, region), None if mask is None else mask[region or WHOLE]
    found = None
    if kind == "stars" or (kind == "auto" and not picture.lossy):
        found = kernel_from_sky(
            part.pixels,
            size,
            mask=hidden,
            sensor=part.sensor,
            is_sky=resolved(picture, Settings(blur)).scene == "astronomy",
            limbs=kind == "auto",
            callback=callback,
        )
    if found:
        if region is not None and found.parts is not None:
            # The cells of a region are not those of the picture, but its colours are.
            found = replace(found, parts=found.parts.mean(axis=(0, 1), keepdims=True))
        kernel = kernel_of_found(found, blur.edits)
        return replace(kernel, blur=replace(kernel.blur, of_star_field=True))
    if kind == "stars":
        found = kernel_from_points(part.pixels, size=size, mask=hidden)
    else:
        pixels = picture.pixels
        found = find_blur(pixels, size=size, kind=kind, region=region, mask=mask, callback=callback)
    return kernel_of_found(found, blur.edits)
