import os
from typing import Any

import click

from metalot.cli.flags import reading_flags, reading_keywords, solving_flags
from metalot.errors import InputError


@click.command("solve")
@click.argument("problem")
@click.argument("file", required=False)
@solving_flags
@reading_flags
def command(problem: str, file: str | None, **flags: Any) -> None:
    """Solve the instance in a file.

    PROBLEM is a name from `metalot problems`, or my_file.py:name. FILE is JSON, TOML, CSV, TSV, xlsx, xls or ods, or
    the word `example`. The exit status is 0 with a solution, 1 without one and 2 for bad input.
    """
    from metalot.cli.answer import answer
    from metalot.files.notes import Notes
    from metalot.loading import read_problems

    out = flags["out"]
    for source in filter(None, (file, *(joined.partition("!")[0] for joined in flags["join"]))):
        if out and out.exists() and os.path.exists(source) and out.samefile(source):
            raise InputError(f"{source}: --out would overwrite the input; choose another name")
    keywords, notes = reading_keywords(flags), Notes()
    answer(
        lambda: read_problems(problem, file, keywords, notes), notes=notes, allow_code=keywords["allow_code"], **flags
    )
