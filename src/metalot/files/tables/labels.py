"""Whether a text labels a period, and what kind of period."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from metalot.files.tables.cells import Cell, as_text
from metalot.files.tables.numbers import is_number
from metalot.files.tables.words import index_of, words_of

# In English, German, French, Spanish, Italian, Dutch, Portuguese, Swedish and Polish. Three letters or more count.
_MONTHS = (
    "january januar janvier enero gennaio januari janeiro janner styczen",
    "february februar fevrier febrero febbraio februari fevereiro luty",
    "march marz mrz maerz mars marzo maart mrt marco marzec",
    "april avril abril aprile kwiecien",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho czerwiec",
    "july juli juillet julio luglio julho lipiec",
    "august aout agosto augustus augusti sierpien",
    "september septembre septiembre settembre setembro wrzesien",
    "october oktober octobre octubre ottobre outubro pazdziernik",
    "november novembre noviembre novembro listopad",
    "december dezember decembre diciembre dicembre dezembro grudzien",
)
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3 + name.startswith("jui"), len(name) + 1)
}
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)(s|r|rs|[a-z]*day)?|mo|di|mi|do|fr|sa|so")
_GRAINS = index_of(
    {
        "day": "day d tag jour dia",
        "week": "week wk w cw kw ww woche kalenderwoche semaine semana sem",
        "month": "month m mth monat mois mes maand",
        "quarter": "quarter q qtr quartal trimestre",
        "half": "h half hj hy",
        "year": "year fy cy yr y jahr gj annee ano jaar",
    }
)
# Words of a label that say nothing of its grain.
_NEUTRAL = frozenset(words_of("period periode periodo per p t z utc am pm st nd rd th of c e wc we no nr ( ) /"))
_NAMED = frozenset(words_of("spring summer autumn fall winter first second third fourth this next current"))
YEARS = range(1950, 2101)


class Label(NamedTuple):
    """A text's numbers, with a month's name as its number, and its words that are no part of a period."""

    numbers: tuple[int, ...]
    # Which of the numbers was a month's name.
    month: int | None
    # Which of them follows the word for its grain, as 5 does in "2024 W5".
    marked: int | None
    # "day", "week", "month", "quarter", "half", "year" or nothing.
    grain: str | None
    stem: tuple[str, ...]
    weekday: bool

    @property
    def has_period(self) -> bool:
        return bool(self.numbers) or self.weekday


def label_text(cell: Cell) -> str:
    text = as_text(cell).removesuffix(" 00:00:00")
    return text[:-2] if text.endswith((".0", ",0")) and text[:-2].isdecimal() else text


@lru_cache(maxsize=2**15)
def parse_label(cell: Cell) -> Label:
    text = label_text(cell)[:80]
    if text.isascii() and text.isdigit():
        return Label((int(text[:18]),), None, None, "year" if int(text) in YEARS else None, (), False)
    numbers: list[int] = []
    stem: list[str] = []
    grains: list[tuple[str, int]] = []
    month, weekday = None, False
    for word in words_of(text):
        if word.isdecimal():
            numbers.append(int(word[:18]))
        elif word in _MONTH_OF and month is None:
            month = len(numbers)
            numbers.append(_MONTH_OF[word])
        elif _WEEKDAY.fullmatch(word):
            weekday = True
        elif word in _GRAINS:
            grains.append((_GRAINS[word], len(numbers)))
        elif word not in _NEUTRAL:
            stem.append(word)
    grain, marked = min(grains, key=lambda entry: entry[0] == "year", default=(None, None))
    if len(numbers) > 2 and grain != "week":
        grain, marked = "day", None
    elif month is not None and grain != "week":
        grain = "month"
    elif grain == "year" and len(numbers) > 1:
        grain, marked = None, None
    elif grain is None and len(numbers) == 1 and numbers[0] in YEARS:
        grain = "year"
    if len(numbers) == 1 and numbers[0] > {"quarter": 40, "half": 20, None: 99}.get(grain, 9999) and text[0].isalpha():
        stem.append(text[0].casefold())  # a code such as P-100
    marked = None if marked is None or not numbers else min(marked, len(numbers) - 1)
    return Label(tuple(numbers), month, marked, grain, tuple(stem), weekday)


def is_period(cell: Cell) -> bool:
    """Whether the cell is a date, a month, a week or a whole number, as against a name such as "Pump 1"."""
    label = parse_label(cell)
    return label.has_period and not label.stem and (isinstance(cell, str) or cell.is_integer())


def is_dated(cell: Cell) -> bool:
    """Whether the cell can only be a period, as a date or a month is, while "P-12" and "M8" may be items."""
    label = parse_label(cell)
    return (
        is_period(cell)
        and not is_number(cell)
        and (
            label.month is not None
            or label.grain == "week"
            or any(number in YEARS for number in label.numbers)
            or len(label.numbers) > 2
        )
    )


def is_year(cell: Cell) -> bool:
    return is_period(cell) and parse_label(cell).grain == "year"


def fiscal_year(cell: Cell) -> str:
    """The first year of "2023/24" or "FY 23/24", and else the empty text."""
    found = re.fullmatch(r"(?:[A-Z]{2} ?)?(?:20)?(\d\d) ?[-/–] ?(?:20)?(\d\d)", as_text(cell))
    return f"20{found[1]}" if found and int(found[2]) == int(found[1]) + 1 else ""


def offset_of(cell: Cell) -> tuple[str, int] | None:
    """The word and the signed number of a period relative to now, such as "M-3" or "W+1"."""
    found = re.fullmatch(r"([^\W\d]*) ?([-+−]) ?(\d{1,3})", label_text(cell))
    return found and (found[1], int(found[3]) * (1 if found[2] == "+" else -1))


def names_period(cell: Cell) -> bool:
    """Whether the cell names a period in words, as "Spring" and "Next week" do."""
    return bool(stem := parse_label(cell).stem) and _NAMED.issuperset(stem)


def are_periods(cells: Sequence[Cell]) -> bool:
    """Whether most of the filled cells label periods. The others may be totals."""
    distinct = [cell for cell in dict.fromkeys(cells[:200]) if cell != ""]
    return bool(distinct) and 2 * sum(map(is_period, distinct)) >= len(distinct)


def grain_named(heading: str) -> str | None:
    """The period that a heading such as "Week no." names."""
    grains = [_GRAINS[word] for word in words_of(heading) if word in _GRAINS and len(word) > 1]
    return min(grains, key=lambda grain: grain == "year", default=None)


def counts_up(cells: Sequence[Cell]) -> bool:
    """Whether the cells are whole numbers that rise by one, but for a return to 1 at the end of a year."""
    if len(cells) < 2 or not all(text.isdecimal() and len(text) < 9 for text in map(label_text, cells)):
        return False
    numbers = (int(label_text(cell)) for cell in cells)
    return all(other == one + 1 or (other == 1 and one in (12, 52, 53)) for one, other in pairwise(numbers))
