"""What the table tab shows, and may undo."""

from dataclasses import dataclass, field, replace

from tvrestore.io.tables.table import ReadOptions, Table
from tvrestore.learning.completion.result import Completion
from tvrestore.low_rank import LowRank
from tvrestore.workspace.session.history import History
from tvrestore.workspace.tables.fills import MOST_REPORTED, Fills
from tvrestore.workspace.tables.jobs import Outcome, error_against, starting_value
from tvrestore.workspace.tables.settings import CompletionSettings
from tvrestore.workspace.tables.sources import TableSource, load
from tvrestore.workspace.tables.view import TableView


@dataclass(frozen=True)
class Setup:
    """The choices that undo and redo step through."""

    options: ReadOptions = field(default_factory=ReadOptions)
    settings: CompletionSettings = field(default_factory=CompletionSettings)


@dataclass(frozen=True, eq=False)
class Opened:
    """A source as it was read with some options."""

    options: ReadOptions
    view: TableView
    truth: LowRank | None

    @staticmethod
    def read(source: TableSource, options: ReadOptions) -> "Opened":
        table, truth = load(source, options)
        return Opened(options, TableView.of(table), truth)


class TableSession:
    """One source, its table once that is read, and the run for the present settings."""

    def __init__(self) -> None:
        self.source: TableSource | None = None
        self.opened: Opened | None = None
        self.outcome: Outcome | None = None
        self.history = History(Setup())
        self._picked: float | None = None  # A kappa, since indices shift while the path grows.
        self._fills: Fills | None = None

    @property
    def setup(self) -> Setup:
        return self.history.present

    @property
    def table(self) -> Table | None:
        return self.opened.view.table if self.opened else None

    @property
    def index(self) -> int:
        """The fit that the user picked, or else the best."""
        if self.outcome is None:
            return 0
        kappas = [fit.kappa for fit in self.outcome.fits]
        return kappas.index(self._picked) if self._picked in kappas else self.outcome.best

    @property
    def fit(self) -> Completion | None:
        return self.outcome.fits[self.index] if self.outcome else None

    @property
    def fills(self) -> Fills | None:
        """Those of the fit on show. They stay one object for as long as that does."""
        if not (self.outcome and self.table):
            return None
        kept = self._fills
        if (
            kept is None
            or kept.fit is not self.fit
            or kept.spreadsheet is not self.outcome.spreadsheet
        ):
            self._fills = self.outcome.fills(self.table, self.index)
        return self._fills

    def with_kind(self, column: int, kind: str) -> Setup:
        """Return the present setup with the kind of one column given, or if empty, taken back."""
        table, setup = self.table, self.setup
        assert table is not None
        titles = [table.title(j) for j in table.order.tolist()]
        title = table.title(column)
        label = title if titles.count(title) == 1 else f"column {table.place(column) + 1}"
        kinds = {**dict(setup.options.kinds), label: kind}
        given = tuple(pair for pair in kinds.items() if pair[1])
        return replace(setup, options=replace(setup.options, kinds=given))

    def begin(self, source: TableSource, opened: Opened | None) -> None:
        """Turn to another source. The method stays; what belongs to a table does not."""
        earlier = self.setup.settings
        settings = CompletionSettings(method=earlier.method, memory=earlier.memory)
        if opened and earlier.delta is not None and opened.truth:
            settings = replace(settings, delta=starting_value(opened.view.table, "delta"))
        self.source, self.opened = source, opened
        self.history = History(Setup(settings=settings))
        self.forget_run()

    def forget_run(self) -> None:
        self.outcome = self._picked = self._fills = None

    def pick(self, index: int) -> None:
        if self.outcome:
            self._picked = self.outcome.fits[index].kappa

    def trust(self) -> str:
        """Return what is known about the error of the fit that is shown."""
        if not (self.outcome and self.fit and self.opened):
            return ""
        text = self.outcome.trust(self.index)
        if self.opened.truth:
            text += (
                f" The true matrix is missed by {error_against(self.opened.truth, self.fit):.2%}."
            )
        return text

    def column_trust(self) -> list[str]:
        """Return a line on each column that has gaps, unless there are too many to read."""
        fills = self.fills
        if not (fills and fills.table.has_kinds) or len(fills.table.order) > MOST_REPORTED:
            return []
        return [f"{report.name}: {report.trust}" for report in fills.reports() if report.gaps]
