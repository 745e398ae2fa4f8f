"""What a user tells local search about a problem: its functions, the change that a move makes, and moves of its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from inspect import signature
from typing import Any

import numpy as np

from metalot.errors import InputError, unknown
from metalot.spaces import Choice, Space

Function = Callable[..., Any]

# The built-in moves that may have a delta, by kind of space, and the arguments of each.
_REORDERINGS = ("swap", "inversion", "insertion")
_MOVES = {
    "binary": ("flip", "assign", *_REORDERINGS),
    "integer": ("assign", *_REORDERINGS),
    "choice": ("assign", *_REORDERINGS),
    "real": ("assign",),
    "subset": ("assign",),
    "permutation": _REORDERINGS,
}
_ARGUMENTS = {"flip": ("i",), "assign": ("i", "value")}
_MOST_CHOICES = 2**53


@dataclass(frozen=True)
class Move:
    """A move of one's own, for the `moves` of `minimize` or of a `Landscape`."""

    make: Function
    """`make(x, i, j, *args)` changes `x` in place. It must leave `x` in the space, and draw no random numbers."""
    ranges: Sequence[int] | None = None
    """One to three counts. `make` then takes as many numbers in place of `i` and `j`, each drawn from 0 to its count
    less one. By default `i` and `j` are two positions with `i < j`."""


@dataclass(frozen=True)
class Memory:
    """Arrays that are kept between moves, such as gains or loads. Every delta gets them as its last argument."""

    build: Function
    """`build(x, *args)` returns an array, or a tuple of arrays, whose shapes do not depend on `x`."""
    updates: Mapping[str, Function] = field(default_factory=dict)
    """By name of move, a function with the arguments of that move's delta. It is called just before the move is made,
    and changes the arrays to what they will be after it. After any other move `build` runs."""


@dataclass(frozen=True)
class Landscape:
    """A plugin's problem as functions of one genome, on which local search prices moves by itself."""

    objective: Function
    """`objective(x, *args)`, which must agree with the encoding's `evaluate`."""
    args: tuple[Any, ...] = ()
    """What every function takes after `x` and the arguments of a move. Threads share them, so only read them."""
    deltas: Mapping[str, Function] = field(default_factory=dict)
    """By name of move, the objective after the move less the one before. With constraints a delta may return a pair:
    that change, and the total violation after the move."""
    moves: Mapping[str, Function | Move] = field(default_factory=dict)
    """Moves of the problem's own by name, each a `Move` or its `make`."""
    memory: Function | Memory | None = None
    """A `Memory`, or its `build`."""
    constraints: Sequence[Function] = ()
    """Functions like the objective, whose values hold at 0 or less, or where they are True."""
    equalities: Sequence[Function] = ()
    """Functions whose values hold within `tolerance` of 0."""
    tolerance: float = 0.0
    """How close to 0 an equality must be."""
    compile: bool = True
    """Whether numba compiles the functions into the loop."""

    @property
    def own_moves(self) -> dict[str, Move]:
        return {name: move if isinstance(move, Move) else Move(move) for name, move in self.moves.items()}

    @property
    def build(self) -> Function | None:
        return self.memory.build if isinstance(self.memory, Memory) else self.memory

    @property
    def updates(self) -> Mapping[str, Function]:
        return self.memory.updates if isinstance(self.memory, Memory) else {}

    @property
    def names(self) -> list[str]:
        # The moves that any of the functions is for.
        return list({**self.deltas, **self.moves, **self.updates})

    @property
    def constrained(self) -> bool:
        return bool(self.constraints or self.equalities)

    def arguments(self, name: str) -> tuple[str, ...]:
        if name in self.moves:
            return ("i", "j", "k")[: len(self.own_moves[name].ranges or "ij")]
        return _ARGUMENTS.get(name, ("i", "j"))


def ensure_sound(landscape: Landscape, space: Space) -> None:
    """Refuse what cannot work on this space, before any function is called."""
    for keyword in ("deltas", "moves"):
        if not isinstance(getattr(landscape, keyword), Mapping):
            raise InputError(f"{keyword}: must be a dict from the name of a move to a function")
    if not isinstance(landscape.updates, Mapping):
        raise InputError("memory: its updates must be a dict from the name of a move to a function")
    if landscape.names and space.kind not in _MOVES:
        raise InputError(f"deltas and moves: need a point that is one array, which a point of {space!r} is not")
    if landscape.moves and not points_are_genes(space):
        raise InputError(f"moves: need plain ranges, or a Choice among 0, 1, 2 and so on, not {space!r}")
    if landscape.memory is not None and not landscape.deltas:
        raise InputError("memory: only deltas read it, so give `deltas` too")
    for name, move in landscape.own_moves.items():
        _ensure_own_move(name, move)
        _ensure_takes(f"moves['{name}']", move.make, ("x", *landscape.arguments(name)), landscape.args)
    built_in = [name for name in _MOVES.get(space.kind, ()) if name not in _REORDERINGS or genes_are_alike(space)]
    last = () if landscape.memory is None else ("memory",)
    for keyword, functions in (("deltas", landscape.deltas), ("memory.updates", landscape.updates)):
        for name, function in functions.items():
            if name not in (known := [*built_in, *landscape.moves]):
                raise InputError(f"{keyword} on {space!r}: {unknown('move', name, known)}")
            _ensure_takes(f"{keyword}['{name}']", function, ("x", *landscape.arguments(name)), landscape.args, last)
    if landscape.memory is not None:
        _ensure_takes("memory", landscape.build, ("x",), landscape.args)


def points_are_genes(space: Space) -> bool:
    """Whether a point holds the same numbers as its genome, so that a function can be given the genes themselves."""
    if isinstance(space, Choice) and not space.scalar:
        return all(isinstance(option, int | np.integer) and option == at for at, option in enumerate(space.options))
    return not space.converts


def genes_are_alike(space: Space) -> bool:
    """Whether any two genes may trade places."""
    if space.converts and space.kind != "choice":
        return False
    return bool((space.lower == space.lower[0]).all() and (space.upper == space.upper[0]).all())


def _ensure_own_move(name: object, move: Move) -> None:
    if not isinstance(name, str) or name in _MOVES["binary"]:
        raise InputError(f"moves: {name!r} cannot name a move of your own; choose a text that no built-in move has")
    if move.ranges is None:
        return
    counts = list(move.ranges) if isinstance(move.ranges, Sequence) else []
    if not 1 <= len(counts) <= 3 or not all(hasattr(n, "__index__") and 1 <= n <= _MOST_CHOICES for n in counts):
        raise InputError(f"moves['{name}']: ranges must be one to three whole numbers from 1, not {move.ranges!r}")


def _ensure_takes(
    label: str, function: object, first: tuple[str, ...], args: tuple[Any, ...], last: tuple[str, ...] = ()
) -> None:
    if not callable(function):
        raise InputError(f"{label}: must be a function, not {function!r}")
    names = [*first, *(f"args[{index}]" for index in range(len(args))), *last]
    try:
        signature(getattr(function, "py_func", function)).bind(*names)
    except TypeError as error:
        raise InputError(f"{label}: is called with ({', '.join(names)}), which it does not take: {error}") from None
    except ValueError:
        pass  # a built-in function, which does not tell
