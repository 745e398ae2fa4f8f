"""Write docs/reference from the signatures, docstrings, options and flags. With --check, only compare."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import click
import griffe

from metalot.algorithms import ALGORITHMS
from metalot.cli.main import program
from metalot.describing import field_rows
from metalot.registry import find_problem, installed
from metalot.search.options import SearchOptions

ROOT = Path(__file__).parents[1]
NOTICE = "<!-- Written by .ci/reference.py from the source. Change the docstrings, and run it again. -->"
PACKAGE = griffe.load("metalot", search_paths=[ROOT / "src"], docstring_parser="google")
# These take the arguments of minimize, which are listed once.
LIKE_MINIMIZE = ("maximize", "FunctionProblem")
undocumented: list[str] = []


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = [[" ".join(cell.split()).replace("|", "\\|") for cell in row] for row in rows]
    lines = [headings, ["---"] * len(headings), *cells]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if cells else ""


def code(value: object) -> str:
    # Markdown renderers disagree on a bar inside code in a table.
    return f"`{value}`".replace(" | ", " or ") if value not in (None, "") else ""


def sections(*owners: Any) -> dict[str, Any]:
    parsed = [section for owner in owners if owner and owner.docstring for section in owner.docstring.parsed]
    found = {section.kind.value: section.value for section in parsed}
    return found | {"text": "\n\n".join(section.value for section in parsed if section.kind.value == "text")}


def parameters(function: Any) -> list[Any]:
    return [each for each in function.parameters if each.name not in ("self", "cls") and each.name[0] != "_"]


def stars(parameter: Any) -> str:
    return {"variadic positional": "*", "variadic keyword": "**"}.get(parameter.kind.value, "")


def default(parameter: Any) -> str:
    return "" if stars(parameter) or parameter.default is None else str(parameter.default)


def call(name: str, function: Any) -> str:
    words, marked = [], False
    for parameter in parameters(function):
        if parameter.kind.value == "keyword-only" and not marked:
            words.append("*")
        marked |= parameter.kind.value in ("keyword-only", "variadic positional")
        words.append(stars(parameter) + parameter.name + (default(parameter) and f"={default(parameter)}"))
    return f"{name}({', '.join(words)})"


def parameter_table(name: str, function: Any, parts: dict[str, Any]) -> str:
    meanings = {each.name.lstrip("*"): each.description for each in parts.get("parameters", [])}
    listed = [each for each in parameters(function) if each.name in meanings or name not in LIKE_MINIMIZE]
    undocumented.extend(f"{name}({each.name})" for each in listed if each.name not in meanings)
    rows = [
        (code(stars(each) + each.name), code(each.annotation), code(default(each)), meanings.get(each.name, ""))
        for each in listed
    ]
    return table(("parameter", "type", "default", "meaning"), rows)


def describe_function(name: str, function: Any) -> Iterator[str]:
    parts = sections(function)
    yield parts["text"]
    if name not in LIKE_MINIMIZE:
        yield parameter_table(name, function, parts)
    yield from (f"Returns: {' '.join(each.description.split())}" for each in parts.get("returns", []))
    yield from (f"Raises `{each.annotation}`: {each.description}" for each in parts.get("raises", []))


def describe_class(name: str, kind: Any) -> Iterator[str]:
    members = {key: member for key, member in kind.members.items() if key[0] != "_" and member.docstring}
    start = kind.all_members.get("__init__")
    parts = sections(kind, start if start and not start.inherited else None)
    yield parts["text"]
    if start and ("dataclass" not in kind.labels):
        yield parameter_table(name, start, parts)
    attributes = [(key, member) for key, member in members.items() if member.is_attribute]
    rows = [(code(key), code(member.annotation), member.docstring.value) for key, member in attributes]
    yield table(("attribute", "type", "meaning"), rows)
    for key, member in members.items():
        if member.is_function and name not in LIKE_MINIMIZE:
            parts = sections(member)
            yield f"**`{call(key, member)}`**: {parts['text']}"
            yield parameter_table(f"{name}.{key}", member, parts) if "parameters" in parts else ""


def describe_module(path: str, names: Iterable[str] | None = None) -> Iterator[str]:
    module = PACKAGE[path.partition(".")[2]] if "." in path else PACKAGE
    for name in sorted(names or import_module(path).__all__, key=str.lower):
        thing = module[name].final_target if module[name].is_alias else module[name]
        if not thing.docstring:
            undocumented.append(f"{path}.{name}")
        yield f"## `{name}`"
        if thing.is_class:
            yield from describe_class(name, thing)
        elif thing.is_function:
            yield from describe_function(name, thing)
        else:
            yield sections(thing)["text"]


def option_table(model: Any, noun: str = "option", without: Iterable[str] = ()) -> str:
    rows = [(code(name), code(value), meaning) for name, value, meaning in field_rows(model) if name not in without]
    undocumented.extend(f"{model.__name__}.{name}" for name, _, meaning in rows if not meaning)
    return table((noun, "default", "meaning"), rows)


def sentence(summary: str) -> str:
    return f"{summary[:1].upper()}{summary[1:]}."


def python_page() -> Iterator[str]:
    yield "# Python"
    yield "These are the names in `metalot`."
    yield from describe_module("metalot")


def plugin_page() -> Iterator[str]:
    yield "# Plugin interface"
    yield "These are the names in `metalot.plugin`, and at the end the two suites in `metalot.testing`."
    yield from describe_module("metalot.plugin")
    yield from describe_module("metalot.testing", ["Conformance", "MethodConformance"])


def methods_page() -> Iterator[str]:
    yield "# Method options"
    yield "Options are keywords of `solve` and `minimize`, or `--option NAME=VALUE`. Every search method takes these:"
    yield option_table(SearchOptions)
    for name, kind in ALGORITHMS.items():
        yield f"## `{name}`"
        yield f"{sentence((kind.__doc__ or '').splitlines()[0])} Spaces: {', '.join(kind.spaces)}."
        yield option_table(kind.options_type)


def problems_page() -> Iterator[str]:
    yield "# Problem fields and methods"
    yield "Fields are keywords of `load`, keys of a JSON or TOML file, or `--set NAME=VALUE`."
    for name in installed():
        kind = find_problem(name)
        yield f"## `{name}`"
        yield sentence(kind.summary())
        yield option_table(kind.instance_type, "field")
        rows = []
        for method, each in kind.methods.items():
            options = [row for row in field_rows(each.options_for(kind)) if row[0] not in SearchOptions.model_fields]
            shown = ", ".join(code(f"{key}={value}" if value else key) for key, value, _ in options)
            rows.append((code(method), each.summary, shown))
        yield table(("method", "what it is", "options"), rows)
        if kind.generator:
            yield option_table(kind.generator.options, "option of `generate`")


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield "A value after `--set` or `--option` is JSON, a TOML value, numbers between commas, or text."
    root = click.Context(program, info_name="metalot")
    for name in program.list_commands(root):
        command = program.get_command(root, name)
        assert command
        context = click.Context(command, root, name, terminal_width=116, max_content_width=116)
        yield f"## `metalot {name}`"
        yield f"```text\n{command.get_help(context)}\n```"


def main() -> None:
    pages = {"python": python_page, "plugin": plugin_page, "methods": methods_page}
    pages |= {"problems": problems_page, "commands": commands_page}
    stale = []
    for name, page in pages.items():
        path, text = ROOT / "docs" / "reference" / f"{name}.md", "\n\n".join(filter(None, [NOTICE, *page()])) + "\n"
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8")
        elif not path.is_file() or path.read_text(encoding="utf-8") != text:
            stale.append(path.name)
    if undocumented:
        sys.exit(f"These lack a description: {json.dumps(undocumented, indent=1)}")
    if stale:
        sys.exit(f"Out of date: {', '.join(stale)}. Run python .ci/reference.py")


if __name__ == "__main__":
    main()
