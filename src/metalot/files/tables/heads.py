"""Which rows above a table's data are its headings."""

from collections.abc import Sequence
from itertools import pairwise

from metalot.files.tables.cells import OPENING, Cell
from metalot.files.tables.headings import Vocabulary
from metalot.files.tables.labels import counts_up, is_period, is_year, parse_label
from metalot.files.tables.lexicon import FILLERS, key_of
from metalot.files.tables.lines import Line, is_named
from metalot.files.tables.measures import is_unit
from metalot.files.tables.numbers import DASHES, is_failed_value, is_number


def has_number_labels(line: Line, after: Line, words: Vocabulary, opens: bool) -> bool:
    """Whether the row's numbers label periods or items. `opens` says that no headings stand over it yet."""
    cells = line.values()
    first = next(index for index, cell in enumerate(cells) if is_number(cell))
    names, numbers = cells[:first], [cell for cell in cells[first:] if is_number(cell)]
    if opens and (has_number_in_corner(line) or (not names and counts_up(cells[1:]) and is_named(after, words))):
        return True
    if not all(is_period(cell) or str(cell).endswith((".0", ",0")) for cell in numbers):
        return False
    fields = {words.field(cell) for cell in names if not is_unit(cell)} - {None}
    # A lone "T" under headings is rather an item than the time.
    roles = {words.role(cell) for cell in names if not words.field(cell) and (opens or len(str(cell)) > 1)}
    if "period" in roles or len(fields) > 1 or (opens and "item" in roles):
        return True
    indented = after.is_indented_less_than(line)
    sparse = indented or len(cells) < len(after.values())
    years = all(map(is_year, numbers)) and (sparse or counts_up(list(dict.fromkeys(numbers))))
    if fields:
        return opens and years and len(numbers) > 1 and not is_named(after, words)
    if not opens:
        return (indented and years) or ("item" in roles and counts_up(numbers))
    counted = counts_up(numbers) and len(cells) + indented > 2 and bool(names or indented or cells[0] in ("1", 1))
    rising = len(numbers) > 1 and all(one.numbers < other.numbers for one, other in pairwise(map(parse_label, numbers)))
    return counted or years or (indented and (rising or is_named(after, words)))


def has_number_in_corner(line: Line) -> bool:
    """Whether a year or an item's number stands before periods, as in `2024, Jan, Feb`."""
    corner, *rest = line.values()
    periods = [cell for cell in rest if is_period(cell)]
    alike = len(periods) > 1 and len({parse_label(cell).grain for cell in periods[:2]}) == 1
    return is_number(corner) and alike and len(periods) + 1 >= len(rest) and not any(map(is_number, rest))


def covers(line: Line, data: Line) -> bool:
    """Whether every number in the row of data, but for a label in front, has a heading in this row."""
    filled = data.filled()
    return all(line.at(column) != "" for column in filled[len(filled) > 1 :] if is_number(data.cells[column]))


def known_count(line: Line, words: Vocabulary) -> int:
    return sum(map(words.is_known, line.values()[: 2 * OPENING]))


def can_head(line: Line, data: Line, words: Vocabulary) -> bool:
    """Against a title, which is too short for the table under it."""
    cells, filled = line.values(), data.filled()
    if len(cells) == 1:
        is_word = not is_failed_value(cells[0]) and cells[0] not in DASHES
        return is_word and len(filled) <= 2 and line.filled() == filled[-1:]
    periods = 2 * sum(map(is_period, cells)) > len(cells)
    return periods or covers(line, data) or known_count(line, words) > 0 or len(cells) + 1 >= len(filled) > 2


def heading_rows(main: Line, texts: list[Line], data: Line, words: Vocabulary) -> list[Line]:
    """The main row of headings, then the row above it and those below it where they add to the headings."""
    index = texts.index(main)
    rows = [main, *(above for above in texts[max(index - 1, 0) : index] if _is_upper_row(above, main, data, words))]
    for below in texts[index + 1 : index + 3]:
        if not _is_lower_row(below, data, words):
            break
        rows.append(below)
    return rows


def _is_upper_row(above: Line, main: Line, data: Line, words: Vocabulary) -> bool:
    is_stamp = len(above.values()) == 2 and len(parse_label(above.values()[1]).numbers) > 2
    if above.number < main.number - 1 or is_stamp:
        return False
    groups = [above.at(column) for column in above.filled() if column > data.filled()[0]]
    if any(main.at(column) == "" and words.is_known(above.at(column)) for column in above.filled()):
        return True
    # Such as "Gross" over "requirement".
    split = any(
        words.field(f"{above.at(column)} {main.at(column)}") and not words.field(main.at(column))
        for column in above.filled()
    )
    repeats = len(set(main.values())) < len(main.values())
    # Years or fields over periods.
    over_periods = all(
        is_period(main.at(column))
        for column in above.filled()
        if column > data.filled()[0] and is_period(above.at(column))
    )
    telling = all(is_period(cell) or words.claim(cell) or words.role(cell) for cell in groups) or any(
        map(is_year, groups)
    )
    return bool(groups) and (split or repeats or (telling and over_periods and any(map(is_period, main.values()))))


def _is_lower_row(below: Line, data: Line, words: Vocabulary) -> bool:
    cells = below.values()
    if any(map(is_failed_value, cells)):
        return False
    if len(cells) > 1 and (words.role(cells[0]) == "period" or any(map(is_number, cells))):
        return True
    if len(cells) > 2 and all(map(is_period, cells[1:])) and not is_period(cells[0]):
        return True
    if data.is_indented_less_than(below):
        return len(cells) > 1 or not is_named(below, words)
    if len(cells) == 1 < len(data.values()):
        return False
    return not is_period(cells[0]) and all(map(_adds_to_heading, cells[len(cells) > 1 :]))


def _adds_to_heading(cell: Cell) -> bool:
    return is_unit(cell) or cell in DASHES or key_of(str(cell)) <= FILLERS


def spread(line: Line, main: Line, width: int) -> Sequence[Cell]:
    """The row's cells. One in the upper row also heads the blanks after it, as a merged cell does."""
    cells = ["" if cell in DASHES else cell for cell in map(line.at, range(width))]
    if line.number < main.number:
        first = main.filled()[0]
        # What stands over the names in the first column is a title.
        start = first + 1 + (line.filled()[0] <= first and not is_period(main.at(first)))
        for column in range(start, width):
            if cells[column] == "" and main.at(column) != "":
                cells[column] = cells[column - 1]
    return cells
