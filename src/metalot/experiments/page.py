"""`write_report`: one HTML page that needs no other file, no script and no network."""

import base64
import io
import os
from collections.abc import Iterator
from html import escape
from pathlib import Path

from metalot.experiments.charts import critical_difference, error_boxes, profiles, tuning_charts
from metalot.experiments.reporting.drawing import Chart, shown_methods
from metalot.experiments.reporting.listings import (
    Listing,
    instance_listings,
    significance_listings,
    summary_listings,
    trial_listing,
)
from metalot.experiments.reporting.progress_charts import progress_charts
from metalot.experiments.reporting.table_formats import as_csv, as_html, as_latex
from metalot.experiments.sample import Sample, read_sample
from metalot.experiments.statistics import significance_tables
from metalot.experiments.store import open_store
from metalot.files.atomic import make_folder, write_text
from metalot.problem import Table
from metalot.report.plots import keep_dollars, plot_style

_MOST_FAILURES = 100
# A longer table would make the page too heavy, and is only written to its own file.
_MOST_EMBEDDED_ROWS = 20_000
_TEXT = "text/plain;charset=utf-8"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 66rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word }
h2 { font-size: 1.15rem; margin: 2.2rem 0 .3rem }
h2 a { font-size: .8rem; font-weight: normal; margin-left: .7rem }
section p { margin: 0 0 .5rem; color: #4a5564 }
nav { display: flex; flex-wrap: wrap; gap: 0 1.2rem; font-size: .9rem }
a { color: #0b63b0 }
div { overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #d8dde4; text-align: left }
th { border-bottom: 2px solid #8993a1; vertical-align: bottom }
td { white-space: nowrap }
td.long { white-space: normal }
.number { text-align: right }
img { width: 100% }
"""


def write_report(
    folder: str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    measure: str | None = None,
    tables: str | os.PathLike[str] | None = None,
) -> Path:
    """Write the report of an experiment or a tuning as one HTML file, and return its path.

    Args:
        folder: The folder that `run_experiment` or `tune` wrote to.
        path: Where the page goes; by default `report.html` in that folder.
        measure: `"relative"`, `"absolute"`, `"rank"` or `"auto"`; by default the experiment's own.
        tables: A folder that gets each table as a CSV and a LaTeX file.
    """
    with open_store(Path(folder)) as store:
        sample = read_sample(store, measure)
    page, files = Path(path) if path else None, Path(tables) if tables else None
    return write_page(sample, significance_tables(sample), Path(folder), page, files)


def write_page(sample: Sample, tests: list[Table], folder: Path, path: Path | None, tables: Path | None) -> Path:
    title = escape(f"{'Tuning' if sample.tuning else 'Experiment'} {folder.resolve().name}")
    if tables:
        make_folder(tables)
    with plot_style():
        sections = [
            _chart(part) if isinstance(part, Chart) else _listing(part, tables) for part in _parts(sample, tests)
        ]
    if sample.failures:
        lines = "".join(f"<li>{escape(line)}</li>" for line in sample.failures[:_MOST_FAILURES])
        sections.insert(1, (f"Failed runs: {len(sample.failures):,}", "", f"<ul>{lines}</ul>"))
    links = "".join(f'<a href="#part-{at}">{escape(each[0].split(" on ")[0])}</a>' for at, each in enumerate(sections))
    body = [f"<h1>{title}</h1>", f"<p>{escape(' '.join(_introduction(sample)))}</p>", f"<nav>{links}</nav>"]
    body += [
        f'<section id="part-{at}"><h2>{escape(heading)}{downloads}</h2>{content}</section>'
        for at, (heading, downloads, content) in enumerate(sections)
    ]
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{title}</title>'
    path = path or folder / "report.html"
    opening = f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head><body>'
    write_text(path, "\n".join([opening, *body, "</body></html>\n"]))
    return path


def _introduction(sample: Sample) -> Iterator[str]:
    if sample.tuning:
        yield sample.tuning["verdict"]
        yield "The sections from the errors on compare the winner with the defaults on what was held out."
    instances, methods, seeds = sample.errors.shape
    yield f"Instances: {instances:,}. Methods: {methods:,}. Seeds: {seeds:,}."
    yield from sample.remarks
    if (drawn := len(shown_methods(sample))) < methods:
        yield f"The charts show the {drawn} methods with the best ranks."


def _parts(sample: Sample, tests: list[Table]) -> Iterator[Chart | Listing]:
    if sample.tuning:
        yield from tuning_charts(sample.tuning)
        yield trial_listing(sample.tuning)
    yield from summary_listings(sample)
    yield error_boxes(sample)
    yield from critical_difference(sample)
    yield from significance_listings(tests)
    yield from progress_charts(sample)
    yield profiles(sample)
    yield from instance_listings(sample)


def _chart(chart: Chart) -> tuple[str, str, str]:
    """A section's heading, its links and its content."""
    keep_dollars(chart.figure)
    chart.figure.savefig(image := io.BytesIO(), format="svg", metadata={"Date": None})
    picture = f'<img alt="{escape(chart.title)}" src="{_inline("image/svg+xml", image.getvalue())}">'
    return chart.title, "", f"<p>{escape(chart.text)}</p>{picture}"


def _listing(listing: Listing, folder: Path | None) -> tuple[str, str, str]:
    data, text = listing.data or listing.table, listing.text
    embedded = len(next(iter(data.columns.values()))) <= _MOST_EMBEDDED_ROWS
    files = {"CSV": ("csv", as_csv(data) if embedded or folder else ""), "LaTeX": ("tex", as_latex(listing.table))}
    for suffix, content in files.values() if folder else ():
        write_text(Path(folder or "", f"{listing.name}.{suffix}"), content)
    if not embedded:
        del files["CSV"]
        text += " It is too long for this page: metalot report --tables writes it."
    links = "".join(
        f'<a download="{listing.name}.{suffix}" href="{_inline(_TEXT, content.encode())}">{label}</a>'
        for label, (suffix, content) in files.items()
    )
    return listing.table.title, links, f"<p>{escape(text)}</p>" * bool(text) + as_html(listing.table)


def _inline(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
