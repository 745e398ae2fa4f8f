"""From an option (a name, a table with a name and parameters, or a callable) to an operator for a space."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from inspect import signature
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from metalot.encoding import Encoding
from metalot.errors import InputError, unknown
from metalot.registry import import_object, is_file_reference
from metalot.spaces import Mixed, Space
from metalot_operators import acceptance, crossover, deap_adapter, moves, mutation, selection, subsets


def _well_formed(choice: Any) -> Any:
    if choice is None or isinstance(choice, str | Mapping) or callable(choice):
        return choice
    raise ValueError(f"must be an operator's name, a table with a name, or a callable, not {choice!r}")


OperatorChoice = Annotated[Any, PlainValidator(_well_formed)]
Choice = OperatorChoice

_CUTS = {"uniform": crossover.uniform, "one-point": crossover.one_point, "two-point": crossover.two_point}
_BLENDS = {"sbx": crossover.SimulatedBinary, "blend": crossover.Blend}
_NUDGES = {"polynomial": mutation.Polynomial, "gaussian": mutation.Gaussian, "reset": mutation.Reset}
_REORDERINGS = {
    "inversion": mutation.inversion,
    "insertion": mutation.insertion,
    "swap": mutation.swap,
    "scramble": mutation.scramble,
}
_NONE = {"none": mutation.none}

# By role and kind of space. The first entry is the default.
OPERATORS: dict[str, dict[str, dict[str, Any]]] = {
    "selection": {
        "any": {
            "tournament": selection.Tournament,
            "rank": selection.Rank,
            "roulette": selection.roulette,
            "stochastic-universal": selection.stochastic_universal,
            "truncation": selection.Truncation,
            "random": selection.random,
        }
    },
    "acceptance": {
        "any": {"metropolis": acceptance.metropolis, "threshold": acceptance.threshold, "greedy": acceptance.greedy}
    },
    "crossover": {
        "binary": _CUTS,
        "integer": _CUTS | _BLENDS,
        "real": _BLENDS | _CUTS,
        "permutation": {"order": crossover.order, "pmx": crossover.partially_mapped, "position": crossover.position},
        "choice": _CUTS,
        "subset": {"common": subsets.common},
    },
    "mutation": {
        "binary": {"bit-flip": mutation.BitFlip} | _REORDERINGS | _NONE,
        "integer": {"creep": mutation.Creep} | _NUDGES | _REORDERINGS | _NONE,
        "real": _NUDGES | _NONE,
        "permutation": _REORDERINGS | _NONE,
        "choice": {"reassign": mutation.Reassign, "reset": mutation.Reset} | _REORDERINGS | _NONE,
        "subset": {"replace": subsets.Replace, "exchange": subsets.Exchange} | _NONE,
    },
    "move": {
        "binary": {
            "flip-or-exchange": moves.OneOf((moves.flip_one, moves.exchange)),
            "flip": moves.flip_one,
            "exchange": moves.exchange,
        }
        | _REORDERINGS,
        "integer": {"step": moves.Step, "creep": mutation.Creep} | _NUDGES | _REORDERINGS,
        "real": {"step": moves.Step} | _NUDGES,
        "permutation": {
            "reorder": moves.OneOf((mutation.inversion, mutation.inversion, mutation.insertion, mutation.swap))
        }
        | _REORDERINGS,
        "choice": {"assign-or-swap": moves.AssignOrSwap, "assign": moves.Assign} | _REORDERINGS,
        "subset": {"exchange": subsets.Exchange},
    },
}
_DEAP_ADAPTERS = {
    "selection": deap_adapter.DeapSelection,
    "crossover": deap_adapter.DeapCrossover,
    "mutation": deap_adapter.DeapMutation,
    "move": deap_adapter.DeapMutation,
}
_VARYING = ("crossover", "mutation", "move")
_ARGUMENTS = {
    "selection": ("costs", "count", "rng"),
    "crossover": ("mothers", "fathers", "rng"),
    "acceptance": ("worsening", "temperature", "rng"),
    "mutation": ("population", "rng"),
    "move": ("population", "rng"),
}


def operator(role: str, choice: Any, encoding: Encoding) -> Callable[..., np.ndarray]:
    """The chosen operator, else the problem's own, else the default for its space."""
    if choice is None and role == "move" and encoding.moves:
        return _Confined(moves.OneOf(tuple(encoding.moves)), encoding.space, role)
    if choice is None and role in ("crossover", "mutation"):
        choice = getattr(encoding, role)
    return _for_space(role, choice, encoding.space)


