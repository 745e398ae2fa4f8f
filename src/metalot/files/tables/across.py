"""Tables with a row for each field: periods (or items) run across, perhaps in a block of rows for each item."""

from metalot.errors import InputError
from metalot.files.tables.assignment import IGNORED, TOTALS, add_item, assign, gather, note_titles
from metalot.files.tables.headings import Vocabulary, is_unit
from metalot.files.tables.numbers import is_number
from metalot.files.tables.periods import counts_up, is_calendar, is_period_like
from metalot.files.tables.sheet import Cell, Item, Line, Sheet, Strip, cell_name, quoted

_NAME_COLUMNS = 3


def named_row(line: Line, words: Vocabulary) -> int | None:
    """The column after the field's name, if the row is such a name and its numbers."""
    filled = line.filled()
    for position, column in enumerate(filled[:_NAME_COLUMNS]):
        if words.role(line.cells[column]) == "item" or (position and is_number(line.cells[column])):
            return None
        if words.field(line.cells[column]):
            rest = [line.cells[later] for later in filled[position + 1 :]]
            is_heading = any(words.role(cell) == "item" or words.field(cell) for cell in rest[:_NAME_COLUMNS])
            return column + 1 if any(map(is_number, rest)) and not is_heading else None
    return None


def read_across(lines: list[Line], sheet: Sheet, words: Vocabulary) -> dict[str, Item]:
    top, start = next((index, start) for index, line in enumerate(lines) if (start := named_row(line, words)))
    header = _header(lines[:top], start, words)
    body = lines[lines.index(header) + 1 if header else top :]
    note_titles([line for line in lines[: len(lines) - len(body)] if line is not header], sheet)
    rows = [line for line in body if words.field(line.at(start - 1))]
    for line in body:
        if not words.field(line.at(start - 1)):
            first = line.cells[line.filled()[0]]
            sheet.assume(*((TOTALS, f"row {line.number}") if words.is_total(first) else (IGNORED, quoted(first))))
    columns = _value_columns(header, rows, start, sheet, words)
    blocks: list[tuple[Cell, list[Line]]] = []
    for line in rows:
        name = next((cell for cell in line.cells[: start - 1] if cell != ""), None)
        if not blocks or name not in (None, blocks[-1][0]):
            blocks.append(("" if name is None else name, []))
        blocks[-1][1].append(line)
    if len(blocks) == len(rows) == len({words.field(line.at(start - 1)) for line in rows}):
        blocks = [("", rows)]  # what stands before the names tells the fields apart, and no items
    merged: dict[Cell, list[Line]] = {}
    for name, block in blocks:
        merged.setdefault(name, []).extend(block)
    items: dict[str, Item] = {}
    labels = Strip.along(header, columns) if header else None
    for name, block in merged.items():
        headings = [(index, line.at(start - 1), cell_name(line.number, start - 1)) for index, line in enumerate(block)]
        fields = {
            field: [Strip.along(block[index], columns)] for field, index in assign(headings, sheet, words).items()
        }
        if len(merged) == 1:
            return gather({"": Item(fields, labels)}, words)
        add_item(items, name, Item(fields, labels), f"row {block[0].number}")
    return gather(items, words)


def _header(above: list[Line], start: int, words: Vocabulary) -> Line | None:
    """The row of labels: one that says so, or else the nearest that looks it."""
    spanning = [line for line in reversed(above) if len(line.cells) > start]
    for line in spanning:
        if any(words.role(cell) in ("period", "item") for cell in line.cells[:start]):
            return line
    for line in spanning:
        cells = [cell for cell in line.cells[start:] if cell != "" and not words.is_total(cell)]
        texts = not any(map(is_number, cells)) and (len(cells) > 1 or is_calendar(cells))
        if texts or counts_up(cells) or not any(line.cells[:start]):
            return line
    return None


def _value_columns(header: Line | None, rows: list[Line], start: int, sheet: Sheet, words: Vocabulary) -> list[int]:
    columns: list[int] = []
    for column in range(start, max(len(line.cells) for line in [*rows, header or rows[0]])):
        label, cells = header.at(column) if header else "", [line.at(column) for line in rows]
        if words.is_total(label):
            sheet.assume(TOTALS, quoted(label))
        elif (not columns or (header and is_period_like(header.at(columns[0])))) and _is_remark(label, cells):
            sheet.assume(IGNORED, quoted(label or cells[0]))
        elif header and label == "":
            for line in (line for line in rows if is_number(line.at(column))):
                raise InputError(f"{cell_name(line.number, column)}: a number without a label in row {header.number}")
        else:
            columns.append(column)
    if not columns:
        raise InputError(f"row {rows[0].number}: holds only totals")
    return columns


def _is_remark(label: Cell, cells: list[Cell]) -> bool:
    """A column of units or notes beside the numbers."""
    if any(map(is_number, cells)) or is_period_like(label):
        return False
    return label != "" or any(map(is_unit, cells))
