"""Tables whose rows are periods, or items without periods. The columns are fields, or items."""

from collections import defaultdict
from collections.abc import Sequence

from metalot.errors import InputError
from metalot.fields import Shape
from metalot.files.notes import TOTALS
from metalot.files.tables import lexicon
from metalot.files.tables.cells import Cell, as_text, quoted
from metalot.files.tables.headings import Kind
from metalot.files.tables.labels import are_periods, grain_named, is_dated, label_text, names_period
from metalot.files.tables.measures import is_unit
from metalot.files.tables.roles.across import Dated, within
from metalot.files.tables.roles.columns import filled_down
from metalot.files.tables.roles.layout import Layout, item_name
from metalot.files.tables.roles.rivals import Candidate, mostly_money, mostly_shares, winners
from metalot.files.tables.roles.rows import Rows
from metalot.files.tables.roles.totals import is_total, item_totals, suggests_total
from metalot.files.tables.roles.wide import read_wide
from metalot.files.tables.strips import Evidence, Labels, Strip, place_in
from metalot.files.tables.table import Column

# So many unknown headings in a row are periods in a language that the reader lacks.
_LEAST_UNKNOWN_PERIODS = 6


def read_down(layout: Layout) -> None:
    columns, words = layout.columns, layout.words
    if columns.measure:
        return _read_by_measure(layout)
    if beside := _fields_by_item(layout):
        return _read_items_beside(layout, beside, {})
    fields = layout.field_columns(list(columns.claims))
    layout.sure_of_main(Evidence.NAMED if words.main in fields or (fields and not words.main) else Evidence.NONE)
    if words.dated and words.main and words.main not in fields:
        unknown = _possible_demands(layout)
        if counted := _varying_count(layout, fields):
            unknown = [fields.pop(counted)]
        if len(unknown) > 1 and columns.periods and not columns.item:
            return _read_items_beside(layout, _columns_as_items(layout, unknown), fields)
        if _are_named_periods(layout, unknown, fields):
            columns.across = [Dated(column, column.heading, "") for column in unknown]
            layout.notes.assume(
                f"read these columns as periods of {words.main}", *(quoted(column.heading) for column in unknown)
            )
            read_wide(layout)
            return layout.sure_of_main(Evidence.GUESSED)
        _guess_main(layout, unknown, fields)
    if not fields:
        layout.part.lacking = (
            layout.part.lacking
            or f"{_head(layout)}: no heading names a field ({', '.join(words.own_fields)}); name yours with --column FIELD=HEADING"
        )
    elif _rows_are_items(layout, fields):
        _read_items_in_rows(layout, fields)
    else:
        _read_periods_in_rows(layout, fields)
    return None


def _head(layout: Layout) -> str:
    return layout.table.place(layout.table.head or layout.table.lines[0], layout.table.columns[0].position)


def _possible_demands(layout: Layout) -> list[Column]:
    return [
        column
        for column in layout.columns.loose
        if column.title
        and not (lexicon.is_other_measure(column.title) or mostly_money(column.cells) or mostly_shares(column.cells))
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
        all(str(text).islower() for text in headings) or len(set(map(len, map(str, headings)))) == 1
    )
    return named or (only and (alike or len(headings) >= _LEAST_UNKNOWN_PERIODS))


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
        span = f", or its first and last period with --column {main}={as_text(unknown[0].heading) + ':' + as_text(unknown[-1].heading)!r}"
    layout.part.lacking = f"{_head(layout)}: no heading means {main}; name it with --column {main}=HEADING{span}"


def _rows_are_items(layout: Layout, fields: dict[str, Column]) -> bool:
    """Against one instance whose periods, events or lists run down beside its single values."""
    columns, words, count = layout.columns, layout.words, len(layout.table.lines)
    if words.axis == "item" and not words.dated:
        if (
            columns.item
            and columns.periods
            and are_periods(columns.periods[-1].cells)
            and len(columns.distinct(columns.item)) < count
        ):
            raise InputError(f"{_head(layout)}: this problem takes one row for each item, not one for each period")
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
                    f"{_head(layout)}: the rows are items, so {words.main} has no periods. If they are periods, "
                    f"say so with --column labels={quoted(columns.item.heading)}"
                )
                layout.sure_of_main(Evidence.NONE)
                del layout.roles[fields.pop(words.main)]
            return words.main not in fields
        return words.main not in fields and not columns.periods and not columns.item and count == 1
    if kinds & {Shape.SERIES, Shape.COSTS, Kind.RECORD}:
        return False
    lists = [column for name, column in fields.items() if words.kinds[name] is Shape.NUMBERS]
    if count == 1 or (columns.item is None and lists):
        return count > 1 and all(str(column.cells[0]).startswith("[") for column in lists)
    return not lists or unique


def _names_periods(column: Column) -> bool:
    """Whether a column under a heading such as "Name" holds months or dates after all."""
    return all(map(is_dated, column.cells[:2]))


def _read_items_in_rows(layout: Layout, fields: dict[str, Column]) -> None:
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


