"""Stage 3: the role of each row and column, and from those the cells of each item's fields."""

from dataclasses import replace

from metalot.errors import InputError
from metalot.files.notes import column_name, listed
from metalot.files.tables.cells import OPENING, as_text, quoted
from metalot.files.tables.headings import Vocabulary
from metalot.files.tables.labels import (
    are_periods,
    counts_up,
    fiscal_year,
    grain_named,
    is_period,
    names_period,
    parse_label,
)
from metalot.files.tables.lexicon import VALUE_HEADINGS, says
from metalot.files.tables.measures import is_unit
from metalot.files.tables.numbers import Amounts, is_number
from metalot.files.tables.remarks import measures_among, other_subject
from metalot.files.tables.roles.columns import Columns
from metalot.files.tables.roles.down import read_down
from metalot.files.tables.roles.layout import Layout
from metalot.files.tables.roles.measured import read_measured
from metalot.files.tables.roles.totals import suggests_total
from metalot.files.tables.roles.wide import read_wide
from metalot.files.tables.strips import Evidence, Part
from metalot.files.tables.table import Column, Table


def read_part(table: Table, words: Vocabulary, amounts: Amounts, several: bool) -> Part:
    """`several` says that the file has other tables.

    A fault stays in the part, since it matters only if the table turns out to be needed.
    """
    part = Part(table, evidence=Evidence.GUESSED, caption=table.item)
    try:
        if not table.head:
            table = _with_headings(part, words)
        if not part.items:
            _read(Layout(part, _upright(_with_plain_years(table, words), words, several), amounts, several))
        if part.evidence is Evidence.IMPLIED and (doubt := _doubt(part, table, words)):
            part.evidence = Evidence.NONE
            part.lacking = f"{table.line_name(0)}: {doubt} --unit {words.main}=units takes them all for {words.main}"
        if not part.table.head and part.evidence is Evidence.IMPLIED:
            part.evidence = Evidence.GUESSED
    except InputError as error:
        part.fault, part.items = str(error), {}
    return part


def _doubt(part: Part, table: Table, words: Vocabulary) -> str:
    """Why numbers by item and period, which no heading names, may be other than the main field."""
    if title := other_subject(table, words):
        return f"{quoted(title)} says that the numbers are no {words.main};"
    if names := measures_among(part.items, table, words):
        return (
            f"{listed(list(map(quoted, names)))} seem to be no items. Pick the {words.main}, as in "
            f"--column {words.main}={quoted(names[0])};"
        )
    return ""


def _read(layout: Layout) -> None:
    columns = layout.columns
    if (columns.measure and not columns.periods) or (columns.measure and columns.across):
        read_measured(layout)
    elif columns.across:
        read_wide(layout)
    else:
        read_down(layout)
    layout.report()


def _with_plain_years(table: Table, words: Vocabulary) -> Table:
    """Fiscal years such as 2023/24 under their first year. Alone, such a label might be a week."""

    def plain(column: Column) -> Column:
        if len(column.cells) > OPENING or grain_named(column.title) not in ("year", None) or words.claim(column.title):
            return column
        years = [fiscal_year(cell) for cell in column.cells]
        others = [cell for cell, year in zip(column.cells, years, strict=True) if not year and is_period(cell)]
        if others or len(set(years) - {""}) < 2 - bool(grain_named(column.title)):
            return column
        return replace(column, cells=[year or cell for year, cell in zip(years, column.cells, strict=True)])

    first, *others = *map(plain, table.columns[:2]), *table.columns[2:]
    return replace(table, columns=[_as_years(first, others, words), *others])


