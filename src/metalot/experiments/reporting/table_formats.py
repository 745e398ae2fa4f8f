"""A report's table as HTML, CSV and LaTeX."""

import io
import re
from html import escape

from metalot.experiments.reporting.listings import Best
from metalot.files.writers import rows_of, stream_csv
from metalot.problem import Table
from metalot.report.summary import number

_LONGEST_UNWRAPPED = 45
_NUMERIC = re.compile(r"(< )?-?[\d,.]+(e[-+]\d+)?( ± \S+)?( \(.*\))?|")
_POWER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?)e(-?)\+?0*(\d+)\b")
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after a line break these would be its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "±": r"$\pm$",
    "\n": " ",
}


def as_html(table: Table) -> str:
    rows, numeric = _cells(table)
    widths = [max((len(row[index]) for row in rows), default=0) for index in range(len(numeric))]
    kinds = [
        ' class="number"' if is_numeric else ' class="long"' * (width > _LONGEST_UNWRAPPED)
        for is_numeric, width in zip(numeric, widths, strict=True)
    ]
    lines = [
        "".join(
            f"<{tag}{kind}>{f'<b>{escape(cell)}</b>' if isinstance(cell, Best) else escape(cell)}</{tag}>"
            for kind, cell in zip(kinds, row, strict=True)
        )
        for tag, row in (("th", list(table.columns)), *(("td", row) for row in rows))
    ]
    return f"<div><table><tr>{'</tr><tr>'.join(lines)}</tr></table></div>"


def as_csv(table: Table) -> str:
    text = io.StringIO()
    stream_csv(text, [heading.strip() for heading in table.columns], rows_of(table))
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII can do without.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def as_latex(table: Table) -> str:
    """A `tabular` with the rules of the booktabs package."""
    rows, numeric = _cells(table)
    heading, *body = (" & ".join(map(_latex, row)) + r" \\" for row in (list(table.columns), *rows))
    columns = "".join("r" if each else "l" for each in numeric)
    lines = [f"% {' '.join(table.title.split())}. Needs \\usepackage{{booktabs}}.", f"\\begin{{tabular}}{{{columns}}}"]
    return "\n".join([*lines, r"\toprule", heading, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""])


def _cells(table: Table) -> tuple[list[list[str]], list[bool]]:
    """The rows as text, and whether each column holds figures."""
    rows = [[value if isinstance(value, str) else number(value) for value in row] for row in rows_of(table)]
    return rows, [all(_NUMERIC.fullmatch(row[index]) for row in rows) for index in range(len(table.columns))]


def _latex(cell: str) -> str:
    text = "".join(_LATEX.get(sign, sign) for sign in cell.strip())
    if _NUMERIC.fullmatch(cell):
        text = re.sub("^-", "$-$", _POWER.sub(r"$\1 \\cdot 10^{\2\3}$", text))
    return f"{{\\bfseries\\boldmath {text}}}" if isinstance(cell, Best) else text
