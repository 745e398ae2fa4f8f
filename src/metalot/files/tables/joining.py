"""The end of stage 3: which tables give the items, and which add to them."""

from collections.abc import Iterable, Sequence

from metalot.errors import InputError
from metalot.files.notes import Notes, listed
from metalot.files.tables import lexicon
from metalot.files.tables.cells import as_text, quoted
from metalot.files.tables.headings import PRICE, UNIT_COST, Vocabulary
from metalot.files.tables.labels import YEARS, is_dated, is_year, parse_label
from metalot.files.tables.numbers import Amounts
from metalot.files.tables.roles.across import within
from metalot.files.tables.roles.rivals import Candidate, winners
from metalot.files.tables.strips import Evidence, Items, Part, Strip, mark_of, place_in
from metalot.files.tables.table import Table
from metalot.files.tables.words import plain_name


def leading_parts(parts: Sequence[Part], words: Vocabulary, notes: Notes) -> list[Part]:
    """The tables that surely hold the main field. Those on different sheets are alternatives."""
    best = max((part.evidence for part in parts), default=Evidence.NONE)
    if best is Evidence.NONE:
        return []
    found = [part for part in parts if part.evidence is best]
    if not words.main:
        # Without a main field, the table with the most required fields leads and the others add to it.
        def weight(part: Part) -> int:
            return len(words.required.intersection(next(iter(part.items.values()), ())))

        own = {frozenset(next(iter(part.items.values()), ())) for part in [max(found, key=weight)]}
        found = [part for part in found if frozenset(next(iter(part.items.values()), ())) in own or part.fault]
    elif best is Evidence.GUESSED and any(part.table.head for part in found):
        found = [part for part in found if part.table.head]
    sheets = list(dict.fromkeys(part.table.sheet.name for part in found))
    if len(sheets) > 1:
        raise InputError(f"the sheets {', '.join(map(repr, sheets))} all hold tables; pick one with --sheet")
    if len({part.table.sheet.name for part in parts}) > 1:
        notes.assume(f"read the sheet {sheets[0]!r}; --sheet picks another")
    rivals = [part for part in parts if part.evidence is Evidence.IMPLIED and part.table.sheet.name == sheets[0]]
    return [part for part in parts if any(part is other for other in (*found, *rivals))]


def merged(leads: Sequence[Part], words: Vocabulary, amounts: Amounts, notes: Notes) -> Items:
    """Tables of other items, or of later periods, go together. Tables that compete are refused."""
    items: Items = {}
    owners: dict[str, Part] = {}
    captions = _captions(leads, words)
    years = list(map(_year_of, leads))
    for part, caption, year in zip(leads, captions, years, strict=True):
        if part.fault:
            raise InputError(part.fault)
        for name, strips in part.items.items():
            name = name or caption
            strips = (
                {key: _in_year(strip, year) for key, strip in strips.items()}
                if all(years) and len(set(years)) > 1
                else strips
            )
            if (items and (name == "") != ("" in items)) or (
                name in items and not _continue(items[name], strips, words)
            ):
                rival = owners.get(name, leads[0])
                raise InputError(
                    f"the tables at {rival.table.block()} and {part.table.block()} both hold "
                    f"{words.main or 'the fields'}"
                    f"{f' of {quoted(name)}' if name else ''}; pick one with --range"
                )
            owners.setdefault(name, part)
            items.setdefault(name, strips)
        own = part.shared | settings_of(part.table.settings, words, amounts, part.notes, leads)
        if len(leads) > 1 and (caption or sum(bool(lead.shared or lead.table.settings) for lead in leads) > 1):
            share({name or caption: items[name or caption] for name in part.items}, own, words, amounts)
            part.shared = {}
        else:
            part.shared = own
        notes.include(part.notes)
    for part in leads:
        share(items, part.shared, words, amounts)
    return items


def _captions(leads: Sequence[Part], words: Vocabulary) -> list[str]:
    """Where each table is one item's, the name that it states, or else the one in its corner or its title."""

    def candidates(part: Part) -> list[str]:
        corner = as_text(part.table.columns[0].heading) if part.table.head else ""
        guesses = [part.caption, corner, *part.table.titles, "", ""][:4]
        return [part.table.item, *("" if _is_vague(name, words) else name for name in guesses)]

    for names in zip(*map(candidates, leads), strict=True) if len(leads) > 1 else ():
        lone = [name for name, part in zip(names, leads, strict=True) if "" in part.items]
        if all(lone) and len(set(lone)) > 1:
            return [name if "" in part.items else "" for name, part in zip(names, leads, strict=True)]
    return [""] * len(leads)


