"""CSV and its relatives."""

import csv
import io
import re
from itertools import islice, pairwise

from metalot.errors import InputError
from metalot.files.tables.cells import OPENING, Interned, Sheet, ensure_within_limits
from metalot.files.tables.numbers import is_number

_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
# Code fences, and the rules of a Markdown table.
_DECORATION = re.compile(r"^(?:```\w*|[ |:+]*-{3}[-|:+ ]*)$", re.MULTILINE)
_SAMPLE = 2**21
_QUOTED = re.compile(r'"[^"\n]*"')


def split_text(text: str, decimal: str | None) -> Sheet:
    ensure_within_limits(text.count("\n"), 0)
    if "---" in text or "```" in text:
        text = _DECORATION.sub("", text)
    declared = _DECLARED.match(text)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    separator = declared[1] if declared else _separator(text, decimal)
    if separator in '"\n':
        raise InputError(f"{separator!r} cannot separate cells")
    ensure_within_limits(0, text.count(separator) + text.count("\n"))
    lines = text.split("\n") if '"' not in text else io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = Interned().rows(reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not a table ({error})") from None
    if reader.line_num > len(rows) and text.count('"') % 2:
        swallowing = (number for number, row in enumerate(rows, 1) if "\n" in "".join(map(str, row)))
        raise InputError(f"line {next(swallowing, len(rows))}: a quotation mark is never closed")
    return Sheet(rows, separator=separator)


def _separator(text: str, decimal: str | None) -> str:
    """The mark between cells, or NUL for a single column."""
    filled = (line.strip(" \n")[:5000] for line in io.StringIO(text[:_SAMPLE]) if line.strip())
    lines = [_QUOTED.sub("0", line) for line in islice(filled, OPENING)]
    numeric = [line for line in lines if re.search(r"\d", line)] or lines
    counts = {mark: sum(mark in line for line in numeric) for mark in "\t;|,"}
    for mark in "\t;|":
        if counts[mark] and (2 * counts[mark] >= len(numeric) or counts[mark] >= counts[","]):
            return mark
    rest = [line for line in lines if not is_number(line)]
    if not counts[","] and not any("," in line for line in rest):
        return " " if sum(len(line.split()) > 1 for line in rest) * 2 > len(numeric) else "\0"
    if any("," in line for line in rest[-1:]) or any(re.search(r",\s*\d", line) for line in rest):
        return ","
    # Every comma may be part of a number. A first column that counts up says otherwise.
    firsts = [line.partition(",")[0] for line in lines if is_number(line)]
    paired = all("," in line for line in lines if is_number(line)) and all(map(str.isdecimal, firsts))
    counting = paired and all(int(later[:18]) == int(earlier[:18]) + 1 for earlier, later in pairwise(firsts))
    return "," if decimal != "," and paired and (counting or not rest) else "\0"
