"""Tables whose periods run down, with the items side by side in the columns."""

from collections import defaultdict

from metalot.errors import InputError
from metalot.files.notes import TOTALS
from metalot.files.tables.cells import as_text, quoted
from metalot.files.tables.labels import (
    parse_label,
)
from metalot.files.tables.measures import is_unit
from metalot.files.tables.roles.layout import Layout, item_name
from metalot.files.tables.roles.long import labels_of, row_labels
from metalot.files.tables.roles.rows import Rows
from metalot.files.tables.roles.totals import item_totals, suggests_total
from metalot.files.tables.strips import Evidence, Strip
from metalot.files.tables.table import Column


def fields_by_item(layout: Layout) -> dict[str, dict[str, Column]]:
    """Two rows of headings, one of items and one of fields."""
    columns, words = layout.columns, layout.words
    groups: dict[str, list[Column]] = defaultdict(list)
    for column in columns.claims:
        names = [as_text(part) for part in column.parts if part != "" and not words.claim(part) and not is_unit(part)]
        # "Demand 2024" and "Demand 2025" are no two items.
        groups[" ".join(name for name in names if parse_label(name).grain != "year")].append(column)
    mains = [name for name, own in groups.items() if any(columns.claims[column].field == words.main for column in own)]
    if len(mains) < 2 or "" in mains or columns.item or not words.dated:
        return {}
    shared = layout.field_columns(groups[""])
    found = {name: shared | layout.field_columns(groups[name]) for name in mains if not suggests_total(name)}
    layout.sure_of_main(Evidence.NAMED)
    return found


def columns_as_items(layout: Layout, unknown: list[Column]) -> dict[str, dict[str, Column]]:
    main = layout.titled_field() or layout.words.main or ""
    rows = Rows(layout.table, unknown, layout.amounts, type(layout.notes)())
    rows.drop_among_periods(row_labels(layout) or [], None, mixed=True)
    totals = item_totals([column.heading for column in unknown], rows.numbers(rows.kept()).T)
    found: dict[str, dict[str, Column]] = {}
    for at, column in enumerate(unknown):
        layout.roles[column] = TOTALS if at in totals else f"{main} of an item"
        if item_name(column.heading) in found:
            place = layout.table.place(layout.table.head, column.position)
            raise InputError(f"{place}: the item {quoted(column.heading)} comes twice")
        if at not in totals:
            found[item_name(column.heading)] = {main: column}
    layout.notes.assume(f"read each column as the {main} of an item; --column {main}=HEADING picks one instead")
    layout.sure_of_main(Evidence.IMPLIED if main == layout.words.main else Evidence.NONE)
    return found


def read_items_beside(layout: Layout, items: dict[str, dict[str, Column]], shared: dict[str, Column]) -> None:
    table, words, labels = layout.table, layout.words, row_labels(layout)
    values = [column for own in items.values() for name, column in own.items() if name in words.series]
    # Rows such as "Setup cost" under the periods give each item's own single value.
    singles = {
        name: entry
        for entry, label in enumerate(labels or ())
        if (name := words.field(label)) and name not in words.series
    }
    rows = layout.rows(values)
    rows.skipped |= set(singles.values())
    if labels is None:
        rows.judge_unlabelled()
    else:
        rows.drop_among_periods(labels, None, words.columns.get("labels") == "")
    entries = layout.kept(rows)
    lines = [table.lines[entry] for entry in entries]
    periods = labels_of(layout, labels, entries, lines)
    titled, unit = layout.titled_field(), layout.titled_unit()
    for name, own in items.items():
        strips: dict[str, Strip] = {}
        for key, column in (shared | own).items():
            # An item's name, such as "Bolt (per 1000)" or "Day cream", states no unit.
            heading = (
                column.title
                if key in shared or column in layout.columns.claims
                else " ".join(as_text(part) for part in column.parts[1:] if is_unit(part))
            )
            heading = heading or (unit if key == titled else "")
            strips[key] = layout.strip(column, entries, lines)._replace(labels=periods, heading=heading)
        for key, entry in singles.items():
            strip = layout.strip(next(iter(own.values())), [entry], [table.lines[entry]])
            strips[key] = strip._replace(heading=as_text((labels or [])[entry]))
        layout.add(name if len(items) > 1 else "", strips, 0)
