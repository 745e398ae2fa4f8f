"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Callable, Collection
from functools import lru_cache

from metalot.errors import InputError
from metalot.files.notes import Notes
from metalot.files.tables.cells import Cell, Money, Percent, quoted

CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺]|USD|EUR|GBP|CHF|SEK|NOK|DKK|PLN|CZK|JPY|CNY|CAD|AUD|INR|BRL|kr\.?|zł|Kč|Fr\.)"
_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD CAD AUD BRL", "¥": "JPY CNY", "₹": "INR", "kr": "SEK NOK DKK"}
_SIGNS |= {"zł": "PLN", "Kč": "CZK", "Fr.": "CHF"}
_WRITTEN = re.compile(
    rf"'?(?P<open>\()?(?P<sign>[-+]?) ?{CURRENCY}? ?(?P<inner>[-+]?)(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’](?=[0-9]))*+)"
    rf"(?P<exponent>[eE][-+]?[0-9]{{1,3}})? ?(?:(?P<percent>%)|{CURRENCY})?(?(open)\))"
)
# The digits under each decimal mark. Groups of two are the Indian style.
_DIGITS = {
    mark: re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+|{indian})(?:[{mark}][0-9]*)?")
    for mark, other, indian in ((".", ",", "[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"), (",", ".", "0"))
}
_LONGEST = 60
DASHES = ("-", "–", "—", "--")
# How the accounting format writes zero: a dash beside the currency sign.
_ACCOUNTING_ZERO = re.compile(rf"{CURRENCY}\s*[-–—]|[-–—]\s*{CURRENCY}")


def _parts(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    return _WRITTEN.fullmatch(text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-"))


@lru_cache(maxsize=2**14)
def _marks(text: str) -> list[str]:
    """The decimal marks under which the text is a number."""
    if _ACCOUNTING_ZERO.fullmatch(text):
        return [".", ","]
    parts = _parts(text)
    return [mark for mark, digits in _DIGITS.items() if digits.fullmatch(parts["digits"])] if parts else []


def is_failed_value(cell: Cell) -> bool:
    """Whether the cell holds what a program writes where it has no number."""
    return re.fullmatch(r"#(N/A|NV|#+|\S+[!?]|formula .*)|nan|n/?a|null|-?inf(inity)?", str(cell), re.I) is not None


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or (cell.isascii() and cell.isdigit()) or bool(_marks(cell))


def is_text(cell: Cell) -> bool:
    return cell != "" and not is_number(cell)


def is_percent(cell: Cell) -> bool:
    return cell.endswith("%") if isinstance(cell, str) else isinstance(cell, Percent)


def is_money(cell: Cell) -> bool:
    return bool(re.search(CURRENCY, cell)) and is_number(cell) if isinstance(cell, str) else isinstance(cell, Money)


@lru_cache(maxsize=2**14)
def currency_in(text: str) -> str | None:
    """The sign of the currency that a number is written in. Currencies that share a sign count as one."""
    found = re.search(CURRENCY, text)
    if found is None:
        return None
    return next((sign for sign, codes in _SIGNS.items() if sign in found[0] or found[0] in codes.split()), found[0])


def to_number(cell: Cell, mark: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    if cell.isascii() and cell.isdigit():
        return float(cell)
    parts = _parts(cell)
    if parts is None or not _DIGITS[mark].fullmatch(parts["digits"]):
        return 0.0 if _ACCOUNTING_ZERO.fullmatch(cell) else None
    digits = re.sub(rf"[^0-9{mark}]", "", parts["digits"]).replace(mark, ".")
    value = float(digits + (parts["exponent"] or ""))
    negative = parts["open"] or "-" in parts["sign"] + parts["inner"]
    return (-value if negative else value) / (100 if parts["percent"] else 1) + 0.0


class Amounts(dict[Cell, float]):
    """Cells as numbers, for telling totals and money before the decimal mark is settled. Other text is zero."""

    def __init__(self, mark: str) -> None:
        self.marks = (mark, "," if mark == "." else ".")

    def __missing__(self, cell: Cell) -> float:
        number = self[cell] = to_number(cell, self.marks[0]) or to_number(cell, self.marks[1]) or 0.0
        return number


def decimal_mark(cells: Collection[Cell], place: Callable[[Cell], str], separator: str | None, notes: Notes) -> str:
    """The mark that these distinct cells show. `1.250` alone shows none, and is refused."""
    clues: dict[str, str] = {}
    doubts: list[str] = []
    whole = False
    for cell in cells:
        if not isinstance(cell, str) or ("." not in cell and "," not in cell):
            whole = whole or cell not in ("", "0")
        elif len(marks := _marks(cell)) == 1 or (marks and re.search(r"\d[eE]", cell)):
            clues.setdefault(marks[0] if len(marks) == 1 else "," if "," in cell else ".", cell)
        elif marks and to_number(cell, ".") != to_number(cell, ","):
            doubts.append(cell)
    shown = {mark: f"{place(cell)} ({quoted(cell)})" for mark, cell in clues.items()}
    if len(clues) > 1:
        raise InputError(f"{shown['.']} has a decimal point, but {shown[',']} has a decimal comma")
    if clues or not doubts:
        mark = next(iter(clues), "," if separator == ";" else ".")
        for cell in [cell for cell in doubts if re.search(rf"[{mark}]\d\d0", cell)][:1]:
            notes.assume(f"read {quoted(cell)} in {place(cell)} as {to_number(cell, mark):g}, like {shown[mark]}")
        return mark
    # Commas between cells speak for decimal points, unless the points look like those of round thousands.
    like_thousands = whole and all(re.search(r"\.\d\d0", cell) for cell in doubts)
    cell = doubts[0]
    if separator == "," and not like_thousands:
        notes.assume(f"read {quoted(cell)} in {place(cell)} as {to_number(cell, '.'):g}; --decimal ',' says otherwise")
        return "."
    readings = " or ".join(f"{to_number(cell, mark):g} (--decimal '{mark}')" for mark in ".,")
    raise InputError(f"{place(cell)}: {quoted(cell)} is ambiguous; say whether it is {readings}")
