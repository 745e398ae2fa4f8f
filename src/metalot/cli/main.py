"""The `metalot` program. Command modules import only click until they run, which keeps `--help` quick."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import NoReturn

import click

from metalot.errors import CheckError, InputError, ObjectiveError
from metalot.registry import installed

_COMMANDS = ("solve", "inspect", "problems", "generate", "attack", "run", "export", "report", "tune", "compile")


class _Commands(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return [*_COMMANDS, *(name for name in installed("metalot.commands") if name not in _COMMANDS)]

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        if name in _COMMANDS:
            return import_module(f"metalot.cli.{name}").command
        point = installed("metalot.commands").get(name)
        try:
            return point.load() if point else None
        except Exception as error:
            # One broken plugin must not take the other commands' help with it.
            fault = f"the plugin command '{name}' does not load: {error}"
            anything = {"ignore_unknown_options": True, "allow_extra_args": True}
            return click.Command(name, anything, callback=lambda: _fail(fault, 2), help=fault)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="metalot")
def program() -> None:
    """Metaheuristic optimisation with checked answers.

    Try: metalot solve elsr example --compare
    """


def main() -> None:
    # Collecting garbage during the heavy imports and again at exit would take a quarter of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        program(prog_name="metalot")
    except InputError as error:
        _fail(str(error), 2)
    except (CheckError, ObjectiveError) as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("out of memory; try a smaller instance or another method", 1)
    except OSError as error:
        # What is still buffered would fail again as Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        _fail(f"{error.filename or 'output'}: {error.strerror or error}", 1)


def _fail(message: str, status: int) -> NoReturn:
    for line in message.splitlines():
        click.echo("error: " + "".join(sign if sign.isprintable() else "\ufffd" for sign in line), err=True)
    sys.exit(status)
