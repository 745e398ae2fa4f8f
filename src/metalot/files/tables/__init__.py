"""Tables as people save them, read in six stages. Each stage has one output.

1. `formats` gives the cells of any file (`cells.Sheet`).
2. `blocks` finds the tables on a sheet, with their headings (`table.Table`).
3. `roles` says what each row and column is, `joining` puts the tables together, and `remarks` adds the units that
   titles and footnotes state (`strips.Items`).
4. `calendar` places all labels in one calendar (`calendar.Calendar`).
5. `units` converts to that calendar's period (`units.Units`).
6. `values`, `instances` and `stacking` make the fields (`request.Fields`).

Where two readings remain that change the plan, a stage refuses and names the flag that settles it.
"""

from collections.abc import Mapping, Sequence

from metalot.errors import InputError, unknown
from metalot.files.notes import Notes, column_name
from metalot.files.request import Fields, Hints
from metalot.files.tables.blocks import find_tables
from metalot.files.tables.cells import OPENING, Sheet
from metalot.files.tables.headings import Vocabulary, same_text
from metalot.files.tables.instances import to_fields
from metalot.files.tables.joining import join, leading_parts, merged, settings_of, share
from metalot.files.tables.numbers import Amounts, is_number
from metalot.files.tables.remarks import add_remarks
from metalot.files.tables.roles import read_part
from metalot.files.tables.sources import Book, choose_sheets, reserve
from metalot.files.tables.strips import Evidence, Items, Part
from metalot.files.tables.table import Table
from metalot.instance import Instance


def read_table(
    content: object, model: type[Instance], hints: Hints, given: Mapping[str, object], notes: Notes
) -> dict[str, Fields]:
    """`content` is a workbook's bytes, a delimited text or a DataFrame. `given` are the caller's own fields."""
    words = Vocabulary(model, hints, frozenset(given))
    book = Book(content, hints)
    sources = choose_sheets(book, hints)
    separator = next((sheet.separator for sheet in sources.main), None)
    notes.separator = separator if separator in (";", "\t", "|") else ","
    reading = _Reading(words, Amounts(hints.decimal or ("." if separator != ";" else ",")), notes, hints.item_name)
    _ensure_headings_exist(words, [*sources.main, *sources.joined])
    parts, settings = reading.parts([*sources.main, *sources.joined])
    own = [part for part in parts if not part.table.sheet.joined]
    items = reading.items(own, parts, settings)
    if sources.joined and not any(table.sheet.joined for table in settings):
        _ensure_something_joins([part for part in parts if part.table.sheet.joined], words)
    if any(words.required - words.given - strips.keys() - {words.records} for strips in items.values()):
        reading.complete(items, *reading.parts(reserve(book, hints, sources.main), several=True))
    add_remarks(items, [*sources.main, *sources.joined], words)
    named = not any(part.numbered for part in reading.leads)
    if hints.item is not None and list(items) == [""] and not reading.knows_item():
        raise InputError(unknown("item", hints.item, []))
    return to_fields(items, words, hints, given, notes, separator, named)


