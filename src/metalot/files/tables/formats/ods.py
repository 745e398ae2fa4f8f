"""OpenDocument workbooks. The libraries for them drop the errors, the per cent signs or the hidden rows."""

import zipfile
from collections.abc import Callable
from functools import partial
from xml.etree.ElementTree import Element, iterparse

from metalot.files.tables.cells import NEVER_CALCULATED, Cell, Money, Percent, Sheet, as_cell, ensure_within_limits

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_NUMBERS: dict[str | None, type[float]] = {"float": float, "percentage": Percent, "currency": Money}


def ods_sheets(archive: zipfile.ZipFile) -> dict[str, tuple[bool, Callable[[], Sheet]]]:
    sheets: dict[str, tuple[bool, Callable[[], Sheet]]] = {}
    hidden_styles: set[str | None] = set()
    sheet, rows, columns, cells = Sheet([]), 0, 0, 0
    for _, element in iterparse(archive.open("content.xml")):
        hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
        if element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            # Blank rows are repeated to the end of the sheet, so they are added only before a filled one.
            if row := _row(element):
                cells += len(row) * repeats
                ensure_within_limits(rows + repeats, cells)
                sheet.rows += [[]] * (rows - len(sheet.rows)) + [row] * repeats
                sheet.hidden_rows.update(range(rows + 1, rows + 1 + repeats * hidden))
            rows += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table-column":
            repeats = min(int(element.get(f"{_TABLE}number-columns-repeated", 1)), 2**14)
            sheet.hidden_columns.update(range(columns, columns + repeats * hidden))
            columns += repeats
        elif element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
            hidden_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table":
            sheet.name = element.get(f"{_TABLE}name", "")
            sheets[sheet.name] = element.get(f"{_TABLE}style-name") not in hidden_styles, partial(_same, sheet)
            sheet, rows, columns = Sheet([]), 0, 0
    return sheets


def _same(sheet: Sheet) -> Sheet:
    return sheet


def _row(element: Element) -> list[Cell]:
    row: list[Cell] = []
    width = 0
    for entry in element:
        cell, repeats = _cell(entry), int(entry.get(f"{_TABLE}number-columns-repeated", 1))
        if cell != "":
            ensure_within_limits(0, width + repeats)
            row += [""] * (width - len(row)) + [cell] * repeats
        width += repeats
    return row


def _cell(entry: Element) -> Cell:
    kind = entry.get(f"{_OFFICE}value-type")
    for space in entry.iter(f"{_TEXT}s"):
        space.text = " "
    text = "\n".join("".join(line.itertext()) for line in entry.iterfind(f"{_TEXT}p"))
    if text.startswith("Err:") or (text.startswith("#") and text.strip("#")):
        return text if text.startswith("#") else f"#{text}!"
    if kind in _NUMBERS:
        return _NUMBERS[kind](entry.attrib[f"{_OFFICE}value"])
    if kind == "date":
        return entry.attrib[f"{_OFFICE}date-value"].replace("T", " ").removesuffix(" 00:00:00")
    if kind is None and not len(entry) and f"{_TABLE}formula" in entry.attrib:
        return NEVER_CALCULATED
    return as_cell(entry.get(f"{_OFFICE}string-value") or text)
