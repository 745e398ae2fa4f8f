"""`write_report`: one HTML page that needs no other file and no network."""

import base64
import io
import os
from html import escape
from pathlib import Path

from metalot.experiments.charts import charts
from metalot.experiments.statistics import Sample, error_table, factor_tables, read_sample, significance_tables
from metalot.experiments.store import open_store
from metalot.files.atomic import write_text
from metalot.files.writers import rows_of
from metalot.problem import Table
from metalot.report.plots import keep_dollars, plot_style
from metalot.report.summary import number

_MOST_FAILURES = 100
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word }
h2 { font-size: 1.15rem; margin: 2rem 0 .4rem }
div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #d8dde4; text-align: left }
th { border-bottom: 2px solid #8993a1; vertical-align: bottom }
.number { text-align: right }
img { width: 100% }
"""


def write_report(folder: str | os.PathLike[str], path: str | os.PathLike[str] | None = None) -> Path:
    """Write the report of the experiment in a folder, by default to report.html there, and return its path."""
    with open_store(Path(folder)) as store:
        sample = read_sample(store)
    return write_page(sample, significance_tables(sample), Path(folder), Path(path) if path else None)


def write_page(sample: Sample, tests: list[Table], folder: Path, path: Path | None) -> Path:
    title = escape(f"Experiment {folder.resolve().name}")
    parts = [f"<h1>{title}</h1>", f"<p>{escape(' '.join(sample.remarks))}</p>", _table(error_table(sample))]
    if sample.failures:
        lines = "".join(f"<li>{escape(line)}</li>" for line in sample.failures[:_MOST_FAILURES])
        parts.append(f"<h2>Failed runs: {len(sample.failures):,}</h2><ul>{lines}</ul>")
    with plot_style():
        for heading, text, figure in charts(sample):
            keep_dollars(figure)
            figure.savefig(image := io.BytesIO(), format="svg", metadata={"Date": None})
            source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
            parts.append(f'<h2>{heading}</h2><p>{escape(text)}</p><img alt="{heading}" src="{source}">')
    parts += map(_table, [*tests, *factor_tables(sample)])
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{title}</title>'
    body = "\n".join(parts)
    path = path or folder / "report.html"
    write_text(
        path,
        f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head><body>\n{body}\n</body></html>\n',
    )
    return path


def _table(table: Table) -> str:
    rows = list(rows_of(table))
    kinds = ["" if isinstance(value, str) else ' class="number"' for value in rows[0]]
    lines = [
        "".join(f"<{tag}{kind}>{escape(number(value))}</{tag}>" for kind, value in zip(kinds, row, strict=True))
        for tag, row in (("th", tuple(table.columns)), *(("td", row) for row in rows))
    ]
    return f"<h2>{escape(table.title)}</h2><div><table><tr>{'</tr><tr>'.join(lines)}</tr></table></div>"
