"""The size of a TIFF page's pixels, from OME, ImageJ, an electron microscope or the plain tags."""

from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import fromstring

from tvrestore.io.images.metadata import Resolution, resolution_of

_NANOMETRES_A_CM = 1e7


def read_resolution(tiff: Any, page: Any) -> Resolution | None:
    """Return the resolution that the most particular source states."""
    from tvrestore.io.volumes.quantities import nanometres

    for source in (_ome, _imagej, _fei, _zeiss, _lsm):
        with suppress(ArithmeticError, LookupError, TypeError, ValueError, SyntaxError):
            across, down = (nanometres(*side) for side in source(tiff, page))
            if across and down:
                return resolution_of(_NANOMETRES_A_CM / across, _NANOMETRES_A_CM / down, "cm")
    with suppress(ArithmeticError, LookupError, TypeError, ValueError):
        return resolution_of(*_stated(page), {2: "inch", 3: "cm"}.get(page.resolutionunit))
    return None


def _stated(page: Any) -> tuple[float, float]:
    ratios = (page.tags[name].value for name in ("XResolution", "YResolution"))
    across, down = (top / bottom for top, bottom in ratios)
    return across, down


Sides = list[tuple[Any, Any]]  # The width and the height of a pixel, each with its unit.


def _ome(tiff: Any, page: Any) -> Sides:
    if not tiff.is_ome or "<!DOCTYPE" in tiff.ome_metadata:
        return []
    images = fromstring(tiff.ome_metadata).findall("{*}Image/{*}Pixels")
    starts = [series.keyframe.offset for series in tiff.series]
    sizes = images[starts.index(page.offset) if len(images) > 1 else 0]
    return [
        (sizes.get(f"PhysicalSize{axis}"), sizes.get(f"PhysicalSize{axis}Unit", "µm"))
        for axis in "XY"
    ]


def _imagej(tiff: Any, page: Any) -> Sides:
    stated = tiff.imagej_metadata or {}
    units = stated["unit"], stated.get("yunit", stated["unit"])
    return [(1 / count, unit) for count, unit in zip(_stated(page), units, strict=True)]


def _fei(tiff: Any, _: Any) -> Sides:
    return [(tiff.fei_metadata["Scan"][side], "m") for side in ("PixelWidth", "PixelHeight")]


def _zeiss(tiff: Any, _: Any) -> Sides:
    stated = tiff.sem_metadata or {}
    _title, size, unit = stated.get("ap_image_pixel_size") or stated["ap_pixel_size"]
    return [(size, unit)] * 2


def _lsm(tiff: Any, _: Any) -> Sides:
    return [(tiff.lsm_metadata[f"VoxelSize{axis}"], "m") for axis in "XY"]
