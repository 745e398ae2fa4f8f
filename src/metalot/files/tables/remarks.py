"""Part of stage 3: what titles and footnotes say about the numbers, such as "Lead times in days"."""

import re
from collections.abc import Collection, Iterator, Sequence

from metalot.errors import InputError
from metalot.fields import Dimension
from metalot.files.tables import lexicon
from metalot.files.tables.cells import OPENING, Sheet, as_text, quoted
from metalot.files.tables.headings import Vocabulary
from metalot.files.tables.lexicon import key_of
from metalot.files.tables.measures import unit_of, unit_within
from metalot.files.tables.strips import Items, Strip
from metalot.files.tables.table import Table

_CLAUSE_END = re.compile(r"[;,]|(?<=\w\w)\. ")
_SCALE = re.compile(r"(?i)(?<![\d.,])['’]?000s?\b|\b(thousands?|millions?|tsd|tausend|mio)\b|\b(in|x) ?1[,.]?000\b")
_MARKER = re.compile(r"\*+|[¹²³†]")
_PROCEEDS = key_of("revenue turnover umsatz margin profit spend")
_CUMULATIVE = key_of("cumulative cumulated kumuliert")
# A title is about costs or stock if it has one of the first, and else only the second.
_SUBJECTS = key_of("cost price closing ending hand level")
_BESIDE_SUBJECTS = key_of(
    "stock inventory on unit purchase standard selling list average by per of sum item product sku week month "
    "monthly weekly column label in eur usd gbp € $ £"
)
# Rows or columns with such names are measures or versions of one item.
_MEASURES = key_of(
    "order customer production inventory stock actual plan planned budget target low base high best worst case lower "
    "upper bound yhat scenario gr sr poh pab nr por porl mps atp release receipt shipment shipped purchase delivery "
    "deliverie ist soll"
)
_COUNTED = key_of("demand forecast requirement usage quantity qty volume units bedarf absatz menge")
_COSTS = key_of("cost setup holding price kosten")


def other_subject(table: Table, words: Vocabulary) -> str:
    """The title that says of a table without a field's name that it holds money, stock or running sums."""
    if words.main in words.stated or words.main in words.columns:
        return ""
    corner = as_text(table.columns[0].heading) if table.head else ""
    for title in (corner, *table.titles[:3], table.sheet.name):
        for clause in _CLAUSE_END.split(title):
            key, unit = key_of(clause), unit_of(clause)
            valued = (unit.currency or "value" in key) and key.isdisjoint(_COSTS) and ("sale" in key or key & _COUNTED)
            if valued and unit.goods is None and (unit.currency or not key & _COUNTED):
                return title
        key = key_of(title)
        if key & _CUMULATIVE:
            return title
        if key & _COUNTED:
            break
        rest = {word for word in key - _SUBJECTS - _BESIDE_SUBJECTS if not word.isdigit()}
        if key & _PROCEEDS or (key & _SUBJECTS and not rest):
            return title
    return ""


def measures_among(names: Collection[str], table: Table, words: Vocabulary) -> list[str]:
    """The names, if they are such as "Orders" and "Production" and no heading calls them items."""
    if (
        words.main in words.stated
        or len(names) > OPENING
        or any(words.role(column.heading) == "item" for column in table.columns)
    ):
        return []
    found = [name for name in names if (key := key_of(name)) and key <= _MEASURES]
    return found if len(found) > 1 and 2 * len(found) >= len(names) else []


def add_remarks(items: Items, sheets: Sequence[Sheet], words: Vocabulary) -> None:
    """Complete the headings of the fields whose unit only a remark states."""
    for place, clause in _clauses(sheets):
        named = _fields_in(clause, words)
        if marker := _MARKER.match(clause):
            strips = next(iter(items.values()))
            named = named or frozenset(
                name for name, strip in strips.items() if _MARKER.findall(strip.heading)[-1:] == [marker[0]]
            )
        timed = [name for name in named if words.dimensions.get(name) in (Dimension.HOLDING, Dimension.TIME)]
        if len(named) == len(timed) == 1 and (unit := unit_within(clause)):
            _complete(items, timed[0], unit, "time")
        unit_stated = unit_of(clause)
        scale = _SCALE.search(clause)
        if scale and words.main and not unit_stated.currency and key_of(clause).isdisjoint(_COSTS | _PROCEEDS):
            size = "millions" if scale[0].casefold().startswith("mi") else "thousands"
            for name in words.series & (named or words.series) - words.stated.keys():
                if _complete(items, name, f"({size})", "scale") and not named and unit_stated.goods is None:
                    raise InputError(
                        f"{place}: does {quoted(clause)} hold for {name}? "
                        f"Say so with --unit {name}={size}, or else with --unit {name}=units"
                    )


def _clauses(sheets: Sequence[Sheet]) -> Iterator[tuple[str, str]]:
    """The parts of the texts that stand alone in their rows, at either end of a sheet."""
    for sheet in sheets:
        count = len(sheet.rows)
        for number in sorted({*range(min(count, OPENING)), *range(max(count - OPENING, 0), count)}):
            row = sheet.rows[number]
            if row and row.count("") == len(row) - 1 and isinstance(text := row[-1], str) and " " in text:
                place = sheet.place(number + 1, len(row) - 1)
                yield from ((place, clause.strip()) for clause in _CLAUSE_END.split(text[:500]))


def _fields_in(clause: str, words: Vocabulary) -> frozenset[str]:
    """The fields that a clause names, apart from those whose names are also words of units."""
    key = key_of(clause)
    return frozenset(
        name
        for name in words.own - {"unit", "quantity"}
        if any(phrase <= key for phrase in (key_of(name), *lexicon.SYNONYMS.get(name, ())))
    )


def _complete(items: Items, name: str, unit: str, aspect: str) -> bool:
    """Add the unit where the field's own heading leaves that aspect open. Returns whether any did."""
    completed: dict[int, tuple[Strip, Strip]] = {}
    for strips in items.values():
        strip = strips.get(name)
        if strip and getattr(unit_of(strip.heading), aspect) in (None, 1):
            # Items that share a strip go on sharing it.
            longer = strip._replace(heading=f"{strip.heading or name} {unit}")
            strips[name] = completed.setdefault(id(strip), (strip, longer))[1]
    return bool(completed)
