from pathlib import Path
from typing import Any

import click

from metalot.cli.flags import FILE, batch_flags


@click.command("tune")
@click.argument("tuning", type=FILE)
@batch_flags
def command(tuning: Path, out: Path, **flags: Any) -> None:
    """Search for a method's best options, and test them on other instances."""
    from metalot.cli.resumable import resumable
    from metalot.experiments.tuning import tune
    from metalot.problem import Table
    from metalot.report.terminal import print_table

    with resumable("trials") as update:
        result = tune(tuning, out, callback=update, **flags)
    print_table(
        Table(f"Options of {result.method}", {"name": list(result.options), "value": [*result.options.values()]})
    )
    counts = f"{result.pruned} dropped early, {result.failed} failed"
    click.echo(f"{result.trials} trials on {len(result.training_instances)} instances: {counts}.")
    click.echo(result.verdict())
    if result.gained:
        click.echo(f"Use them with: metalot solve PROBLEM FILE --options {out / 'options.toml'}")
