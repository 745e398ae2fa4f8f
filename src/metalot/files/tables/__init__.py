"""Tables as people save them: file → sheet → layout → columns of cells → fields."""

from pathlib import Path

from metalot.errors import InputError
from metalot.files.request import Fields, Hints
from metalot.files.source import assumed
from metalot.files.tables.conversion import to_fields
from metalot.files.tables.delimited import split_text
from metalot.files.tables.headings import Vocabulary
from metalot.files.tables.layout import find_items
from metalot.files.tables.numbers import is_number
from metalot.files.tables.sheet import Sheet
from metalot.instance import Instance


def read_table(
    content: bytes | str, path: Path, model: type[Instance], hints: Hints, given: frozenset[str]
) -> dict[str, Fields]:
    """`content` is a workbook's bytes or a delimited text."""
    sheet = Sheet([])
    try:
        words = Vocabulary(model, hints.columns, given)
        if isinstance(content, bytes):
            from metalot.files.tables.workbook import read_sheets

            sheet = _choose(read_sheets(content, hints.sheet), words)
        elif hints.sheet is not None:
            raise InputError("--sheet is for workbooks, and this is a text file")
        else:
            sheet = split_text(content, hints.decimal)
        words.ensure_present(sheet)
        return to_fields(find_items(sheet, words), sheet, words, hints.decimal)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        for text in sheet.assumptions():
            assumed(path, text)


def _choose(sheets: list[Sheet], words: Vocabulary) -> Sheet:
    if len(sheets) == 1:
        return sheets[0]
    numeric = [sheet for sheet in sheets if any(map(is_number, sheet.opening_cells()))]
    named = [sheet for sheet in numeric if any(map(words.field, sheet.opening_cells()))]
    candidates = named or numeric
    if not candidates:
        raise InputError("no sheet holds a table of numbers")
    if len(candidates) > 1:
        names = ", ".join(repr(sheet.name) for sheet in candidates)
        raise InputError(f"the sheets {names} all hold tables; pick one with --sheet")
    candidates[0].assume(f"read the sheet {candidates[0].name!r}; --sheet picks another")
    return candidates[0]
