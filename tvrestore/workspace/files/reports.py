"""A run summed up for a notebook or a paper: a labelled contact sheet, and the curves as CSV."""

import csv
import io
import math
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tvrestore.arrays import Array, Region
from tvrestore.imaging.result import DeblurPath
from tvrestore.io import File
from tvrestore.io.atomic import replacing
from tvrestore.io.images import write_image
from tvrestore.workspace.experiments.metrics import Quality

_COLUMNS = 5
_CELL = 320  # Pixels along the longer side of one picture.
_GAP = 8
_LABEL = 26
_PAPER, _INK, _ACCENT = (24, 24, 27), (228, 228, 231), (251, 191, 36)


def write_contact_sheet(
    file: File,
    path: DeblurPath,
    *,
    detail: Region | None = None,
    display: Callable[[Array], Array] | None = None,
) -> None:
    """Write the 25 results side by side, each with its kappa, in any format that can be written.

    Args:
        detail: the part of each result to show; by default all of it.
        display: maps pixels to [0, 1] or to uint8, as the view does. By default one pair of
            levels serves all 25: 0 and 1 for a picture, and else those of the suggested result.
    """
    region = detail or (slice(None), slice(None))
    display = display or _levels(path.images[path.suggested][region])
    cells = [_cell(display(image[region])) for image in path.images]
    width, height = _CELL + _GAP, cells[0].height + _LABEL + _GAP
    rows = math.ceil(len(cells) / _COLUMNS)
    sheet = Image.new("RGB", (_COLUMNS * width + _GAP, rows * height + _GAP), _PAPER)
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(16)
    for index, (cell, kappa) in enumerate(zip(cells, path.kappas, strict=True)):
        left, top = _GAP + index % _COLUMNS * width, _GAP + index // _COLUMNS * height
        sheet.paste(cell, (left, top))
        suggested = index == path.suggested
        label = f"{index + 1}   kappa {kappa:.3g}" + ("   suggested" if suggested else "")
        pen.text((left + 2, top + cell.height + 4), label, _ACCENT if suggested else _INK, font)
    write_image(file, np.asarray(sheet) / np.float32(255), depth=8)


def _levels(pixels: Array) -> Callable[[Array], Array]:
    low, high = np.percentile(pixels, [0.1, 99.9])
    if low > -0.25 and 0.25 < high < 1.25:  # A picture in [0, 1], with its overshoot.
        low, high = 0.0, 1.0
    return lambda image: (image - low) / (high - low or 1.0)


def _cell(shown: Array) -> Image.Image:
    if shown.dtype != np.uint8:
        shown = np.rint(255 * np.clip(np.nan_to_num(shown), 0, 1)).astype(np.uint8)
    image = Image.fromarray(shown).convert("RGB")
    scale = _CELL / max(image.size)
    size = max(1, round(image.width * scale)), max(1, round(image.height * scale))
    return image.resize(size, Image.Resampling.NEAREST if scale > 2 else Image.Resampling.LANCZOS)


def write_curves(file: File, path: DeblurPath, quality: Quality | None = None) -> None:
    """Write one table: a row for each kappa, then a row for each moment of the run.

    The column "against" tells the two apart. A value that is not known is left empty.
    """
    by_kappa = {
        "kappa": path.kappas,
        "objective": path.objectives,
        "lower_bound": path.lower_bounds,
        "score": path.scores,
        "suggested": (np.arange(len(path.kappas)) == path.suggested).astype(int),
    }
    if quality is not None:
        by_kappa |= {"psnr": quality.psnr, "ssim": quality.ssim, "nu": quality.nu}
    by_time = dict(zip(("seconds", "objective", "lower_bound"), path.trace.T, strict=True))
    by_time["kappa"] = np.full(len(path.trace), path.kappas[len(path.kappas) // 2])

    text = io.StringIO()
    table = csv.DictWriter(text, ["against", "seconds", *by_kappa], lineterminator="\n")
    table.writeheader()
    for against, columns in (("kappa", by_kappa), ("time", by_time)):
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            known = {k: v for k, v in zip(columns, values, strict=True) if not math.isnan(v)}
            table.writerow({"against": against, **known})
    with replacing(file) as stream:
        stream.write(text.getvalue().encode())
