"""Tables with a row for each field and the periods across, perhaps in a block of rows for each item."""

import re
from collections import defaultdict
from collections.abc import Sequence

from metalot.errors import InputError
from metalot.files.notes import IGNORED, TOTALS
from metalot.files.tables import lexicon
from metalot.files.tables.cells import Cell, as_text, quoted
from metalot.files.tables.headings import Claim, Rank
from metalot.files.tables.labels import parse_label
from metalot.files.tables.measures import is_unit, is_value
from metalot.files.tables.roles.across import Dated
from metalot.files.tables.roles.layout import INITIAL_STOCK, Layout, item_name
from metalot.files.tables.roles.rivals import Candidate, winners
from metalot.files.tables.roles.rows import Rows
from metalot.files.tables.roles.totals import suggests_total
from metalot.files.tables.roles.wide import Span, span_of, unit_texts
from metalot.files.tables.strips import Evidence, Strip
from metalot.files.tables.table import Column, filled_down


def read_measured(layout: Layout) -> None:
    columns, words, table = layout.columns, layout.words, layout.table
    assert columns.measure
    kinds = columns.measure.cells
    claims = {entry: claim for entry, kind in enumerate(kinds) if (claim := words.claim(kind))}
    layout.part.has_fields = True
    layout.sure_of_main(
        Evidence.NAMED if words.main in (None, *(claim.field for claim in claims.values())) else Evidence.NONE
    )
    if layout.part.evidence is Evidence.NONE and columns.across:
        layout.lacks_row()
    span = _span(layout, list(claims))
    blocks = _blocks(layout, claims)
    opening = _opening_column(layout, span, claims)
    if opening in span.columns and span.labels:
        columns.loose.insert(0, opening)
        place, cells = span.labels.place, span.labels.cells
        span = span._replace(
            columns=span.columns[1:], labels=span.labels._replace(cells=cells[1:], place=lambda index: place(index + 1))
        )
    fields = layout.field_columns(
        [
            column
            for column in columns.claims
            if column not in span.columns and columns.claims[column].field not in words.series
        ]
    )
    rows = Rows(table, span.columns, layout.amounts, layout.notes)
    rows.drop_total_items(blocks)
    for name, entries in blocks.items():
        named = [entry for entry in entries if entry in claims]
        strips = [_strip(layout, span, entry, claims[entry].field) for entry in named]
        candidates = [
            Candidate(claims[entry], strip.heading, table.line_name(entry), strip.cells)
            for entry, strip in zip(named, strips, strict=True)
        ]
        if not named and len(blocks) > 1 and (shared := words.field(name) or "") in words.own - words.series:
            layout.part.shared[shared] = span.strip(layout, entries[0], name)
            continue
        chosen = winners(candidates, words, layout.amounts, layout.notes)
        found = {
            key: layout.strip(column, entries, [table.lines[entry] for entry in entries])
            for key, column in fields.items()
        }
        found |= {key: strips[at] for key, at in chosen.items()}
        others = [[column.cells[entry] for column in span.columns] for entry in entries if entry not in claims]
        layout.ensure_not_incurred(found, others)
        roles = {named[at]: key for key, at in chosen.items()}
        for entry in entries:
            if INITIAL_STOCK not in found and (stock := _opening_stock(layout, opening, entry)):
                found[INITIAL_STOCK], roles[entry] = stock, INITIAL_STOCK
            if entry not in claims and entry not in roles:
                layout.notes.assume(
                    *(
                        (TOTALS, table.line_name(entry))
                        if suggests_total(kinds[entry])
                        else (IGNORED, quoted(kinds[entry]))
                    )
                )
            if len(layout.part.items) < 3:
                layout.notes.found(table.line_name(entry), as_text(kinds[entry]), roles.get(entry, "ignored"))
        if (
            found
            and words.main
            and words.main not in found
            and len(blocks) > 1
            and any(words.field(name) == key or not name for key in found)
        ):
            layout.part.shared |= found
        elif found:
            layout.add(name if len(blocks) > 1 else "", found, entries[0])
            layout.part.caption = layout.part.caption or name
    layout.part.skipped |= {line for entry, line in enumerate(table.lines) if entry not in claims}


def _span(layout: Layout, entries: list[int]) -> Span:
    columns, table = layout.columns, layout.table
    assert columns.measure
    right = [column for column in table.columns if column.position > columns.measure.position]
    if not table.head:
        right = right[
            next((at for at, column in enumerate(right) if not all(map(is_unit, columns.distinct(column)))), 0) :
        ]
        cells = {column.position: column for column in right}
        positions = range(right[0].position, right[-1].position + 1) if right else ()
        own = [cells.get(at) or Column(at, (), ("",) * len(table.lines)) for at in positions]
        layout.roles |= dict.fromkeys(own, "a period")
        dated = []
    else:
        loose = [
            column
            for column in columns.loose
            if column in right and column.title and not suggests_total(column.heading)
        ]
        dated = [
            entry for entry in columns.across if entry.column in right and not lexicon.is_other_measure(entry.group)
        ]
        dated = dated or [Dated(column, column.heading, "") for column in loose]
        own = []
    if not dated and not own:
        raise InputError(f"{table.line_name(entries[0] if entries else 0)}: holds only totals")
    adding = [entry for entry in entries if layout.words.field(columns.measure.cells[entry]) in layout.words.series]
    return span_of(layout, dated, "a period", adding or entries) if dated else Span(own, None)


