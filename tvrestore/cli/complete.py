"""`tvrestore complete TABLE -o OUT`."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tvrestore.cli import console
from tvrestore.cli.outputs import add_output_flags, check_outputs
from tvrestore.learning.columns.kinds import KINDS
from tvrestore.workspace.tables.settings import CompletionSettings, column_kind, label_columns

if TYPE_CHECKING:
    from tvrestore.io.tables.table import Table
    from tvrestore.workspace.tables.fills import Fills
    from tvrestore.workspace.tables.jobs import Outcome


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `complete`."""
    parser.add_argument(
        "table",
        type=Path,
        metavar="TABLE",
        help="CSV, TSV, XLSX or Parquet, wide or as row, column, value; Matrix Market, NPY, "
        "MAT; a picture",
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="the file to write"
    )
    parser.add_argument(
        "--intervals",
        type=Path,
        metavar="FILE",
        help="also write a list of the filled cells, each with its 90%% interval",
    )
    add_output_flags(parser)

    columns = parser.add_argument_group("columns")
    columns.add_argument(
        "--kind",
        action="append",
        default=[],
        metavar="COLUMN=KIND",
        help=f"what a column holds, as in zip=code; may be repeated. Kinds: {', '.join(KINDS)}",
    )
    columns.add_argument(
        "--fill-categories", action="store_true", help="fill the gaps of categories too"
    )

    instead = parser.add_argument_group("what to write instead of the filled table")
    what = instead.add_mutually_exclusive_group()
    what.add_argument(
        "--pairs", type=Path, metavar="FILE", help="predictions for the row, column pairs in FILE"
    )
    what.add_argument("--factors", action="store_true", help="the factors: NPZ, MAT, CSV or XLSX")

    reading = parser.add_argument_group("reading, where the file leaves doubt")
    reading.add_argument("--layout", choices=["wide", "triplets"], help="a line a row, or an entry")
    reading.add_argument("--header", type=int, metavar="LINE", help="the header's line; 0 for none")
    reading.add_argument(
        "--labels",
        type=label_columns,
        metavar="COLUMNS",
        help="names or numbers of columns that are ids and not data, as in id,4; or none",
    )
    reading.add_argument(
        "--gap",
        action="append",
        default=[],
        metavar="TEXT",
        help="what else marks a gap, as in --gap=-999; may be repeated",
    )
    reading.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1250 or shift_jis")
    reading.add_argument("--sheet", metavar="NAME", help="the sheet, MAT variable or plane")

    solving = parser.add_argument_group(
        "solving; by default the best of 25 kappas, blended with other models"
    )
    goal = solving.add_mutually_exclusive_group()
    goal.add_argument("--kappa", type=float, help="fit the raw values with this weight of the norm")
    goal.add_argument(
        "--delta", type=float, help="the least norm whose sum of squared errors is about this"
    )
    solving.add_argument(
        "--method",
        choices=["accelerated", "paper"],
        default="accelerated",
        help="(default: %(default)s)",
    )
    solving.add_argument(
        "--covariance", action="store_true", help="keep it symmetric and positive semidefinite"
    )


