"""What a heading means for a problem."""

from enum import Enum, IntEnum
from functools import cache
from typing import NamedTuple, get_args, get_origin

from pydantic import BaseModel

from metalot.errors import InputError, unknown
from metalot.fields import Dimension, Shape
from metalot.files.request import Hints
from metalot.files.tables import lexicon
from metalot.files.tables.cells import Cell, as_text
from metalot.files.tables.labels import parse_label
from metalot.files.tables.lexicon import Key, key_of
from metalot.files.tables.measures import UNIT_WORDS, Unit, unit_of
from metalot.files.tables.words import words_of
from metalot.instance import Instance, dimensions, shapes

# What a rate such as "2 %" is a share of. The reader looks for both even where a problem has no such field.
UNIT_COST, PRICE = "unit", "price"
AMOUNTS = (Dimension.QUANTITY, Dimension.HISTORY, Dimension.RATE, Dimension.DEVIATION)
_FILLERS = {word for word in UNIT_WORDS if not word.isalpha() or len(word) > 1} - {
    "setup",
    "min",
    "lot",
    "std",
    "an",
    "text",
    "number",
} | lexicon.FILLERS


class Kind(Enum):
    """The kinds of field that have no `Shape`."""

    NUMBER = "number"
    OTHER = "text, a switch or a structure"
    RECORD = "a field of the records in a list"


class Rank(IntEnum):
    """How surely a heading names a field. Of two headings for one field, the surer is read."""

    LOOSE = 1
    SYNONYM = 2
    EXACT = 3
    CHOSEN = 4


class Claim(NamedTuple):
    field: str
    rank: Rank


class Vocabulary:
    """The problem's fields, and the user's word on them. `given` fields are recognised, but not read."""

    def __init__(self, model: type[Instance], hints: Hints, given: frozenset[str]) -> None:
        self.model, self.axis, self.given = model, model.axis, given
        # The fields whose unit the user states, and whether repeated periods are to be added up.
        self.stated, self.sums = hints.units, hints.period is not None
        self.decimal = hints.decimal
        self.kinds, self.records = _kinds(model)
        self.own_fields, self.own = list(self.kinds), frozenset(self.kinds)
        self.required = frozenset(name for name, field in model.model_fields.items() if field.is_required())
        self.dimensions = {name: kind for name, kind in dimensions(model).items() if name in self.kinds}
        if Dimension.HOLDING in self.dimensions.values():
            for name in (UNIT_COST, PRICE):
                self.kinds.setdefault(name, Shape.COSTS)
                self.dimensions.setdefault(name, Dimension.PRICE)
        self.columns = {{"period": "labels"}.get(name, name): heading for name, heading in hints.columns.items()}
        for name in self.columns.keys() - {*self.kinds, "labels", "item"}:
            raise InputError(f"--column: {unknown('field', name, [*self.kinds, 'labels', 'item'])}")
        for name in hints.units.keys() - self.kinds.keys():
            raise InputError(f"--unit: {unknown('field', name, self.kinds)}")
        series = [name for name, kind in self.kinds.items() if kind in (Shape.SERIES, Shape.MATRIX)]
        self.series = frozenset(series)
        costs = [name for name, kind in shapes(model).items() if kind is Shape.COSTS]
        needed = [name for name in series if name == series[0] or model.model_fields[name].is_required()]
        # The field that numbers without a heading stand for.
        self.main = next((name for name in needed or costs[:1] if name not in given), None)
        self.has_matrix = Shape.MATRIX in self.kinds.values()
        # Whether the problem has fields by period.
        self.dated = self.has_matrix or (self.axis == "period" and bool(series or costs))
        self._claims = self._known_headings()
        self.claim = cache(self._claim)
        self.role = cache(self._role)

    def _known_headings(self) -> dict[Key, Claim]:
        known: dict[Key, Claim] = {}
        for names in (self.kinds.keys() - self.own, self.own):
            for rank, source in ((Rank.LOOSE, lexicon.LOOSE), (Rank.SYNONYM, lexicon.SYNONYMS)):
                known |= {key: Claim(name, rank) for name in source if name in names for key in source[name]}
            known |= {key_of(name): Claim(name, Rank.EXACT) for name in names - self.own}
        # Where `quantity` is a field, "Order quantity" is no loose word for demand.
        own = set(map(key_of, self.own))
        known = {key: claim for key, claim in known.items() if claim.rank > Rank.LOOSE or key - {"order"} not in own}
        for name, headings in self.model.synonyms.items():
            known |= {key_of(heading): Claim(name, Rank.SYNONYM) for heading in headings if name in self.own}
        return known | {key_of(name): Claim(name, Rank.EXACT) for name in self.own}

    def field(self, cell: Cell) -> str | None:
        claim = self.claim(cell)
        return claim.field if claim and claim.rank > Rank.LOOSE else None

    def _claim(self, cell: Cell) -> Claim | None:
        """The field that a heading names, if the unit that it states suits that field."""
        for name, heading in self.columns.items():
            if cell != "" and same_text(cell, heading):
                return Claim(name, Rank.CHOSEN) if name in self.kinds else None
        for key in _readings(cell):
            claim = self._claims.get(key)
            if claim is None and key not in lexicon.ROLES:
                fitting = [known for known in self._claims if known <= key and self._adds_nothing(key - known, known)]
                if fitting:
                    # "Holding cost per unit" is about holding, although `unit` is a field too.
                    best = max(fitting, key=lambda known: (len(known - _FILLERS), self._claims[known].rank, len(known)))
                    claim = self._claims[best]
                    claim = claim if best in _readings(cell) else claim._replace(rank=min(claim.rank, Rank.SYNONYM))
            if claim and (suiting := self._suiting(claim.field, unit_of(str(cell)), key)):
                return None if suiting in self.columns else claim._replace(field=suiting)
        return None

    def _adds_nothing(self, rest: Key, known: Key) -> bool:
        qualified = self._claims[known].field in self.series and self._claims[known].rank > Rank.LOOSE
        return rest - _FILLERS <= (lexicon.QUALIFIERS if qualified else Key())

    def _suiting(self, name: str, unit: Unit, key: Key) -> str | None:
        dimension, duration = self.dimensions.get(name), unit.time is not None and not unit.per
        if dimension in AMOUNTS:
            # In "demand week" the time is the demand's, while "safety stock (days)" is no quantity.
            timed = duration and dimension is Dimension.QUANTITY and name not in self.series
            return None if unit.currency or unit.percent or timed or "cost" in key else name
        if dimension is Dimension.MONEY and unit.per and unit.time in ("hour", "minute"):
            return None  # a rate for the time that a setup takes
        if dimension is Dimension.MONEY and unit.time and not unit.currency and "cost" not in key:
            return f"{name}_time" if duration and f"{name}_time" in self.kinds else None if duration else name
        if dimension is Dimension.PRICE:
            return None if unit.percent or unit.time or not key.isdisjoint(("qty", "quantity")) else name
        if dimension is Dimension.HOLDING and duration and not (unit.currency or unit.percent or "cost" in key):
            return None if unit.goods is None else name
        if dimension in (Dimension.TIME, Dimension.MACHINE_TIME):
            return None if unit.currency or "cost" in key else name
        return name

    def _role(self, cell: Cell) -> str | None:
        """Whether a heading stands for "period" labels, "item" names or a "total"."""
        own = {"period": self.columns.get("labels"), "item": self.columns.get("item")}
        for role, heading in own.items():
            if heading and same_text(cell, heading):
                return role
        for key in _readings(cell):
            known = lexicon.role_of(key) or ("period" if key - lexicon.NAMING == key_of(self.axis) else None)
            if known:
                return None if own.get(known) or (known == "item" and own[known] == "") else known
        return None

    def is_known(self, cell: Cell) -> bool:
        return self.claim(cell) is not None or self.role(cell) in ("period", "item")

    def dated_claim(self, cell: Cell) -> Claim | None:
        """The field in a heading that also holds a period, as "Demand Jan" and "Setup cost 2024" do."""
        label = parse_label(cell)
        return self.claim(" ".join(label.stem)) if label.has_period and label.stem else None