def _is_vague(title: str, words: Vocabulary) -> bool:
    """Whether the title may tell versions or years of one plan apart, rather than items."""
    version = not lexicon.key_of(title).isdisjoint(lexicon.VERSIONS)
    return version or words.is_known(title) or lexicon.is_other_measure(title) or is_year(title) or is_dated(title)


def _year_of(part: Part) -> str:
    texts = [as_text(part.table.columns[0].heading), *part.table.titles[:1]]
    return next((str(number) for text in texts for number in parse_label(text).numbers if number in YEARS), "")


def _in_year(strip: Strip, year: str) -> Strip:
    if not strip.labels:
        return strip
    return strip._replace(labels=strip.labels._replace(cells=tuple(within(cell, year) for cell in strip.labels.cells)))


def _continue(strips: dict[str, Strip], more: dict[str, Strip], words: Vocabulary) -> bool:
    """Append the strips if they are later periods, as after a page break."""
    one, other = strips.get(words.main or ""), more.get(words.main or "")
    if not one or not other or not words.dated or strips.keys() != more.keys() or one.heading != other.heading:
        return False
    if not one.labels or not other.labels or not (words.sums or set(one.labels.cells).isdisjoint(other.labels.cells)):
        return False
    strips |= {key: strip.followed_by(more[key]) for key, strip in strips.items()}
    return True


def settings_of(
    settings: Iterable[Table], words: Vocabulary, amounts: Amounts, notes: Notes, leads: Sequence[Part] = ()
) -> dict[str, Strip]:
    """Rows such as `setup, 500` as strips. A list that stands in the columns of the periods takes their labels."""
    strips, candidates = [], []
    for table in settings:
        (column,) = table.columns
        if claim := words.claim(column.title) or words.claim(column.heading):
            aligned = len(leads) == 1 and leads[0].table.sheet is table.sheet and len(column.cells) > 1
            labels = leads[0].across.get(tuple(table.lines)) if aligned else None
            strips.append(Strip(column.cells, place_in(table, table.lines, [column.position]), column.title, labels))
            candidates.append(Candidate(claim, column.title, strips[-1].place(0), column.cells))
    chosen = winners(candidates, words, amounts, notes)
    for name, at in chosen.items():
        notes.found(candidates[at].place, candidates[at].heading, name)
    return {name: strips[at] for name, at in chosen.items()}


def share(items: Items, strips: dict[str, Strip], words: Vocabulary, amounts: Amounts) -> None:
    for own in items.values():
        _add(own, strips, words, amounts)


def _add(own: dict[str, Strip], strips: dict[str, Strip], words: Vocabulary, amounts: Amounts) -> None:
    for name, strip in strips.items():
        other = own.get(name)
        if other is None or other.is_blank:
            own[name] = strip
        elif not strip.is_blank and name not in words.given and name != PRICE:
            values = {amounts[cell] for cell in (*strip.cells, *other.cells)}
            if len(values) > 1:
                raise InputError(
                    f"{name} is given twice: in {strip.place(0)} and in {other.place(0)}; "
                    f"delete one, {_choice(strip, other)}or give it with --set {name}=VALUE"
                )


def _choice(one: Strip, other: Strip) -> str:
    sheets = {strip.place(0).partition(" of the sheet ")[2] for strip in (one, other)}
    return "pick one of two sheets of costs with --join SHEET, " if len(sheets - {""}) > 1 else ""


