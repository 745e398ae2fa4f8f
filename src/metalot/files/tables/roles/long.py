"""Tables in long form: a row for each period, perhaps of many items, and a column for each field."""

from collections import defaultdict
from collections.abc import Sequence

from metalot.errors import InputError
from metalot.files.notes import TOTALS
from metalot.files.tables import lexicon
from metalot.files.tables.cells import Cell, as_text, quoted
from metalot.files.tables.labels import (
    grain_named,
    is_period,
    label_text,
    parse_label,
)
from metalot.files.tables.measures import is_value
from metalot.files.tables.roles.across import later, turns_of_year, within
from metalot.files.tables.roles.layout import INITIAL_STOCK, Layout, item_name
from metalot.files.tables.roles.rivals import Candidate, winners
from metalot.files.tables.roles.rows import Rows
from metalot.files.tables.roles.totals import is_total, suggests_total
from metalot.files.tables.strips import Evidence, Labels, Strip, place_in
from metalot.files.tables.table import Column, filled_down
from metalot.files.tables.words import plain_name

_KINDS = lexicon.key_of("type document movement transaction belegart bewegungsart")


def row_labels(layout: Layout) -> Sequence[Cell] | None:
    periods = layout.columns.periods
    if not periods:
        return None
    labels = periods[-1].cells
    if len(periods) == 2 and grain_named(periods[0].title) in ("year", None):
        fiscal = not lexicon.key_of(periods[0].title).isdisjoint(("fy", "fiscal"))
        turns = turns_of_year(labels) if fiscal and parse_label(labels[0]).month is not None else [0] * len(labels)
        return [
            label if suggests_total(label) else within(label, later(year, turn))
            for label, year, turn in zip(labels, filled_down(periods[0].cells), turns, strict=True)
        ]
    if len(periods) > 1:
        outer = zip(*(filled_down(column.cells) for column in periods[:-1]), strict=True)
        return [
            label if label == "" or suggests_total(label) else " ".join(map(label_text, (*parts, label)))
            for label, parts in zip(labels, outer, strict=True)
        ]
    return labels


def _sifted(layout: Layout, values: Sequence[Column], labels: Sequence[Cell] | None) -> Rows:
    rows, item = layout.rows(values), layout.columns.item
    rows.drop_cancelled(layout.columns.texts)
    if labels is not None and layout.words.dated:
        rows.drop_among_periods(labels, item.cells if item else None, layout.words.columns.get("labels") == "")
    elif labels is not None:
        rows.skip([entry for entry, label in enumerate(labels) if is_total(label)], TOTALS)
    elif not item:
        rows.judge_unlabelled()
    return rows


def labels_of(
    layout: Layout, labels: Sequence[Cell] | None, entries: Sequence[int], lines: Sequence[int]
) -> Labels | None:
    if labels is None:
        return None
    column = (layout.columns.periods or [layout.columns.item or layout.table.columns[0]])[-1]
    grain = grain_named(column.title)
    return Labels(tuple(map(labels.__getitem__, entries)), place_in(layout.table, lines, [column.position]), grain)


def _grouped(layout: Layout, rows: Rows) -> dict[str, Sequence[int]]:
    item = layout.columns.item
    if item is None:
        return {"": layout.kept(rows)}
    # A subtotal's name must not run on into the blank names after it.
    names = filled_down(
        [cell if entry not in rows.skipped else "" for entry, cell in enumerate(item.cells)]
        if "" in item.cells
        else item.cells
    )
    found: dict[Cell, list[int]] = defaultdict(list)
    for entry in rows.kept():
        found[names[entry]].append(entry)
    if "" in found:
        layout.ensure_named("", found[""][0])
    groups: dict[str, Sequence[int]] = {}
    spellings: dict[str, str] = {}
    for name, entries in found.items():
        text = item_name(name)
        first = spellings.setdefault(plain_name(text) if len(text) > 2 else text, text)
        if first != text and (layout.words.sums or _are_apart(layout, groups[first], entries)):
            layout.notes.assume("took names that differ only in case or spacing for one item", quoted(text))
            text = first
        groups[text] = sorted([*groups[text], *entries]) if text in groups else entries
    rows.drop_total_items(groups)
    layout.kept(rows)
    return groups


def _are_apart(layout: Layout, one: Sequence[int], other: Sequence[int]) -> bool:
    """Whether two groups of rows have no period in common."""
    periods = layout.columns.periods
    first, second = ({tuple(column.cells[entry] for column in periods) for entry in own} for own in (one, other))
    return first.isdisjoint(second)


