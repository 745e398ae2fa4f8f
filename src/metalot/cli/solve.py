import os
from typing import Any

import click

from metalot.cli.flags import assignments, solving_flags
from metalot.errors import InputError


@click.command("solve")
@click.argument("problem")
@click.argument("file", required=False)
@click.option("--set", "fields", multiple=True, metavar="FIELD=VALUE", help="Add or override a field of the data.")
@solving_flags
@click.option("--sheet", metavar="NAME", help="The worksheet to read, by name or number.")
@click.option("--column", "columns", multiple=True, metavar="FIELD=HEADING", help="Where a table has a field.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of a table.")
@click.option("--encoding", metavar="NAME", help="The text encoding of the file, such as cp1250.")
@click.option("--item", metavar="NAME", help="Solve only this item of a table of many.")
def command(problem: str, file: str | None, fields: tuple[str, ...], columns: tuple[str, ...], **flags: Any) -> None:
    """Solve the instance in a file.

    PROBLEM is a name from `metalot problems`, or my_file.py:name. FILE is JSON, TOML, CSV, TSV or xlsx, or the
    word `example`. The exit status is 0 with a solution, 1 without one and 2 for bad input.
    """
    from metalot.cli.answer import answer
    from metalot.loading import load_items

    if file and flags["out"] and flags["out"].exists() and os.path.exists(file) and flags["out"].samefile(file):
        raise InputError(f"{file}: --out would overwrite the input; choose another name")
    hints = {name: flags.pop(name) for name in ("sheet", "decimal", "encoding", "item")}
    hints["columns"] = assignments(columns, "--column", parse=False) or None
    given = {name: value for name, value in hints.items() if value is not None} | assignments(fields, "--set")
    answer(lambda: load_items(problem, file, **given), **flags)
