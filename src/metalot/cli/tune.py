from pathlib import Path
from typing import Any

import click

from metalot.cli.flags import FILE
from metalot.cli.resumable import batch_flags, resumable


@click.command("tune")
@click.argument("tuning", type=FILE)
@batch_flags
def command(tuning: Path, out: Path, no_code: bool, **flags: Any) -> None:
    """Search for a method's best options, and test them on other instances."""
    from metalot.catalogue import method_name
    from metalot.experiments.reporting.listings import importance_table
    from metalot.experiments.tuning import tune
    from metalot.problem import Table
    from metalot.report.terminal import print_table

    with resumable("trials") as update:
        result = tune(tuning, out, callback=update, allow_code=not no_code, **flags)
    options = {"name": list(result.options), "value": list(result.options.values())}
    print_table(Table(f"Options of {method_name(result.method)}", options))
    if result.importance:
        print_table(importance_table(result.importance))
    counts = f"{result.pruned:,} dropped early, {result.failed:,} failed"
    click.echo(f"{result.trials:,} trials with {result.runs:,} runs in all: {counts}.")
    click.echo(result.verdict())
    if result.gained:
        click.echo(f"Use them with: metalot solve PROBLEM FILE --options {out / 'options.toml'}")
    click.echo(f"For the trials' history: metalot report {out}")
