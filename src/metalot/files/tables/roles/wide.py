"""Tables whose periods run across, with a row for each item."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from metalot.files.notes import TOTALS, Notes
from metalot.files.tables import lexicon
from metalot.files.tables.cells import Cell, as_text
from metalot.files.tables.headings import Claim, Rank
from metalot.files.tables.labels import grain_named, is_period, is_year, parse_label
from metalot.files.tables.measures import is_unit
from metalot.files.tables.roles.across import Dated, later, turns_of_year, within
from metalot.files.tables.roles.layout import Layout
from metalot.files.tables.roles.rivals import Candidate, mostly_money, mostly_shares, winners
from metalot.files.tables.roles.rows import Rows, longer_period
from metalot.files.tables.roles.totals import coarser_periods, period_totals, suggests_total
from metalot.files.tables.strips import Evidence, Labels, Strip, place_in
from metalot.files.tables.table import Column, filled_down


class Span(NamedTuple):
    """The columns of one field's periods."""

    columns: list[Column]
    labels: Labels | None
    heading: str = ""
    arrears: Column | None = None

    def strip(self, layout: Layout, entry: int, heading: str | None = None) -> Strip:
        line = [layout.table.lines[entry]]
        place = place_in(layout.table, line, _Positions(self.columns))
        cells = [column.cells[entry] for column in self.columns]
        due = layout.strip(self.arrears, [entry], line) if self.arrears else None
        return Strip(cells, place, self.heading if heading is None else heading, self.labels, due)


class _Positions(Sequence[int]):
    def __init__(self, columns: list[Column]) -> None:
        self.columns = columns

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, index):  # type: ignore[no-untyped-def]
        return self.columns[index].position


def span_of(layout: Layout, dated: list[Dated], role: str, entries: Sequence[int]) -> Span:
    """These periods without their totals. An unknown heading between two periods stays, for the calendar to judge."""
    table, columns = layout.table, layout.columns
    first, last = dated[0].column.position, dated[-1].column.position
    taken = {entry.column for entry in (*columns.across, *dated)}
    odd = [
        column
        for column in columns.loose
        if column not in taken
        and not any(map(suggests_total, column.parts))
        and not (lexicon.is_other_measure(column.title) or lexicon.is_length_of_time(column.title))
        if first < column.position < last
        or (column.position > last and not column.title)
        or _is_like_month(column.heading, dated[0].label)
    ]
    dated = sorted(
        [*dated, *(Dated(column, column.heading, "") for column in odd)], key=lambda entry: entry.column.position
    )
    labels = [entry.label for entry in dated]
    coarse = coarser_periods(labels) if layout.words.columns.get("labels") != "" else []
    suspects = sorted({*coarse, *(at for at, entry in enumerate(dated) if entry.column in odd)})
    totals: set[int] = set()
    if suspects:
        values = Rows(table, [entry.column for entry in dated], layout.amounts, Notes()).numbers(entries[:50]).T
        end = max(at for at in range(len(dated)) if at not in suspects)
        totals = period_totals(labels, suspects, values) | {at for at in coarse if at < end or is_year(labels[at])}
        for at in sorted(set(coarse) - totals):
            block = table.block(right=dated[end].column.position)
            raise longer_period(table.place(table.head, dated[at].column.position), labels[at], block)
    layout.roles |= {
        entry.column: TOTALS if at in totals else role
        for at, entry in enumerate(dated)
        if at in totals or entry.label != ""
    }
    dated = [entry for at, entry in enumerate(dated) if at not in totals and entry.label != ""]
    corner = [
        part
        for column in table.columns
        if column.position < first
        for part in column.parts
        if layout.words.role(part) == "period"
    ]
    place = place_in(table, [table.head], [entry.column.position for entry in dated])
    named = Labels(tuple(entry.label for entry in dated), place, grain_named(" ".join(map(as_text, corner))))
    if not columns.periods and not table.turned:
        layout.part.across[tuple(entry.column.position for entry in dated)] = named
    arrears = next((column for column in columns.loose if lexicon.says(column.heading, lexicon.PAST_DUE)), None)
    if arrears:
        layout.roles[arrears] = "due in the first period"
    return Span([entry.column for entry in dated], named, dated[0].group, arrears)


def _is_like_month(heading: Cell, month: Cell) -> bool:
    """Whether the heading may be a month in a language that shares only some months with those known."""
    texts = as_text(heading), as_text(month)
    return (
        all(text.isalpha() and len(text) == 3 for text in texts)
        and len({(text.islower(), text.isupper()) for text in texts}) == 1
    )


