"""Stage 2's output: tables with their headings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from metalot.files.notes import column_name
from metalot.files.tables.cells import Cell, Sheet, as_text


@dataclass(eq=False)
class Column:
    """`parts` are the heading's cells: the main row's first, then those of the rows above and below it."""

    position: int
    parts: tuple[Cell, ...]
    cells: Sequence[Cell]

    @property
    def heading(self) -> Cell:
        return next((part for part in self.parts if part != ""), "")

    @property
    def title(self) -> str:
        return " ".join(as_text(part) for part in self.parts if part != "")


@dataclass(eq=False)
class Table:
    """Columns of equal length. In a `turned` table they are the sheet's rows."""

    sheet: Sheet
    columns: list[Column]
    # The number of the sheet's row for each entry, and for the headings; 0 where there are none.
    lines: Sequence[int]
    head: int = 0
    turned: bool = False
    # The number of the first row of headings, where there are several.
    top: int = 0
    # The entries that follow a blank row.
    gaps: list[int] = field(default_factory=list)
    # The text above the headings, nearest first, and the item that a line such as "Item: Pump" names there.
    titles: list[str] = field(default_factory=list)
    item: str = ""
    # The rows of single values that belong to this table, each as a table of one column.
    settings: list["Table"] = field(default_factory=list)

    def place(self, line: int, position: int) -> str:
        return self.sheet.place(position, line) if self.turned else self.sheet.place(line, position)

    def line_name(self, entry: int) -> str:
        return self._name(self.lines[entry], not self.turned)

    def column_name(self, column: Column) -> str:
        return self._name(column.position, self.turned)

    def _name(self, number: int, is_row: bool) -> str:
        return (f"row {number}" if is_row else f"column {column_name(number)}") + self.sheet.origin

    def block(self, last: int = -1, right: int | None = None) -> str:
        """The range of cells from the headings to this entry and this position, as `--range` takes it."""
        lines = (self.top or self.head or self.lines[0], self.lines[last])
        positions = (self.columns[0].position, self.columns[-1].position if right is None else right)
        rows, columns = (positions, lines) if self.turned else (lines, positions)
        cells = f"{column_name(columns[0])}{rows[0]}:{column_name(columns[1])}{rows[1]}"
        return repr(f"{self.sheet.name}!{cells}") if self.sheet.origin and self.sheet.name else cells

    def transposed(self, naming: Sequence[Column], values: Sequence[Column]) -> "Table":
        """The table with a column for each row, headed by its cells in the `naming` columns."""
        columns = [
            Column(line, tuple(column.cells[entry] for column in naming), [column.cells[entry] for column in values])
            for entry, line in enumerate(self.lines)
        ]
        if self.head:
            corner = next((column.heading for column in self.columns if column.heading != ""), "")
            columns.insert(0, Column(self.head, (corner,), [column.heading for column in values]))
        lines = [column.position for column in values]
        return replace(
            self, columns=columns, lines=lines, head=naming[0].position, turned=not self.turned, top=0, gaps=[]
        )


def filled_down(cells: Sequence[Cell]) -> Sequence[Cell]:
    """A name or a year often stands only in the first of its rows."""
    if "" not in cells:
        return cells
    last: Cell = ""
    return [last := cell if cell != "" else last for cell in cells]
