"""Tables as an xlsx workbook.

The parts are written directly, column by column. The libraries spend several microseconds on each cell, which is
most of the time for a plan of many items.
"""

import datetime
import json
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

from metalot.errors import InputError
from metalot.files.atomic import replacing
from metalot.files.notes import column_name
from metalot.files.writers import formatted
from metalot.problem import Table

_MOST_ROWS = 1_048_575
_CHUNK = 20_000
_FORMATS = "http://schemas.openxmlformats.org"
_MAIN, _LINKS = f"{_FORMATS}/spreadsheetml/2006/main", f"{_FORMATS}/officeDocument/2006/relationships"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ISO_DATE = re.compile(r"(?:19[1-9]|2\d\d)\d-\d\d-\d\d(?: \d\d:\d\d:\d\d)?")
_EPOCH = datetime.datetime(1899, 12, 30)
# The cell styles by number: plain, a date, a date with its time, and a heading.
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>'
    '<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm"/></numFmts><fonts count="2">'
    '<font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs count="4">'
    '<xf xfId="0"/><xf numFmtId="164" xfId="0" applyNumberFormat="1"/>'
    '<xf numFmtId="165" xfId="0" applyNumberFormat="1"/><xf fontId="1" xfId="0" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


def write_xlsx(path: Path, tables: Sequence[Table], dates: Mapping[str, str] | None = None) -> None:
    """A sheet for each table. No text becomes a formula.

    Labels such as 2024-01-31 become dates, and so do those whose ISO form is in `dates`.
    """
    if any(len(column) > _MOST_ROWS for table in tables for column in table.columns.values()):
        raise InputError(f"{path}: a worksheet holds at most {_MOST_ROWS:,} rows; write CSV instead")
    texts: dict[str, int] = {}
    with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, xml in _frame(_titles(tables)).items():
            archive.writestr(name, _DECLARATION + xml)
        for number, table in enumerate(tables, 1):
            with archive.open(f"xl/worksheets/sheet{number}.xml", "w") as part:
                for piece in _sheet(table, texts, dates or {}):
                    part.write(piece.encode())
        shared = "".join(f'<si><t xml:space="preserve">{escape(_legal(text))}</t></si>' for text in texts)
        archive.writestr("xl/sharedStrings.xml", f'{_DECLARATION}<sst xmlns="{_MAIN}">{shared}</sst>')


def _legal(text: str) -> str:
    return _ILLEGAL.sub("\ufffd", text[:32_767])


def _titles(tables: Sequence[Table]) -> list[str]:
    """Sheets' names are short, differ in more than case, and lack some signs."""
    titles: dict[str, str] = {}
    for number, table in enumerate(tables, 1):
        title = re.sub(r"[\\/*?:\[\]]", " ", _legal(table.title))[:31].strip("'") or "Sheet"
        title = f"{title[:27]} {number}" if title.casefold() in titles else title
        titles[title.casefold()] = title
    return list(titles.values())


def _frame(titles: list[str]) -> dict[str, str]:
    """The parts that list the sheets."""
    parts = {f"worksheets/sheet{number}.xml": "worksheet" for number in range(1, len(titles) + 1)}
    parts |= {"styles.xml": "styles", "sharedStrings.xml": "sharedStrings"}
    media = "application/vnd.openxmlformats-officedocument.spreadsheetml"
    types = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{media}.{kind}+xml"/>'
        for part, kind in ({"workbook.xml": "sheet.main"} | parts).items()
    )
    sheets = "".join(
        f'<sheet name={quoteattr(title)} sheetId="{number}" r:id="rId{number}"/>'
        for number, title in enumerate(titles, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_FORMATS}/package/2006/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{types}</Types>',
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _links(parts),
        "xl/styles.xml": _STYLES,
    }


def _links(parts: dict[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{part}"/>'
        for number, (part, kind) in enumerate(parts.items(), 1)
    )
    return f'<Relationships xmlns="{_FORMATS}/package/2006/relationships">{links}</Relationships>'


def _sheet(table: Table, texts: dict[str, int], dates: Mapping[str, str]) -> Iterator[str]:
    def text(value: object, style: str = "") -> str:
        return f'{style} t="s"><v>{texts.setdefault(str(value), len(texts))}</v></c>'

    def cell(value: object) -> str:
        """The cell's XML after its name."""
        if isinstance(value, str):
            return _date(dates.get(value, value)) or text(value)
        if isinstance(value, bool):
            return f' t="b"><v>{value:d}</v></c>'
        return (
            "/>"
            if value is None
            else f"><v>{value!r}</v></c>"
            if isinstance(value, int | float)
            else text(json.dumps(value))
        )

    letters = [column_name(index) for index in range(len(table.columns))]
    widths = "".join(
        f'<col min="{number}" max="{number}" width="{_width(heading)}" customWidth="1"/>'
        for number, heading in enumerate(table.columns, 1)
    )
    count = max(map(len, table.columns.values()), default=0)
    yield (
        f'{_DECLARATION}<worksheet xmlns="{_MAIN}"><dimension ref="A1:{letters[-1] if letters else "A"}{count + 1}"/>'
        '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" '
        f'state="frozen"/></sheetView></sheetViews>{widths and f"<cols>{widths}</cols>"}<sheetData>'
    )
    cells = "".join(f'<c r="{letter}{{0}}"{{{index}}}' for index, letter in enumerate(letters, 1))
    row = f'<row r="{{0}}">{cells}</row>'.format
    yield row(1, *(text(heading, ' s="3"') for heading in table.columns))
    columns = [formatted(column, cell) for column in table.columns.values()]
    rows = map(row, map(str, range(2, count + 2)), *columns)
    while chunk := "".join(islice(rows, _CHUNK)):
        yield chunk
    yield "</sheetData></worksheet>"


def _width(heading: str) -> int:
    """A date with its time needs room, or it shows as ####."""
    return 17 if heading == "period" else max(12, min(len(heading) + 3, 40))


def _date(text: str) -> str | None:
    try:
        moment = datetime.datetime.fromisoformat(text) if _ISO_DATE.fullmatch(text) else None
    except ValueError:
        return None
    if moment is None:
        return None
    return f' s="{1 + (" " in text)}"><v>{(moment - _EPOCH) / datetime.timedelta(days=1):.15g}</v></c>'
