"""Units as headings and cells state them, such as "€/pc/yr", "% p.a." or "14 days"."""

import re
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from metalot.files.tables.cells import Cell
from metalot.files.tables.numbers import is_number, is_text
from metalot.files.tables.words import index_of, words_of

_DAYS = {"second": 1 / 86_400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1, "working day": 7 / 5, "week": 7}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_TIMES = index_of(
    {
        "second": "second sec sekunden",
        "minute": "minute minuten",
        "hour": "hour hr hrs stunde stunden heure hora",
        "day": "day tag tage tagen jour dia dagen giorni",
        "working day": "workday arbeitstag arbeitstage werktage",
        "week": "week wk wks woche wochen semaine semana weken",
        "month": "month mo mos mth monat monate mois mes meses maand",
        "quarter": "quarter qtr quartal trimestre",
        "year": "year yr yrs annum jahr jahre annee ano jaar",
        "period": "period periode perioden bucket",
    }
)
# These are units only in brackets, after a slash or, as h and min, at the end.
_SHORT_TIMES = index_of({"second": "s", "minute": "min", "hour": "h std", "day": "d", "week": "w", "year": "y a an"})
_RATES = index_of(
    {
        "hour": "hourly",
        "day": "daily taglich tagesbedarf",
        "week": "weekly wochentlich wochenbedarf",
        "month": "monthly monatlich monatsbedarf mensuel",
        "quarter": "quarterly",
        "year": "annual annually annualised annualized yearly pa jahrlich jahresbedarf annuel annuelle anual",
    }
)
_CURRENCIES = index_of(
    {"EUR": "€ eur euro teur", "GBP": "£ gbp", "USD": "usd", "money": "$ ¥ ₹ dollar money kr cent ct"}
    | {code.upper(): code for code in words_of("chf sek nok dkk pln czk jpy cny cad aud inr brl")}
)
_SCALES = index_of(
    {1e3: "000 000s thousand k tsd teur tausend", 1e6: "million mio mn mln", 1e2: "hundred", 0.01: "cent ct"}
)
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237}
_GOODS = index_of(
    {
        "piece": "pc pcs piece ea each stuck stk uds unidades",
        "case": "case box boxes carton",
        "pallet": "pallet palette",
    }
    | {"g": "g gram", "kg": "kg kilo kilogram", "t": "t ton tonne", "lb": "lb lbs pound", "": "unit units qty quantity"}
)
_PER = frozenset(words_of("/ per pro je par por"))
_PERCENT = frozenset(words_of("% percent percentage pct prozent"))
_TELLING = frozenset(
    {*_TIMES, *_SHORT_TIMES, *_RATES, *_CURRENCIES, *_SCALES, *_GOODS, *_PER, *_PERCENT, "text", "number"}
)
# The numbers of units that a price may be for.
PRICE_UNITS = ("1", "10", "100", "1000", "10000")
CURRENCY_WORDS = frozenset(_CURRENCIES)
UNIT_WORDS = _TELLING | {*words_of("in of the and und item order setup lot share fraction 100 1000")}


