"""`tvrestore batch RECIPE FILES... -o FOLDER`."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING

from tvrestore.cli import console
from tvrestore.cli.outputs import add_json_flag

if TYPE_CHECKING:
    from tvrestore.workspace.batch import Outcome, Summary

_SOME_FAILED = 1


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `batch`."""
    add = parser.add_argument
    add("recipe", metavar="RECIPE", help="saved from the window, or by `deblur --save-recipe`")
    add("files", nargs="+", metavar="FILES", help="pictures, or folders of pictures")
    add("-o", "--output", required=True, metavar="FOLDER", help="where the results go")
    add("--format", metavar="SUFFIX", help="of all results, such as tif (default: as each input)")
    add("--scheduler", metavar="ADDRESS", help="work on this Dask cluster, not on local cores")
    add_json_flag(parser)
    parser.epilog = "A second run skips what is finished. The exit status is 1 if any file failed."


def run(arguments: argparse.Namespace) -> int:
    """Restore the files, reporting each as it finishes."""
    from tvrestore.workspace.batch import run_batch
    from tvrestore.workspace.files.recipe import load_recipe

    recipe = load_recipe(arguments.recipe)
    shown, announce = 0, console.announcer()
    with console.progress("Restoring") as report:

        def follow(summary: "Summary") -> None:
            nonlocal shown
            for outcome in summary.outcomes[shown:]:
                _show(outcome, arguments.json)
            shown = len(summary.outcomes)
            announce(summary.waiting)
            report(summary.progress)

        summary = run_batch(
            recipe,
            arguments.files,
            arguments.output,
            suffix=arguments.format and f".{arguments.format.lstrip('.')}",
            scheduler=arguments.scheduler,
            callback=follow,
        )
    if arguments.json:
        counts = {status: summary.count(status) for status in ("restored", "skipped", "failed")}
        console.print_json({**counts, "files": [asdict(outcome) for outcome in summary.outcomes]})
    else:
        console.say(str(summary))
        if summary.failed:
            console.say(f"Failed: {', '.join(str(outcome.source) for outcome in summary.failed)}")
    return _SOME_FAILED if summary.failed else 0


def _show(outcome: "Outcome", quiet: bool) -> None:
    if outcome.status == "failed":
        console.complain(f"{outcome.source}: {outcome.message}")
    elif not quiet:
        if outcome.status == "restored":
            console.say(f"{outcome.source} -> {outcome.output}")
        if outcome.message:
            console.notify([f"{outcome.source}: {outcome.message}"])
