"""Which sheets are read: the one with the main table, those that are joined, and those held in reserve."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

from metalot.errors import InputError, unknown
from metalot.files.request import Hints
from metalot.files.source import decode, is_workbook, read_bytes
from metalot.files.tables.cells import Block, Sheet, ensure_within_limits
from metalot.files.tables.formats import read_workbook
from metalot.files.tables.formats.delimited import split_text
from metalot.files.tables.formats.frames import frame_sheet, is_frame


class Book:
    """The sheets of a workbook, or the one of a text or a DataFrame. Each is read when it is first asked for."""

    def __init__(self, content: object, hints: Hints) -> None:
        self.is_workbook = isinstance(content, bytes)
        if isinstance(content, bytes):
            self._readers = read_workbook(content)
        else:
            sheet = split_text(content, hints.decimal) if isinstance(content, str) else frame_sheet(content)
            self._readers = {"": (True, lambda: sheet)}
        self._read: dict[str, Sheet] = {}

    @property
    def visible(self) -> list[str]:
        return [name for name, (shown, _) in self._readers.items() if shown]

    def title(self, wanted: str | int) -> str | None:
        """The sheet of that name or number."""
        titles, text = list(self._readers), str(wanted).strip().strip("'").casefold()
        numbered = titles[int(text) - 1] if text.isdecimal() and 1 <= int(text) <= len(titles) else None
        return next((title for title in titles if title.strip().casefold() == text), numbered) or None

    def sheet(self, wanted: str | int, named: bool = True) -> Sheet:
        """`named` says that the user chose it."""
        if named and not self.is_workbook:
            raise InputError("--sheet is for workbooks, and this is a text file")
        title = self.title(wanted) if named else str(wanted)
        if title is None:
            raise InputError(unknown("sheet", wanted, self._readers))
        if title not in self._read:
            self._read[title] = self._readers[title][1]()
            if len(self._read) > 1:
                ensure_within_limits(0, sum(sum(map(len, sheet.rows)) for sheet in self._read.values()))
        return self._read[title]

    def all_visible(self) -> list[Sheet]:
        return [sheet for name in self.visible if any((sheet := self.sheet(name, named=False)).rows)]


@dataclass
class Sources:
    main: list[Sheet]
    joined: list[Sheet] = field(default_factory=list)


def choose_sheets(book: Book, hints: Hints) -> Sources:
    title, _, cells = (hints.range or "").rpartition("!")
    wanted = title or hints.sheet
    sheets = book.all_visible() if wanted is None else [book.sheet(wanted)]
    if hints.range:
        sheets = [sheet.within(_block(cells)) for sheet in sheets]
    joined = [sheet for source in hints.joins for sheet in _joined(source, book, sheets, hints)]
    if wanted is None and len(sheets) > 1:
        sheets = [sheet for sheet in sheets if not any(sheet.rows is other.rows for other in joined)]
    if len(sheets) > 1:
        sheets = list(map(_with_name, sheets))
    return Sources(sheets, [replace(sheet, joined=True) for sheet in joined])


def reserve(book: Book, hints: Hints, used: list[Sheet]) -> list[Sheet]:
    """What --sheet and --range leave out of the file, where the costs may stand."""
    if hints.sheet is None and not hints.range:
        return []
    names = {sheet.name for sheet in used}
    others = [_with_name(sheet) for sheet in book.all_visible() if sheet.name not in names]
    if hints.range:
        block = _block(hints.range.rpartition("!")[2])
        others += [book.sheet(name, named=False).without(block) for name in names if name in book.visible]
    return others


def _with_name(sheet: Sheet) -> Sheet:
    return replace(sheet, origin=f" of the sheet {sheet.name!r}")


def _block(text: str) -> Block:
    block = Block.parse(text)
    if block is None:
        raise InputError(f"--range {text}: write it as two corners, such as B3:H20")
    return block


def _joined(source: object, book: Book, own: list[Sheet], hints: Hints) -> list[Sheet]:
    """A DataFrame, a file, a sheet of this file or of another (`costs.xlsx!2024`), or a range of cells."""
    if is_frame(source):
        return [replace(frame_sheet(source), origin=" of the joined table")]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"join: must be a file, a sheet or a DataFrame, not {type(source).__name__}")
    text, *parts = str(source).split("!") if not os.path.isfile(source) else [str(source)]
    origin = ""
    if book.title(text) and not os.path.isfile(text):
        parts.insert(0, text)
    elif Block.parse(text) and not os.path.isfile(text):
        return [book.sheet(sheet.name, named=False).within(_block(text)) for sheet in own[:1]]
    else:
        path, origin = Path(text), f" of {text}"
        if book.is_workbook and not path.suffix and not path.exists():
            raise InputError(f"--join: {unknown('sheet', text, book.visible)}")
        data = read_bytes(path)
        content = data if is_workbook(data) else decode(data, path, hints.encoding)
        try:
            book = Book(content, hints)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    block = Block.parse(parts[-1]) if parts else None
    titles = parts[:-1] if block else parts
    sheets = [book.sheet(titles[0])] if titles else book.all_visible()
    sheets = [sheet.within(block) if block else sheet for sheet in sheets]
    return [
        replace(sheet, origin=(_with_name(sheet).origin if not origin or len(sheets) > 1 else "") + origin)
        for sheet in sheets
    ]
