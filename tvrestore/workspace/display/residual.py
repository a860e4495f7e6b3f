"""What a result leaves unexplained: the picture, less the result blurred again."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.workspace.display.levels import Levels
from tvrestore.workspace.session.results import Result

_DEVIATIONS_SHOWN = 4
_LEAST_SPAN = 0.005  # Of the displayed range: about one step of an 8-bit file.


def residual(result: Result, index: int) -> Array:
    """Return b - Ax. It is 0 for unobserved pixels, and where the blur reaches past the result."""
    from tvrestore.imaging.picture.light import to_encoded, to_linear

    picture, settings, blur = (
        result.source.picture,
        result.settings,
        result.kernel.over(result.source.shape),
    )
    is_linear, kernel = settings.linear_light, blur.kernel
    if result.path:  # The solver's own picture, which is what was fitted.
        solved = result.path.refinished(settings.unfinished()).results.draft(index)
    else:
        solved = result.finished(index).pixels
    image = np.atleast_3d(to_linear(solved) if is_linear else solved)
    channels = np.nan_to_num(np.moveaxis(image, 2, 0), posinf=0, neginf=0)
    blurred = np.moveaxis(blur.apply(channels, result.region), 0, 2)
    observed = picture.pixels[result.region]
    difference = observed - (to_encoded(blurred) if is_linear else blurred).reshape(observed.shape)

    known = np.full(image.shape[:2], settings.boundary == "zero" and result.is_whole)
    rows, columns = (
        slice(side - 1 - side // 2, max(0, length - side // 2))
        for side, length in zip(kernel.shape, image.shape[:2], strict=True)
    )
    known[rows, columns] = True
    for paint in (result.choices.mask, result.choices.spared):
        if (covered := paint.raster(result.source.shape)) is not None:
            known &= ~covered[result.region]
    difference[~known] = 0
    return np.nan_to_num(difference, nan=0, posinf=0, neginf=0)


def residual_levels(result: Result) -> Levels:
    """Return one scale for all the results of a run, on which no difference is middle grey."""
    noise = result.path.noise if result.path else result.choices.settings.noise or 0
    shown = result.source.first_levels
    span = max(_DEVIATIONS_SHOWN * noise, _LEAST_SPAN * (shown.high - shown.low))
    return Levels(-span, span)