class Unit(NamedTuple):
    """What a text says of a number's unit. All is optional."""

    time: str | None = None
    # Whether the time divides, as in "per year".
    per: bool = False
    currency: str | None = None
    percent: bool = False
    # A share that is written as a fraction, as 0.2 for 20 %.
    share: bool = False
    # The empty text stands for "units" in general.
    goods: str | None = None
    scale: float = 1.0
    # The time that divides, also beside another, as the week in "hours per week".
    every: str | None = None

    def over(self, other: "Unit") -> "Unit":
        """This unit, completed from the other."""
        return other._replace(
            **{name: own for name, own in self._asdict().items() if own != Unit._field_defaults[name]}
        )


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit:
    words, unit = words_of(text), Unit()
    for index, word in enumerate(words):
        before = words[index - 1] if index else ""
        closing = before in ("/", "(", "in", "per") or (
            word in ("h", "min") and words[index + 1 : index + 2] in ((), (")",), ("/",))
        )
        if word in _RATES:
            unit = unit._replace(time=_RATES[word], per=True, every=_RATES[word])
        elif time := _TIMES.get(word) or (closing and _SHORT_TIMES.get(word)):
            # In "hours per week" the first is the number's unit, and in "review period" the word is none.
            per = not _PER.isdisjoint(words[:index]) and not (unit.every and before in ("(", "in"))
            unit = unit._replace(every=time) if per else unit
            if (time != "period" or per or len(words) == 1) and not (unit.time and not unit.per):
                unit = unit._replace(time=time, per=per)
        elif word in PRICE_UNITS and before in _PER:
            unit = unit._replace(scale=unit.scale / int(word))
        elif word in _SCALES and not before.isdigit():
            unit = unit._replace(scale=unit.scale / _SCALES[word] if before in _PER else unit.scale * _SCALES[word])
        elif word in _GOODS:
            unit = unit._replace(goods=_GOODS[word] or unit.goods or "")
        if word in _CURRENCIES:
            unit = unit._replace(currency=_CURRENCIES[word])
    return unit._replace(percent=not _PERCENT.isdisjoint(words), share="share" in words or "fraction" in words)


def is_unit(cell: Cell) -> bool:
    """Whether the cell holds a unit and nothing else."""
    if not isinstance(cell, str) or not is_text(cell) or (len(cell) == 1 and cell.isupper()):
        return False
    words = {*words_of(cell)} - {"(", ")"}
    return cell[0] in "([" or (words <= UNIT_WORDS | {"cost", "value"} and not words.isdisjoint(_TELLING - {"/"}))


def unit_within(remark: Cell) -> str:
    """The unit that a remark such as "per unit and year, as agreed" or "days from order" states."""
    if is_unit(remark) or not isinstance(remark, str):
        return str(remark) if is_unit(remark) else ""
    words = words_of(remark)
    for index, word in enumerate(words):
        opens = word in _PER or word == "pa" or (word in _TIMES and words[index - 1 : index] in ((), ("in",)))
        phrase = " ".join(takewhile(UNIT_WORDS.__contains__, words[index:])) if opens else ""
        if unit_of(phrase).time:
            return f"({'% ' * ('%' in words[:index])}{phrase})"
    return ""


def duration_in(text: str) -> str | None:
    """The unit of time, if the text holds nothing else, as "days" does and "per day" does not."""
    unit = unit_of(f"({text})")
    return unit.time if len(words_of(text)) == 1 and unit == Unit(unit.time) else None


@lru_cache(maxsize=4096)
def split_measure(text: str) -> tuple[str, str] | None:
    """The number and the unit in a text such as "14 days" or "2 % a year"."""
    found = not is_number(text) and re.fullmatch(r"([^\d\s]{0,3} ?[\d.,'’ ]*\d ?%?) ?([^\d].*)", text[:80])
    return (found[1].strip(), found[2]) if found and is_number(found[1].strip()) and is_unit(found[2]) else None


def is_value(cell: Cell) -> bool:
    """Whether the cell holds a number, with or without a unit."""
    return is_number(cell) or (cell != "" and split_measure(str(cell)) is not None)


def times_in(longer: str, shorter: str) -> float:
    """How many of one unit of time go into another. A year has 12 months, 52 weeks or 365 days."""

    def days(unit: str, other: str) -> float:
        year = 364 if other in ("week", "working day") else 365
        return _DAYS.get(unit) or _MONTHS[unit] * year / 12

    return days(longer, shorter) / days(shorter, longer)


def goods_in(one: str, other: str) -> float | None:
    """How many of one unit of goods go into another, where that is the same for all goods."""
    if one in _KILOGRAMS and other in _KILOGRAMS:
        return _KILOGRAMS[one] / _KILOGRAMS[other]
    return 1.0 if one == other else None
