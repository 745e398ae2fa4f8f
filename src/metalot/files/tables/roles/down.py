"""Which layout a table has whose periods do not run across: `long`, `beside` or `item_rows`."""

from metalot.fields import Dimension
from metalot.files.tables import lexicon
from metalot.files.tables.cells import as_text, quoted
from metalot.files.tables.headings import Rank
from metalot.files.tables.labels import (
    are_periods,
    counts_up,
    is_dated,
    names_period,
)
from metalot.files.tables.roles.across import Dated
from metalot.files.tables.roles.beside import columns_as_items, fields_by_item, read_items_beside
from metalot.files.tables.roles.item_rows import read_items_in_rows, rows_are_items
from metalot.files.tables.roles.layout import Layout
from metalot.files.tables.roles.long import read_by_measure, read_periods_in_rows
from metalot.files.tables.roles.rivals import are_order_numbers, has_cents, mostly_money, mostly_shares
from metalot.files.tables.roles.totals import is_total, suggests_total
from metalot.files.tables.roles.wide import read_wide
from metalot.files.tables.strips import Evidence
from metalot.files.tables.table import Column

# So many unknown headings in a row are periods in a language that the reader lacks.
_LEAST_UNKNOWN_PERIODS = 6


def read_down(layout: Layout) -> None:
    columns, words = layout.columns, layout.words
    if columns.measure:
        return read_by_measure(layout, _possible_demands(layout))
    if beside := fields_by_item(layout):
        return read_items_beside(layout, beside, {})
    fields = layout.field_columns(list(columns.claims))
    if _is_titled_otherwise(layout, fields):
        return _read_under_title(layout, fields)
    layout.sure_of_main(Evidence.NAMED if words.main in fields or (fields and not words.main) else Evidence.NONE)
    if words.dated and words.main and words.main not in fields:
        unknown = _possible_demands(layout)
        if counted := _varying_count(layout, fields):
            unknown = [fields.pop(counted)]
        if len(unknown) > 1 and columns.periods and not columns.item:
            return read_items_beside(layout, columns_as_items(layout, unknown), fields)
        if _are_named_periods(layout, unknown, fields):
            columns.across = [Dated(column, column.heading, "") for column in unknown]
            layout.notes.assume(
                f"read these columns as periods of {words.main}", *(quoted(column.heading) for column in unknown)
            )
            read_wide(layout)
            return layout.sure_of_main(Evidence.GUESSED)
        if _lists_costs_by_name(layout, unknown, fields):
            columns.item, columns.periods, unknown = layout.table.columns[0], [], []
        _guess_main(layout, unknown, fields)
    if not fields:
        layout.part.lacking = layout.part.lacking or (
            f"{layout.corner}: no heading names a field ({', '.join(words.own_fields)}); "
            "name yours with --column FIELD=HEADING"
        )
    elif rows_are_items(layout, fields):
        read_items_in_rows(layout, fields)
    else:
        read_periods_in_rows(layout, fields)
    return None


def _is_titled_otherwise(layout: Layout, fields: dict[str, Column]) -> bool:
    """Whether a bare "Quantity" stands under a title such as "Scheduled receipts"."""
    words, name = layout.words, layout.titled_field()
    column = fields.get(words.main or "")
    if not column or not name or name in fields or layout.columns.claims[column].rank > Rank.LOOSE:
        return False
    return words.dimensions.get(name) is Dimension.QUANTITY and (
        name not in words.series or bool(layout.columns.periods)
    )


def _read_under_title(layout: Layout, fields: dict[str, Column]) -> None:
    main, name = layout.words.main or "", layout.titled_field() or ""
    fields[name] = column = fields.pop(main)
    layout.roles[column] = name
    layout.notes.withdraw(f"read {quoted(column.title)} as {main}")
    layout.notes.assume(f"read {quoted(column.title)} as {name}, as its table's title says")
    layout.sure_of_main(Evidence.NONE)
    layout.part.lacking = f"{layout.corner}: no heading means {main}; name it with --column {main}=HEADING"
    read = read_items_in_rows if rows_are_items(layout, fields) else read_periods_in_rows
    read(layout, fields)


