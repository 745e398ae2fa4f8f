"""The Python files that a user's code consists of, and importing them from the text that was read.

Importing from that text, and not from the disk, ties results to the code that identifies them, even where a file
is edited during a batch or a worker has no copy of it.
"""

import ast
import importlib.util
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple

OWN_PACKAGES = ("metalot", "metalot_operators", "metalot_problems")


class Source(NamedTuple):
    """A package without an `__init__.py` has the path that this file would have, and no text."""

    path: str
    text: bytes


# By the name of the module.
Sources = dict[str, Source]
_installed: Sources = {}
# Those of the files that have been read.
_folders: set[Path] = set()


def is_library(module: str) -> bool:
    """Whether a module belongs to Python, to metalot or to an installed package, and so not to the user."""
    top = module.partition(".")[0]
    if top in OWN_PACKAGES or top in sys.stdlib_module_names:
        return True
    place = _place_of(top)
    return place is not None and _is_library_path(str(place))


def sources_of_file(path: Path) -> tuple[str, Sources]:
    """The module name of a file, and its text with that of all the user's files that it imports.

    The name is the one that a plain import would give it, because numba's cache records the name.
    """
    packages: list[str] = []
    root = path.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        packages.insert(0, root.name)
        root = root.parent
    name = ".".join(packages if packages and path.stem == "__init__" else [*packages, path.stem])
    if is_library(name) or not path.stem.isidentifier() or path.stem == "__main__":
        name = private_name(path)
    found = {name: _read(path)}
    _folders.update((path.parent, root))
    _follow([name, *_imports(name, found[name])], found, [path.parent, root])
    return name, found


def private_name(path: Path) -> str:
    """The module name of a file whose own name is taken."""
    return f"metalot_user_{path.stem.replace('.', '_')}"


def sources_of_modules(names: Iterable[str], plugin: str | None = None) -> Sources:
    """The text of the user's modules among these and of those they import. The package `plugin` counts as theirs."""
    found: Sources = {}
    _follow(list(names), found, [], plugin)
    return found


def install(sources: Sources) -> None:
    """Make imports give these texts from here on. Modules that were imported from other texts are forgotten."""
    if _Importer not in sys.meta_path:
        sys.meta_path.insert(0, _Importer)
    if any(_is_stale(name, source) for name, source in sources.items()):
        # Unchanged modules go too, since they may hold names from a changed one.
        _installed.update(sources)
        forget()
    _installed.update(sources)


@contextmanager
def importing(sources: Sources) -> Iterator[None]:
    """Like `install`, for a while. In the user's own process, their imports and reloads must read the disk."""
    lasting = _Importer in sys.meta_path
    install(sources)
    try:
        yield
    finally:
        if not lasting:
            sys.meta_path.remove(_Importer)


def forget() -> None:
    """Make the user's files run again when they are next needed, and so read their data again."""
    for name in _installed:
        sys.modules.pop(name, None)


def _is_stale(name: str, source: Source) -> bool:
    module = sys.modules.get(name)
    if module is None:
        return False
    if isinstance(loader := getattr(module, "__loader__", None), _Importer):
        return loader.source != source
    if (file := getattr(module, "__file__", None)) is None:
        return os.path.dirname(source.path) not in getattr(module, "__path__", ())
    import psutil

    # Somebody else imported it, perhaps before an edit.
    same_file = os.path.realpath(file) == os.path.realpath(source.path)
    return not (same_file and os.path.getmtime(file) < psutil.Process().create_time())


class _Importer(SourceFileLoader):
    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, source.path)
        self.source = source

    @classmethod
    def find_spec(cls, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        source = _installed.get(name)
        return source and importlib.util.spec_from_file_location(name, source.path, loader=cls(name, source))

    def get_code(self, name: str) -> CodeType:
        return compile(self.source.text, self.path, "exec", dont_inherit=True)


def _follow(waiting: list[str], found: Sources, folders: list[Path], plugin: str | None = None) -> None:
    places: dict[str, Path | None] = {}
    for dotted in waiting:
        top, *parts = dotted.split(".")
        if top not in places:
            places[top] = None if top != plugin and is_library(top) else _nearest(top, folders)
        if (place := places[top]) is None:
            continue
        for depth in range(len(parts) + 1):
            name, stem = ".".join([top, *parts[:depth]]), place.joinpath(*parts[:depth])
            if name not in found and (file := _file_of(stem)):
                found[name] = _read(file)
                waiting += _imports(name, found[name])
            elif name not in found and stem.is_dir():
                found[name] = Source(str(stem / "__init__.py"), b"")


def _nearest(top: str, folders: list[Path]) -> Path | None:
    """What lies beside a file comes first, whatever other folders' files have been imported."""
    beside = [folder / top for folder in folders]
    regular = next((stem for stem in beside if _file_of(stem)), None)
    elsewhere = _place_of(top)
    # As in Python, a folder without an `__init__.py` yields to a package, but not to one beside another user's file.
    if regular or (elsewhere and _file_of(elsewhere) and elsewhere.parent not in _folders):
        return regular or elsewhere
    return next((stem for stem in beside if stem.is_dir() and any(stem.rglob("*.py"))), elsewhere)


def _place_of(top: str) -> Path | None:
    """The folder of a top-level package, or the file of a module without its suffix."""
    try:
        spec = None if top == "__main__" else importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations)))
    return Path(spec.origin).with_suffix("") if spec and spec.origin and spec.has_location else None


def _file_of(stem: Path) -> Path | None:
    return next((file for file in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")) if file.is_file()), None)


def _read(path: Path) -> Source:
    return Source(str(path), path.read_bytes().replace(b"\r\n", b"\n"))


@lru_cache(maxsize=1024)
def _imports(module: str, source: Source) -> list[str]:
    """Every name that may be a module which this one imports, also inside functions."""
    try:
        nodes = list(ast.walk(ast.parse(source.text)))
    except (SyntaxError, ValueError):
        return []  # running the file reports the fault, with its line
    package = module.split(".")[: None if source.path.endswith("__init__.py") else -1]
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.level <= len(package):
            base = package[: len(package) + 1 - node.level] if node.level else []
            names += [".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names]
    return names


@cache
def _is_library_path(path: str) -> bool:
    place = Path(path).resolve()
    in_python = any(place.is_relative_to(Path(sysconfig.get_path(key)).resolve()) for key in ("stdlib", "platstdlib"))
    in_extensions = place.parent == Path(sys.base_prefix, "DLLs")
    return in_python or in_extensions or not {"site-packages", "dist-packages"}.isdisjoint(place.parts)