def join(
    items: Items,
    leads: Sequence[Part],
    side: Part,
    words: Vocabulary,
    amounts: Amounts,
    notes: Notes,
    wanted: str | None,
) -> None:
    """Add a table's fields to the items of the same names."""
    shared = side.shared | settings_of(side.table.settings, words, amounts, side.notes)
    found = {
        name: kept
        for name, strips in side.items.items()
        if (kept := {key: strip for key, strip in strips.items() if key != words.main})
    }
    if leads and side.table.sheet.separator not in (None, leads[0].table.sheet.separator):
        _mark_decimals([shared, *found.values()], side.table.sheet.separator, words.decimal, notes)
    fields = {key for strips in found.values() for key in strips} - words.given
    if side.fault and side.has_fields:
        raise InputError(side.fault)
    if not shared and not (fields & words.own or fields & {UNIT_COST, PRICE}):
        notes.assume("skipped tables that add no field (--range picks one)", side.table.block())
        notes.found(side.table.block(), side.table.columns[0].title, "a table that is skipped")
        return
    notes.include(side.notes)
    if "" in found or (side.numbered and len(found) == 1):
        caption = side.caption or next(iter(side.table.titles), "")
        if caption in items and caption:
            found, shared = {caption: next(iter(found.values())) | shared}, {}
        else:
            shared, found = shared | next(iter(found.values())), {}
    for key, strip in shared.items() if len(items) > 1 and words.dated and not side.table.turned else ():
        if not strip.labels and key in fields and len(set(strip.cells) - {""}) > 1:
            raise InputError(
                f"{strip.place(0)}: the rows of {key} may be items or periods; "
                "put their names in a column with the heading Item or Period"
            )
    share(items, shared, words, amounts)
    if not found or not fields:
        return
    matches = _matches(items, leads, side, found, wanted)
    for name, other in matches.items():
        _add(items[name], found[other], words, amounts)
    where = side.table.block() + ("" if side.table.sheet.name else side.table.sheet.origin)
    if spare := [quoted(name) for name in found.keys() - matches.values()]:
        notes.assume(f"the table at {where} has items without {words.main or 'other data'}", *sorted(spare))
    lacking = [name for name in items if name not in matches and (wanted is None or name == wanted)]
    needed = sorted(key for key in fields & words.required if any(key not in items[name] for name in lacking))
    if needed:
        names = listed([quoted(name) for name in lacking], 20) if all(lacking) else "the item, which has no name"
        raise InputError(
            f"the table at {where} has no row for {names}, so {needed[0]} is missing"
            + (f". It has these that match nothing: {listed(sorted(spare), 20)}" if spare else "")
            + "; add the rows, or pick an item with --item"
        )
    if lacking:
        notes.assume(f"the table at {where} has no row for", *(quoted(name or "the item") for name in lacking))


def _mark_decimals(groups: Sequence[dict[str, Strip]], separator: str | None, asked: str | None, notes: Notes) -> None:
    """A file with another separator has a decimal mark of its own."""
    try:
        mark = mark_of([strip for strips in groups for strip in strips.values()], separator, notes)
    except InputError:
        if asked is None:
            raise
        mark = asked
    for strips in groups:
        strips |= {name: strip._replace(mark=mark) for name, strip in strips.items()}


def _matches(items: Items, leads: Sequence[Part], side: Part, found: Items, wanted: str | None) -> dict[str, str]:
    """For each item, its name in the side table: by the pair of columns that match best."""
    own = [{name: name for name in items}, *(alias for part in leads for alias in part.aliases)]
    if list(items) == [""]:
        if len(found) == 1 and leads and not leads[0].caption:
            return {"": next(iter(found))}
        own = [{"": name} for name in (wanted, *(text for part in leads for text in _names_around(part))) if name]
    best: dict[str, str] = {}
    for alias in ({name: name for name in found}, *side.aliases):
        theirs = {key: name for name, key in alias.items()}
        if len(theirs) < len(alias):
            continue
        loose: dict[str, str | None] = {}
        for key, name in theirs.items():
            loose[_loosely(key)] = None if _loosely(key) in loose else name
        for keys in own:
            # "007" and "7" are one item only if neither table has both.
            taken = set(keys.values())
            spare = {text: name for text, name in loose.items() if name not in taken}
            pairs = {
                name: other
                for name, key in keys.items()
                if name in items and (other := theirs.get(key) or spare.get(_loosely(key))) in found
            }
            best = max(best, pairs, key=len)
    return best


def _names_around(part: Part) -> list[str]:
    return [part.caption, as_text(part.table.columns[0].heading), *part.table.titles, part.table.sheet.name]


def _loosely(name: str) -> str:
    """Spreadsheets drop leading zeros."""
    return plain_name(name).lstrip("0")
