"""The binary workbooks of Excel 97 to 2003."""

import io
from collections.abc import Callable
from functools import partial

import xlrd

from metalot.files.tables.cells import Cell, Sheet, as_cell, ensure_within_limits, trimmed
from metalot.files.tables.formats.styles import number_type


def xls_sheets(data: bytes) -> dict[str, tuple[bool, Callable[[], Sheet]]]:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return {page.name: (not page.visibility, partial(_sheet, book, page)) for page in book.sheets()}


def _sheet(book: xlrd.Book, page: xlrd.sheet.Sheet) -> Sheet:
    ensure_within_limits(page.nrows, sum(map(page.row_len, range(page.nrows))))
    codes = {number: entry.format_str for number, entry in book.format_map.items()}
    kinds = [number_type(style.format_key, codes.get(style.format_key)) for style in book.xf_list]

    def cell(entry: xlrd.sheet.Cell) -> Cell:
        if entry.ctype == xlrd.XL_CELL_NUMBER:
            return kinds[entry.xf_index](entry.value)
        if entry.ctype == xlrd.XL_CELL_DATE:
            return as_cell(xlrd.xldate_as_datetime(entry.value, book.datemode))
        if entry.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(entry.value, "#N/A")
        return as_cell(bool(entry.value) if entry.ctype == xlrd.XL_CELL_BOOLEAN else entry.value)

    return Sheet(
        [trimmed(list(map(cell, page.row(row)))) for row in range(page.nrows)],
        page.name,
        hidden_rows={row + 1 for row, style in page.rowinfo_map.items() if style.hidden},
        hidden_columns={column for column, style in page.colinfo_map.items() if style.hidden},
    )
