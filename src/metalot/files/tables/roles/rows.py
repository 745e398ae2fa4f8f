"""The role of each row: data, a total, a footnote, or the start of something else."""

from collections.abc import Collection, Sequence

import numpy as np

from metalot.errors import InputError
from metalot.files.notes import TOTALS, Notes
from metalot.files.tables import lexicon
from metalot.files.tables.cells import Cell, as_text, quoted
from metalot.files.tables.labels import are_periods, is_period, is_year, parse_label
from metalot.files.tables.measures import is_value
from metalot.files.tables.numbers import Amounts, is_text
from metalot.files.tables.roles.rivals import mostly_money, mostly_shares
from metalot.files.tables.roles.totals import (
    adds_up,
    coarser_periods,
    is_total,
    item_totals,
    name_shape,
    period_totals,
    suggests_total,
)
from metalot.files.tables.table import Column, Table

_OTHER_TABLE = "skipped what belongs to no item or period (--range takes it in)"
_MOST_STATES = 30
_YES = lexicon.key_of("y yes x true j ja wahr oui")
_IN_PART = lexicon.key_of("not non nicht part partly partially teilweise rest remainder balance")


class Rows:
    """Drops the rows of a table that are no data. `values` are the columns whose numbers would add up."""

    def __init__(self, table: Table, values: Sequence[Column], amounts: Amounts, notes: Notes) -> None:
        self.table, self.values, self.amounts, self.notes = table, values, amounts, notes
        self.skipped: set[int] = set()

    def kept(self) -> Sequence[int]:
        entries = range(len(self.table.lines))
        kept = [entry for entry in entries if entry not in self.skipped] if self.skipped else entries
        if not kept:
            raise InputError(f"{self.table.line_name(0)}: the table has headings but no rows")
        return kept

    def skip(self, entries: Collection[int], why: str) -> None:
        for entry in sorted(set(entries) - self.skipped):
            self.skipped.add(entry)
            name = next((column.cells[entry] for column in self.table.columns if column.cells[entry] != ""), "")
            self.notes.assume(why, self.table.line_name(entry))
            self.notes.found(self.table.line_name(entry), as_text(name), why.partition(" (")[0])

    def numbers(self, entries: Sequence[int]) -> np.ndarray:
        read = self.amounts.__getitem__
        whole = len(entries) == len(self.table.lines)
        cells = (column.cells if whole else map(column.cells.__getitem__, entries) for column in self.values)
        return np.array([np.fromiter(map(read, own), float) for own in cells]).reshape(len(self.values), len(entries)).T

    def _row(self, entry: int) -> list[Cell]:
        return [cell for column in self.table.columns if (cell := column.cells[entry]) != ""]

    def drop_footnotes(self) -> None:
        """Text under the table that is too wordy, or too far away, to be a period's label or an item's name."""
        table = self.table
        for entry in range(len(table.lines) - 1, 0, -1):
            cells = self._row(entry)
            if any(is_value(cell) or is_period(cell) or str(cell).startswith("#") for cell in cells):
                return
            text, parted = str(cells[0]), any(gap <= entry for gap in table.gaps[-1:])
            wordy = (
                len(text.split()) > 2
                or ":" in text
                or (parted and not any(is_value(cell) for cell in self._row(table.gaps[-1])))
            )
            lone = (
                len(cells) == 1
                and len(table.columns) > 1
                and table.columns[0].cells[entry] != ""
                and not parse_label(text).has_period
                and not name_shape(text)
            )
            if not (wordy and (len(cells) == 1 or parted)) and not lone:
                return
            self.skip([entry], "skipped text under the table")

    def drop_among_periods(self, labels: Sequence[Cell], names: Sequence[Cell] | None, mixed: bool = False) -> None:
        """Totals, quarters among months, and what follows a blank row without being a period.

        `mixed` allows periods of different lengths.
        """
        table, distinct = self.table, dict.fromkeys(labels)
        dated = are_periods(labels)
        odd = {label for label in distinct if label == "" or suggests_total(label) or (dated and not is_period(label))}
        suspects = [entry for entry, label in enumerate(labels) if label in odd] if odd else []
        coarse = coarser_periods(labels)
        self.skip(
            [
                entry
                for entry in suspects
                if any(map(suggests_total, self._row(entry)[:3]))
                and (labels[entry] == "" or suggests_total(labels[entry]))
            ],
            TOTALS,
        )
        doubtful = [entry for entry in (*suspects, *coarse) if entry not in self.skipped]
        if not doubtful:
            return
        if len(doubtful) <= 1000:
            sums = period_totals(labels, sorted({*suspects, *coarse}), self.numbers(range(len(labels))))
            self.skip(sums & set(doubtful), TOTALS)
        else:
            self.skip(coarse, TOTALS)
        last = (
            max(
                (entry for entry, label in enumerate(labels) if label not in odd and entry not in set(coarse)),
                default=0,
            )
            if len(coarse) < 50
            else len(labels)
        )
        self.skip([entry for entry in coarse if entry < last or is_year(labels[entry])], TOTALS)
        if not table.sheet.chosen:
            start = next((gap for gap in table.gaps if gap > last), len(labels))
            self.skip([entry for entry in suspects if entry >= start and labels[entry] != ""], _OTHER_TABLE)
        if dated:
            bare = [
                entry
                for entry in suspects
                if not any(map(is_value, self._row(entry)))
                and not any(str(cell).startswith("#") for cell in self._row(entry))
            ]
            self.skip(
                [entry for entry in bare if names is None or labels[entry] != "" or len(self._row(entry)) == 1],
                "skipped rows of headings or units",
            )
        for entry in (entry for entry in coarse if entry not in self.skipped and not mixed):
            raise longer_period(table.line_name(entry), labels[entry], table.block(last))

    def drop_among_items(self, names: Sequence[Cell], wide: bool) -> None:
        """Totals, rows about the plant, and what follows a blank row without being an item like the others."""
        table = self.table
        if wide and not table.sheet.chosen:
            self.skip([entry for entry, name in enumerate(names[:2000]) if self._is_no_item(entry, name)], _OTHER_TABLE)
        self._drop_sections(names, wide)
        entries = self.kept()
        found = item_totals([names[entry] for entry in entries], self.numbers(entries))
        totals = sorted(entries[index] for index in found)
        self.skip(totals, TOTALS)
        if not table.sheet.chosen and table.gaps:
            self._judge_tail(names)
        if not table.sheet.chosen and (closing := [entry for entry in totals if is_total(names[entry])]):
            self._judge_rest(names, closing)

    def _drop_sections(self, names: Sequence[Cell], wide: bool) -> None:
        """A name alone heads a group of items, unless it may be an item without demand."""
        others = [column for column in self.table.columns if column.cells is not names]
        bare = [entry for entry in self.kept() if all(column.cells[entry] == "" for column in others)]
        filled = set(self.kept()).difference(bare)
        if not bare or not filled:
            return
        described = any(
            all(column.cells[entry] != "" for entry in filled) for column in others if column not in self.values
        )
        coded = wide and all(name_shape(names[entry]) for entry in filled)
        self.skip(
            [
                entry
                for entry in bare
                if names[entry] == "(blank)"
                or (entry + 1 in filled and not name_shape(names[entry]) and (coded or described))
                or as_text(names[entry]).endswith(":")
            ],
            "skipped rows of headings or units",
        )

    def _judge_rest(self, names: Sequence[Cell], totals: list[int]) -> None:
        """What follows the table's only total is outside it, unless it is named like the items."""
        kept, total = self.kept(), totals[-1]
        above = [entry for entry in kept if entry < total]
        shapes = {name_shape(names[entry]) for entry in above} - {None}
        rest = [entry for entry in kept if entry > total and name_shape(names[entry]) not in shapes]
        if len(totals) > 1 or len(above) < 2:
            return
        self.skip([entry for entry in rest if lexicon.is_other_measure(names[entry])], _OTHER_TABLE)
        for entry in (entry for entry in rest if entry not in self.skipped and not name_shape(names[entry])):
            raise self._item_or_not(entry, names[entry], "the total", total)

    def _item_or_not(self, entry: int, name: Cell, after: str, last: int) -> InputError:
        return InputError(
            f"{self.table.line_name(entry)}: {quoted(name)} follows {after}, and may be an item or another table. "
            f"Leave it out with --range {self.table.block(last)}, or take it in with --range {self.table.block()}"
        )

    def drop_cancelled(self, texts: Sequence[Column]) -> None:
        """The lines of an order log whose status says that they no longer count."""
        for column in texts:
            states = set(column.cells)
            if len(states) <= _MOST_STATES and (void := {s for s in states if _is_cancelled(s, column.title)}):
                self.skip([entry for entry, cell in enumerate(column.cells) if cell in void], "skipped cancelled lines")

    def _is_no_item(self, entry: int, name: Cell) -> bool:
        if not is_text(name) or name_shape(name):
            return False
        own, first = ([column.cells[at] for column in self.values[:12]] for at in (entry, 0))
        unlike = mostly_shares(own) or (mostly_money(own) and not mostly_money(first))
        return lexicon.is_summary_line(name) or (unlike and entry > 0)

    def _judge_tail(self, names: Sequence[Cell]) -> None:
        table = self.table
        for start, end in zip(table.gaps, [*table.gaps[1:], len(names)], strict=True):
            group = [entry for entry in range(start, end) if entry not in self.skipped]
            others = [
                entry for entry in group if lexicon.is_other_measure(names[entry]) and not name_shape(names[entry])
            ]
            if 2 * len(others) >= len(group) or any(
                entry in self.skipped for entry in range(start, end) if lexicon.says(names[entry], lexicon.NO_ITEMS)
            ):
                self.skip(group, _OTHER_TABLE)
        start = table.gaps[-1]
        above, tail = (
            [entry for entry in part if entry not in self.skipped] for part in (range(start), range(start, len(names)))
        )
        spaced = any(gap not in self.skipped for gap in table.gaps[:-1]) or (above and table.lines[0] > table.head + 3)
        if not tail or len(above) < 2 or spaced:
            return
        shapes = {name_shape(names[entry]) for entry in above}
        shape = name_shape(names[tail[0]])
        closed = start - 1 in self.skipped and is_total(names[start - 1]) and tail[-1] == len(names) - 1
        if closed or (shape is None and (len(tail) == 1 or None not in shapes)):
            raise self._item_or_not(tail[0], names[tail[0]], "a blank row", start - 1)

    def drop_total_items(self, groups: dict[str, Sequence[int]]) -> None:
        """Items of a long table that are totals of the others."""
        if any(map(suggests_total, groups)):
            sums = np.array([self.numbers(entries).sum(axis=0) for entries in groups.values()])
            names = list(groups)
            for index in item_totals(names, sums):
                if suggests_total(names[index]):
                    self.skip(groups.pop(names[index]), TOTALS)

    def judge_unlabelled(self) -> None:
        """Without labels, nothing tells a total from a last period, or a blank row from a period without demand."""
        entries = self.kept()
        first = self.table.columns[0].cells
        self.skip([entry for entry in entries if suggests_total(first[entry])], TOTALS)
        entries = self.kept()
        if self.table.gaps:
            self.notes.assume("skipped blank rows; write 0 for a period without demand")
        if len(entries) > 3 and self.values and adds_up(self.numbers(entries[-1:])[0], self.numbers(entries[:-1])):
            self.notes.assume(
                f"kept {self.table.line_name(entries[-1])} as data, although it is the sum of the rows above"
            )


def _is_cancelled(state: Cell, heading: str) -> bool:
    key = lexicon.key_of(as_text(state))
    if lexicon.says(heading, lexicon.CANCELLED) and key and key <= _YES:
        return True
    # Only a status says so among other words, since "Void fill" is a product.
    if "statu" in lexicon.key_of(heading) and key.isdisjoint(_IN_PART):
        return any(phrase <= key for phrase in lexicon.CANCELLED)
    return key in lexicon.CANCELLED


def longer_period(place: str, label: Cell, block: str) -> InputError:
    return InputError(
        f"{place}: {quoted(label)} is a longer period than the others, but not their sum. "
        f"Leave it out with --range {block}, or take all for periods with --column labels="
    )