def _for_space(role: str, choice: Any, space: Space) -> Callable[..., np.ndarray]:
    if callable(choice):
        if deap_adapter.is_deap(choice) and role in _DEAP_ADAPTERS:
            choice = _DEAP_ADAPTERS[role](choice)
        _check_arguments(role, choice)
        return _Confined(choice, space, role) if role in _VARYING else choice
    named = choice.get("name") if isinstance(choice, Mapping) else choice
    is_own = callable(named) or (isinstance(named, str) and is_file_reference(named))
    if is_own and not (isinstance(choice, Mapping) and "name" in getattr(space, "parts", ())):
        return _for_space(role, _with_parameters(role, choice), space)
    if isinstance(space, Mixed) and role in _VARYING:
        return _by_part(role, choice, space)
    known = OPERATORS[role].get("any") or OPERATORS[role][space.kind]
    parameters = dict(choice) if isinstance(choice, Mapping) else {"name": choice or next(iter(known))}
    name = parameters.pop("name", None)
    if isinstance(name, str) and name.startswith("deap."):
        return _for_space(role, _from_deap(role, name, parameters), space)
    if not isinstance(name, str) or name not in known:
        raise InputError(f"{role} on a {space.kind} space: {unknown('operator', name, known)}")
    built = _build(known[name], parameters, space, f"{role} '{name}'")
    # Genes with different bounds may not trade places freely.
    return _Confined(built, space, role) if name in _REORDERINGS and space.kind == "integer" else built


def _build(entry: Any, parameters: dict[str, Any], space: Space, source: str) -> Any:
    fields = [field.name for field in dataclasses.fields(entry)] if isinstance(entry, type) else []
    bounds: dict[str, object] = {name: getattr(space, name) for name in ("lower", "upper", "items") if name in fields}
    if "width" in fields:
        bounds["width"] = None if space.start is None else space.width
    for name in sorted(parameters.keys() - (set(fields) - set(bounds))):
        raise InputError(f"{source}: {unknown('parameter', name, [f for f in fields if f not in bounds])}")
    try:
        return entry(**bounds, **parameters) if isinstance(entry, type) else entry
    except TypeError:
        raise InputError(f"{source}: parameters must be numbers, not {parameters}") from None
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def _check_arguments(role: str, own: Callable[..., Any]) -> None:
    """Refuse an operator that cannot be called in its role, before a search has spent anything."""
    try:
        signature(own, follow_wrapped=False).bind(*_ARGUMENTS[role])
    except ValueError:  # some compiled functions do not tell
        return
    except TypeError as error:
        raise InputError(f"{role}: an operator must take ({', '.join(_ARGUMENTS[role])}): {error}") from None


def _with_parameters(role: str, choice: str | Mapping[str, Any]) -> Callable[..., np.ndarray]:
    """A user's operator. A class is built with the parameters, and a function gets them in every call."""
    parameters = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
    name = parameters.pop("name")
    found, name = (name, getattr(name, "__name__", name)) if callable(name) else (import_object(name), name)
    try:
        built = found(**parameters) if isinstance(found, type) else partial(found, **parameters)
        signature(built)
    except (TypeError, ValueError) as error:
        raise InputError(f"{role} '{name}': not an operator that takes {parameters or 'arrays'}: {error}") from None
    return built


def _from_deap(role: str, name: str, parameters: dict[str, Any]) -> Any:
    from deap import tools

    prefix = {"selection": "sel", "crossover": "cx"}.get(role, "mut")
    known = {f"deap.{key}": value for key, value in vars(tools).items() if key.startswith(prefix) and callable(value)}
    if name not in known:
        raise InputError(f"{role}: {unknown('operator', name, known)}")
    try:
        signature(known[name]).bind(*[None] * (1 if prefix == "mut" else 2), **parameters)
    except TypeError as error:
        raise InputError(f"{role} '{name}': {error}") from None
    return partial(known[name], **parameters)


def _by_part(role: str, choice: Any, space: Mixed) -> "_ByPart":
    by_name = isinstance(choice, Mapping) and ("name" not in choice or "name" in space.parts)
    choices = choice if by_name else dict.fromkeys(space.parts, choice)
    for name in sorted(choices.keys() - space.parts.keys()):
        raise InputError(f"{role}: {unknown('part', name, space.parts)}")
    operators = [_for_space(role, choices.get(name), part) for name, part in space.parts.items()]
    return _ByPart(operators, space, {"crossover": 1.0, "mutation": 1 / len(operators), "move": 0.0}[role])


@dataclass(frozen=True)
class _ByPart:
    """Each part of a mixed genome gets its own operator: one part always, and the others by chance."""

    operators: list[Callable[..., np.ndarray]]
    space: Mixed
    chance: float

    def __call__(self, *arguments: Any) -> np.ndarray:
        *populations, rng = arguments
        count, parts = len(populations[0]), len(self.operators)
        active = rng.random((count, parts)) < self.chance
        active[np.arange(count), rng.integers(parts, size=count)] = True
        blocks = zip(self.operators, active.T, *map(self.space.split, populations), strict=True)
        varied = [np.where(rows[:, None], vary(*given, rng), given[0]) for vary, rows, *given in blocks]
        return np.hstack(varied, dtype=float)


@dataclass(frozen=True)
class _Confined:
    """Someone else's operator, whose output is checked for shape and kept inside the space."""

    vary: Callable[..., np.ndarray]
    space: Space
    role: str

    def __call__(self, *arguments: Any) -> np.ndarray:
        *populations, rng = arguments
        varied = np.asarray(self.vary(*[population.copy() for population in populations], rng))
        if varied.shape != populations[0].shape:
            raise InputError(f"{self.role}: returned shape {varied.shape} for a population of {populations[0].shape}")
        return self.space.confine(varied)
