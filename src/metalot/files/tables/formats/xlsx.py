"""xlsx workbooks, read by calamine.

calamine is fast, but gives an error cell as a blank and drops the number formats. Either would change a plan in
silence, so such cells are turned into marked text before it sees them.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from functools import partial
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from metalot.files.tables.cells import (
    MOST_CELLS,
    NEVER_CALCULATED,
    Block,
    Cell,
    Interned,
    Sheet,
    as_cell,
    ensure_within_limits,
    trimmed,
)
from metalot.files.tables.formats.styles import NUMBER_TYPES, number_type

# Characters for private use, which no cell begins with.
_MARKS = {kind: chr(0xE000 + index) for index, kind in enumerate(NUMBER_TYPES)}
_MARKED = {mark: kind for kind, mark in _MARKS.items()}
_FORMULA = rb"(?:<f\b[^<>]*/>|<f\b[^<>]*>[^<]*</f>)"
_TYPE = re.compile(rb' t="\w+"')


class _Cells(Interned):
    def __missing__(self, value: object) -> Cell:
        if isinstance(value, str) and value[:1] in _MARKED:
            cell = self[value] = _MARKED[value[0]](value[1:])
            return cell
        return super().__missing__(value)


def xlsx_sheets(archive: zipfile.ZipFile) -> dict[str, tuple[bool, Callable[[], Sheet]]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {
        link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
        for link in links
        if link.attrib["Type"].endswith("/worksheet")
    }
    sheets: dict[str, tuple[bool, Callable[[], Sheet]]] = {}
    for entry in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link, name = next(value for key, value in entry.attrib.items() if key.endswith("}id")), entry.attrib["name"]
        if link in parts:
            sheets[name] = entry.get("state", "visible") == "visible", partial(_sheet, archive, parts[link], name)
    return sheets


def _sheet(archive: zipfile.ZipFile, part: str, name: str) -> Sheet:
    sheet = Sheet([], name)
    found = CalamineWorkbook.from_filelike(_prepared(archive, part, sheet)).get_sheet_by_name(name)
    if found.start is None:
        return sheet
    ensure_within_limits(found.total_height, found.height * found.width // 4)
    cells = _Cells()
    indent: list[Cell] = [""] * found.start[1]
    # True equals 1.0 as a key, so only text and dates go through the dictionary.
    sheet.rows = [
        trimmed(indent + [value if type(value) is float else _cell(value, cells) for value in row])
        for row in found.iter_rows()
    ]
    ensure_within_limits(len(sheet.rows), sum(map(len, sheet.rows)))
    return sheet


def _cell(value: object, cells: _Cells) -> Cell:
    return as_cell(value) if isinstance(value, int) else cells[value]


def _prepared(archive: zipfile.ZipFile, part: str, sheet: Sheet) -> io.BytesIO:
    """A workbook of the one sheet, with its special cells marked. Notes the hidden rows and columns in `sheet`."""
    xml = archive.read(part)
    if prefix := re.search(rb"<(\w+:)sheetData", xml[:100_000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    _ensure_compact(xml)
    _note_hidden(xml, sheet)
    if b"<f" in xml:
        # A formula whose saved value is the empty text has the type "str".
        unsaved = rb'<c\b(?![^<>]* t="(?:str|inlineStr)")([^<>]*)>' + _FORMULA + rb"\s*(?:<v\s*/>|<v></v>)?\s*</c>"
        xml = re.sub(unsaved, lambda cell: _text_cell(cell[1], NEVER_CALCULATED.encode()), xml)
    xml = xml.replace(b' t="e"', b' t="str"')
    for kind, styles in _styles(archive).items():
        styled = rb'<c\b(?![^<>]* t="[^n])([^<>]* s="(?:%b)"[^<>]*)>%b?\s*<v>([^<]+)</v>\s*</c>' % (styles, _FORMULA)
        xml = re.sub(styled, partial(_marked, _MARKS[kind].encode()), xml)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        copy.writestr(part, xml)
        for other in archive.namelist():
            if other.endswith((".xml", ".rels")) and "worksheets/" not in other and other != part:
                copy.writestr(other, archive.read(other))
    packed.seek(0)
    return packed


def _text_cell(attributes: bytes, text: bytes) -> bytes:
    return b'<c%b t="str"><v>%b</v></c>' % (_TYPE.sub(b"", attributes), text)


def _marked(mark: bytes, cell: re.Match[bytes]) -> bytes:
    return _text_cell(cell[1], mark + cell[2])


def _styles(archive: zipfile.ZipFile) -> dict[type[float], bytes]:
    """The numbers of the styles that show per cent, money and times, as alternatives of a pattern."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {entry.get("numFmtId"): entry.get("formatCode") for entry in root.iterfind("{*}numFmts/{*}numFmt")}
    found: dict[type[float], list[bytes]] = {}
    for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        number = style.get("numFmtId", "0")
        found.setdefault(number_type(int(number), codes.get(number)), []).append(b"%d" % index)
    return {kind: b"|".join(styles) for kind, styles in found.items() if kind is not float}


def _ensure_compact(xml: bytes) -> None:
    """calamine allocates the whole rectangle around the cells, so one stray cell far away could fill the memory."""
    wide = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^<>/]*>', xml))
    last = re.match(rb'<row\b[^<>]*? r="(\d+)"', xml[xml.rfind(b"<row", 0, xml.rfind(b"</c>")) :][:500])
    corner = Block.parse("A:" + max(wide, key=lambda letters: (len(letters), letters), default=b"A").decode())
    if last and corner and int(last[1]) * len(corner.columns) > 4 * MOST_CELLS:
        ensure_within_limits(int(last[1]), int(last[1]) * len(corner.columns))


def _note_hidden(xml: bytes, sheet: Sheet) -> None:
    if b' hidden="1"' not in xml and b' hidden="true"' not in xml:
        return
    for kind, attributes in re.findall(rb'<(row|col)\b([^<>]* hidden="(?:1|true)"[^<>]*)>', xml):
        numbers = {key: int(value) for key, value in re.findall(rb' (r|min|max)="(\d{1,7})"', attributes)}
        if kind == b"row":
            sheet.hidden_rows.add(numbers.get(b"r", 0))
        else:
            sheet.hidden_columns.update(range(numbers[b"min"] - 1, min(numbers[b"max"], 2**14)))
