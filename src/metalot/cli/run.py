import sys
from pathlib import Path
from typing import Any

import click

from metalot.cli.flags import FILE
from metalot.cli.resumable import batch_flags, resumable

_FAILURES_SHOWN = 20


@click.command("run")
@click.argument("experiment", type=FILE)
@batch_flags
@click.option("--retry-failed", is_flag=True, help="Do the runs that failed before again.")
def command(experiment: Path, out: Path, no_code: bool, **flags: Any) -> None:
    """Run an experiment, or what is missing of it.

    The exit status is 0 if every run finished, 1 if some failed and 2 for bad input.
    """
    from metalot.experiments.batch import run_experiment
    from metalot.report.terminal import printable

    with resumable("runs") as update:
        summary = run_experiment(experiment, out, callback=update, allow_code=not no_code, **flags)
    for line in summary.failures[:_FAILURES_SHOWN]:
        click.echo(f"failed: {printable(line)}", err=True)
    click.echo(f"{summary.runs:,} runs in {out}: {summary.new:,} new, {len(summary.failures):,} failed.")
    click.echo(f"Next: metalot report {out}")
    sys.exit(1 if summary.failures else 0)