class _Reading:
    """Stages 2 and 3."""

    def __init__(self, words: Vocabulary, amounts: Amounts, notes: Notes, item: str | None) -> None:
        self.words, self.amounts, self.notes, self.item = words, amounts, notes, item
        self.leads: list[Part] = []
        self.seen: list[Part] = []

    def parts(self, sheets: Sequence[Sheet], several: bool = False) -> tuple[list[Part], list[Table]]:
        tables: list[Table] = []
        settings: list[Table] = []
        for sheet in sheets:
            if len(sheets) == 1 or any(
                is_number(cell) or ":" in str(cell) for row in sheet.rows[: 3 * OPENING] for cell in row
            ):
                own, shared = find_tables(sheet, self.words, self.notes)
                tables, settings = tables + own, settings + shared
        parts = [read_part(table, self.words, self.amounts, several or len(tables) > 1) for table in tables]
        self.seen += parts
        return parts, settings

    def items(self, own: list[Part], parts: list[Part], settings: list[Table]) -> Items:
        words, amounts, notes = self.words, self.amounts, self.notes
        self.leads = leading_parts(own, words, notes) or self._without_main(own, bool(settings))
        items = merged(self.leads, words, amounts, notes) or {"": {}}
        for part in self.leads:
            _note_surroundings(part, notes)
        given = words.given
        sides = [part for part in parts if not any(part is lead for lead in self.leads)]
        for part in (part for part in sides if part.table.sheet.joined):
            join(items, self.leads, part, words, amounts, notes, self.item)
        # What the user joins goes before what the file's other tables hold.
        words.given = given.union(
            *(strips for part in sides if part.table.sheet.joined for strips in (part.shared, *part.items.values()))
        )
        for part in (part for part in sides if not part.table.sheet.joined):
            join(items, self.leads, part, words, amounts, notes, self.item)
        words.given = given
        share(items, settings_of(settings, words, amounts, notes, self.leads), words, amounts)
        return items

    def knows_item(self) -> bool:
        """Whether the wanted item's name served to pick a lone instance's row in another table."""
        return any(self.item in part.items or self.item == part.caption for part in self.seen)

    def _without_main(self, parts: list[Part], has_settings: bool) -> list[Part]:
        """No table holds the main field. That is a fault unless the problem can do without it."""
        needed = self.words.main in self.words.required
        for part in parts:
            lacks = part.lacking and (needed or not any(other.items for other in parts))
            if ((part.fault and part.has_fields) or lacks) and (needed or not has_settings):
                self.notes.include(part.notes)
                raise InputError(part.fault or part.lacking)
        if not parts and not has_settings:
            raise InputError("found no table: there are no rows of numbers")
        return [part for part in parts if part.items][:1]

    def complete(self, items: Items, parts: list[Part], settings: list[Table]) -> None:
        """Look for the costs that the chosen sheet or range lacks in the rest of the file."""
        given = self.words.given
        self.words.given = given.union(*items.values())
        for part in parts:
            if part.evidence <= Evidence.GUESSED:
                join(items, self.leads, part, self.words, self.amounts, self.notes, self.item)
            else:
                settings += part.table.settings if not part.table.sheet.origin else []
        share(items, settings_of(settings, self.words, self.amounts, self.notes), self.words, self.amounts)
        self.words.given = given


def _note_surroundings(part: Part, notes: Notes) -> None:
    table, sheet = part.table, part.table.sheet
    for title in reversed(table.titles):
        notes.assume("skipped above the table", repr(title[:60]))
    rows = sorted(sheet.hidden_rows.intersection(table.lines) - part.skipped) if sheet.hidden_rows else []
    hidden = [f"row {row}" for row in rows]
    hidden += [
        f"column {column_name(column.position)}" for column in table.columns if column.position in sheet.hidden_columns
    ]
    if hidden:
        notes.assume("read hidden rows and columns like the others", *hidden)


def _ensure_something_joins(parts: Sequence[Part], words: Vocabulary) -> None:
    if not any(
        part.shared or part.table.settings or any(strips.keys() - {words.main} for strips in part.items.values())
        for part in parts
    ):
        cause = next((part.fault for part in parts if part.fault), "name its columns with --column FIELD=HEADING")
        raise InputError(f"--join: the table adds no field; {cause}")


def _ensure_headings_exist(words: Vocabulary, sheets: Sequence[Sheet]) -> None:
    for name, heading in words.columns.items():
        cells = (cell for sheet in sheets for row in sheet.rows for cell in row)
        ends = heading.split(":")[:1] if name == words.main else []
        is_letter = heading.isalpha() and heading.isupper() and len(heading) < 3
        if heading and not is_letter and not any(same_text(cell, text) for cell in cells for text in (heading, *ends)):
            texts = [
                cell
                for sheet in sheets
                for row in sheet.rows[:OPENING]
                for cell in row
                if isinstance(cell, str) and cell[:1].isalpha()
            ]
            raise InputError(f"--column {name}: {unknown('heading', heading, list(dict.fromkeys(texts))[:20])}")
