"""The exceptions that callers may want to catch."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """The data or the options are wrong. The message names the file, the place and the cause."""


class CheckError(RuntimeError):
    """A solution failed its problem's independent check, which is a fault in the method or the plugin."""


class ObjectiveError(RuntimeError):
    """The objective raised at the point `x`. `result` holds the best found before that."""

    def __init__(self, message: str, x: Any = None) -> None:
        super().__init__(message)
        self.x = x
        self.result: Any = None


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """A message for a name that is not among the choices, with the likeliest one."""
    choices = list(choices)
    close = get_close_matches(str(name), choices, n=1)
    hint = f" (did you mean '{close[0]}'?)" if close else ""
    listing = f"choose from {', '.join(choices)}" if choices else f"there are no {kind}s here"
    return f"unknown {kind} {name!r}{hint}; {listing}"
