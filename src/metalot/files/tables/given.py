"""Fields that come from the caller or a document, and still need reading: "95%", or a pandas Series."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from metalot.errors import InputError
from metalot.fields import Shape
from metalot.files.notes import Notes, listed
from metalot.files.request import Hints
from metalot.files.tables.calendar import build_calendar
from metalot.files.tables.cells import quoted
from metalot.files.tables.formats.frames import frame_cell, is_labelled
from metalot.files.tables.headings import Vocabulary
from metalot.files.tables.instances import to_fields
from metalot.files.tables.labels import grain_named, is_dated, is_period, label_text
from metalot.files.tables.numbers import is_number
from metalot.files.tables.strips import Labels, Strip
from metalot.instance import Instance, shapes


def interpreted(
    values: Mapping[str, Any], model: type[Instance], hints: Hints, item: str, notes: Notes
) -> dict[str, Any]:
    """The values as plain numbers in the instance's order. `item` is the instance's name in a table of many."""
    values = {name: _of_item(name, value, item, values.get("labels")) for name, value in values.items()}
    series = {name: value for name, value in values.items() if is_labelled(value)}
    words = Vocabulary(model, hints, frozenset())
    main = series.get(words.main or "")
    strips = {}
    if main is not None and model.axis == "period" and values.get("labels") is None and _is_dated(main.index, words):
        strips = {
            name: _strip(name, own)
            for name, own in series.items()
            if own.ndim == 1 and model.is_on_axis(name) and not _is_counted(own.index)
        }
        for name in strips if hints.period is None else ():
            _ensure_all_there(name, _keys(series[name].index), _keys(main.index))
            _ensure_all_there(words.main or "", _keys(main.index), _keys(series[name].index))
    elif series:
        values |= _aligned(series, values, model)
    given = {name: value for name, value in values.items() if name not in strips}
    labels = values.get("period_labels" if words.has_matrix else "labels")
    calendar = None
    if isinstance(labels, list) and labels and words.dated:
        # Labels that are no calendar only leave the period's length open.
        with suppress(InputError):
            calendar = build_calendar([Labels(tuple(map(str, labels)), str)], Hints(), Notes())
    words = Vocabulary(model, hints, frozenset(given))
    (read,) = to_fields(
        {"": strips}, words, hints.model_copy(update={"item": None}), given, notes, calendar=calendar
    ).values()
    return dict(read.updated(given).values)


def _of_item(name: str, value: Any, item: str, labels: Sequence[str] | None) -> Any:
    """A Series by item gives each of many items its own value."""
    if not item or not is_labelled(value):
        return value
    keys = _keys(value.index)
    if keys.count(item) > 1:
        raise InputError(f"{name}: has several values for this item")
    if item in keys:
        return value.iloc[keys.index(item)]
    by_period = _is_counted(value.index) or all(map(is_dated, keys)) or set(keys) == set(labels or _counting(len(keys)))
    if not by_period:
        raise InputError(f"{name}: has no value for this item, and its labels are not the periods")
    return value


def _counting(count: int) -> list[str]:
    return list(map(str, range(1, count + 1)))


def _keys(index: Any) -> list[str]:
    return [label_text(frame_cell(label)) for label in index.tolist()]


def _is_counted(index: Any) -> bool:
    """Whether the index is the one that pandas gives to values without labels."""
    return index.name is None and index.dtype.kind in "iu" and index.tolist() == list(range(len(index)))


def _is_dated(index: Any, words: Vocabulary) -> bool:
    keys = _keys(index[:50])
    return all(map(is_period, keys)) and (words.role(str(index.name)) == "period" or not any(map(is_number, keys)))


def _strip(name: str, series: Any) -> Strip:
    series = (
        series
        if series.index.dtype.kind == "O" and type(series.index).__name__ != "PeriodIndex"
        else series.sort_index(kind="stable")
    )
    keys = _keys(series.index)

    def place(at: int) -> str:
        return f"{name}[{keys[at]!r}]"

    cells = [frame_cell(value) for value in series.tolist()]
    for at in (at for at, cell in enumerate(cells) if cell == ""):
        raise InputError(f"{place(at)}: is missing")
    return Strip(cells, place, "", Labels(tuple(keys), place, grain_named(str(series.index.name))))


def _aligned(series: dict[str, Any], values: Mapping[str, Any], model: type[Instance]) -> dict[str, Any]:
    """All take the order of the instance's labels, or else of the first field that has labels."""
    kinds = shapes(model)
    along = {name: series[name].index for name in kinds if name in series and model.is_on_axis(name)}
    across = {name: series[name].columns for name in along if series[name].ndim == 2}
    if Shape.MATRIX in kinds.values():
        across |= {name: series[name].index for name in series if kinds.get(name) is Shape.NUMBERS}
    found = {name: value.to_numpy() for name, value in series.items()}
    for key, indexes in (("labels", along), ("period_labels", across)):
        if not indexes:
            continue
        order, named = _order(indexes, values.get(key), leads=next(iter(kinds), None) in indexes)
        for name, index in indexes.items():
            keys = _keys(index)
            if keys != order and not (_is_counted(index) and set(keys) != set(order)):
                _ensure_all_there(name, keys, order)
                position = {label: at for at, label in enumerate(keys)}
                if len(position) < len(keys):
                    raise InputError(f"{name}: its labels repeat, so they cannot be matched with the other fields'")
                axis = int(key == "period_labels" and found[name].ndim == 2)
                found[name] = found[name].take([position[label] for label in order], axis)
        if named and values.get(key) is None and key in model.model_fields:
            found[key] = order
    return found


def _order(indexes: dict[str, Any], labels: Sequence[object] | None, leads: bool) -> tuple[list[str], bool]:
    """The labels in the instance's order, and whether they are names rather than row numbers.

    `leads` says that the first field is among these, so that nothing else has fixed the order.
    """
    first, *_ = indexes.values()
    leader = next(
        (index for index in indexes.values() if not _is_counted(index) and index.dtype.kind not in "iu"), first
    )
    own = [] if labels is None else [str(label) for label in labels]
    if not set(own).isdisjoint(_keys(leader)) and not _is_counted(leader):
        return own, True
    if own and not leads and not _is_counted(leader) and not all(map(is_period, _keys(leader))):
        return own, True  # other names, which the caller then reports as missing
    if not leads and set(_keys(leader)) == set(_counting(len(leader))):
        return _counting(len(leader)), False
    if not leads and (leader.dtype.kind == "M" or type(leader).__name__ == "PeriodIndex"):
        leader = leader.sort_values()
    return _keys(leader), leader.dtype.kind not in "iu" or leader.name is not None


def _ensure_all_there(name: str, keys: Sequence[str], wanted: Sequence[str]) -> None:
    if missing := [quoted(label) for label in dict.fromkeys(wanted).keys() - set(keys)]:
        raise InputError(f"{name}: has no value for {listed(sorted(missing))}, which another field has")
