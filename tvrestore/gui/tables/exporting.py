"""Asking where to write a completion, and writing it in the background."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from tvrestore.gui import dialogs
from tvrestore.gui.tab import Tab
from tvrestore.gui.tables.messages import for_the_window
from tvrestore.gui.worker import Report, Worker
from tvrestore.io.tables import writing
from tvrestore.io.tables.pairs import read_pairs
from tvrestore.io.tables.table import Table
from tvrestore.workspace.tables.exports import (
    export_factors,
    export_intervals,
    export_predictions,
    export_table,
)
from tvrestore.workspace.tables.fills import Fills
from tvrestore.workspace.tables.settings import CompletionSettings

_SPREADSHEETS = {"CSV": [".csv"], "Tab-separated": [".tsv"], "Excel": [".xlsx"]}
_MATRICES = {
    "Parquet": [".parquet"],
    "NumPy": [".npy"],
    "MATLAB": [".mat"],
    "Matrix Market": [".mtx"],
}


class Exporter:
    """Writes the fit that was shown when the user asked, whatever is opened meanwhile."""

    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self.worker: Worker = tab.new_worker()

    def table(self, fills: Fills) -> None:
        table = fills.table
        suffix = writing.own_suffix(table)
        kinds = {"As it came": [suffix]} | {
            kind: suffixes
            for kind, suffixes in (_SPREADSHEETS | _MATRICES).items()
            if suffixes != [suffix]
        }
        if file := self._ask("Export the filled table", table, f"filled{suffix}", kinds):
            self._write(file, partial(export_table, file, fills))

    def intervals(self, fills: Fills) -> None:
        title = "Export the filled cells with their intervals"
        if file := self._ask(title, fills.table, "intervals.csv", _SPREADSHEETS):
            self._write(file, partial(export_intervals, file, fills))

    def factors(self, fills: Fills, settings: CompletionSettings) -> None:
        kinds = {"NumPy": [".npz"], "MATLAB": [".mat"]} | _SPREADSHEETS
        if file := self._ask("Export the factors", fills.table, "factors.npz", kinds):
            self._write(file, partial(export_factors, file, fills, settings))

    def predictions(self, fills: Fills) -> None:
        table = fills.table
        kinds = {"Lists of row, column": [".csv", ".tsv", ".txt", ".dat", ".xlsx"]}
        pairs = dialogs.ask_open(self._tab, "Choose the list of pairs to predict", kinds)
        if pairs and (
            file := self._ask("Export the predictions", table, "predictions.csv", _SPREADSHEETS)
        ):
            self._write(file, lambda _: export_predictions(file, fills, read_pairs(pairs, table)))

    def _ask(self, title: str, table: Table, ending: str, kinds: dialogs.Kinds) -> Path | None:
        return dialogs.ask_save(self._tab, title, f"{Path(table.name).stem}-{ending}", kinds)

    def _write(self, file: Path, write: Callable[[Report], list[str]]) -> None:
        def done(notices: list[str]) -> None:
            if notices or self._tab.banner.is_error:
                self._tab.show_notices(map(for_the_window, notices))
            self._tab.show_status(f"Wrote {file}")

        progress = partial(self._tab.show_progress, f"Writing {file.name}")
        cancelled = partial(self._tab.show_status, "Cancelled. Nothing was written.")
        self.worker.start(write, done, progress, cancelled)
        progress()
