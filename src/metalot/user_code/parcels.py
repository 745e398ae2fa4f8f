"""Sending a user's objects to a process that may have none of their files."""

import pickle
import secrets
import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

import cloudpickle

from metalot import registry
from metalot.errors import InputError
from metalot.user_code.digests import Content
from metalot.user_code.models import complete_models
from metalot.user_code.pickling import Pickler
from metalot.user_code.sources import Sources, install


class Parcel(NamedTuple):
    """A value, with the objects that its `file.py:name` strings stand for and the text of the modules it needs.

    Importing a module serves a worker best: numba's cache works there, and nothing in it has to be picklable.
    But the user may have changed it after the import, or it may read a file that the worker lacks. So the worker
    compares what it gets with `digest`, and otherwise takes `by_value`, which holds the modules' objects themselves.
    """

    key: str
    by_import: bytes
    by_value: bytes | None
    digest: str
    folder: str
    sources: Sources

    def open(self) -> tuple[Any, dict[str, object]]:
        install(self.sources)
        if self.by_value is None:
            return pickle.loads(self.by_import)
        with suppress(Exception, SystemExit):
            goods = pickle.loads(self.by_import)
            if Content(goods, folder=self.folder).digest == self.digest:
                return goods
        return pickle.loads(self.by_value)

    def use(self, named: Mapping[str, object]) -> None:
        """Let imports and file references in this process mean what they meant to the sender."""
        install(self.sources)
        registry.received.update(named)


def pack(value: object, source: str, named: Mapping[str, Content], plugins: Iterable[Content] = ()) -> Parcel:
    """`named` has the file references in the value. Installed `plugins` are always imported."""
    goods = (value, {reference: content.value for reference, content in named.items()})
    content = Content(goods)
    sources = dict(content.sources)
    for each in (*plugins, *named.values()):
        sources |= each.sources
    complete_models(content.classes)
    try:
        by_import = Pickler.dumps(goods)
    except Exception as error:
        raise InputError(f"{source}: cannot be sent to a worker process: {error}") from None
    imported = {name for plugin in plugins for name in plugin.sources} | {"__main__"}
    by_value = _by_value(goods, content.modules - imported - cloudpickle.list_registry_pickle_by_value())
    return Parcel(secrets.token_hex(8), by_import, by_value, content.digest, content.folder, sources)


def _by_value(goods: object, modules: set[str]) -> bytes | None:
    with ExitStack() as stack, suppress(Exception):
        loaded = [sys.modules[name] for name in modules if name in sys.modules]
        for module in loaded:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return Pickler.dumps(goods) if loaded else None
    return None