def _opening_stock(layout: Layout, fields: dict[str, Column], entry: int) -> Strip | None:
    """An MRP record's first row, period 0, may hold nothing but the stock on hand."""
    main = fields.get(layout.words.main or "")
    if not main or main.cells[entry] != "" or INITIAL_STOCK not in layout.words.own - fields.keys():
        return None
    labels = [column.cells[entry] for column in layout.columns.periods]
    if labels and is_period(labels[-1]) and parse_label(labels[-1]).numbers != (0,):
        return None
    projected = (column for column in layout.columns.loose if lexicon.is_projected(column.title))
    return next(
        (layout.opening_stock(column, entry) for column in projected if labels and is_value(column.cells[entry])), None
    )


def _ensure_outflows(layout: Layout, fields: dict[str, Column]) -> None:
    """A credit note with a positive quantity must not add to the demand."""
    main = layout.words.main or ""
    if main not in fields or main in layout.words.stated:
        return
    typed = (column for column in layout.columns.texts if not lexicon.key_of(column.title).isdisjoint(_KINDS))
    for column in typed:
        kinds = layout.columns.distinct(column)
        inflows = {kind for kind in kinds if lexicon.says(kind, lexicon.INFLOWS)}
        others = [kind for kind in kinds if kind not in inflows]
        for entry, kind in enumerate(column.cells if inflows and others else ()):
            if kind in inflows and layout.amounts[fields[main].cells[entry]] > 0:
                raise InputError(
                    f"{layout.table.line_name(entry)}: {quoted(kind)} would add to the {main}. Read one kind of line, "
                    f"as in --column {main}={quoted(others[0])}, or add all up with --unit {main}=units"
                )


def read_periods_in_rows(layout: Layout, fields: dict[str, Column]) -> None:
    columns, words = layout.columns, layout.words
    labels = row_labels(layout)
    if labels is None and columns.item and len(columns.distinct(columns.item)) == len(columns.item.cells) > 1:
        # Names that come once each label the stages or events of one instance.
        labels, columns.periods, columns.item = columns.item.cells, [columns.item], None
    adding = [column for name, column in fields.items() if name in words.series or name == words.main]
    groups = _grouped(layout, _sifted(layout, adding, labels))
    _ensure_outflows(layout, fields)
    for name, entries in groups.items():
        stock = _opening_stock(layout, fields, entries[0]) if len(entries) > 1 else None
        entries = entries[1:] if stock else entries
        lines = list(map(layout.table.lines.__getitem__, entries))
        own = labels_of(layout, labels, entries, lines)
        layout.ensure_one_unit(entries)
        strips = {key: layout.strip(column, entries, lines)._replace(labels=own) for key, column in fields.items()}
        layout.ensure_not_incurred(
            strips,
            ([column.cells[entry] for entry in entries] for column in columns.loose if column not in fields.values()),
        )
        layout.add(name, strips | {INITIAL_STOCK: stock} if stock else strips, entries[0])
    if columns.item:
        layout.note_aliases(filled_down(columns.item.cells), [entries[0] for entries in groups.values()])


def read_by_measure(layout: Layout, possible: list[Column]) -> None:
    """A row for each item, period and field, with the number in one column, which may be among the `possible`."""
    columns, words, table = layout.columns, layout.words, layout.table
    measure = columns.measure
    values = [column for column, claim in columns.claims.items() if claim.field == words.main] or [
        column for column in columns.loose if column.title
    ]
    values = values if len(values) < 2 else possible or values
    if not measure or len(values) != 1:
        raise InputError(
            f"{layout.corner}: no single column holds the numbers; name it with --column {words.main}=HEADING"
        )
    kinds = [name for name in columns.distinct(measure) if words.claim(name)]
    cells = {
        kind: [cell for cell, name in zip(values[0].cells, measure.cells, strict=True) if name == kind]
        for kind in kinds
    }
    candidates = [
        Candidate(claim, as_text(kind), table.column_name(measure), cells[kind])
        for kind in kinds
        if (claim := words.claim(kind))
    ]
    chosen = {name: kinds[at] for name, at in winners(candidates, words, layout.amounts, layout.notes).items()}
    if others := [quoted(name) for name in columns.distinct(measure) if name not in kinds]:
        layout.notes.assume("ignored the rows of", *others)
    layout.roles[values[0]] = ", ".join(chosen)
    layout.part.has_fields = True
    layout.sure_of_main(Evidence.NAMED if words.main in chosen else Evidence.NONE)
    if words.main not in chosen:
        layout.lacks_row()
    fields = layout.field_columns([column for column in columns.claims if column not in values])
    labels = row_labels(layout)
    for name, entries in _grouped(layout, _sifted(layout, values, labels)).items():
        strips = {
            key: layout.strip(column, entries, [table.lines[entry] for entry in entries])
            for key, column in fields.items()
        }
        for key, kind in chosen.items():
            if own := [entry for entry in entries if measure.cells[entry] == kind]:
                lines = [table.lines[entry] for entry in own]
                strip = layout.strip(values[0], own, lines)
                strips[key] = strip._replace(heading=as_text(kind), labels=labels_of(layout, labels, own, lines))
        layout.add(name, strips, entries[0])
