from typing import Any

import click

from metalot.cli.flags import reading_flags, reading_keywords


@click.command("inspect")
@click.argument("problem")
@click.argument("file")
@reading_flags
def command(problem: str, file: str, **flags: Any) -> None:
    """Show how a file is read, without solving.

    Lists what each column was taken for, its unit, the periods, what was skipped or assumed, and the fields that
    result. A file that is refused is shown as far as it was read, with exit status 2.
    """
    from metalot.files.notes import Notes
    from metalot.loading import read_problems
    from metalot.report.reading import print_fields, print_reading

    notes = Notes(quiet=True)
    try:
        problems = read_problems(problem, file, reading_keywords(flags), notes)
    finally:
        print_reading(notes)
    print_fields(problems)
