"""Going down a sheet's rows. Those between two rows of data are a preamble, which may open the next table."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from metalot.errors import InputError
from metalot.files.notes import IGNORED, Notes
from metalot.files.tables.cells import OPENING, Sheet, as_text, quoted
from metalot.files.tables.headings import Vocabulary
from metalot.files.tables.heads import (
    can_head,
    covers,
    has_number_in_corner,
    has_number_labels,
    heading_rows,
    known_count,
)
from metalot.files.tables.lexicon import STAMPS, is_other_measure, says
from metalot.files.tables.lines import Details, Line, details_of, is_named
from metalot.files.tables.numbers import is_failed_value, is_number
from metalot.files.tables.table import Table

# A table may begin this many rows after a blank row.
_LONGEST_PREAMBLE = 12


@dataclass
class Draft:
    """A table's rows, by number. The first of the `headings` is the main one."""

    headings: list[Line]
    titles: list[str] = field(default_factory=list)
    item: str = ""
    settings: list[Table] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)


class Scan:
    """`drafts` are the sheet's tables, and `shared` the single values that hold for all of them."""

    def __init__(self, sheet: Sheet, words: Vocabulary, notes: Notes) -> None:
        self.sheet, self.words, self.notes = sheet, words, notes
        self.drafts: list[Draft] = []
        # The preamble so far: its rows of text or labels, and its single values by row.
        self._texts: list[Line] = []
        self._details: dict[int, Details] = {}
        # Single values that stand apart, each with the count of tables before it.
        self._loose: list[tuple[int, Table]] = []
        numbers = [number for number, row in enumerate(sheet.rows, 1) if row]
        done = 0
        for index in self._doubtful(numbers):
            self._add_data(numbers[done:index])
            self._take(self._line(numbers[index]), next(map(self._line, numbers[index + 1 : index + 2]), None))
            done = index + 1
        self._finish()
        self.shared = self._share_settings()

    def _line(self, number: int) -> Line:
        return Line(number, self.sheet.rows[number - 1])

    def _follows_blank(self, number: int) -> bool:
        return number > 1 and not self.sheet.rows[number - 2]

    def _is_parted(self, line: Line) -> bool:
        """Whether a blank row lies between the last row of data and this one."""
        return bool(self.drafts) and not all(self.sheet.rows[self.drafts[-1].numbers[-1] : line.number])

    @property
    def _heading(self) -> Line | None:
        return next(iter(self.drafts[-1].headings), None) if self.drafts else None

    def _doubtful(self, numbers: list[int]) -> list[int]:
        """The indices of the rows that may be other than data, so that a long table costs little."""
        rows, count = self.sheet.rows, len(numbers)
        if count <= 2 * OPENING:
            return list(range(count))
        starts = [index for index, (one, other) in enumerate(pairwise(numbers), 1) if other > one + 1]
        left = self._line(numbers[OPENING]).filled()[0]
        names = [row[left] if len(row) > left else "" for row in rows if row]
        worded = {name for name in set(names) if isinstance(name, str) and name.replace(" ", "").isalpha()}
        if known := set(filter(self.words.is_known, worded)):
            starts += [max(index - 2, 0) for index, name in enumerate(names) if name in known]
        near = {index for start in starts for index in range(start, min(start + _LONGEST_PREAMBLE, count))}
        return sorted(near.union(range(OPENING), range(count - OPENING, count)))

    def _take(self, line: Line, after: Line | None) -> None:
        details = details_of(line, self.sheet, self.words) or self._item_named(line, after)
        if details and not self._is_row_of_item(line, details):
            self._details[line.number] = details
        elif (
            len(line.values()) <= 2
            and says(line.values()[0], STAMPS)
            and (self._is_parted(line) or not (self.drafts or self._texts))
        ):
            self._details[line.number] = Details([])
            self.notes.assume("skipped the report's date or page number", f"row {line.number}{self.sheet.origin}")
        elif not any(map(is_number, line.cells)) or (after and self._labels_columns(line, after)):
            self._texts.append(line)
        elif self._is_other_value(line, after):
            self._details[line.number] = Details([])
            self.notes.assume(IGNORED, quoted(line.values()[0]))
            self.notes.found(f"row {line.number}{self.sheet.origin}", as_text(line.values()[0]), "ignored")
        else:
            self._add_data([line.number])

    def _item_named(self, line: Line, after: Line | None) -> Details | None:
        """`Item, Pump` names the item of the block under it, unless it is that block's headings."""
        cells, words = line.values(), self.words
        if after is None or len(cells) != 2 or words.role(cells[0]) != "item" or words.is_known(cells[1]):
            return None
        headed = words.role(after.values()[0]) == "period" and len(str(after.values()[0])) > 1
        return Details([], as_text(cells[1])) if headed or len(after.values()) > 2 else None

    def _is_row_of_item(self, line: Line, details: Details) -> bool:
        """In a table with a row for each field, `setup, 500` belongs to the item above it."""
        heading = self._heading
        if not heading or self._texts or self._details or self._is_parted(line) or len(details.settings) != 1:
            return False
        (setting,) = details.settings
        rows = map(self._line, self.drafts[-1].numbers[-_LONGEST_PREAMBLE:])
        return not details.item and setting.lines[0] > setting.head and any(is_named(row, self.words) for row in rows)

    def _is_other_value(self, line: Line, after: Line | None) -> bool:
        """A single value that is no field's, as `Lead time, 14` may be, stands apart or among those that are."""
        if not line.is_pair or is_named(line, self.words):
            return False
        if any(len(text.values()) > 1 and known_count(text, self.words) for text in self._texts[-1:]):
            return False
        among = line.number - 1 in self._details
        if self.drafts and not among and not self._is_parted(line):
            return False
        among = among or bool(after and after.number == line.number + 1 and details_of(after, self.sheet, self.words))
        narrow = self._heading is not None and len(self._heading.values()) <= 2
        return (among and not narrow) or ((among or bool(self.drafts)) and is_other_measure(line.values()[0]))

    def _labels_columns(self, line: Line, after: Line) -> bool:
        """Whether a row with numbers is one of headings, as `Week, 1, 2, 3` is."""
        words, heading, corner = self.words, self._heading, line.values()[0]
        if heading and not self._texts and line.values() == heading.values():
            return not is_named(line, words)
        if any(self._spans(text, line) for text in self._texts[-3:]):
            return has_number_labels(line, after, words, opens=False)
        parted = self._is_parted(line)
        if heading:
            # Inside a table, numbers are data unless they clearly head the rows after them.
            heads_fields = is_named(after, words) and not is_named(line, words)
            again = line.values()[1:] == heading.values()[1:]
            keyed = (len(str(corner)) > 1 and words.role(corner) in ("item", "period")) or has_number_in_corner(line)
            if not (heads_fields and (again or parted)) and not (parted and (keyed or again)):
                return False
        elif self.drafts and not (parted or self._texts or words.is_known(corner)):
            return False
        return has_number_labels(line, after, words, opens=True)

    def _spans(self, text: Line, line: Line) -> bool:
        """Whether the text looks like the headings over the row."""
        count = len(text.values())
        if count > 1 and len(text.cells) >= len(line.cells) and known_count(text, self.words):
            return text is self._texts[-1] or not self._follows_blank(line.number)
        wide = len(text.cells) >= len(line.cells) - 1 and count > 1 + (len(line.values()) > 3)
        return wide and not self._follows_blank(line.number)

    def _add_data(self, numbers: list[int]) -> None:
        if numbers and (self._texts or self._details or not self.drafts):
            data = self._line(numbers[0])
            main = self._main_heading(data)
            if main or not self.drafts or self._starts_anew(data):
                self._open(heading_rows(main, self._texts, data, self.words) if main else [], data)
            else:
                self._keep_in_table()
            self._texts, self._details = [], {}
        if numbers:
            self.drafts[-1].numbers += numbers

    def _starts_anew(self, data: Line) -> bool:
        """Whether rows that name fields begin here, after a row without headings such as `Version, 3`."""
        last = self._line(self.drafts[-1].numbers[-1])
        return not self._heading and is_named(data, self.words) and not is_named(last, self.words)

    def _main_heading(self, data: Line) -> Line | None:
        words = self.words

        def evidence(line: Line) -> tuple[int, ...]:
            known, cells = known_count(line, words), line.values()
            adjacent = not any(number > line.number for number in self._details)
            has_main = words.main is not None and words.main in map(words.field, cells)
            nearness = line.number if len(cells) == 1 else -line.number
            return covers(line, data), adjacent, known > 0, has_main, known, len(cells), nearness

        texts = self._texts[-OPENING:]
        return max(
            (line for line in texts if can_head(line, data, words) and self._interrupts(line, data)),
            key=evidence,
            default=None,
        )

    def _interrupts(self, line: Line, data: Line) -> bool:
        """A row of text inside a table is mostly a row whose numbers are missing."""
        if not self.drafts:
            return True
        known, cells, heading = known_count(line, self.words), line.values(), self._heading
        if not heading:
            return known > 0 or (len(cells) > 1 and covers(line, data))
        again = len(cells) > 1 and cells[1:] == heading.values()[1:]
        return again or (covers(line, data) and (known > 1 or (self._is_parted(line) and len(cells) + known > 1)))

    def _open(self, headings: list[Line], data: Line) -> None:
        """Begin a table. The preamble after the last blank row is its own, and so is a line that names its item."""
        texts, details = self._texts, self._details
        top = min((line.number for line in headings), default=data.number)
        above = [text for text in texts if text.number < top]
        named = [number for number, entry in details.items() if entry.item]
        preamble = sorted([top, *(number for number in details if number < top), *(text.number for text in above)])
        start = max(
            filter(self._follows_blank, preamble),
            default=min([top, *(text.number for text in above)]) if self.drafts else 0,
        )
        start = min([start, *named[-1:]])
        while self.drafts and above and above[0].number < start and not self._is_parted(above[0]):
            self.drafts[-1].numbers.append(above.pop(0).number)
        for text in (text for text in above if not headings and is_failed_value(text.cells[-1])):
            place = self.sheet.place(text.number, len(text.cells) - 1)
            raise InputError(f"{place}: must be a number, not {quoted(text.cells[-1])}")
        self._keep_apart({number: entry for number, entry in details.items() if number < start})
        pairs = (text.values() for text in reversed(above) if len(text.values()) == 2)
        item = next((as_text(value) for name, value in pairs if self.words.role(name) == "item"), "")
        self.drafts.append(
            Draft(
                headings,
                [text.text for text in reversed(above)],
                details[named[-1]].item if named else item,
                [setting for number, entry in details.items() if number >= start for setting in entry.settings],
                [text.number for text in texts if text.number > top and text not in headings],
            )
        )

    def _keep_in_table(self) -> None:
        self._keep_apart(self._details)
        self.drafts[-1].numbers += [text.number for text in self._texts]

    def _keep_apart(self, details: dict[int, Details]) -> None:
        """Single values right under a table are its own."""
        for number, entry in details.items():
            if self.drafts and not self._is_parted(self._line(number)):
                self.drafts[-1].settings += entry.settings
            else:
                self._loose += [(len(self.drafts), setting) for setting in entry.settings]

    def _finish(self) -> None:
        if self.drafts:
            return self._keep_in_table()
        self._keep_apart(self._details)
        headed = [at for at, text in enumerate(self._texts) if known_count(text, self.words) and not self._details]
        if headed and headed[0] == len(self._texts) - 1:
            raise InputError(f"row {self._texts[-1].number}: the table has headings but no rows")
        # Headings over nothing but text. The later stages name the cell that should be a number.
        for at in headed[:1]:
            self.drafts.append(Draft([self._texts[at]], numbers=[text.number for text in self._texts[at + 1 :]]))
        return None

    def _share_settings(self) -> list[Table]:
        """A value by itself holds for the sheet. If its name comes again, each belongs to the table beside it."""
        fields = [self.words.claim(setting.columns[0].heading) for _, setting in self._loose]
        counts = Counter(claim and claim.field for claim in fields)
        trailing = bool(self._loose) and self._loose[0][0] > 0 and self._loose[-1][0] == len(self.drafts)
        shared = []
        for claim, (following, setting) in zip(fields, self._loose, strict=True):
            if counts[claim and claim.field] > 1 and len(self.drafts) > 1:
                self.drafts[min(following - trailing, len(self.drafts) - 1)].settings.append(setting)
            else:
                shared.append(setting)
        return shared
