"""What a heading means for a problem."""

import re
import unicodedata
from collections.abc import Mapping
from enum import Enum
from functools import lru_cache
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from metalot.errors import InputError, unknown
from metalot.fields import Shape
from metalot.files.tables.sheet import Cell, Sheet, as_text
from metalot.instance import Instance, shapes

Key = frozenset[str]


class Kind(Enum):
    """The kinds of field that have no `Shape`."""

    NUMBER = "number"
    OTHER = "text, a switch or a structure"
    RECORD = "a field of the records in a list"


_SYNONYMS = {
    "demand": "forecast, demand forecast, gross requirement, requirement, net requirement, sales, sales forecast, "
    "usage, consumption, annual demand, demand rate, bedarf, nachfrage, demande, demanda, vraag",
    "returns": "returned, return forecast, cores, rücklauf, retouren, retours",
    "setup": "ordering, order cost, fixed cost, changeover cost, minor setup, fixed order cost, rüstkosten",
    "holding": "carrying, storage, inventory cost, inventory holding, unit holding, lagerkosten",
    "unit": "variable cost, production cost, purchase cost, unit production cost, stückkosten",
    "backorder": "backlog, shortage, stockout, backordering",
    "initial_stock": "beginning inventory, beginning stock, starting inventory, "
    "on hand, stock on hand, opening stock, opening inventory, initial inventory, starting stock",
}
_ROLES = {
    "period": "period, periode, periodo, week, wk, cw, kw, woche, semaine, semana, month, monat, mois, mes, maand, "
    "date, datum, fecha, day, tag, time, t, quarter, year, bucket, week start, week ending, year month, label",
    "item": "item, sku, product, part, article, artikel, material, name, produkt, produit, producto",
    "total": "total, sum, subtotal, grand total, summe, gesamt, gesamtsumme, totaal, totale, somme, suma, average, "
    "mean, avg, ytd, min, max, σ, ∑",
}
_STEMS = {"manufacturing": "manufacture", "remanufacturing": "remanufacture", "units": "units", "periods": "periods"}
# Words that a heading may add without changing its meaning.
_FILLERS = frozenset(
    {"cost", "per", "of", "the", "in", "qty", "quantity", "unit", "units", "pc", "pcs", "piece", "ea", "each", "kg"}
    | {"t", "ton", "tonne", "eur", "usd", "gbp", "hour", "h", "day", "week", "month", "year", "period", "order"}
)
_UNIT = re.compile(r"[(\[].*|units?|pcs?|pieces|ea|kg|t|[$€£%].*|eur.*|usd.*|text|number", re.IGNORECASE)
_TOTAL = re.compile(r"(?:sub)?(?:total|summe):? +(.+)|(.+) (?:sub)?(?:total|summe|ergebnis):?", re.IGNORECASE)
_NAMING = frozenset({"no", "nr", "number", "id", "code", "name"})


@lru_cache(maxsize=4096)
def _key(text: str) -> Key:
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)).casefold()
    text = re.sub(r"[\u0300-\u036f]", "", text)
    text = re.sub(r"\b(set|lead|back)[\W_]+(up|time|order)", r"\1\2", text.replace("_", " "))
    words = re.findall(r"[^\W_]+|∑", text)
    return frozenset(_STEMS.get(word, word.removesuffix("s") if len(word) > 3 else word) for word in words)


def _readings(cell: Cell) -> list[Key]:
    """The heading's words with and without what stands in brackets or after a slash."""
    if not isinstance(cell, str) or not cell or len(cell) > 100 or cell.isdigit():
        return []
    return [_key(cell), _key(re.sub(r"[(\[/].*", "", cell))]


def is_unit(cell: Cell) -> bool:
    return _UNIT.fullmatch(as_text(cell)) is not None


def _same(one: Cell, other: Cell) -> bool:
    return as_text(one).casefold().split() == as_text(other).casefold().split()


