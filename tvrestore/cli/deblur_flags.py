"""The flags of `tvrestore deblur`, and the settings that they stand for."""

import argparse
from typing import TYPE_CHECKING

from tvrestore.cli import stack_flags
from tvrestore.cli.option_flags import add_option_flag, given_options, number_or_name
from tvrestore.cli.outputs import add_output_flags
from tvrestore.errors import InputError
from tvrestore.workspace.deblur.options import FileOptions

if TYPE_CHECKING:
    from tvrestore.workspace.deblur.settings import Settings

_GROUPS = {
    "scene": "the scene",
    "file": "the picture",
    "picture": "the picture",
    "export": "outputs",
    "solver": "the solver",
}
# Each scene has kappas of its own, and scripts that name no scene rely on the plain model's.
_ASK_FOR_PLAIN = {"kappa", "noise", "method", "boundary"}
_KERNELS = """\
kernels:
  gaussian:SIGMA          gaussian:SIGMA1,SIGMA2,DEGREES
  disc:RADIUS             a lens out of focus
  motion:LENGTH,DEGREES   a straight move
  moffat:FWHM,BETA        seeing
  airy:RADIUS             diffraction
  optics                  a microscope's, from the file; add what it lacks, as in
                          optics:na=1.4,wavelength=520,immersion=1.515,xy=65,z=200
  FILE                    a point-spread function, as a picture or as text
  auto                    find it in the picture; to say of which kind, use
                          auto:shake, auto:defocus, auto:motion or auto:stars

examples:
  tvrestore deblur photo.jpg --kernel auto -o sharp.jpg
  tvrestore deblur field.fits --kernel psf.fits --kappa 0.02 -o sharp.fits
  tvrestore deblur cells.czi --kernel optics -o sharp.ome.tif"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `deblur`."""
    parser.usage = "%(prog)s IN --kernel K [--kappa X] -o OUT [options]"
    parser.epilog = _KERNELS
    parser.formatter_class = argparse.RawDescriptionHelpFormatter

    add = parser.add_argument
    add("input", metavar="IN", help="the blurred picture")
    add("-k", "--kernel", required=True, metavar="K", help="the blur; see below")
    add("-o", "--output", required=True, metavar="OUT", help="the result; its suffix is its format")
    add_output_flags(parser)

    groups = {title: parser.add_argument_group(title) for title in dict.fromkeys(_GROUPS.values())}
    for option in FileOptions.options().values():
        if option.group:
            add_option_flag(groups[_GROUPS[option.group]], option)

    add = groups["the picture"].add_argument
    add("--mask", metavar="FILE", help="a picture that is black but for the pixels to fill in")
    add("--spare", metavar="FILE", help="as --mask, for the pixels to leave as they are")

    add = parser.add_argument_group("the kernel").add_argument
    add("--kernel-plane", type=number_or_name, metavar="P", help="as --plane, for a kernel file")
    add("--kernel-flip", choices=["vertical", "horizontal"], help="mirror it")
    add("--kernel-rotate", type=int, choices=[90, 180, 270], default=0, help="counter-clockwise")
    add("--kernel-bin", type=int, default=1, metavar="N", help="it was sampled N times finer")
    add("--kernel-remove-background", action="store_true", help="subtract its flat ground")
    add("--kernel-centre", action="store_true", help="move its light to its centre")
    add("--kernel-size", type=int, metavar="N", help="with auto: look for a kernel of this side")
    add("--kernel-region", type=_region, metavar="X,Y,W,H", help="with auto: look only here")

    add = groups["outputs"].add_argument
    add("--all", metavar="FOLDER", help="also write the results for all 25 kappas")
    add("--save-kernel", metavar="FILE", help="also write the kernel")
    add("--save-recipe", metavar="FILE", help="also write the settings, for `tvrestore batch`")
    stack_flags.add_flags(parser)


def _region(text: str) -> tuple[slice, slice]:
    numbers = [int(part) if part.strip().isdecimal() else -1 for part in text.split(",")]
    if len(numbers) != 4 or min(numbers) < 0 or 0 in numbers[2:]:
        raise argparse.ArgumentTypeError("give left, top, width and height, as in 40,0,512,512")
    left, top, width, height = numbers
    return slice(top, top + height), slice(left, left + width)


def settings_of(arguments: argparse.Namespace) -> "Settings":
    """Return the settings that the flags ask for, refusing any that would have no effect."""
    from tvrestore.imaging.psf.edits import KernelEdits
    from tvrestore.workspace.deblur.settings import KernelChoice, Settings

    edits = KernelEdits(
        flip_rows=arguments.kernel_flip == "vertical",
        flip_columns=arguments.kernel_flip == "horizontal",
        quarter_turns=arguments.kernel_rotate // 90,
        bin=arguments.kernel_bin,
        remove_background=arguments.kernel_remove_background,
        centre=arguments.kernel_centre,
    )
    blur = KernelChoice(
        arguments.kernel, edits=edits, size=arguments.kernel_size, plane=arguments.kernel_plane
    )
    if blur.origin != "search" and (blur.size or arguments.kernel_region):
        raise InputError("--kernel-size and --kernel-region guide a search. Use --kernel auto.")
    if blur.origin != "file" and blur.plane is not None:
        raise InputError("--kernel-plane picks from a file. Give one as --kernel, or leave it out.")
    if arguments.all is not None and arguments.noise is not None:
        raise InputError("--noise gives one result and --all gives 25. Leave one of them out.")
    if arguments.certify and arguments.noise is not None:
        raise InputError("--noise gives one result and --certify proves 25. Leave one of them out.")

    given = given_options(arguments, FileOptions.options().values())
    if "scene" not in given and given.keys() & _ASK_FOR_PLAIN:
        given["scene"] = "plain"
    return Settings(blur, **given)
