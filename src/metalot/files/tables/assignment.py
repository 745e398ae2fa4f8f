"""Steps that the layouts share: giving each field one heading, and gathering items."""

import re
from collections.abc import Iterable

from metalot.errors import InputError
from metalot.fields import Shape
from metalot.files.tables.headings import Vocabulary
from metalot.files.tables.sheet import Cell, Item, Line, Sheet, Strip, as_text, quoted

IGNORED = "ignored what names no field (--column FIELD=HEADING assigns it)"
TOTALS = "skipped totals"
_SCALED = re.compile(r"%|000|thousand|million|annual|\b(hour|minute|day|week|month|year)s?\b", re.IGNORECASE)


def note_titles(lines: list[Line], sheet: Sheet) -> None:
    for line in lines:
        sheet.assume("skipped above the table", quoted(" ".join(as_text(line.cells[at]) for at in line.filled()[:9])))


def assign(headings: Iterable[tuple[int, Cell, str]], sheet: Sheet, words: Vocabulary) -> dict[str, int]:
    """From (index, heading, place) to the index of each field. A field's own name beats a synonym."""
    claims: dict[str, list[tuple[int, Cell, str]]] = {}
    for entry in headings:
        if name := words.field(entry[1]):
            claims.setdefault(name, []).append(entry)
    for name, rivals in claims.items():
        exact = [entry for entry in rivals if words.is_exact(entry[1], name)]
        if len(rivals) > 1 and len(exact) != 1:
            both = " and ".join(f"{quoted(heading)} ({place})" for _, heading, place in (exact or rivals)[:2])
            raise InputError(f"{both} both mean {name}; rename one, or pick one with --column {name}=HEADING")
        claims[name] = exact or rivals
        if _SCALED.search(as_text(claims[name][0][1])):
            sheet.assume(
                "took the numbers as they stand, without converting units", f"{quoted(claims[name][0][1])} as {name}"
            )
        for _, heading, _ in (entry for entry in rivals if entry not in claims[name]):
            sheet.assume(IGNORED, quoted(heading))
    return {name: rivals[0][0] for name, rivals in claims.items()}


def add_item(items: dict[str, Item], name: Cell, item: Item, place: str) -> None:
    if name == "":
        raise InputError(f"{place}: the item has no name")
    if as_text(name) in items:
        raise InputError(f"{place}: the item {quoted(name)} comes twice")
    items[as_text(name)] = item


def gather(items: dict[str, Item], words: Vocabulary) -> dict[str, Item]:
    """Items with periods are instances of their own, unless the problem takes them all as one matrix."""
    if not items:
        raise InputError("the table has headings but no rows")
    if not words.main or words.kinds[words.main] is not Shape.MATRIX:
        return items
    whole = Item(labels=Strip(list(items), [0], [0]) if all(items) else None)
    first = next(iter(items.values()))
    for name, item in items.items():
        if item.labels and first.labels and item.labels.cells != first.labels.cells:
            raise InputError(f"{item.labels.place(0)}: the item {quoted(name)} has other periods than the first item")
        for field in first.fields.keys() ^ item.fields.keys():
            raise InputError(f"{field} is given for some items, but not for all")
        for field, strips in item.fields.items():
            whole.fields.setdefault(field, []).extend(strips)
    whole.periods = first.labels
    return {"": whole}