def _possible_demands(layout: Layout) -> list[Column]:
    return [
        column
        for column in layout.columns.loose
        if column.title
        and not (lexicon.is_other_measure(column.title) or mostly_money(column.cells) or mostly_shares(column.cells))
        and not (lexicon.key_of(column.title) == {"amount"} and has_cents(column.cells, layout.amounts))
        and not are_order_numbers(column.title, column.cells, layout.amounts)
    ]


def _varying_count(layout: Layout, fields: dict[str, Column]) -> str | None:
    """A single value such as `quantity` whose column varies from period to period is rather the demand."""
    for name, column in fields.items():
        if lexicon.says(name, lexicon.QUANTITIES) and len(layout.columns.distinct(column)) > 1:
            items = layout.columns.distinct(layout.columns.item) if layout.columns.item else [""]
            if (
                name not in layout.words.columns
                and (len(layout.columns.distinct(column)) > len(items) or not _possible_demands(layout))
                and len(items) < len(column.cells)
            ):
                return name
    return None


def _are_named_periods(layout: Layout, unknown: list[Column], fields: dict[str, Column]) -> bool:
    if layout.columns.periods and not layout.columns.item and are_periods(layout.columns.periods[0].cells):
        return False
    headings = [column.heading for column in unknown if not suggests_total(column.heading)]
    named = len(headings) > 1 and all(map(names_period, headings))
    only = not fields and not layout.columns.periods and len(unknown) == len(layout.columns.loose)
    # Most languages write months in lower case, and abbreviate them to one length.
    alike = len(headings) > 2 and (
        all(str(text).islower() for text in headings) or set(map(len, map(str, headings))) in ({1}, {2}, {3}, {4})
    )
    return named or (only and (alike or len(headings) >= _LEAST_UNKNOWN_PERIODS))


def _lists_costs_by_name(layout: Layout, unknown: list[Column], fields: dict[str, Column]) -> bool:
    """Whether a second table has items' names first, under a heading that says nothing known."""
    columns, words, first = layout.columns, layout.words, layout.table.columns[0]
    if not layout.several or not fields or columns.item or words.series & fields.keys() or first in columns.claims:
        return False
    if columns.periods not in ([], [first]) or words.role(first.title) == "period":
        return False
    if first.title and lexicon.key_of(first.title) <= lexicon.NAMING and first.cells[0] not in (1, "1"):
        return True
    timed = any(is_dated(cell) or names_period(cell) for cell in first.cells[:2]) or counts_up(first.cells)
    return not timed and (layout.table.sheet.joined or (bool(columns.periods) and len(fields) >= len(unknown)))


def _guess_main(layout: Layout, unknown: list[Column], fields: dict[str, Column]) -> None:
    """The only column of numbers that is about nothing else, if the rows are periods."""
    columns, main = layout.columns, layout.words.main or ""
    unknown = [column for column in unknown if not is_total(column.heading)] or unknown[:1]
    unique = columns.item and not columns.periods and len(columns.distinct(columns.item)) == len(columns.item.cells)
    if len(unknown) == 1 and not unique and (columns.periods or len(layout.table.lines) > 1 or not fields):
        name = layout.titled_field() if layout.several else None
        fields[name or main] = unknown[0]
        layout.roles[unknown[0]] = name or main
        layout.notes.assume(f"read the column {quoted(unknown[0].heading)} as {name or main}")
        layout.sure_of_main(Evidence.GUESSED if name in (None, main) else Evidence.NONE)
        return
    span = ""
    if len(unknown) > 1 and not columns.periods:
        ends = f"{as_text(unknown[0].heading)}:{as_text(unknown[-1].heading)}"
        span = f", or its first and last period with --column {main}={ends!r}"
    layout.part.lacking = f"{layout.corner}: no heading means {main}; name it with --column {main}=HEADING{span}"