def _as_years(first: Column, others: list[Column], words: Vocabulary) -> Column:
    """Rows such as "2024" or "Sales 2024" under months are years, unless their heading calls them items."""
    if (
        words.role(first.title)
        or len(first.cells) > OPENING
        or sum(parse_label(column.heading).month is not None for column in others) < 3
    ):
        return first
    labels = {cell: parse_label(cell) for cell in first.cells if not suggests_total(cell)}
    stems = {" ".join(label.stem) for label in labels.values()}
    if (
        len(labels) < 2
        or len(stems) > 1
        or any(label.grain != "year" or not label.numbers for label in labels.values())
    ):
        return first
    if (stem := stems.pop()) and words.field(stem) != words.main:
        return first
    cells = [str(labels[cell].numbers[0]) if stem and cell in labels else cell for cell in first.cells]
    return replace(first, parts=("year", *first.parts[1:]), cells=cells)


def _upright(table: Table, words: Vocabulary, several: bool) -> Columns:
    """Where rows name fields and the columns are no periods, the table is turned, so that columns name fields."""
    columns = Columns(table, words)
    measure = columns.measure
    if not measure or (columns.periods and not columns.across):
        return columns
    by_item = words.role(measure.heading) == "item" and not any(
        is_period(entry.label) and not is_number(entry.label) for entry in columns.across
    )
    by_item = by_item or (
        several
        and bool(table.head)
        and not columns.across
        and not any(names_period(column.heading) or says(column.heading, VALUE_HEADINGS) for column in columns.loose)
        and len(columns.loose) > 1
    )
    has_series = any(words.field(name) in (words.main, *words.series) for name in columns.distinct(measure))
    if words.dated and (has_series or not by_item):
        return columns
    right = [column for column in table.columns if column.position > measure.position]
    units = [
        column for column in right if not columns.has_numbers(column) and all(map(is_unit, columns.distinct(column)))
    ]
    values = [
        column for column in right if column not in units and (columns.has_numbers(column) or column.heading != "")
    ]
    return Columns(table.transposed([measure, *units], values), words) if values else columns


def _with_headings(part: Part, words: Vocabulary) -> Table:
    """Headings for a table of bare numbers: the ones that its shape proves, or else the columns' letters."""
    table = part.table
    columns, main = table.columns, words.main
    letters = [column_name(column.position) for column in columns]

    def headed(*headings: str) -> Table:
        named = [
            Column(column.position, (heading,), column.cells) for column, heading in zip(columns, headings, strict=True)
        ]
        return replace(table, columns=named)

    if any(words.field(cell) for column in columns[:3] for cell in column.cells[:100]):
        return table
    if not {heading.upper() for heading in words.columns.values()}.isdisjoint(letters):
        return headed(*letters)
    first = [cell for cell in columns[0].cells if cell != ""]
    dated = counts_up(first) or (not is_number(first[0]) and are_periods(first))
    start = table.place(table.lines[0], columns[-1].position)
    if main and words.dated and (len(columns) == 1 or (len(columns) == 2 and dated)):
        part.notes.assume(f"read the numbers from {start} down as {main}")
        part.titled = False
        return headed(*("period", words.columns.get(main) or main)[-len(columns) :])
    named = not any(map(is_number, first))
    if main and words.dated and (len(table.lines) == 1 or (len(columns) > 2 and not dated)):
        rows = table.line_name(0) if len(table.lines) == 1 else "each row"
        part.notes.assume(f"read the numbers in {rows} as {main}" + (" of an item" if rows == "each row" else ""))
        part.titled = False
        places = range(columns[named].position, columns[-1].position + 1)
        blank = ("",) * len(table.lines)
        cells = {column.position: column.cells for column in columns}
        periods = [Column(at, (str(period),), cells.get(at, blank)) for period, at in enumerate(places, 1)]
        return replace(
            table,
            columns=[replace(column, parts=("item",)) for column in columns[: named and len(blank) > 1]] + periods,
        )
    example = f"--column {main or next(iter(words.kinds))}={as_text(letters[-1])}"
    raise InputError(
        f"{table.line_name(0)}: found no heading that names a field ({', '.join(words.own_fields)}); add headings, or "
        f"name the columns by letter, as in {example}. If the commas are decimal marks, add --decimal ','"
    )
