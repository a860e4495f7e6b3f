"""From a table as it was read to the plan by which it is filled."""

from dataclasses import replace

from tvrestore.io.tables.table import Table
from tvrestore.learning.columns.kinds import Column
from tvrestore.learning.columns.plan import Plan, make_plan, plain_plan


def plan_for(table: Table) -> Plan:
    """Tell the columns apart, unless they are pixels or the items of a list of entries."""
    columns = [Column(table.title(j)) for j in range(table.shape[1])]
    if not table.has_kinds:
        return plain_plan(table.observed, columns)
    columns += [
        Column(text.name, "code", is_given=text.is_id, words=text.words)
        for text in table.text_columns
    ]
    for j, kind in table.evident_kinds.items():
        columns[j] = replace(columns[j], kind=kind)
    for j, kind in table.given_kinds.items():
        columns[j] = replace(columns[j], kind=kind, is_given=True)
    is_bare = not any(isinstance(label, str) for label in table.column_labels)
    return make_plan(table.with_text, columns, fill_empty=is_bare)