def _strip(layout: Layout, span: Span, entry: int, name: str) -> Strip:
    """A single value may also stand in a column of its own, before the periods."""
    assert layout.columns.measure
    heading = as_text(layout.columns.measure.cells[entry]) + unit_texts(layout, entry)
    strip = span.strip(layout, entry, heading)
    if name in layout.words.series:
        return strip
    beside = [
        column
        for column in layout.columns.loose
        if column not in span.columns and is_value(column.cells[entry]) and not suggests_total(column.heading)
    ]
    if beside and (strip.is_blank or (name == INITIAL_STOCK and beside[0].position < span.columns[0].position)):
        layout.roles[beside[0]] = "single values"
        return layout.strip(beside[0], [entry], [layout.table.lines[entry]])._replace(heading=heading)
    return strip._replace(arrears=None)


def _opening_stock(layout: Layout, opening: Column | None, entry: int) -> Strip | None:
    """The projected stock before the first period, which stands in a column of its own or in the row's name."""
    measure, line = layout.columns.measure, [layout.table.lines[entry]]
    if not measure or INITIAL_STOCK not in layout.words.own or not lexicon.is_projected(measure.cells[entry]):
        return None
    if opening and is_value(opening.cells[entry]):
        return layout.opening_stock(opening, entry)
    if written := re.search(r"\d[\d.,]*", as_text(measure.cells[entry])):
        return layout.strip(measure, [entry], line)._replace(cells=[written[0]], heading="")
    return None


def _opening_column(layout: Layout, span: Span, claims: dict[int, Claim]) -> Column | None:
    """The column before the first period, "0" or "Start", in which an MRP record has the stock on hand."""
    measure, first = layout.columns.measure, span.columns[0]
    projected = [entry for entry, kind in enumerate(measure.cells if measure else ()) if lexicon.is_projected(kind)]
    if not projected or INITIAL_STOCK not in layout.words.own:
        return None
    empty = all(first.cells[entry] == "" for entry, claim in claims.items() if claim.field == layout.words.main)
    if empty and len(span.columns) > 1 and parse_label(first.heading).numbers == (0,):
        return first
    before = [
        column for column in layout.table.columns if measure and measure.position < column.position < first.position
    ]
    return next(
        (
            column
            for column in reversed(before)
            if is_value(column.cells[projected[0]]) and not suggests_total(column.heading)
        ),
        None,
    )


def _blocks(layout: Layout, claims: dict[int, Claim]) -> dict[str, Sequence[int]]:
    """Each item's rows. Its name stands in a column of its own, or over its first row."""
    columns, words = layout.columns, layout.words
    assert columns.measure
    kinds = columns.measure.cells
    sure = [entry for entry, claim in claims.items() if claim.rank > Rank.LOOSE] or list(claims)
    blocks: dict[str, list[int]] = defaultdict(list)
    if columns.item:
        names = filled_down(columns.item.cells)
        distinct = len({names[entry] for entry in sure})
        # What stands before the fields' names may only tell the fields apart.
        if not distinct == len(sure) == len({claims[entry].field for entry in sure}) > 1:
            for entry, name in enumerate(names):
                blocks[item_name(name)].append(entry)
            return dict(blocks)
    starts = [entry for entry in sure if kinds[entry] == kinds[sure[0]]]
    captions = [_caption(layout, previous, start) for previous, start in zip([-1, *starts], starts, strict=False)]
    if len(starts) < 2 or not all(name for _, name in captions[1:]):
        return {captions[0][1] if captions else "": range(len(kinds))}
    corner = columns.measure.heading
    titles = [layout.table.item, "" if words.is_known(corner) else as_text(corner), *layout.table.titles]
    captions[0] = 0, captions[0][1] or next(filter(None, titles), layout.table.line_name(0))
    for (first, name), (end, _) in zip(captions, [*captions[1:], (len(kinds), "")], strict=True):
        blocks[name] += range(first + (first > 0 or bool(_caption(layout, -1, starts[0])[1])), end)
    return dict(blocks)


def _caption(layout: Layout, previous: int, start: int) -> tuple[int, str]:
    """The last row between two blocks that holds only a name, or a name and the periods again."""
    measure = layout.columns.measure
    assert measure
    for entry in range(start - 1, previous, -1):
        name: Cell = measure.cells[entry]
        rest = [column for column in layout.table.columns if column.position > measure.position]
        bare = all(column.cells[entry] in ("", column.heading) for column in rest)
        if bare and name != "" and not (layout.words.is_known(name) or lexicon.is_other_measure(name)):
            return entry, item_name(name)
    return start, ""
