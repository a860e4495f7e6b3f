"""What the astronomy scene says of a result: what it left out, and how wide the stars are."""

from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore.arrays import Region, shape_of
from tvrestore.imaging.options import Options
from tvrestore.imaging.psf.stars.finding import StarFrame, median_width
from tvrestore.imaging.scenes.astronomy.survey import EMPTY, HOT, SATURATED, Survey
from tvrestore.imaging.scenes.scene import Finished

_REASONS = {
    HOT: ("hot pixel or cosmic ray", "hot pixels and pixels of cosmic rays"),
    SATURATED: ("saturated (clipped) pixel", "saturated (clipped) pixels"),
    EMPTY: ("pixel of empty margin", "pixels of empty margin"),
}


def described(finished: Finished, survey: Survey, region: Region, options: Options) -> Finished:
    """Return the joined tiles of a region with their notices and facts."""
    counts = {why: int(np.count_nonzero(marked[region])) for why, marked in survey.left_out.items()}
    facts: dict[str, Any] = {why.replace(" ", "_"): count for why, count in counts.items()}
    facts["sky_noise"] = [sky.noise for sky in survey.skies]
    notices = list(finished.notices)
    if listed := [f"{n:,} {_REASONS[why][n > 1]}" for why, n in counts.items() if n]:
        notices.append(f"Left out of the fit: {'; '.join(listed)}.")
    if survey.pattern:
        facts["bayer_pattern"] = survey.pattern
        notices.append(_mosaic_notice(survey, options))
    elif options.demosaic:
        notices.append("This is not a colour mosaic, so it keeps the channels that it has.")
    if options.layer != "starless" and (widths := _widths(finished, survey, region, options)):
        before, after = widths
        facts |= {"star_width_before": before, "star_width_after": after}
        text = f"The stars' median width (FWHM) went from {before:.2f} to {after:.2f} pixels"
        if scale := survey.task.sensor.pixel_scale:
            facts |= {"star_arcsec_before": before * scale, "star_arcsec_after": after * scale}
            text += f", or from {before * scale:.2f} to {after * scale:.2f} arc seconds"
        facts["summary"] = text + "."  # News, and no cause for a warning.
        notices.append(facts["summary"])
    return replace(finished, notices=tuple(notices), facts={**finished.facts, **facts})


def _mosaic_notice(survey: Survey, options: Options) -> str:
    form = "in colour" if options.demosaic else "a mosaic again"
    if survey.task.sensor.bayer:
        return f"This is a colour mosaic ({survey.pattern}), and the result is {form}."
    doubt = " Red and blue may be swapped: add that card to be sure." if options.demosaic else ""
    return (
        "The pixels form a colour mosaic, though no BAYERPAT says so. It was restored as "
        f"{survey.pattern}, and the result is {form}.{doubt}"
    )


def _widths(
    finished: Finished, survey: Survey, region: Region, options: Options
) -> tuple[float, float] | None:
    """Measure the same stars in the input and in the result, if it is a star field."""
    if (stars := survey.stars) is None:
        return None
    places = stars.places - [span.start for span in region]
    places = places[((places >= 2) & (places < np.subtract(shape_of(region), 3))).all(axis=1)]
    capture, masks = survey.task.capture, survey.left_out.values()
    hidden = np.logical_or.reduce([~capture.observed[region], *(each[region] for each in masks)])
    given = StarFrame(np.moveaxis(capture.colours[:, *region], 0, 2), hidden, survey.pattern)
    pattern = None if options.demosaic else survey.pattern
    result = StarFrame(np.atleast_3d(finished.picture)[..., :3], hidden, pattern)
    length = max(stars.length, options.star_width or 0)
    before, after = (median_width(frame, places, length) for frame in (given, result))
    return (before, after) if before and after else None