class Vocabulary:
    """`columns` are the user's own headings by field. `given` fields are recognised, but not read."""

    def __init__(self, model: type[Instance], columns: Mapping[str, str], given: frozenset[str]) -> None:
        self.model, self.axis, self.given = model, model.axis, given
        self.kinds: dict[str, Shape | Kind] = {}
        self.records: str | None = None
        for name, field in model.model_fields.items():
            if record := _record_type(field.annotation):
                self.records = name
                self.kinds |= dict.fromkeys(record.model_fields, Kind.RECORD)
            elif not name.endswith("labels"):
                kind = Kind.NUMBER if _is_numeric(field.annotation) else Kind.OTHER
                self.kinds.setdefault(name, shapes(model).get(name, kind))
        self.columns = {{"period": "labels"}.get(name, name): heading for name, heading in columns.items()}
        for name in self.columns.keys() - {*self.kinds, "labels", "item"}:
            raise InputError(f"--column: {unknown('field', name, [*self.kinds, 'labels', 'item'])}")
        self._fields: dict[Key, str] = {}
        for source in ({name: text.split(", ") for name, text in _SYNONYMS.items()}, model.synonyms):
            self._fields |= {_key(word): name for name in source if name in self.kinds for word in source[name]}
        self._fields |= {_key(name): name for name in self.kinds}
        self._roles = {_key(word): role for role, text in _ROLES.items() for word in text.split(", ")}
        self._roles.setdefault(_key(self.axis), "period")
        series = [name for name, kind in self.kinds.items() if kind in (Shape.SERIES, Shape.MATRIX)]
        series = series or [name for name, kind in self.kinds.items() if kind is Shape.COSTS][:1]
        # The field that numbers without a heading stand for.
        self.main = next((name for name in series if name not in given), None)
        self.by_period = self.main is not None and (self.axis == "period" or self.kinds[self.main] is Shape.MATRIX)

    def field(self, cell: Cell) -> str | None:
        for name, heading in self.columns.items():
            if cell != "" and _same(cell, heading):
                return name if name in self.kinds else None
        for key in _readings(cell):
            found = self._fields.get(key)
            if found is None and key not in self._roles:
                fitting = [known for known in self._fields if known <= key and key - known <= _FILLERS]
                # "Holding cost per unit" is about holding, although `unit` is a field too.
                found = self._fields[max(fitting, key=lambda known: len(known - _FILLERS))] if fitting else None
            if found:
                return None if found in self.columns else found
        return None

    def is_exact(self, cell: Cell, name: str) -> bool:
        return _key(name) in _readings(cell)

    def role(self, cell: Cell) -> str | None:
        """Whether a heading stands for "period" labels, "item" names or a "total"."""
        own = {"period": self.columns.get("labels"), "item": self.columns.get("item")}
        for role, heading in own.items():
            if heading and _same(cell, heading):
                return role
        for key in _readings(cell):
            if known := self._roles.get(key) or self._roles.get(key - _NAMING):
                return None if own.get(known) else known
        return None

    def is_total(self, cell: Cell) -> bool:
        return self.total_of(cell) is not None

    def total_of(self, cell: Cell) -> str | None:
        """What a cell names the total of: "" for "Total", "Q1" for "Total Q1" or "Q1 total", and else None."""
        if not isinstance(cell, str) or cell.isdigit():
            return None
        found = _TOTAL.fullmatch(cell)
        return "" if self.role(cell) == "total" else found and (found[1] or found[2])

    def ensure_present(self, sheet: Sheet) -> None:
        for name, heading in self.columns.items():
            if heading and not any(_same(cell, heading) for line in sheet.lines for cell in line.cells):
                texts = [cell for cell in sheet.opening_cells() if isinstance(cell, str) and cell[:1].isalpha()]
                raise InputError(f"--column {name}: {unknown('heading', heading, list(dict.fromkeys(texts))[:20])}")


def _record_type(annotation: Any) -> type[BaseModel] | None:
    for entry in get_args(annotation) if get_origin(annotation) in (list, tuple) else ():
        if isinstance(entry, type) and issubclass(entry, BaseModel):
            return entry
    return None


def _is_numeric(annotation: Any) -> bool:
    if hasattr(annotation, "__metadata__"):
        return _is_numeric(get_args(annotation)[0])
    options = [option for option in get_args(annotation) if option is not type(None)]
    if type(None) in get_args(annotation):
        return all(map(_is_numeric, options))
    return annotation in (float, int)
