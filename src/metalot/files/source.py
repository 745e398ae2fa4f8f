"""Getting the bytes and the text of an input file, within the size limit."""

import codecs
import logging
from pathlib import Path

from metalot.errors import InputError

MOST_BYTES = 64 * 2**20
# How an xls workbook begins, and an xlsx one that has a password.
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def assumed(path: Path | str, text: str) -> None:
    """Tell the user, on standard error, what the reader took for granted."""
    logging.getLogger("metalot").warning("%s: %s", path, text)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read: {getattr(error, 'strerror', error)}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MOST_BYTES // 2**20} MB")
    return data


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", COMPOUND_FILE))


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text, with Unix line ends. Without a hint: by byte-order mark, else UTF-8, else Windows-1252."""
    chosen = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if not chosen and head.count(0) > len(head) // 4:
        chosen = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"{path}: unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if chosen:
            raise InputError(f"{path}: not {chosen} text ({error}); name the encoding with --encoding") from None
        lenient = data.decode(errors="replace")
        if sum(not sign.isascii() for sign in lenient[:100_000]) > 2 * lenient[:100_000].count("\ufffd") > 0:
            line = lenient[: lenient.index("\ufffd")].count("\n") + 1
            raise InputError(f"{path}: line {line}: a stray byte in UTF-8 text; --encoding names another") from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            assumed(path, "not UTF-8, so read as Windows-1252; --encoding names another")
    if "\0" in text:
        raise InputError(f"{path}: not a text file or a workbook")
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text
