"""What the layouts share: a table whose columns are sorted, and the part that is being made of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from metalot.errors import InputError
from metalot.files.notes import IGNORED, TOTALS, Notes
from metalot.files.tables.cells import MOST_ITEMS, Cell, as_text, quoted
from metalot.files.tables.headings import Rank, Vocabulary
from metalot.files.tables.labels import label_text, parse_label
from metalot.files.tables.measures import is_unit, unit_of
from metalot.files.tables.numbers import Amounts, is_number
from metalot.files.tables.roles.columns import Columns
from metalot.files.tables.roles.rivals import Candidate, winners
from metalot.files.tables.roles.rows import Rows
from metalot.files.tables.roles.totals import is_total
from metalot.files.tables.strips import Evidence, Part, Strip, place_in
from metalot.files.tables.table import Column, Table


@dataclass
class Layout:
    part: Part
    columns: Columns
    amounts: Amounts
    # Whether the file has other tables.
    several: bool
    # What became of each column that is neither ignored nor a key.
    roles: dict[Column, str] = field(default_factory=dict)
    _units: dict[Column, Column | None] = field(default_factory=dict)

    @property
    def table(self) -> Table:
        return self.columns.table

    @property
    def words(self) -> Vocabulary:
        return self.columns.words

    @property
    def notes(self) -> Notes:
        return self.part.notes

    def rows(self, values: Sequence[Column]) -> Rows:
        rows = Rows(self.table, values, self.amounts, self.notes)
        rows.drop_footnotes()
        return rows

    def field_columns(self, among: Sequence[Column]) -> dict[str, Column]:
        """Each field's column, of those that claim one."""
        claims, table = self.columns.claims, self.table
        candidates = [
            Candidate(claims[column], column.title, table.place(table.head, column.position), column.cells)
            for column in among
        ]
        self.part.has_fields |= any(claims[column].rank > Rank.LOOSE for column in among)
        found = {name: among[at] for name, at in winners(candidates, self.words, self.amounts, self.notes).items()}
        self.roles |= {column: name for name, column in found.items()}
        return found

    def sure_of_main(self, evidence: Evidence) -> None:
        self.part.evidence = evidence if self.part.titled else min(evidence, Evidence.GUESSED)

    def titled_field(self) -> str | None:
        """The field that the table's corner names, or among several tables its title or its sheet's name."""
        table = self.table
        titles = [*table.titles[:1], table.sheet.name, table.sheet.origin] if self.several else []
        corner = () if table.columns[0] in self.columns.claims else table.columns[0].parts
        for title in [*map(as_text, corner), *titles]:
            bare = re.sub(r"(?i)^ of |\.\w{3,4}$|\b(by|for|per) (item|product|sku)\b", "", title)
            claim = self.words.claim(bare) or self.words.claim(" ".join(parse_label(bare).stem))
            if claim and claim.rank > Rank.LOOSE:
                return claim.field
        return None

    def strip(self, column: Column, entries: Sequence[int], lines: Sequence[int]) -> Strip:
        """`lines` are the numbers of these entries' rows."""
        cells = column.cells if len(entries) == len(column.cells) else [column.cells[entry] for entry in entries]
        unit = self._unit_column(column)
        heading = f"{column.title} ({unit.cells[entries[0]]})" if unit else column.title
        return Strip(cells, place_in(self.table, lines, [column.position]), heading)

    def _unit_column(self, column: Column) -> Column | None:
        """The column after this one, if it gives each row's unit of time, as in `14, days`."""
        if column not in self._units:
            after = [other for other in self.columns.texts if other.position == column.position + 1]
            timed = [
                other
                for other in after
                if (cells := self.columns.distinct(other))
                and all(is_unit(cell) and unit_of(str(cell)).time for cell in cells)
            ]
            self._units[column] = next(iter(timed), None)
            self.roles |= dict.fromkeys(timed, f"the unit of {quoted(column.heading)}")
        return self._units[column]

    def add(self, name: Cell, strips: dict[str, Strip], entry: int, continues: bool = False) -> None:
        """Add an item, or with `continues` more periods of it."""
        items, text = self.part.items, item_name(name)
        if text not in items:
            items[text] = strips
            if len(items) > MOST_ITEMS:
                raise InputError(f"the table is past the limit of {MOST_ITEMS:,} items")
        elif continues:
            for key, strip in strips.items():
                items[text][key] = items[text][key].followed_by(strip) if key in items[text] else strip
        else:
            raise InputError(f"{self._name_place(entry)}: the item {quoted(name)} comes twice{self._advice_on_twice()}")

    def _advice_on_twice(self) -> str:
        if self.columns.across:
            return (
                f"; --period adds its rows up, --column {self.words.main}=NAME reads only the rows that another "
                "column calls NAME, and --column item=HEADING tells the items apart"
            )
        return "; --column item=HEADING tells the items apart, and --column item= numbers the rows"

    def ensure_named(self, name: Cell, entry: int) -> None:
        if name == "":
            raise InputError(f"{self._name_place(entry)}: the item has no name")

    def _name_place(self, entry: int) -> str:
        return self.table.place(self.table.lines[entry], (self.columns.item or self.table.columns[0]).position)

    def note_aliases(self, names: Sequence[Cell], entries: Sequence[int]) -> None:
        """Other columns of names or codes, by which another table may know the items."""
        if self.several:
            for column in self.columns.texts:
                alias = {item_name(column.cells[entry]): item_name(names[entry]) for entry in entries}
                if len(alias) == len(self.part.items):
                    self.part.aliases.append(alias)

    def report(self) -> None:
        """Note what became of each column. Numbers without a heading may be a row that has slipped."""
        table, columns = self.table, self.columns
        keys = {columns.item: "the item", columns.measure: "the field"} | dict.fromkeys(
            columns.periods, f"the {'period' if self.words.dated else 'label'}"
        )
        for column in table.columns:
            role = keys.get(column) or self.roles.get(column)
            if role is None and any(map(is_total, column.parts)):
                role = TOTALS
            if role == TOTALS:
                self.notes.assume(TOTALS, quoted(column.title) if column.title else table.column_name(column))
            elif role is None and column.title:
                self.notes.assume(IGNORED, quoted(column.title))
            elif role is None and column is not table.columns[0] and table.head:
                self._refuse_unheaded(column)
            self.notes.found(table.column_name(column), column.title, role or "ignored")

    def _refuse_unheaded(self, column: Column) -> None:
        for line, cell in zip(self.table.lines, column.cells, strict=True):
            if is_number(cell) and line not in self.part.skipped:
                raise InputError(
                    f"{self.table.place(line, column.position)}: a number without a heading. "
                    "If the separator also stands inside numbers, put those in quotation marks"
                )

    def kept(self, rows: Rows) -> Sequence[int]:
        self.part.skipped |= {self.table.lines[entry] for entry in rows.skipped}
        return rows.kept()


def item_name(cell: Cell) -> str:
    return cell if isinstance(cell, str) else label_text(cell)
