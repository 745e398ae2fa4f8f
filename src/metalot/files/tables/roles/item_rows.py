"""Tables with a row for each item and no periods, such as a list of costs."""

from metalot.errors import InputError
from metalot.fields import Shape
from metalot.files.notes import TOTALS
from metalot.files.tables import lexicon
from metalot.files.tables.cells import quoted
from metalot.files.tables.headings import Kind
from metalot.files.tables.labels import (
    are_periods,
    is_dated,
)
from metalot.files.tables.roles.layout import Layout
from metalot.files.tables.roles.rows import Rows
from metalot.files.tables.roles.totals import is_total
from metalot.files.tables.strips import Evidence
from metalot.files.tables.table import Column


def rows_are_items(layout: Layout, fields: dict[str, Column]) -> bool:
    """Against one instance whose periods, events or lists run down beside its single values."""
    columns, words, count = layout.columns, layout.words, len(layout.table.lines)
    if words.axis == "item" and not words.dated:
        if (
            columns.item
            and columns.periods
            and are_periods(columns.periods[-1].cells)
            and len(columns.distinct(columns.item)) < count
        ):
            raise InputError(f"{layout.corner}: this problem takes one row for each item, not one for each period")
        return True
    kinds = {words.kinds[name] for name in fields if name in words.own}
    unique = (
        columns.item is not None
        and len(columns.distinct(columns.item)) >= count - columns.item.cells.count("")
        and "" not in columns.item.cells[:-1]
    )
    if words.dated:
        if columns.item and unique and not columns.periods and not _names_periods(columns.item):
            if (
                words.main in fields
                and count > 1
                and words.role(columns.item.heading)
                and lexicon.key_of(columns.item.title) != {"name"}
            ):
                layout.part.lacking = (
                    f"{layout.corner}: the rows are items, so {words.main} has no periods. If they are periods, "
                    f"say so with --column labels={quoted(columns.item.heading)}"
                )
                layout.sure_of_main(Evidence.NONE)
                del layout.roles[fields.pop(words.main)]
            return words.main not in fields
        by_item = columns.item is not None and layout.several and not words.series & fields.keys()
        return words.main not in fields and not columns.periods and (by_item or (not columns.item and count == 1))
    if kinds & {Shape.SERIES, Shape.COSTS, Kind.RECORD}:
        return False
    lists = [column for name, column in fields.items() if words.kinds[name] is Shape.NUMBERS]
    if count == 1 or (lists and not (columns.item and words.role(columns.item.title))):
        return count > 1 and all(str(column.cells[0]).startswith("[") for column in lists)
    return not lists or unique


def _names_periods(column: Column) -> bool:
    """Whether a column under a heading such as "Name" holds months or dates after all."""
    return all(map(is_dated, column.cells[:2]))


def read_items_in_rows(layout: Layout, fields: dict[str, Column]) -> None:
    columns, table, words = layout.columns, layout.table, layout.words
    naming = columns.item or next(iter(columns.periods), None)
    fields = {name: column for name, column in fields.items() if not words.dated or name not in words.series}
    adding = [column for name, column in fields.items() if name in (words.main, "demand_rate")]
    rows = layout.rows(adding)
    if naming and not adding:
        # Costs do not add up, so only a name can show a total.
        rows.skip([entry for entry, name in enumerate(naming.cells) if is_total(name) or name == ""], TOTALS)
    elif naming:
        rows.drop_among_items(naming.cells, wide=False)
        _drop_bare_sum(layout, rows, naming, fields)
    else:
        rows.judge_unlabelled()
    entries = layout.kept(rows)
    layout.part.numbered = naming is None
    for entry in entries:
        lone = len(entries) == 1 and words.axis != "item"
        name = naming.cells[entry] if naming else "" if lone or words.dated else table.line_name(entry)
        if naming:
            layout.ensure_named(name, entry)
        line = [table.lines[entry]]
        layout.add(name, {key: layout.strip(column, [entry], line) for key, column in fields.items()}, entry)
    if naming:
        layout.note_aliases(naming.cells, entries)


def _drop_bare_sum(layout: Layout, rows: Rows, naming: Column, fields: dict[str, Column]) -> None:
    """A last row that adds up is a total, whatever its name, if it lacks the costs that the items have."""
    *above, last = rows.kept()
    if len(above) > 1 and rows.values and abs(rows.numbers(above).sum() - rows.numbers([last]).sum()) < 1e-9:
        if any(
            column.cells[last] == "" and all(column.cells[entry] != "" for entry in above) for column in fields.values()
        ):
            rows.skip([last], TOTALS)
        elif len(above) > 2:
            layout.notes.assume(
                f"kept {quoted(naming.cells[last])} as an item, although it is the sum of the rows above"
            )
