"""`tvrestore demo -o FOLDER`."""

import argparse
from pathlib import Path

from tvrestore.cli import console

_DETAIL = slice(90, 250), slice(170, 330)  # The face and the camera.


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `demo`."""
    parser.add_argument(
        "-o",
        "--output",
        default="tvrestore-demo",
        metavar="FOLDER",
        help="where the pictures go (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Restore the sample, and write what went in and what came out."""
    from tvrestore.io.images import write_image
    from tvrestore.workspace.deblur import jobs
    from tvrestore.workspace.deblur.kernels import resolve_kernel
    from tvrestore.workspace.experiments import metrics
    from tvrestore.workspace.experiments.sample import simulate_setup
    from tvrestore.workspace.files import reports
    from tvrestore.workspace.files.exports import export, make_folder

    folder = Path(arguments.output)
    make_folder(folder)
    sample = simulate_setup()
    picture, settings = sample.picture, sample.settings
    kernel = resolve_kernel(settings.blur)
    with console.progress("Restoring") as report:
        path = jobs.explore(picture, kernel, settings, callback=lambda now: report(now.progress))
    best, kappa = path.images[path.suggested], path.kappas[path.suggested]

    write_image(folder / "original.png", sample.original, like=picture)
    write_image(folder / "blurred.png", picture.pixels, like=picture)
    export(folder / "restored.png", best, picture, kernel, settings, kappa)
    reports.write_contact_sheet(folder / "contact-sheet.png", path, detail=_DETAIL)
    reports.write_curves(folder / "curves.csv", path, metrics.measure(path.images, sample.original))

    before, after = (metrics.psnr(image, sample.original) for image in (picture.pixels, best))
    console.say(
        f"The pictures are in {folder.resolve()}\n"
        "  original.png       the sharp picture\n"
        f"  blurred.png        under {kernel.description} and noise: PSNR {before:.1f} dB\n"
        f"  restored.png       at the suggested kappa, {kappa:.3g}: PSNR {after:.1f} dB\n"
        "  contact-sheet.png  a detail of the results for all 25 kappas\n"
        "  curves.csv         their objectives, bounds and errors"
    )
    return 0
