"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Iterable

from metalot.errors import InputError
from metalot.files.tables.sheet import Cell, Sheet, Strip, quoted

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺]|USD|EUR|GBP|CHF|SEK|NOK|DKK|PLN|CZK|JPY|CNY|CAD|AUD|INR|BRL|kr\.?|zł|Kč|Fr\.)"
_WRITTEN = re.compile(
    rf"'?(?P<open>\()?(?P<sign>[-+]?) ?{_CURRENCY}? ?(?P<inner>[-+]?)(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’](?=[0-9]))*+)"
    rf"(?P<exponent>[eE][-+]?[0-9]{{1,3}})? ?(?:(?P<percent>%)|{_CURRENCY})?(?(open)\))"
)
# The digits under each decimal mark. Groups of two are the Indian style.
_DIGITS = {
    mark: re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+|{indian})(?:[{mark}][0-9]*)?")
    for mark, other, indian in ((".", ",", "[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"), (",", ".", "0"))
}
_LONGEST = 60
DASHES = ("-", "–", "—")


def _parts(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    return _WRITTEN.fullmatch(text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-"))


def _marks(text: str) -> list[str]:
    """The decimal marks under which the text is a number."""
    parts = _parts(text)
    return [mark for mark, digits in _DIGITS.items() if digits.fullmatch(parts["digits"])] if parts else []


def is_failed_value(cell: Cell) -> bool:
    """Whether the cell holds what a program writes where it has no number."""
    return re.fullmatch(r"#(N/A|NV|#+|\S+[!?]|formula .*)|nan|n/?a|null|-?inf(inity)?", str(cell), re.I) is not None


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_marks(cell))


def to_number(cell: Cell, mark: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    if cell.isascii() and cell.isdigit():
        return float(cell)
    parts = _parts(cell)
    if parts is None or not _DIGITS[mark].fullmatch(parts["digits"]):
        return None
    digits = re.sub(rf"[^0-9{mark}]", "", parts["digits"]).replace(mark, ".")
    value = float(digits + (parts["exponent"] or ""))
    negative = parts["open"] or "-" in parts["sign"] + parts["inner"]
    return (-value if negative else value) / (100 if parts["percent"] else 1) + 0.0


def decimal_mark(strips: Iterable[Strip], sheet: Sheet) -> str:
    """The mark that the numbers themselves show. `1.250` alone shows none, and is refused."""
    clues: dict[str, str] = {}
    doubts: dict[str, str] = {}
    whole = False
    for strip in strips:
        for index, cell in enumerate(strip.cells):
            if not isinstance(cell, str) or ("." not in cell and "," not in cell):
                whole = whole or cell not in ("", "0")
            elif len(marks := _marks(cell)) == 1 or (marks and re.search(r"\d[eE]", cell)):
                mark = marks[0] if len(marks) == 1 else "," if "," in cell else "."
                if mark not in clues:
                    clues[mark] = f"{strip.place(index)} ({quoted(cell)})"
            elif marks and cell not in doubts and len(doubts) < 100:
                doubts[cell] = strip.place(index)
    if len(clues) > 1:
        raise InputError(f"{clues['.']} has a decimal point, but {clues[',']} has a decimal comma")
    if clues or not doubts:
        mark = next(iter(clues), ".")
        for cell in [cell for cell in doubts if re.search(rf"[{mark}]\d\d0", cell)][:1]:
            sheet.assume(f"read {quoted(cell)} in {doubts[cell]} as {to_number(cell, mark):g}, like {clues[mark]}")
        return mark
    # Commas between cells speak for decimal points, unless the points look like those of round thousands.
    like_thousands = whole and all(re.search(r"\.\d\d0", cell) for cell in doubts)
    cell, place = next(iter(doubts.items()))
    if sheet.separator == "," and not like_thousands:
        sheet.assume(f"read {quoted(cell)} in {place} as {to_number(cell, '.'):g}; --decimal ',' says otherwise")
        return "."
    readings = " or ".join(f"{to_number(cell, mark):g} (--decimal '{mark}')" for mark in ".,")
    raise InputError(f"{place}: {quoted(cell)} is ambiguous; say whether it is {readings}")
