"""Stage 2: the tables on a sheet, split at blank rows and columns, with headings of one or two rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest

from metalot.errors import InputError
from metalot.files.notes import Notes
from metalot.files.tables.cells import OPENING, Block, Cell, Sheet, ensure_within_limits
from metalot.files.tables.headings import Vocabulary
from metalot.files.tables.heads import spread
from metalot.files.tables.measures import is_value
from metalot.files.tables.numbers import DASHES, is_number
from metalot.files.tables.scan import Draft, Scan
from metalot.files.tables.table import Column, Table


def find_tables(sheet: Sheet, words: Vocabulary, notes: Notes) -> tuple[list[Table], list[Table]]:
    """The tables in reading order, and the single values that hold for all of them."""
    tables: list[Table] = []
    settings: list[Table] = []
    for part in _side_by_side(sheet, words):
        scan = Scan(part, words, notes)
        tables += [_table(part, draft) for draft in scan.drafts]
        settings += scan.shared
    return tables, settings


def _side_by_side(sheet: Sheet, words: Vocabulary) -> Iterator[Sheet]:
    """A blank column ends a table if what follows has names or periods of its own. Otherwise it is only space."""
    rows = [row for row in sheet.rows[: 3 * OPENING] if row]
    used = sorted({column for row in rows for column, cell in enumerate(row) if cell != ""})
    for before, start in pairwise(used):
        if start > before + 1 and _stand_apart([row[:start] for row in rows], [row[start:] for row in rows], words):
            block = Block(range(1, len(sheet.rows) + 1), range(start))
            yield replace(sheet.within(block), chosen=sheet.chosen)
            yield from _side_by_side(sheet.without(block), words)
            return
    yield sheet


def _stand_apart(left: list[list[Cell]], right: list[list[Cell]], words: Vocabulary) -> bool:
    right = [row for row in right if len(row) > 1 and row[0] != ""]
    listed = any(words.claim(row[0]) and is_value(row[1]) for row in right)
    listed = listed and all(sum(map(is_number, row)) < 2 for row in right)
    keyed = any(words.role(row[0]) in ("item", "period") for row in right[:3])
    if not (listed or keyed):
        return False
    # Names to the left of a spacer have no numbers of their own, but for an item's number.
    is_table = any(sum(cell != "" for cell in row) > 1 and any(map(is_number, row)) for row in left)
    return is_table and (listed or any(words.is_known(cell) for row in left for cell in row))


def _table(sheet: Sheet, draft: Draft) -> Table:
    numbers, headings = sorted(draft.numbers), draft.headings
    rows = [sheet.rows[number - 1] for number in numbers]
    width = max([max(map(len, rows)), *(len(line.cells) for line in headings)])
    ensure_within_limits(len(rows), len(rows) * width // 4)
    for line in headings[1:]:
        if all(cell in DASHES for cell in line.values()) and len(headings[0].values()) == 1:
            raise InputError(f"row {line.number}: is the dash a zero or a missing unit? Write 0, or delete the row")
    parts = [spread(line, headings[0], width) for line in headings]
    body: list[Sequence[Cell]] = list(zip_longest(*rows, fillvalue=""))
    body += [("",) * len(rows)] * (width - len(body))
    columns = [
        Column(position, tuple(part[position] for part in parts), cells)
        for position, cells in enumerate(body)
        if (headings and headings[0].at(position) != "") or cells.count("") < len(cells)
    ]
    table = Table(sheet, columns, numbers, titles=draft.titles, item=draft.item, settings=draft.settings)
    if headings:
        table.head, table.top = headings[0].number, min(line.number for line in headings)
    if numbers[-1] - numbers[0] >= len(numbers):
        table.gaps = [entry for entry, number in enumerate(numbers) if entry and not sheet.rows[number - 2]]
    return table