def spans_by_field(layout: Layout, default: str) -> dict[str, Span]:
    """Where the periods come again under another heading, as "Demand" and "Returns", each run is a field."""
    words, across, table = layout.words, layout.columns.across, layout.table
    groups: dict[str, list[Dated]] = defaultdict(list)
    for entry in across:
        groups[entry.group].append(entry)
    claims = {group: words.claim(group) or words.claim(own[0].column.heading) for group, own in groups.items()}
    others = [group for group in groups if not claims[group] and lexicon.is_other_measure(group)]
    bare = {(parse_label(entry.label).numbers, parse_label(entry.label).grain) for entry in across}
    if (
        not others
        and {claim.field for claim in claims.values() if claim} <= {default}
        and (len(groups) == 1 or len(bare) == len(across))
    ):
        groups = {"" if len(groups) > 1 else across[0].group: across}
        claims = {group: Claim(default, Rank.SYNONYM) for group in groups}
    elif not any(claim and claim.field == default for claim in claims.values()):
        claims |= {group: Claim(default, Rank.LOOSE) for group in groups if not claims[group] and group not in others}
    named = [(group, claim) for group, claim in claims.items() if claim]
    candidates = [
        Candidate(
            claim,
            group or as_text(groups[group][0].label),
            table.column_name(groups[group][0].column),
            [cell for entry in groups[group][:20] for cell in entry.column.cells[:20]],
        )
        for group, claim in named
    ]
    if len(candidates) == 1 and not named[0][0]:
        chosen = {default: 0}
    else:
        chosen = winners(candidates, words, layout.amounts, layout.notes)
    entries = range(len(table.lines))
    return {name: span_of(layout, groups[named[at][0]], f"{name} of a period", entries) for name, at in chosen.items()}


def read_wide(layout: Layout) -> None:
    columns, words, table = layout.columns, layout.words, layout.table
    titled = layout.titled_field()
    default = titled or words.main or next(iter(words.series), "")
    layout.sure_of_main(Evidence.NONE if default != words.main else Evidence.NAMED if titled else Evidence.IMPLIED)
    spans = spans_by_field(layout, default)
    if titled in spans and not spans[default].heading:
        spans[default] = spans[default]._replace(heading=layout.titled_unit())
    layout.part.has_fields |= bool(spans.keys() - {words.main})
    _refuse_money(layout, spans, titled is not None)
    if words.main not in spans:
        layout.sure_of_main(Evidence.NONE)
    fields = layout.field_columns(
        [
            column
            for column, claim in columns.claims.items()
            if claim.field not in (*spans, *words.series) and column not in layout.roles
        ]
    )
    if not spans:
        layout.part.lacking = (
            layout.part.lacking
            or f"{table.line_name(0)}: found no column for {words.main}; name it with --column {words.main}=HEADING"
        )
        return
    rows = layout.rows(next(iter(spans.values())).columns)
    if columns.periods:
        return read_nested(layout, rows, spans, fields)
    names = columns.item.cells if columns.item else None
    if names is not None:
        _take_shared_rows(layout, rows, names, spans)
        if not any(
            entry not in rows.skipped and not lexicon.says(name, lexicon.NO_ITEMS) for entry, name in enumerate(names)
        ):
            layout.part.lacking = f"{table.line_name(0)}: no row holds {words.main}"
            return layout.sure_of_main(Evidence.NONE)
        rows.drop_among_items(names, wide=True)
    elif len(table.lines) > 1:
        rows.judge_unlabelled()
    entries = layout.kept(rows)
    layout.part.numbered = names is None
    for entry in entries:
        line = [table.lines[entry]]
        strips = {name: layout.strip(column, [entry], line) for name, column in fields.items()}
        strips |= {name: span.strip(layout, entry) for name, span in spans.items()}
        if names is not None and names[entry] == "" and all(strip.is_blank for strip in strips.values()):
            continue
        if names is not None:
            layout.ensure_named(names[entry], entry)
        name = names[entry] if names is not None else table.line_name(entry) if len(entries) > 1 else ""
        layout.add(name, strips, entry, continues=words.sums)
    if names is not None:
        layout.note_aliases(names, entries)
    return None


