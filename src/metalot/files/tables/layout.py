"""Finding the table on a sheet, and which way it runs."""

from metalot.errors import InputError
from metalot.fields import Shape
from metalot.files.tables.across import named_row, read_across
from metalot.files.tables.assignment import note_titles
from metalot.files.tables.down import read_down
from metalot.files.tables.headings import Kind, Vocabulary
from metalot.files.tables.numbers import is_failed_value, is_number
from metalot.files.tables.periods import counts_up, is_calendar, is_period_like
from metalot.files.tables.sheet import MOST_ITEMS, OPENING, Item, Line, Sheet, Strip, cell_name, quoted


def find_items(sheet: Sheet, words: Vocabulary) -> dict[str, Item]:
    settings, lines = _split_off_settings(sheet, words)
    if not any(is_number(cell) for line in lines[: 2 * OPENING] for cell in line.cells):
        if not settings:
            raise InputError("found no table: there are no rows of numbers")
        items = {"": Item()}
    elif any(named_row(line, words) for line in lines[:OPENING]):
        items = read_across(lines, sheet, words)
    else:
        items = _under_headings(lines, sheet, words)
    if len(items) > MOST_ITEMS:
        raise InputError(f"{len(items):,} items are past the limit of {MOST_ITEMS:,}")
    for item in items.values():
        for name in settings.keys() & item.fields.keys():
            raise InputError(f"{name} is given twice: in {settings[name][0].place(0)} and in the table")
        item.fields |= settings
    return items


def _split_off_settings(sheet: Sheet, words: Vocabulary) -> tuple[dict[str, list[Strip]], list[Line]]:
    """Rows such as `setup, 500` above or below the table hold for all of it."""
    found: dict[str, list[tuple[Line, Strip]]] = {}
    for line in sheet.lines[:OPENING] + sheet.lines[max(OPENING, len(sheet.lines) - OPENING) :]:
        first, *rest = line.filled()
        name = words.field(line.cells[first])
        if not name or not rest or any(words.field(line.cells[column]) for column in rest[:OPENING]):
            continue
        kind, values = words.kinds[name], [column for column in rest if is_number(line.cells[column])]
        if kind is Shape.NUMBERS and values:
            columns = list(range(values[0], values[-1] + 1))
        elif kind in (Kind.NUMBER, Shape.COSTS) and values == rest[:1] and len(rest) <= 2:
            columns = values
        elif kind in (Kind.OTHER, Kind.NUMBER) and len(rest) == 1 and not words.role(line.cells[rest[0]]):
            columns = rest
        else:
            continue
        found.setdefault(name, []).append((line, Strip.along(line, columns)))
    # A name that comes again belongs to one item among several.
    lone = {name: entries[0] for name, entries in found.items() if len(entries) == 1}
    taken = {line.number for line, _ in lone.values()}
    settings = {name: [strip] for name, (_, strip) in lone.items()}
    return settings, [line for line in sheet.lines if line.number not in taken]


def _under_headings(lines: list[Line], sheet: Sheet, words: Vocabulary) -> dict[str, Item]:
    def evidence(index: int) -> tuple[int, ...]:
        cells = [cell for cell in lines[index].cells[:OPENING] if cell != ""]
        known = sum(bool(words.field(cell) or words.role(cell) in ("period", "item")) for cell in cells)
        below = lines[index + 1].filled() if index + 1 < len(lines) else []
        is_title = len(cells) == 1 and len(below) > 1 + all(map(is_number, lines[index + 1].cells[1:] if below else ()))
        has_main = words.main in map(words.field, cells) if words.main else False
        return (0,) if is_title or not known else (1 + has_main, known, len(cells), -index)

    opening = range(min(len(lines) - 1, OPENING))
    top = max(opening, key=evidence, default=0)
    if not opening or not evidence(top)[0]:
        top = next(index for index in range(len(lines)) if not _is_title(lines[index : index + 2]))
        cells = [cell for cell in lines[top].cells if cell != ""]
        indented = len(lines) > top + 1 and lines[top + 1].filled()[0] < lines[top].filled()[0]
        numbered = (
            counts_up(cells) if indented or cells[0] in ("1", 1) else counts_up(cells[1:]) and not is_number(cells[0])
        )
        spans_periods = len(lines) > top + 1 and len(cells) + indented > 2 and numbered
        if is_number(cells[-1]) and not spans_periods:
            for line in lines[:top]:
                if is_failed_value(line.cells[-1]):
                    place = cell_name(line.number, len(line.cells) - 1)
                    raise InputError(f"{place}: must be a number, not {quoted(line.cells[-1])}")
            note_titles(lines[:top], sheet)
            return _without_headings(lines[top:], sheet, words)
    note_titles(lines[:top], sheet)
    return read_down(lines[top], lines[top + 1 :], sheet, words)


def _is_title(lines: list[Line]) -> bool:
    """Whether the first line is text that is too short to head the second."""
    cells = len(lines[0].filled())
    return len(lines) > 1 and not is_number(lines[0].cells[-1]) and (cells == 1 or cells + 1 < len(lines[1].filled()))


def _without_headings(lines: list[Line], sheet: Sheet, words: Vocabulary) -> dict[str, Item]:
    columns = sorted({column for line in lines for column in line.filled()})
    firsts = [line.at(columns[0]) for line in lines]
    labelled = len(columns) == 2 and (counts_up(firsts) or (is_calendar(firsts[:-1]) and not is_number(firsts[0])))
    if words.main and words.by_period and (len(columns) == 1 or labelled):
        headings = {columns[0]: "period", columns[-1]: words.main}
        sheet.assume(f"read the numbers from {cell_name(lines[0].number, columns[-1])} down as {words.main}")
        return read_down(Line(0, [headings.get(column, "") for column in range(columns[-1] + 1)]), lines, sheet, words)
    if words.main and words.by_period and len(lines) == 1:
        values = range(columns[not is_period_like(firsts[0])], columns[-1] + 1)
        sheet.assume(f"read the numbers in row {lines[0].number} as {words.main}")
        return {"": Item({words.main: [Strip.along(lines[0], values)]})}
    raise InputError(
        f"row {lines[0].number}: found no heading that names a field ({', '.join(words.kinds)}); "
        "add headings, or name yours with --column FIELD=HEADING. If the commas are decimal marks, add --decimal ','"
    )
