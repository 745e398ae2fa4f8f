"""Tables under a row of headings. The rows are periods, or items whose periods run across."""

import math

from metalot.errors import InputError
from metalot.fields import Shape
from metalot.files.tables.assignment import IGNORED, TOTALS, add_item, assign, gather
from metalot.files.tables.headings import Kind, Vocabulary, is_unit
from metalot.files.tables.numbers import DASHES, is_number, to_number
from metalot.files.tables.periods import counts_up, is_calendar, is_period_like
from metalot.files.tables.sheet import MOST_ITEMS, OPENING, Cell, Item, Line, Sheet, Strip, as_text, cell_name, quoted

_ALONG_AXIS = (Shape.SERIES, Shape.MATRIX, Kind.RECORD)


def read_down(header: Line, rows: list[Line], sheet: Sheet, words: Vocabulary) -> dict[str, Item]:
    table = _Table(header, rows, sheet, words)
    if any(words.kinds[name] in _ALONG_AXIS or name == words.main for name in table.fields):
        return table.by_fields()
    if not words.by_period or not table.unknown:
        return table.by_fields()
    return table.items_as_columns() if table.periods_run_down() else table.items_as_rows()


class _Table:
    def __init__(self, header: Line, rows: list[Line], sheet: Sheet, words: Vocabulary) -> None:
        self.header, self.sheet, self.words = header, sheet, words
        headings = [(column, header.cells[column], cell_name(header.number, column)) for column in header.filled()]
        self.fields = assign(headings, sheet, words)
        others = {column: words.role(cell) for column, cell, _ in headings if not words.field(cell)}
        self.item = next((column for column, role in others.items() if role == "item"), None)
        self.period = next((column for column, role in others.items() if role == "period"), None)
        for column in (column for column in others if words.is_total(header.cells[column])):
            sheet.assume(TOTALS, quoted(header.cells[column]))
            others[column] = "total"
        self.unknown = [column for column, role in others.items() if not role]
        self.labelling = [column for column, role in others.items() if role == "period"]
        self.first = min(line.filled()[0] for line in (header, *rows[:OPENING]))
        self.rows = self._data_rows(rows)
        # "Unit" over a column of "pcs" is no cost.
        texts = [line.at(self.fields["unit"]) for line in self.rows] if "unit" in self.fields else []
        if any(texts) and all(isinstance(text, str) and (text.isalpha() or not text) for text in texts):
            self.unknown.append(self.fields.pop("unit"))

    def _data_rows(self, rows: list[Line]) -> list[Line]:
        header = self.header
        kept: list[Line] = []
        naming = {column for column in (self.first, self.item, self.period) if column is not None}
        for line in rows:
            if any(self._is_total_row(line, column, kept) for column in naming):
                self.sheet.assume(TOTALS, f"row {line.number}")
            elif line.cells == header.cells or (
                not kept and _holds_units(line, bool(naming - set(self.fields.values())))
            ):
                self.sheet.assume("skipped rows of headings or units", f"row {line.number}")
            else:
                kept.append(line)
        while len(kept) > 1 and _is_footnote(kept[-1], self.first, header):
            self.sheet.assume("skipped text under the table", f"row {kept.pop().number}")
        if not kept:
            raise InputError(f"row {header.number}: the table has headings but no rows")
        unnamed = [column for column in range(self.first + 1, len(header.cells)) if header.cells[column] == ""]
        for line in kept:
            for column in (*unnamed, *range(len(header.cells), len(line.cells))):
                if is_number(line.at(column)):
                    raise InputError(
                        f"{cell_name(line.number, column)}: a number without a heading. "
                        "If the separator also stands inside numbers, put those in quotation marks"
                    )
        return kept

    def _is_total_row(self, line: Line, column: int, above: list[Line]) -> bool:
        """An item's name may hold the word too, so "Total X" needs a known X or a number that is a sum."""
        subject = self.words.total_of(line.at(column))
        if not subject:
            return subject is not None
        if (
            is_calendar([subject])
            or self.words.field(subject)
            or (above and as_text(above[-1].at(column)) in (subject, ""))
        ):
            return True
        last = line.filled()[-1]
        return is_number(line.cells[last]) and any(_last_is_sum([*above, line], last, mark) for mark in ".,")

    def _first_column(self) -> list[Cell]:
        return [line.at(self.first) for line in self.rows if line.at(self.first) != ""]

    def periods_run_down(self) -> bool:
        if self.item is not None and (self.period is None or self.period not in range(self.item + 1, self.item + 3)):
            return False
        cells = [line.at(self.first if self.period is None else self.period) for line in self.rows[:OPENING]]
        if self.period is not None:
            return is_period_like(cells[0]) and (
                self.item is not None or is_calendar(cells[:1]) or len(self.unknown) < 2
            )
        across = [self.header.cells[column] for column in self.unknown if column != self.first]
        return len(across) < 2 <= len(cells) or (not is_calendar(across) and is_calendar(cells))

    def _adopt_labels(self) -> None:
        """A first column of names or counting numbers labels the rows, whatever its heading."""
        cells = self._first_column()
        free = self.first not in (*self.fields.values(), self.item, self.period) and cells
        if not free or self.period is not None or (self.item is not None and not self.words.by_period):
            return
        names = not is_number(cells[0]) and (len(set(cells)) * 2 > len(cells) or is_calendar(cells[:1]))
        if names or counts_up(cells):
            self.period = self.first
            self.unknown = [column for column in self.unknown if column != self.first]

    def by_fields(self) -> dict[str, Item]:
        words = self.words
        self._adopt_labels()
        self._ignore(self.unknown)
        if not self.fields:
            raise InputError(f"row {self.header.number}: no heading names a field ({', '.join(words.kinds)})")
        if words.axis == "item" and not words.by_period:
            return {"": self._item(self.rows, self.period if self.item is None else self.item)}
        kinds = {words.kinds[name] for name in self.fields}
        if not kinds & {*_ALONG_AXIS, Shape.COSTS} and self._rows_are_instances():
            naming = self.period if self.item is None else self.item
            return self._one_a_row(naming, [])
        if self.item is None:
            return gather({"": self._item(self.rows, self.period)}, words)
        groups: dict[str, list[Line]] = {}
        name = ""
        for line in self.rows:
            name = as_text(line.at(self.item)) or name  # a name often stands only in its item's first row
            groups.setdefault(name, []).append(line)
        if self.period is None and len(groups) == len(self.rows):
            return gather({"": self._item(self.rows, self.item)}, words)
        items: dict[str, Item] = {}
        for name, lines in groups.items():
            add_item(items, name, self._item(lines, self.period), cell_name(lines[0].number, self.item))
        return gather(items, words)

    def _rows_are_instances(self) -> bool:
        """Against one instance whose lists run down beside its single values."""
        lists = [column for name, column in self.fields.items() if self.words.kinds[name] is Shape.NUMBERS]
        if len(self.rows) == 1 or (self.item is None and lists):
            return len(self.rows) > 1 and all(str(self.rows[0].at(column)).startswith("[") for column in lists)
        names = [line.at(self.item) for line in self.rows] if self.item is not None else range(len(self.rows))
        return not lists or len(set(names) - {""}) == len(self.rows)

    def items_as_columns(self) -> dict[str, Item]:
        self._adopt_labels()
        numeric = [column for column in self.unknown if any(is_number(line.at(column)) for line in self.rows)]
        main = self.words.main or ""
        self.unknown = [column for column in self.unknown if column not in numeric]
        if len(numeric) == 1:
            self.fields[main] = numeric[0]
            self.sheet.assume(f"read the column {quoted(self.header.cells[numeric[0]])} as {main}")
        if len(numeric) < 2:
            return self.by_fields()
        if self.item is not None or self.period is None:
            raise InputError(f"row {self.header.number}: no heading means {main}; name it with --column {main}=HEADING")
        self._ignore(self.unknown)
        self.sheet.assume(f"read each column as the {main} of an item; --column {main}=HEADING picks one instead")
        items: dict[str, Item] = {}
        for column in numeric:
            self.fields[main] = column
            place = cell_name(self.header.number, column)
            add_item(items, self.header.cells[column], self._item(self.rows, self.period), place)
        return gather(items, self.words)

    def items_as_rows(self) -> dict[str, Item]:
        naming = self.item
        if naming is None and (self.first not in self.unknown or not all(map(is_number, self._first_column()))):
            naming = None if self.first in self.fields.values() else self.first
        candidates = [column for column in self.unknown if column != naming]
        dated = [column for column in candidates if is_period_like(self.header.cells[column])]
        if dated:
            periods = [column for column in candidates if dated[0] <= column <= dated[-1]]
        else:
            periods = [column for column in candidates if any(is_number(line.at(column)) for line in self.rows)]
            headings = (quoted(self.header.cells[column]) for column in periods)
            self.sheet.assume(f"read these columns as periods of {self.words.main}", *headings)
        if not periods:
            raise InputError(f"row {self.header.number}: found no column for {self.words.main}")
        self._ignore(sorted(set(candidates) - set(periods)))
        return gather(self._one_a_row(naming, periods), self.words)

    def _one_a_row(self, naming: int | None, periods: list[int]) -> dict[str, Item]:
        if len(self.rows) > MOST_ITEMS:
            raise InputError(f"{len(self.rows):,} items are past the limit of {MOST_ITEMS:,}")
        items: dict[str, Item] = {}
        labels = Strip.along(self.header, periods) if periods else None
        for line in self._without_unnamed_total(self.rows, naming, periods):
            fields = {name: [Strip.along(line, [column])] for name, column in self.fields.items()}
            if periods:
                fields[self.words.main or ""] = [Strip.along(line, periods)]
            if naming is None and len(self.rows) == 1:
                return {"": Item(fields, labels)}
            name = f"row {line.number}" if naming is None else line.at(naming)
            add_item(items, name, Item(fields, labels), cell_name(line.number, naming or 0))
        return items

    def _item(self, lines: list[Line], labelling: int | None) -> Item:
        series = [column for name, column in self.fields.items() if self.words.kinds[name] is Shape.SERIES]
        lines = self._without_unnamed_total(lines, labelling, series)
        if labelling is None and self.item is None and lines[-1].number - lines[0].number >= len(lines):
            self.sheet.assume("skipped blank rows; write 0 for a period without demand")
        labels = None if labelling is None else Strip.down(lines, labelling)
        if labels and labelling in self.labelling and len(self.labelling) > 1:
            # Such as a year and a week in two columns.
            joined = [" ".join(as_text(line.at(column)) for column in self.labelling).strip() for line in lines]
            if len(set(labels.cells)) < len(lines):
                labels = labels._replace(cells=joined)
        return Item({name: [Strip.down(lines, column)] for name, column in self.fields.items()}, labels)

    def _without_unnamed_total(self, lines: list[Line], naming: int | None, columns: list[int]) -> list[Line]:
        if len(lines) < 3 or not columns or (naming is not None and lines[-1].at(naming) != ""):
            return lines
        if not any(all(_last_is_sum(lines, column, mark) for column in columns) for mark in ".,"):
            return lines
        if naming is None:
            if len(lines) > 3:
                self.sheet.assume(f"kept row {lines[-1].number} as data, although it is the sum of the rows above")
            return lines
        self.sheet.assume(TOTALS, f"row {lines[-1].number}")
        return lines[:-1]

    def _ignore(self, columns: list[int]) -> None:
        for column in columns:
            self.sheet.assume(IGNORED, quoted(self.header.cells[column]))


def _holds_units(line: Line, labelled: bool) -> bool:
    cells = [as_text(cell) for cell in line.cells if cell != ""]
    if all(cell in DASHES for cell in cells):
        if not labelled:
            raise InputError(f"row {line.number}: is the dash a zero or a missing unit? Write 0, or delete the row")
        return True
    return any(map(is_unit, cells)) and not any(is_period_like(cell) or cell.startswith("#") for cell in cells)


def _is_footnote(line: Line, first: int, header: Line) -> bool:
    """A lone text that is too wordy to be a period's label or an item's name."""
    text = line.at(first)
    if line.filled() != [first] or not isinstance(text, str) or is_number(text) or is_calendar([text]):
        return False
    return len(text.split()) > 2 or ":" in text or (len(header.filled()) > 1 and not is_period_like(text))


def _last_is_sum(lines: list[Line], column: int, mark: str) -> bool:
    last = to_number(lines[-1].at(column), mark) or 0.0
    if len(lines) < 2 or last < (to_number(lines[0].at(column), mark) or 0.0):
        return False
    return math.isclose(sum(to_number(line.at(column), mark) or 0.0 for line in lines[:-1]), last)