def run(arguments: argparse.Namespace) -> int:
    """Complete the table, and write what was asked for."""
    from tvrestore.io.tables.factors import check_factors_output, write_factors
    from tvrestore.io.tables.pairs import read_pairs
    from tvrestore.io.tables.writing import check_table_output
    from tvrestore.workspace.tables import exports

    output = arguments.output
    check_outputs(
        [output, arguments.intervals],
        inputs=[arguments.table, arguments.pairs],
        overwrite=arguments.overwrite,
    )
    table = _read(arguments)
    pairs = read_pairs(arguments.pairs, table) if arguments.pairs else None
    if pairs:
        exports.check_predictions_output(output, pairs)
    else:
        (check_factors_output if arguments.factors else check_table_output)(output, table)
    if arguments.intervals:
        exports.check_intervals_output(arguments.intervals, table)
    if not arguments.json:  # Now, so that a misread can be stopped before a long run.
        console.say(f"{table.name}: {table.size}; {table.reading}.")
        console.notify(table.notices)

    outcome = _complete(table, arguments)
    fills = outcome.fills(table, outcome.best)
    fit = fills.fit
    if pairs:
        written = exports.export_predictions(output, fills, pairs)
    elif arguments.factors:
        written = write_factors(output, table, fit)
    else:
        with console.progress("Writing") as report:
            written = exports.export_table(output, fills, report)
    if arguments.intervals:
        with console.progress("Listing") as report:
            written += exports.export_intervals(arguments.intervals, fills, report)

    notices = [*outcome.notices, *written]
    if arguments.json:
        console.print_json(_report(table, outcome, output, [*table.notices, *notices]))
    else:
        console.notify(notices)
        is_low_rank = outcome.path and list(outcome.shares(outcome.best)) == ["low rank"]
        chosen = f" at rank {fit.rank}, kappa {fit.kappa:.3g}" if is_low_rank else ""
        listed = f", and the list of its fills to {arguments.intervals}" * bool(arguments.intervals)
        lines = [*_column_lines(fills), outcome.trust(outcome.best)]
        console.say("\n".join([*lines, f"Wrote {output}{chosen}{listed}."]))
    return 0


def _column_lines(fills: Fills) -> list[str]:
    from tvrestore.workspace.tables.fills import MOST_REPORTED

    if not fills.table.has_kinds or len(fills.table.order) > MOST_REPORTED:
        return []
    reports = fills.reports()
    width = max((len(report.name) for report in reports), default=0)
    return [f"  {each.name:{width}}  {each.kind:11}  {each.trust}" for each in reports]


def _read(arguments: argparse.Namespace) -> Table:
    from tvrestore.io.tables.reading import read_table
    from tvrestore.io.tables.table import ReadOptions

    options = ReadOptions(
        layout=arguments.layout,
        header=arguments.header,
        labels=arguments.labels,
        gaps=tuple(arguments.gap),
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        kinds=tuple(map(column_kind, arguments.kind)),
    )
    return read_table(arguments.table, options)


def _complete(table: Table, arguments: argparse.Namespace) -> Outcome:
    from tvrestore.workspace.tables.jobs import complete

    settings = CompletionSettings(
        kappa=arguments.kappa,
        delta=arguments.delta,
        method=arguments.method,
        covariance=arguments.covariance,
        fill_categories=arguments.fill_categories,
        low_rank_only=arguments.factors,
    )
    with console.progress("Completing") as report:
        return complete(table, settings, lambda now: report(now.progress), refit_all=False)


def _report(table: Table, outcome: Outcome, output: Path, notices: list[str]) -> dict[str, Any]:
    from tvrestore.workspace.tables.jobs import unobserved

    fit, path = outcome.fits[outcome.best], outcome.path
    fills = outcome.fills(table, outcome.best)
    weak_rows = outcome.spreadsheet.weak_rows.tolist() if outcome.spreadsheet else []
    empty_rows, empty_columns = unobserved(table)
    return {
        "input": table.name,
        "output": output,
        "layout": table.layout,
        "rows": table.shape[0],
        "columns": table.shape[1],
        "observed": table.observed.nnz,
        "gaps": table.gaps,
        "empty_rows": empty_rows,
        "empty_columns": empty_columns,
        "kappa": fit.kappa,
        "rank": fit.rank,
        "nuclear_norm": fit.nuclear_norm,
        "misfit": fit.misfit,
        "iterations": sum(each.iterations for each in outcome.fits),
        "status": outcome.result.status,
        "held_out_error": path and path.errors[path.best],
        "average_error": path and path.average_error,
        "scaled": bool(path and path.scaled),
        "path": path and {"kappas": path.kappas, "ranks": path.ranks, "errors": path.errors},
        "shares": outcome.shares(outcome.best),
        "column_details": [asdict(each) for each in fills.reports()] if table.has_kinds else [],
        "weak_rows": [str(table.row_labels[row]) for row in weak_rows],
        "notices": notices,
    }
