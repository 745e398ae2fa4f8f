"""Whether a toolbox is one of a genetic algorithm, and if it is not, what to use instead."""

from collections.abc import Callable
from inspect import signature
from typing import Any

from metalot.errors import InputError

_NATIVE = "has no select, mate and mutate to run; call metalot.minimize(evaluate, metalot.Real(...), method='{}')"
_CO_EVOLUTION = (
    "toolbox: evaluate needs more than one individual, as in co-evolution. metalot evolves one population against a "
    "fixed function; bind the other arguments with toolbox.register, or drive a metalot.Optimizer for each species"
)


def takes(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> bool:
    """Whether the function can be called so. One that does not show its signature gets the benefit of the doubt."""
    try:
        signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    except ValueError:
        pass
    return True


def ensure_genetic(toolbox: Any) -> None:
    def has(*names: str) -> bool:
        return all(hasattr(toolbox, name) for name in names)

    if has("evaluate") and not takes(toolbox.evaluate, None):
        raise InputError(_CO_EVOLUTION)
    if not has("select", "mate", "mutate"):
        if has("generate", "update"):
            raise InputError(f"toolbox: a strategy with generate and update {_NATIVE.format('cmaes')}")
        if has("particle") or has("swarm") or has("update"):
            raise InputError(f"toolbox: a particle swarm {_NATIVE.format('pso')}")
        if has("evaluate", "select") and not has("mate") and not has("mutate"):
            raise InputError(f"toolbox: register mate and mutate first. Differential evolution {_NATIVE.format('de')}")
    if missing := [name for name in ("evaluate", "select", "mate", "mutate") if not has(name)]:
        raise InputError(f"toolbox: register {', '.join(missing)} first")
    if not takes(toolbox.mutate, None) and takes(toolbox.mutate, *[None] * 4):
        raise InputError(
            "toolbox: mutate takes four individuals, as in differential evolution; "
            "call metalot.minimize(evaluate, metalot.Real(...), method='de')"
        )
    for name, count, what in (
        ("mutate", 1, "an individual"),
        ("mate", 2, "two individuals"),
        ("select", 2, "individuals and k"),
    ):
        if not takes(getattr(toolbox, name), *[None] * count):
            raise InputError(f"toolbox: {name} must take just {what}; bind its other arguments with toolbox.register")