def same_text(one: Cell, other: Cell) -> bool:
    return as_text(one).casefold().split() == as_text(other).casefold().split()


def _readings(cell: Cell) -> list[Key]:
    """The heading's words with and without what stands in brackets or after a slash or a comma."""
    if not isinstance(cell, str) or not cell or len(cell) > 100 or cell.isdigit():
        return []
    words = words_of(cell)
    end = min((words.index(sign) for sign in "(/" if sign in words), default=len(words))
    return [key for key in dict.fromkeys([key_of(cell), frozenset(words[:end])]) if key]


def _kinds(model: type[Instance]) -> tuple[dict[str, Shape | Kind], str | None]:
    """The kind of each field, and the field that is a list of records, whose own fields count too."""
    kinds: dict[str, Shape | Kind] = {}
    records = None
    for name, field in model.model_fields.items():
        if record := _record_type(field.annotation):
            records = name
            kinds |= dict.fromkeys(record.model_fields, Kind.RECORD)
        elif not name.endswith("labels"):
            kind = Kind.NUMBER if _is_numeric(field.annotation) else Kind.OTHER
            kinds.setdefault(name, shapes(model).get(name, kind))
    return kinds, records


def _record_type(annotation: object) -> type[BaseModel] | None:
    for entry in get_args(annotation) if get_origin(annotation) in (list, tuple) else ():
        if isinstance(entry, type) and issubclass(entry, BaseModel):
            return entry
    return None


def _is_numeric(annotation: object) -> bool:
    if hasattr(annotation, "__metadata__"):
        return _is_numeric(get_args(annotation)[0])
    options = [option for option in get_args(annotation) if option is not type(None)]
    if type(None) in get_args(annotation):
        return all(map(_is_numeric, options))
    return annotation in (float, int)
