"""Make the README's first picture: python assets/showcase.py

Each picture is written to a file and restored by the command, with no setting but the kernel. The
photo is scikit-image's, under a made shake; the star field and the stack are the window's samples.
"""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from tvrestore import cli, read_image, write_image
from tvrestore.imaging.psf.optics.specimen import made_stack
from tvrestore.io.images import Picture
from tvrestore.io.volumes import Channel, Stack
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.display.levels import histogram_of
from tvrestore.workspace.experiments.sample import simulate
from tvrestore.workspace.experiments.star_field import made_star_field

WIDTH, HEIGHT, GAP = 400, 280, 8


def restored(file, kernel, **reading):
    result = file.with_name(f"restored-{file.name}")
    if cli.main(["deblur", str(file), "--kernel", kernel, "-o", str(result)]):
        raise SystemExit(1)
    return read_image(file, **reading), read_image(result, **reading)


def photo(folder):
    shaken = simulate(Picture(data.astronaut()), KernelChoice("motion:17,25"), 0.004).picture
    write_image(folder / "photo.jpg", shaken.pixels.clip(0, 1))
    return [255 * each.pixels[10:290, 20:420] for each in restored(folder / "photo.jpg", "auto")]


def stars(folder):
    write_image(folder / "field.fits", made_star_field().pixels)
    before, after = restored(folder / "field.fits", "auto")
    stretch = histogram_of(before).automatic.apply
    return [stretch(each.pixels)[20:300, 24:424] for each in (before, after)]


def stack(folder):
    """The brightest voxel along z, with the filaments in green and the vesicles in magenta."""
    made = made_stack((24, HEIGHT // 2, WIDTH // 2))
    channels = tuple(map(Channel, made.names, (None, None), made.optics))
    write_image(
        folder / "cell.ome.tif", Stack.of(made.counts, spacing=made.spacing, channels=channels)
    )
    views = []
    for each in restored(folder / "cell.ome.tif", "optics", plane="all"):
        tops = (each.samples(channel=n).max(axis=0).astype(float) for n in (0, 1))
        green, magenta = (
            (top - top.min()) / (np.percentile(top, 99.7) - top.min()) for top in tops
        )
        views.append(255 * np.dstack([magenta, green, magenta]))
    return views


def main():
    sheet = Image.new("RGBA", (3 * WIDTH + 2 * GAP, 2 * HEIGHT + GAP))
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(17)
    for column, make in enumerate((photo, stars, stack)):
        with tempfile.TemporaryDirectory() as folder:
            pair = make(Path(folder))
        for row, (pixels, word) in enumerate(zip(pair, ("Before", "After"), strict=True)):
            left, top = column * (WIDTH + GAP), row * (HEIGHT + GAP)
            tile = Image.fromarray(np.clip(pixels, 0, 255).round().astype(np.uint8))
            sheet.paste(tile.resize((WIDTH, HEIGHT), Image.Resampling.BICUBIC), (left, top))
            pen.text((left + 10, top + 8), word, "white", font, stroke_width=2, stroke_fill="black")
    sheet.save(Path(__file__).with_name("showcase.png"), optimize=True)


if __name__ == "__main__":
    main()
