from pathlib import Path

import click

from metalot.cli.flags import FILE


@click.command("report")
@click.argument("folder", metavar="DIR", type=FILE)
@click.option("--out", type=FILE, metavar="FILE", help="Where the page goes; by default DIR/report.html.")
@click.option(
    "--measure",
    type=click.Choice(["auto", "relative", "absolute", "rank"]),
    help="Compare by percentages, differences or ranks; by default as the experiment says.",
)
@click.option("--tables", type=FILE, metavar="DIR", help="Also write each table there, as CSV and LaTeX.")
def command(folder: Path, out: Path | None, measure: str | None, tables: Path | None) -> None:
    """Compare an experiment's methods, here and on an HTML page."""
    from metalot.experiments.page import write_page
    from metalot.experiments.sample import read_sample
    from metalot.experiments.statistics import error_table, significance_tables
    from metalot.experiments.store import open_store
    from metalot.files.atomic import ensure_writable
    from metalot.report.terminal import print_table

    if out:
        ensure_writable(out, (".html", ".htm"))
    with open_store(folder) as store:
        sample = read_sample(store, measure)
    tests = significance_tables(sample)
    for table in (error_table(sample), *tests):
        print_table(table)
    click.echo("\n".join(sample.remarks))
    if sample.failures:
        click.echo(f"{len(sample.failures):,} runs failed; the page names them.")
    click.echo(
        f"Wrote {write_page(sample, tests, folder, out, tables)}" + f" and the tables in {tables}" * bool(tables)
    )
