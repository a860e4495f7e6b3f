"""Find the blur of a picture from the picture alone. Importing this loads only numpy."""

from numpy.typing import ArrayLike

from tvrestore.arrays import Array, Region
from tvrestore.errors import InputError
from tvrestore.imaging.psf.found import Callback, FoundBlur, check_size

__all__ = ["KINDS", "FoundBlur", "estimate_kernel", "find_blur"]

KINDS = ("auto", "shake", "defocus", "motion")


def estimate_kernel(
    image: ArrayLike, size: int | None = None, *, callback: Callback | None = None
) -> Array:
    """Estimate the kernel that blurred a picture: camera shake, defocus or straight motion.

    Args:
        image: grey or RGB, in any units. NaN pixels and clipped highlights are left out.
        size: the side of the kernel, at least the length of the blur. None chooses it.
        callback: called several times a second with the part of the work that is done and the
            kernel so far, or None. A true return raises `Cancelled`.

    Returns:
        A `size` x `size` kernel for true convolution: non-negative, of sum 1, with its centre of
        mass on entry `(size // 2, size // 2)`. For a sharp picture only that entry is lit.

    Example:
        >>> result = tvrestore.deblur(image, tvrestore.estimate_kernel(image), mismatch=0.002)
    """
    return find_blur(image, size=size, callback=callback).kernel.copy()


def find_blur(
    image: ArrayLike,
    *,
    size: int | None = None,
    kind: str = "auto",
    region: Region | None = None,
    mask: ArrayLike | None = None,
    callback: Callback | None = None,
) -> FoundBlur:
    """Find a blur of the given kind, or with "auto" the likeliest of them all or none.

    `mask` has the shape of the whole picture. The rest is as for `estimate_kernel`.
    """
    from tvrestore.imaging.psf.blind.evidence import read_evidence
    from tvrestore.imaging.psf.blind.search import Search

    if kind not in KINDS:
        raise InputError(f"{kind!r} is not a kind of blur. Use one of {', '.join(KINDS)}.")
    scene = read_evidence(image, region, mask)
    check_size(size, scene.pixels.shape)
    return Search(scene, size, callback).run(kind)
