"""The left panel: where the table comes from, how it is read, and how it is completed."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QLineEdit, QSpinBox, QWidget

from tvrestore.errors import InputError
from tvrestore.gui.controls import (
    Choice,
    ElidedLabel,
    Fold,
    button,
    column,
    form,
    label,
    plain_tip,
    row,
    rule,
)
from tvrestore.gui.tables.messages import FILL_CATEGORIES, READING_FIELDS
from tvrestore.io.number_text import plain, readings
from tvrestore.io.tables.table import ReadOptions, Table
from tvrestore.workspace.tables.settings import CompletionSettings, Generated, label_columns
from tvrestore.workspace.tables.sources import TableSource, Text

_AUTOMATIC = "Automatic"
_ENCODINGS = {
    _AUTOMATIC: None,
    "UTF-8": "utf-8",
    "Western": "cp1252",
    "Western (Mac)": "mac_roman",
    "Central European": "cp1250",
    "Cyrillic": "cp1251",
    "Greek": "cp1253",
    "Turkish": "cp1254",
    "Hebrew": "cp1255",
    "Arabic": "cp1256",
    "Baltic": "cp1257",
    "Thai": "cp874",
    "Chinese, simplified": "gbk",
    "Chinese, traditional": "cp950",
    "Japanese": "cp932",
    "Korean": "cp949",
}


class SourcePanel(QWidget):
    """Names the open table, and holds the options that settle how its file is read."""

    open_asked = Signal()
    options_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.name = ElidedLabel()
        self.summary = label(role="muted", wrap=True)
        self.open_button = button("Open…", "Open a table with gaps (Ctrl+O)", self.open_asked.emit)
        self.sheet = self._choice({}, "The sheet, variable or plane of the file to complete.")
        self.arrangement = self._choice(
            {_AUTOMATIC: None, "Wide table": "wide", "Triplets": "triplets"},
            "A wide table has a line for each row. Triplets have a line for each entry: row, "
            "column, value.",
        )
        self.header = _whole(-1, 9999, -1, "The line that names the columns, or 0 if none does.")
        self.header.setSpecialValueText(_AUTOMATIC)
        self.header.valueChanged.connect(lambda: self.options_changed.emit())
        self.labels = self._line(
            _AUTOMATIC,
            "Columns of numbers that are ids and not data: their names or numbers, separated by "
            "commas, or the word none.",
        )
        self.gaps = self._line(
            "Empty, NA, ?, …",
            "What else marks a gap, such as -999. Separate several by semicolons.",
        )
        self.decimal = self._choice(
            {_AUTOMATIC: None, "Point": "point", "Comma": "comma"},
            "With a decimal point 1,234 is over a thousand. With a decimal comma it is near 1.",
        )
        self.encoding = self._choice(_ENCODINGS, "Choose the file's script if labels look wrong.")
        fields = {
            "sheet": self.sheet,
            "layout": self.arrangement,
            "header": self.header,
            "labels": self.labels,
            "gap": self.gaps,
            "decimal": self.decimal,
            "encoding": self.encoding,
        }
        self._form = form({READING_FIELDS[option]: field for option, field in fields.items()})
        self.reading = Fold("Reading", self._form)
        self.open_button.setProperty("role", "link")
        heading = row(label("Table", "heading"), None, self.open_button)
        self.setLayout(column(heading, self.name, self.summary, self.reading, spacing=5))
        self._source: TableSource | None = Generated()
        self.show_source(None, None)
        self.show_options(None)

    def options(self) -> ReadOptions:
        labels = self.labels.text().strip()
        return ReadOptions(
            layout=self.arrangement.value(),
            header=None if self.header.value() < 0 else self.header.value(),
            labels=label_columns(labels) if labels else None,
            gaps=tuple(filter(None, map(str.strip, self.gaps.text().split(";")))),
            decimal=self.decimal.value(),
            encoding=self.encoding.value(),
            sheet=self.sheet.value(),
            kinds=self._kinds,
        )

    def show_options(self, options: ReadOptions | None) -> None:
        """Show the options of a file, or None if there is no file to read."""
        self.reading.setEnabled(options is not None)
        options = options or ReadOptions()
        self._kinds: tuple[tuple[str, str], ...] = options.kinds  # Set in the table's header.
        self.blockSignals(True)
        self.sheet.show_value(options.sheet)
        self.arrangement.show_value(options.layout)
        self.header.setValue(-1 if options.header is None else options.header)
        self.labels.setText("" if options.labels is None else ", ".join(options.labels) or "none")
        self.gaps.setText("; ".join(options.gaps))
        self.decimal.show_value(options.decimal)
        self.encoding.show_value(options.encoding)
        self.blockSignals(False)

    def show_source(self, source: TableSource | None, table: Table | None) -> None:
        """Name the source, and say how it was read. `table` is None if it could not be."""
        self.name.setText(source.name if isinstance(source, Path | Text) else "Generated")
        self.name.setVisible(source is not None)
        if table:
            self.summary.setText(f"{table.size}\n{table.reading[0].upper()}{table.reading[1:300]}.")
        else:
            self.summary.setText("Not read yet." if source else "No table is open.")
        if table or source != self._source:  # After a wrong choice the others are still offered.
            sheets = table.sheets if table else ()
            self.sheet.set_options({_AUTOMATIC: None} | {sheet: sheet for sheet in sheets})
            self._form.setRowVisible(self.sheet, len(sheets) > 1)
        self._source = source

    def _choice(self, options: dict[str, str | None], tip: str) -> Choice:
        return Choice(options, tip, lambda _: self.options_changed.emit())

    def _line(self, placeholder: str, tip: str) -> QLineEdit:
        line = _line(placeholder, tip)
        line.editingFinished.connect(self.options_changed)
        return line


class GeneratorPanel(Fold):
    """The size, rank and density of a random problem."""

    generate_asked = Signal()

    def __init__(self) -> None:
        default = Generated()
        self.rows = _whole(2, 1_000_000, default.rows, "The number of rows.")
        self.columns = _whole(2, 1_000_000, default.columns, "The number of columns.")
        self.rank = _whole(1, 500, default.rank, "How many patterns the table is a sum of.")
        self.density = QDoubleSpinBox(minimum=0.01, maximum=100, suffix=" %")
        self.density.setValue(100 * default.density)
        self.density.setToolTip(plain_tip("The share of the cells that is observed."))
        self.button = button(
            "Generate",
            "Make a random table of low rank and hide most of it, as in section 7.1 of the paper.",
            lambda: self.generate_asked.emit(),
        )
        fields = {"Rows": self.rows, "Columns": self.columns, "Rank": self.rank}
        super().__init__(
            "Generate a problem", column(form({**fields, "Density": self.density}), self.button)
        )

    def problem(self) -> Generated:
        sizes = (self.rows.value(), self.columns.value(), self.rank.value())
        return Generated(*sizes, self.density.value() / 100)


class SettingsPanel(QWidget):
    """Which problem is solved, and by which method."""

    changed = Signal()
    goal_chosen = Signal(str)  # "kappa", "delta", or empty for the path. It still needs its value.

    def __init__(self) -> None:
        super().__init__()
        self.goal = Choice(
            {"Best of 25 kappas": None, "One kappa": "kappa", "A misfit, delta": "delta"},
            "Try 25 weights and pick by cells that were held out; or give the weight kappa of the "
            "nuclear norm; or find the least nuclear norm whose sum of squared errors is delta.",
            lambda goal: self.goal_chosen.emit(goal or ""),
        )
        self.value = _line("", "Kappa or delta, in the units of the table.")
        self.value.editingFinished.connect(self.changed)
        self.method = Choice(
            {"Accelerated": "accelerated", "As in the paper": "paper"},
            "The paper's method adds one pattern a step. The accelerated one also refines them.",
            lambda _: self.changed.emit(),
        )
        self.memory = Choice(
            {_AUTOMATIC: None, "1, memoryless": 1, "5": 5, "20": 20, "Full": "full"},
            "How many earlier patterns each step may recombine: the paper's M.",
            lambda _: self.changed.emit(),
        )
        self.covariance = QCheckBox("A covariance matrix")
        self.covariance.setToolTip(
            plain_tip("Keep a square table symmetric and positive semidefinite.")
        )
        self.covariance.clicked.connect(lambda: self.changed.emit())
        self._form = form(
            {
                "Solve for": self.goal,
                "Value": self.value,
                "Method": self.method,
                "Memory": self.memory,
            }
        )
        self.advanced = Fold("Advanced", column(self._form, self.covariance))
        self.categories = QCheckBox(FILL_CATEGORIES)
        self.categories.setToolTip(
            plain_tip("Give each gap of a column such as a species its likeliest value.")
        )
        self.categories.clicked.connect(lambda: self.changed.emit())
        self.categories.hide()
        self.setLayout(column(rule(), self.categories, self.advanced))
        self.show_settings(CompletionSettings())

    def settings(self) -> CompletionSettings:
        goal, text = self.goal.value(), self.value.text().strip()
        if goal and not readings(text):
            raise InputError(f"Type a number for {goal} under Advanced.")
        value = float(plain(text, next(iter(readings(text))))) if goal else None
        return CompletionSettings(
            kappa=value if goal == "kappa" else None,
            delta=value if goal == "delta" else None,
            method=self.method.value(),
            memory=self.memory.value(),
            covariance=self.covariance.isChecked(),
            fill_categories=self.categories.isChecked(),
        )

    def show_settings(self, settings: CompletionSettings) -> None:
        given = {"kappa": settings.kappa, "delta": settings.delta}
        goal = next((name for name, value in given.items() if value is not None), None)
        self.goal.show_value(goal)
        self.value.setText(f"{given[goal]:.15g}" if goal else "")
        self.method.show_value(settings.method)
        self.memory.show_value(settings.memory)
        self.categories.setChecked(settings.fill_categories)
        self.covariance.setChecked(settings.covariance)
        self._form.setRowVisible(self.value, goal is not None)


def _whole(least: int, most: int, value: int, tip: str) -> QSpinBox:
    box = QSpinBox(minimum=least, maximum=most, value=value)
    box.setKeyboardTracking(False)
    box.setToolTip(plain_tip(tip))
    return box


def _line(placeholder: str, tip: str) -> QLineEdit:
    line = QLineEdit(placeholderText=placeholder)
    line.setToolTip(plain_tip(tip))
    return line
