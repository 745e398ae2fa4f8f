"""The words of a heading, in a form that ignores case, accents, plurals and punctuation."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

_Meaning = TypeVar("_Meaning")
_STEMS = {
    "demanded": "demand",
    "forecasted": "forecast",
    "manufacturing": "manufacture",
    "remanufacturing": "remanufacture",
    "units": "units",
    "periods": "periods",
}
_SPELLINGS = (
    (r"\b(set|lead|back|change)[\W_]+(up|time|order|over)", r"\1\2"),
    (r"\bp\. ?a\b\.?", "pa"),
    (r"(?<![\d ]) ?\bp\. ?m\b\.?", " monthly"),
    (r"\bp\. ?w\b\.?", "weekly"),
    (r"\b(?:calendar |cal\.? )days\b", "days"),
    (r"\b(?:work|working|business) days?\b", "workday"),
    (r"\ban? (?=year|quarter|month|week|day|hour|period|unit|piece)", "per "),
    (r"[\[{]", "("),
    (r"[]}]", ")"),
)


@lru_cache(maxsize=2**14)
def words_of(text: str) -> tuple[str, ...]:
    """Words and numbers, and the signs that matter: brackets, the slash, per cent and currencies."""
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)).casefold()
    text = re.sub(r"[\u0300-\u036f]", "", text).replace("_", " ")
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    words = re.findall(r"000s|[^\W\d]+|\d+|[∑()/%$€£¥₹]", text)
    return tuple(_STEMS.get(word, word.removesuffix("s") if len(word) > 3 else word) for word in words)


def index_of(spellings: Mapping[_Meaning, str]) -> dict[str, _Meaning]:
    """From each meaning's words to each word's meaning."""
    return {word: meaning for meaning, text in spellings.items() for word in words_of(text)}


def plain_name(name: str) -> str:
    """An item's name without the case, the spacing and the full stop, which people vary."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")
