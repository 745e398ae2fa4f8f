"""The columns whose headings are periods."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from metalot.files.tables.cells import Cell, as_text
from metalot.files.tables.headings import Vocabulary
from metalot.files.tables.labels import is_period, is_year, label_text, names_period, offset_of, parse_label
from metalot.files.tables.lexicon import is_length_of_time, is_other_measure
from metalot.files.tables.measures import is_unit, unit_of
from metalot.files.tables.roles.totals import suggests_total
from metalot.files.tables.table import Column


class Dated(NamedTuple):
    """A column of one period. `group` is the rest of its heading, such as "Returns" in "Returns Jan"."""

    column: Column
    label: Cell
    group: str


def dated_columns(columns: Sequence[Column], words: Vocabulary) -> list[Dated]:
    """A digit does not make a period: "Price 2024" and "Plant 2" stay out, and so does "Setup" under "2024"."""
    if not columns or not columns[0].parts:
        return []
    levels = range(len(columns[0].parts))
    level = max(levels, key=lambda at: len({column.parts[at] for column in columns if _has_period(column.parts[at])}))
    found = [_dated(column, level) for column in columns if _has_period(column.parts[level])]
    found = [entry for entry in found if not any(map(suggests_total, entry.column.parts))]
    found = _without_spans(found)
    sizes = Counter(group for group, _ in {(entry.group, entry.label) for entry in found})
    kinds = Counter(_kind(entry) for entry in found if not entry.group) or Counter(map(_kind, found))
    usual = max(kinds, key=kinds.__getitem__, default=None)

    def belongs(entry: Dated) -> bool:
        name = words.field(entry.group) or words.field(entry.column.heading)
        if sizes[entry.group] > 1 and (name or not parse_label(entry.label).stem or _kind(entry) == usual):
            return True
        if name not in (None, words.main) or (not name and is_other_measure(entry.group)):
            return False
        if not entry.group or (not name and is_period(entry.label)):
            return True
        return len(found) > 1 and _kind(entry) == usual and (usual is not None or not sizes[""])

    return _told_apart(_with_present(list(filter(belongs, found)), columns), level)


def _without_spans(found: list[Dated]) -> list[Dated]:
    """Beside other periods, "Last 12 months", "3M" and "Sales 2024" sum up spans of time."""
    kept = [entry for entry in found if not is_length_of_time(entry.label)]
    shorter = [entry for entry in kept if _kind(entry) != "year"]
    if sum(is_period(entry.label) for entry in shorter) > 1:
        kept = [entry for entry in kept if _kind(entry) != "year" or is_period(entry.label)]
    return kept if len(kept) > 1 else found


def _with_present(found: list[Dated], columns: Sequence[Column]) -> list[Dated]:
    """Add the column "M" or "This month" that stands next to "M+1" or "M-1"."""
    offsets = {offset[1]: (offset[0], entry) for entry in found if (offset := offset_of(entry.label))}
    for side in (1, -1) if len(offsets) == len(found) and list(offsets) == sorted(offsets) else ():
        word, entry = offsets.get(side, ("", None))
        for column in columns if entry else ():
            present = column.heading != "" and (column.heading == word or names_period(column.heading))
            if entry and present and column.position == entry.column.position - side:
                return sorted([*found, Dated(column, column.heading, entry.group)], key=lambda own: own.column.position)
    return found


def _has_period(cell: Cell) -> bool:
    return cell != "" and parse_label(cell).has_period and not (is_unit(cell) and unit_of(str(cell)).scale != 1)


def _kind(entry: Dated) -> str | None:
    return parse_label(entry.label).grain


def _dated(column: Column, level: int) -> Dated:
    label = column.parts[level]
    others = [
        as_text(part) for at, part in enumerate(column.parts) if at != level and part != "" and not is_period(part)
    ]
    stem = " ".join(parse_label(label).stem)
    signs = "".join(sign for sign in as_text(label) if sign in "%$€£" and sign not in stem)
    return Dated(column, label, " ".join(filter(None, [*others, stem, signs])))


def _told_apart(found: list[Dated], level: int) -> list[Dated]:
    """Add the other row of headings to the labels where it holds their years, or where they repeat without it."""
    repeats = len({(entry.group, entry.label) for entry in found}) < len(found)
    for at in range(len(found[0].column.parts) if found else 0):
        uppers = [entry.column.parts[at] for entry in found]
        years = all(is_year(upper) or upper == "" for upper in uppers) and len(set(uppers) - {""}) > 1
        if at != level and (years or (repeats and all(map(is_period, uppers)))):
            filled: list[Cell] = []
            for upper in uppers:
                filled.append(upper if upper != "" or not filled else filled[-1])
            return [
                entry._replace(label=within(entry.label, upper)) for entry, upper in zip(found, filled, strict=True)
            ]
    return found


def turns_of_year(labels: Sequence[Cell]) -> list[int]:
    """For the months of a fiscal year such as April to March: 0 up to December, and 1 from January on."""
    months = [label.numbers[0] if len(label.numbers) == 1 else 0 for label in map(parse_label, labels)]
    turns = any(pair in ((12, 1), (52, 1), (53, 1)) for pair in pairwise(months))
    return [int(turns and 0 < month < months[0]) for month in months]


def later(year: Cell, years: int) -> Cell:
    if not years or not is_year(year):
        return year
    number = parse_label(year).numbers[0]
    return label_text(year).replace(str(number), str(number + years))


def within(label: Cell, outer: Cell) -> Cell:
    """The label of a month or a week with its year, unless it has one."""
    if outer == "" or label == "" or (is_year(outer) and len(parse_label(label).numbers) != 1) or is_year(label):
        return label
    return f"{label_text(outer)} {label_text(label)}"
