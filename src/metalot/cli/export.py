import json
import sys
from itertools import chain, islice
from pathlib import Path

import click

from metalot.cli.flags import FILE


@click.command("export")
@click.argument("folder", metavar="DIR", type=FILE)
@click.option("--format", "form", type=click.Choice(["csv", "jsonl"]), default="csv", help="By default csv.")
def command(folder: Path, form: str) -> None:
    """Print an experiment's runs, one a row."""
    from metalot.experiments.rows import COLUMNS, read_runs
    from metalot.files.writers import stream_csv

    runs = read_runs(folder)
    first = list(islice(runs, 1))  # a store that does not open prints no headings
    if form == "jsonl":
        sys.stdout.writelines(json.dumps(run) + "\n" for run in chain(first, runs))
    else:
        # A solution or a history can be longer than a spreadsheet's cell may be.
        columns = [name for name in COLUMNS if name not in ("solution", "history")]
        sys.stdout.reconfigure(newline="", encoding="utf-8")  # type: ignore[union-attr]
        stream_csv(sys.stdout, columns, ([run[name] for name in columns] for run in chain(first, runs)))
    sys.stdout.flush()
