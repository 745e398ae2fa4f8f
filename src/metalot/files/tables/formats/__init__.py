"""Stage 1: the cells of a text file, a workbook or a DataFrame."""

import io
import re
import zipfile
from collections.abc import Callable
from typing import TypeVar

from metalot.errors import InputError
from metalot.files.source import COMPOUND_FILE
from metalot.files.tables.cells import Sheet

_Read = TypeVar("_Read")
MOST_UNPACKED = 100 * 2**20
# Parts other than the cells are parsed whole, at many times their size.
_MOST_OTHER_PART = 16 * 2**20


def read_workbook(data: bytes) -> dict[str, tuple[bool, Callable[[], Sheet]]]:
    """For each worksheet's name, whether it is visible and a function that reads it."""

    def guarded(read: Callable[[], Sheet]) -> Callable[[], Sheet]:
        return lambda: _or_refuse(read)

    return {name: (shown, guarded(read)) for name, (shown, read) in _or_refuse(lambda: _open(data)).items()}


def _open(data: bytes) -> dict[str, tuple[bool, Callable[[], Sheet]]]:
    if data.startswith(COMPOUND_FILE):
        from metalot.files.tables.formats.xls import xls_sheets

        return xls_sheets(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
    others = [part.file_size for part in parts if not re.search(r"worksheets/|^content\.xml", part.filename)]
    if sum(part.file_size for part in parts) > MOST_UNPACKED or max(others, default=0) > _MOST_OTHER_PART:
        raise InputError(f"the workbook unpacks past the limit of {MOST_UNPACKED // 2**20} MB; save it as CSV")
    if "content.xml" in archive.namelist():
        from metalot.files.tables.formats.ods import ods_sheets

        return ods_sheets(archive)
    from metalot.files.tables.formats.xlsx import xlsx_sheets

    return xlsx_sheets(archive)


def _or_refuse(read: Callable[[], _Read]) -> _Read:
    try:
        return read()
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:
        # A damaged file fails in zipfile, zlib or a parser, each in its own way. A panic in Rust is no Exception.
        cause = type(error).__name__
        raise InputError(f"not an xlsx, xls or ods workbook, or a damaged or protected one ({cause})") from None
