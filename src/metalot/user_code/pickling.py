"""The pickler for what goes to a worker process. Nothing stored is ever pickled."""

import io
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import cloudpickle

_Cached = type(cache(len))


class Pickler(cloudpickle.Pickler):
    @classmethod
    def dumps(cls, value: object) -> bytes:
        file = io.BytesIO()
        cls(file).dump(value)
        return file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        """A cached function pickles by its name, which a worker cannot look up in a script or another function."""
        if isinstance(value, _Cached):
            own = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
            if value.__module__ in own or "<" in getattr(value, "__qualname__", ""):
                return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> Callable[..., object]:
    return lru_cache(**parameters)(function)
