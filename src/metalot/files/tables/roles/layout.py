"""What the layouts share: a table whose columns are sorted, and the part that is being made of it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from metalot.errors import InputError
from metalot.fields import Dimension
from metalot.files.notes import IGNORED, TOTALS, Notes
from metalot.files.tables.cells import MOST_ITEMS, Cell, as_text, quoted
from metalot.files.tables.headings import PRICE, UNIT_COST, Rank, Vocabulary
from metalot.files.tables.labels import label_text, parse_label
from metalot.files.tables.lexicon import UNIT_HEADINGS, key_of, says
from metalot.files.tables.measures import CURRENCY_WORDS, is_unit, unit_of
from metalot.files.tables.numbers import Amounts, is_number
from metalot.files.tables.roles.columns import Columns
from metalot.files.tables.roles.rivals import Candidate, is_price_unit, winners
from metalot.files.tables.roles.rows import Rows
from metalot.files.tables.roles.totals import is_total
from metalot.files.tables.strips import Evidence, Part, Strip, place_in
from metalot.files.tables.table import Column, Table

INITIAL_STOCK = "initial_stock"
_MOST_UNITS = 30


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

    @property
    def corner(self) -> str:
        """The place of the table's first cell."""
        return self.table.place(self.table.head or self.table.lines[0], self.table.columns[0].position)

    def rows(self, values: Sequence[Column]) -> Rows:
        rows = Rows(self.table, values, self.amounts, self.notes)
        rows.drop_footnotes()
        return rows

    def field_columns(self, among: Sequence[Column]) -> dict[str, Column]:
        """Each field's column, of those that claim one."""
        claims, table = self.columns.claims, self.table
        among = [column for column in among if column is not self._price_unit]
        candidates = [
            Candidate(claims[column], column.title, table.place(table.head, column.position), column.cells)
            for column in among
        ]
        self.part.has_fields |= any(claims[column].rank > Rank.LOOSE for column in among)
        found = {name: among[at] for name, at in winners(candidates, self.words, self.amounts, self.notes).items()}
        if PRICE in self.words.kinds.keys() - self.words.own and PRICE not in self.words.columns:
            # A bare "Cost" is no field, but a holding rate applies to it rather than to the price.
            costs = [column for column in self.columns.loose if key_of(column.title) - CURRENCY_WORDS == {"cost"}]
            found |= {PRICE: costs[0]} if costs and UNIT_COST not in found else {}
        self.roles |= {column: name for name, column in found.items()}
        return found

    def sure_of_main(self, evidence: Evidence) -> None:
        self.part.evidence = evidence if self.part.titled else min(evidence, Evidence.GUESSED)

    def titled_field(self) -> str | None:
        return self._titled()[0]

    def titled_unit(self) -> str:
        """The title, where it states its field's unit. "Annual demand" over months states none."""
        name, title = self._titled()
        unit = unit_of(title)
        if name in self.words.series:
            return "" if unit.scale == 1 or unit.time else title
        return title

    def _titled(self) -> tuple[str | None, str]:
        """The field that the table's corner names, or among several tables its title or its sheet's name."""
        table = self.table
        titles = [*table.titles[:1], table.sheet.name, table.sheet.origin] if self.several else []
        corner = () if table.columns[0] in self.columns.claims else table.columns[0].parts
        for title in [*map(as_text, corner), *titles]:
            bare = re.sub(r"(?i)^ of |\.\w{3,4}$|\b(by|for|per) (item|product|sku)\b", "", title)
            claim = self.words.claim(bare) or self.words.claim(" ".join(parse_label(bare).stem))
            if claim and claim.rank > Rank.LOOSE:
                return claim.field, bare
        return None, ""

    def strip(self, column: Column, entries: Sequence[int], lines: Sequence[int]) -> Strip:
        """`lines` are the numbers of these entries' rows."""
        cells = column.cells if len(entries) == len(column.cells) else [column.cells[entry] for entry in entries]
        unit = self._unit_column(column)
        heading = f"{column.title} ({unit.cells[entries[0]]})" if unit else column.title
        if self._price_unit and self.words.dimensions.get(self.roles.get(column, "")) is Dimension.PRICE:
            self.roles[self._price_unit] = "the units that a price is for"
            heading += f" (per {self.amounts[self._price_unit.cells[entries[0]]] or 1:g})"
        return Strip(cells, place_in(self.table, lines, [column.position]), heading)

    @cached_property
    def _price_unit(self) -> Column | None:
        chosen = [column for column, claim in self.columns.claims.items() if claim.rank is Rank.CHOSEN]
        others = (column for column in self.table.columns if column not in (*chosen, *self.columns.periods))
        return next((column for column in others if is_price_unit(column.title, column.cells, self.amounts)), None)

    def _unit_column(self, column: Column) -> Column | None:
        """The column that gives each row's unit of time: the next one, as in `14, days`, or one such as "LT unit"."""
        if column not in self._units:
            claim = self.columns.claims.get(column)
            after = [
                other
                for other in self.columns.texts
                if other.position == column.position + 1 or (claim and self._names_unit_of(claim.field, other))
            ]
            timed = [
                other
                for other in after
                if (cells := self.columns.distinct(other))
                and all(is_unit(cell) and unit_of(str(cell)).time for cell in cells)
            ]
            self._units[column] = next(iter(timed), None)
            self.roles |= dict.fromkeys(timed, f"the unit of {quoted(column.heading)}")
        return self._units[column]

    def _names_unit_of(self, name: str, column: Column) -> bool:
        rest = key_of(column.title) - {"unit", "units", "uom", "time", "einheit", "zeiteinheit"}
        return (
            self.words.field(" ".join(sorted(rest))) == name
            if rest
            else self.words.dimensions.get(name) is Dimension.TIME
        )

    @cached_property
    def _mixed_units(self) -> list[Column]:
        """The columns such as "UoM" that hold several units of goods."""
        return [
            column
            for column in self.columns.texts
            if 1 < len(cells := self.columns.distinct(column)) <= _MOST_UNITS
            and (says(column.title, UNIT_HEADINGS) or all(is_unit(cell) and unit_of(str(cell)).goods for cell in cells))
        ]

    def ensure_one_unit(self, entries: Sequence[int]) -> None:
        """An item's rows in pieces and in pallets do not add up."""
        main = self.words.main
        for column in self._mixed_units if main and main not in self.words.stated else ():
            cells = {column.cells[entry]: entry for entry in reversed(entries) if column.cells[entry] != ""}
            kinds = {unit_of(str(cell)).goods or key_of(str(cell)): entry for cell, entry in cells.items()}
            if len(kinds) > 1:
                one, other = sorted(kinds.values())[:2]
                raise InputError(
                    f"{self.table.place(self.table.lines[other], column.position)}: one item is counted in "
                    f"{quoted(column.cells[one])} and in {quoted(column.cells[other])}; convert the rows to one unit, "
                    f"or take the numbers as they stand with --unit {main}=units"
                )

    def opening_stock(self, projected: Column, entry: int) -> Strip:
        strip = self.strip(projected, [entry], [self.table.lines[entry]])._replace(heading="")
        self.roles[projected] = INITIAL_STOCK
        self.notes.assume(f"read the projected stock before the first period as {INITIAL_STOCK}", strip.place(0))
        return strip

    def ensure_not_incurred(self, strips: dict[str, Strip], others: Iterable[Sequence[Cell]]) -> None:
        """A cost that is zero just where the old plan has no order or no stock is what that plan paid."""
        words = self.words
        costs = {
            name: strip
            for name, strip in strips.items()
            if words.dimensions.get(name) in (Dimension.MONEY, Dimension.HOLDING)
            and name not in words.given | words.columns.keys()
            and not {0, "0", "0.0", "0.00", "0,00", "-"}.isdisjoint(strip.cells)
        }
        for cells in others if costs and words.dated else ():
            idle = [not self.amounts[cell] for cell in cells]
            for name, strip in costs.items():
                if not all(idle) and idle == [not self.amounts[cell] for cell in strip.cells]:
                    raise InputError(
                        f"{strip.place(0)}: {quoted(strip.heading)} seems to be what an earlier plan paid. "
                        "Give the cost "
                        f"with --set {name}=VALUE, or take these numbers with --column {name}={quoted(strip.heading)}"
                    )

    def lacks_row(self) -> None:
        main = self.words.main
        self.part.lacking = f"{self.table.line_name(0)}: no row means {main}; name it with --column {main}=NAME"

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
        """Other columns of names, codes or families, by which another table may know the items."""
        if self.several:
            for column in self.columns.texts:
                self.part.aliases.append({item_name(names[entry]): item_name(column.cells[entry]) for entry in entries})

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