def _row_labels(layout: Layout) -> Sequence[Cell] | None:
    periods = layout.columns.periods
    if not periods:
        return None
    labels = periods[-1].cells
    if len(periods) == 2 and grain_named(periods[0].title) in ("year", None):
        return [
            label if suggests_total(label) else within(label, year)
            for label, year in zip(labels, filled_down(periods[0].cells), strict=True)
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
    if labels is not None and layout.words.dated:
        rows.drop_among_periods(labels, item.cells if item else None, layout.words.columns.get("labels") == "")
    elif labels is not None:
        rows.skip([entry for entry, label in enumerate(labels) if is_total(label)], TOTALS)
    elif not item:
        rows.judge_unlabelled()
    return rows


def _labels(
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
    for name, entries in found.items():
        groups[item_name(name)] = sorted([*groups[item_name(name)], *entries]) if item_name(name) in groups else entries
    rows.drop_total_items(groups)
    layout.kept(rows)
    return groups


def _read_periods_in_rows(layout: Layout, fields: dict[str, Column]) -> None:
    columns, words = layout.columns, layout.words
    labels = _row_labels(layout)
    if labels is None and columns.item and len(columns.distinct(columns.item)) == len(columns.item.cells) > 1:
        # Names that come once each label the stages or events of one instance.
        labels, columns.periods, columns.item = columns.item.cells, [columns.item], None
    adding = [column for name, column in fields.items() if name in words.series or name == words.main]
    groups = _grouped(layout, _sifted(layout, adding, labels))
    for name, entries in groups.items():
        lines = list(map(layout.table.lines.__getitem__, entries))
        own = _labels(layout, labels, entries, lines)
        strips = {key: layout.strip(column, entries, lines)._replace(labels=own) for key, column in fields.items()}
        layout.add(name, strips, entries[0])
    if columns.item:
        layout.note_aliases(filled_down(columns.item.cells), [entries[0] for entries in groups.values()])


def _read_by_measure(layout: Layout) -> None:
    """A row for each item, period and field, with the number in one column."""
    columns, words, table = layout.columns, layout.words, layout.table
    measure = columns.measure
    values = [column for column, claim in columns.claims.items() if claim.field == words.main] or [
        column for column in columns.loose if column.title
    ]
    values = values if len(values) < 2 else _possible_demands(layout) or values
    if not measure or len(values) != 1:
        raise InputError(
            f"{_head(layout)}: no single column holds the numbers; name it with --column {words.main}=HEADING"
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
    layout.notes.assume(
        "ignored the rows of", *(quoted(name) for name in columns.distinct(measure) if name not in kinds)
    ) if len(kinds) < len(columns.distinct(measure)) else None
    layout.roles[values[0]] = ", ".join(chosen)
    layout.part.has_fields = True
    layout.sure_of_main(Evidence.NAMED if words.main in chosen else Evidence.NONE)
    fields = layout.field_columns([column for column in columns.claims if column not in values])
    labels = _row_labels(layout)
    for name, entries in _grouped(layout, _sifted(layout, values, labels)).items():
        strips = {
            key: layout.strip(column, entries, [table.lines[entry] for entry in entries])
            for key, column in fields.items()
        }
        for key, kind in chosen.items():
            if own := [entry for entry in entries if measure.cells[entry] == kind]:
                lines = [table.lines[entry] for entry in own]
                strip = layout.strip(values[0], own, lines)
                strips[key] = strip._replace(heading=as_text(kind), labels=_labels(layout, labels, own, lines))
        layout.add(name, strips, entries[0])


def _fields_by_item(layout: Layout) -> dict[str, dict[str, Column]]:
    """Two rows of headings, one of items and one of fields."""
    columns, words = layout.columns, layout.words
    groups: dict[str, list[Column]] = defaultdict(list)
    for column in columns.claims:
        names = [as_text(part) for part in column.parts if part != "" and not words.claim(part) and not is_unit(part)]
        groups[" ".join(names)].append(column)
    mains = [name for name, own in groups.items() if any(columns.claims[column].field == words.main for column in own)]
    if len(mains) < 2 or "" in mains or columns.item or not words.dated:
        return {}
    shared = layout.field_columns(groups[""])
    found = {name: shared | layout.field_columns(groups[name]) for name in mains if not suggests_total(name)}
    layout.sure_of_main(Evidence.NAMED)
    return found


def _columns_as_items(layout: Layout, unknown: list[Column]) -> dict[str, dict[str, Column]]:
    main = layout.titled_field() or layout.words.main or ""
    rows = Rows(layout.table, unknown, layout.amounts, type(layout.notes)())
    rows.drop_among_periods(_row_labels(layout) or [], None, mixed=True)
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


def _read_items_beside(layout: Layout, items: dict[str, dict[str, Column]], shared: dict[str, Column]) -> None:
    table, words, labels = layout.table, layout.words, _row_labels(layout)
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
    periods = _labels(layout, labels, entries, lines)
    for name, own in items.items():
        strips: dict[str, Strip] = {}
        for key, column in (shared | own).items():
            # An item's name, such as "Bolt (per 1000)" or "Day cream", states no unit.
            heading = (
                column.title
                if key in shared or column in layout.columns.claims
                else " ".join(as_text(part) for part in column.parts[1:] if is_unit(part))
            )
            strips[key] = layout.strip(column, entries, lines)._replace(labels=periods, heading=heading)
        for key, entry in singles.items():
            strip = layout.strip(next(iter(own.values())), [entry], [table.lines[entry]])
            strips[key] = strip._replace(heading=as_text((labels or [])[entry]))
        layout.add(name if len(items) > 1 else "", strips, 0)