def _refuse_money(layout: Layout, spans: dict[str, Span], titled: bool) -> None:
    """Periods full of money or shares, or under a title such as "Prices" beside another table, are no demand."""
    main, table = layout.words.main or "", layout.table
    if main not in spans or main in layout.words.columns or main in layout.words.stated:
        return
    cells = [
        cell
        for entry in range(min(len(table.lines), 20))
        for column in spans[main].columns[:20]
        for cell in [column.cells[entry]]
    ]
    title = next(iter(table.titles), table.sheet.name)
    if mostly_money(cells) or mostly_shares(cells):
        del spans[main]
        layout.part.lacking = (
            f"{table.line_name(0)}: holds money or shares, which are no {main}; "
            f"--unit {main}=units takes the numbers as they stand"
        )
    elif layout.several and not titled and lexicon.is_other_measure(title):
        layout.sure_of_main(Evidence.GUESSED)


def _take_shared_rows(layout: Layout, rows: Rows, names: Sequence[Cell], spans: dict[str, Span]) -> None:
    """A row such as `capacity` among the items holds for all of them."""
    words = layout.words
    for entry in dict.fromkeys([*range(min(len(names), 5)), *range(max(len(names) - 20, 0), len(names))]):
        claim = None if is_unit(names[entry]) else words.claim(names[entry])
        if (
            claim
            and claim.field not in words.series
            and claim.field in words.own
            and (claim.rank >= Rank.EXACT or len(lexicon.key_of(as_text(names[entry]))) > 1)
            and claim.rank > Rank.LOOSE
        ):
            # One capacity under several items is the plant's, which only a problem of several items can share.
            if claim.field == "capacity" and not words.has_matrix and len(names) > 2:
                continue
            layout.part.shared[claim.field] = next(iter(spans.values())).strip(layout, entry, as_text(names[entry]))
            layout.notes.found(layout.table.line_name(entry), as_text(names[entry]), claim.field)
            layout.part.has_fields = True
            rows.skipped.add(entry)


def read_nested(layout: Layout, rows: Rows, spans: dict[str, Span], fields: dict[str, Column]) -> None:
    """Years down and months across, or the other way round: one run of periods for each item."""
    table, item, (period,) = layout.table, layout.columns.item, layout.columns.periods
    down = filled_down(period.cells) if item else period.cells
    names = filled_down(item.cells) if item else [""] * len(down)
    rows.skip(
        [entry for entry, label in enumerate(down) if not is_period(label) or suggests_total(names[entry])], TOTALS
    )
    rows.skip(coarser_periods(down), TOTALS)
    groups: dict[Cell, list[int]] = defaultdict(list)
    for entry in layout.kept(rows):
        groups[names[entry]].append(entry)
    for name, entries in groups.items():
        strips = {
            key: layout.strip(column, entries, [table.lines[entry] for entry in entries])
            for key, column in fields.items()
        }
        strips |= {key: _unrolled(layout, span, down, entries) for key, span in spans.items()}
        layout.add(name, strips, entries[0])


def _unrolled(layout: Layout, span: Span, down: Sequence[Cell], entries: list[int]) -> Strip:
    assert span.labels
    table, across = layout.table, list(zip(span.labels.cells, span.columns, strict=True))
    if is_year(across[0][0]) and not is_year(down[entries[0]]):
        across.sort(key=lambda pair: parse_label(pair[0]).numbers)
        turns = turns_of_year([down[entry] for entry in entries])
        cells = [
            (within(down[entry], later(year, turn)), entry, column)
            for year, column in across
            for entry, turn in zip(entries, turns, strict=True)
        ]
        grain = grain_named(layout.columns.periods[0].title)
    else:
        years = is_year(down[entries[0]])
        entries = sorted(entries, key=lambda entry: parse_label(down[entry]).numbers) if years else entries
        cells = [
            (within(label, later(down[entry], turn)) if years else f"{label} of {as_text(down[entry])}", entry, column)
            for entry in entries
            for (label, column), turn in zip(across, turns_of_year(span.labels.cells), strict=True)
        ]
        grain = None if years else "day"

    def place(index: int) -> str:
        return table.place(table.lines[cells[index][1]], cells[index][2].position)

    labels = Labels(tuple(label for label, _, _ in cells), place, grain)
    return Strip([column.cells[entry] for _, entry, column in cells], place, span.heading, labels)


def unit_texts(layout: Layout, entry: int) -> str:
    """What the row's cells say of its unit, in a column such as "UoM"."""
    cells = (column.cells[entry] for column in layout.columns.texts)
    return "".join(f" ({cell})" for cell in cells if is_unit(cell))
