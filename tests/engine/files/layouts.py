"""Writes a known plan in a random layout, with the distractions that real sheets have."""

import csv
import datetime
import io
import random
from dataclasses import dataclass, field

NAMES = (
    ("Pump", "Valve", "Seal", "Max", "Check valve", "Total Care", "Gear box"),
    ("A", "B", "C", "D", "E"),
    ("P-100", "P-205", "P-310", "Q-7", "X9"),
    ("10023", "10087", "20011", "20012", "30500"),
)
DEMAND = ("Demand", "Forecast", "Gross requirements", "demand (pcs)", "Quantity", "Sales [units]", "Bedarf")
ITEM = ("Item", "SKU", "Product", "Part no.", "Material")
PERIODS_IN_A_YEAR = {"day": 365, "week": 52, "month": 12}


@dataclass
class Plan:
    """What the file must be read as: each item's demand, and its costs for a period."""

    demand: dict[str, list[int]]
    setup: dict[str, int]
    holding: dict[str, float]
    rows: list[list] = field(default_factory=list)
    keywords: dict = field(default_factory=dict)
    layout: str = ""


class Writer:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.unit, self.heading, self.labels = self.calendar(rng.randint(3, 14))
        names = rng.sample(pool := rng.choice(NAMES), rng.randint(1, min(5, len(pool))))
        sizes = {name: rng.choice((9, 120, 3000)) for name in names}
        demand = {name: [rng.randint(1, sizes[name]) * (rng.random() > 0.25) for _ in self.labels] for name in names}
        for own in demand.values():
            own[rng.randrange(len(own))] = rng.randint(1, 50)
        self.price = {name: rng.choice((20, 50, 80)) for name in names}
        self.plan = Plan(
            demand,
            {name: rng.choice((90, 250, 1200)) for name in names},
            {name: self.price[name] * rng.choice((0.005, 0.01, 0.02)) for name in names},
        )
        self.names, self.item, self.field = names, rng.choice(ITEM), rng.choice(DEMAND)

    def chance(self, probability=0.35):
        return self.rng.random() < probability

    def calendar(self, count):
        rng, start = self.rng, self.rng.randrange(12)
        first = datetime.date(2023, 9, 4) + datetime.timedelta(weeks=rng.randrange(30))
        months = [datetime.date(2023 + month // 12, month % 12 + 1, 1) for month in range(start, start + count)]
        weeks = [first + datetime.timedelta(weeks=week) for week in range(count)]
        days = [first + datetime.timedelta(day) for day in range(count)]
        forms = [("month", "Month", months, form) for form in ("%b-%y", "%Y-%m", "%m/%Y", "%B %Y", "%Y-%m-%d")]
        forms += [("month", "Month", months[:12], "%b"), ("month", "Period", months, "%d.%m.%Y")]
        forms += [("week", "Week", weeks, form) for form in ("%G-W%V", "W%V", "%V", "%Y-%m-%d", "%m/%d/%Y", "KW %V")]
        forms += [("day", "Date", days, form) for form in ("%Y-%m-%d", "%d %b %Y", "%d.%m.%y")]
        unit, heading, dates, form = rng.choice(forms)
        self.dates, self.numbered = dates, form == "%V"
        return unit, heading, [date.strftime(form) for date in dates]

    def cost_columns(self):
        """Headings, and for each item its cells."""
        rng, plan, per_year = self.rng, self.plan, PERIODS_IN_A_YEAR[self.unit]
        holding = rng.choice(
            (
                ("Holding cost", lambda name: plan.holding[name]),
                (f"Carrying cost per unit per {self.unit}", lambda name: plan.holding[name]),
                ("Holding (€/pc/yr)", lambda name: plan.holding[name] * per_year),
                ("Holding cost", lambda name: Share(plan.holding[name] / self.price[name])),
                ("Holding % p.a.", lambda name: 100 * per_year * plan.holding[name] / self.price[name]),
            )
        )
        columns = [(rng.choice(("Setup", "Setup cost", "Order cost ($)")), plan.setup.get), holding]
        columns.append(("Unit cost", self.price.get))
        columns += [("Setup (h)", lambda name: 2)] * self.chance() + [
            ("Lead time (days)", lambda name: 14)
        ] * self.chance()
        rng.shuffle(columns)
        return [heading for heading, _ in columns], {name: [cell(name) for _, cell in columns] for name in self.names}

    def distractions(self):
        """Columns about an item that are no field."""
        choices = [("Price 2024", 900), ("Weight (kg)", 3.5), ("Description", "Spare part"), ("ABC", "A")]
        choices += [("Revenue 2023", 12000), ("Plant", 1000), ("Stock value", 450)]
        return dict(self.rng.sample(choices, self.rng.randint(0, 3)))

    def shown(self, number):
        return "" if number == 0 and self.blank_zeros else number

    def with_quarters(self, cells, label):
        """The cells of the periods, with a subtotal after each quarter."""
        if not (self.quarters and self.unit == "month"):
            return list(cells)
        found, start = [], 0
        for index, (cell, date) in enumerate(zip(cells, self.dates, strict=True)):
            found.append(cell)
            if date.month % 3 == 0:
                found.append(f"Q{date.month // 3}" if label else sum(own or 0 for own in cells[start : index + 1]))
                start = index + 1
        return found

    def sums(self):
        return [sum(column) for column in zip(*self.plan.demand.values(), strict=True)]

    def wide(self, headings, costs):
        extra, total = self.distractions(), self.chance()

        def row(name, cells, before):
            return [name, *before, *self.with_quarters(cells, False), *[sum(cell or 0 for cell in cells)] * total]

        rows = [[self.item, *extra, *headings, *self.with_quarters(self.labels, True), *["Total"] * total]]
        for name, own in self.plan.demand.items():
            rows.append(row(name, list(map(self.shown, own)), [*extra.values(), *costs.get(name, ())]))
        blanks = [""] * (len(extra) + len(headings))
        if self.chance():
            rows.append(row(self.rng.choice(("Total", "All items", "Grand Total", "Sum")), self.sums(), blanks))
        if self.chance(0.2):
            rows += [[], row("Working days", [self.rng.randint(18, 23) for _ in self.labels], blanks)]
        return rows

    def long(self, headings, costs):
        rng, sparse, revenue = self.rng, self.chance(0.5), self.chance()
        totals = self.sums()
        lines = [
            [name, label, own[at], *[Money(own[at] * self.price[name] * 2)] * revenue, *costs.get(name, ())]
            for name, own in self.plan.demand.items()
            for at, label in enumerate(self.labels)
            if own[at] or not sparse or (not totals[at] and name == self.names[0])
        ]
        if self.chance():
            lines.sort(key=lambda line: self.labels.index(line[1]))
        top = [self.item, self.heading, self.field, *[rng.choice(("Revenue", "Sales"))] * revenue, *headings]
        order = [*rng.sample(range(3), 3), *range(3, len(top))]
        lines += [["Total", "", sum(totals), *[""] * (len(top) - 3)]] * (self.chance() and order[0] == 0)
        return [[line[at] for at in order] for line in (top, *lines)]

    def log(self, headings, costs):
        """Order lines in any order, some of them split."""
        rng, lines, totals = self.rng, [], self.sums()
        for name, own in self.plan.demand.items():
            for date, total, quantity in zip(self.dates, totals, own, strict=True):
                part = rng.randint(0, quantity)
                for piece in [piece for piece in (part, quantity - part) if piece] or [0] * (not total):
                    later = rng.randrange({"day": 1, "week": 7, "month": 28}[self.unit])
                    day = date + datetime.timedelta(later)
                    lines.append([rng.randint(7000, 9000), day.isoformat(), name, piece, *costs.get(name, ())])
        rng.shuffle(lines)
        self.plan.keywords["period"] = self.unit
        return [["Order no.", "Order date", self.item, "Qty", *headings], *lines]

    def beside(self, headings, costs):
        total = self.chance() and len(self.names) > 1
        columns = [self.with_quarters(self.labels, True)]
        columns += [self.with_quarters(list(map(self.shown, own)), False) for own in self.plan.demand.values()]
        columns += [self.with_quarters(self.sums(), False)] * total
        return [[self.heading, *self.names, *["Total"] * total], *map(list, zip(*columns, strict=True))]

    def measures(self, headings, costs):
        rows, repeated = [[self.item, "Key figure", *self.labels]], self.chance(0.5)
        for name, own in self.plan.demand.items():
            rows.append([name, "Demand", *map(self.shown, own)])
            rows += [[name * repeated, "Projected stock", *(self.rng.randrange(99) for _ in own)]] * self.chance(0.6)
            rows += [[name * repeated, *pair] for pair in zip(headings, costs.get(name, ()), strict=False)]
        return rows

    def blocks(self, headings, costs):
        rows, style = [], self.rng.randrange(3)
        for name, own in self.plan.demand.items():
            rows += [
                [[name, *self.labels]],
                [[f"Item: {name}"], [self.heading, *self.labels]],
                [[self.item, name], [self.heading, *self.labels]],
            ][style]
            rows.append(["Gross requirements", *map(self.shown, own)])
            rows.append(["Planned order releases", *(self.rng.choice(("", 50)) for _ in own)])
            rows += [[*pair] for pair in zip(headings, costs.get(name, ()), strict=False)]
            rows.append([])
        return rows[:-1]

    def write(self):
        rng, plan = self.rng, self.plan
        self.blank_zeros, self.quarters = self.chance(), self.chance()
        layout = rng.choice(
            (self.wide, self.wide, self.long, self.long, self.log, self.beside, self.measures, self.blocks)
        )
        headings, costs = self.cost_columns()
        where = rng.choice(("inside", "below", "above", "beside", "single", "given"))
        where = "below" if where == "inside" and layout == self.beside else where
        if where in ("single", "given"):
            for values in (plan.setup, plan.holding, self.price):
                values |= dict.fromkeys(values, values[self.names[0]])
            headings, costs = self.cost_columns()
        rows = layout(headings, costs) if where == "inside" else layout([], {})
        table = [[self.item, *headings], *([name, *costs[name]] for name in rng.sample(self.names, len(self.names)))]
        if where == "single":
            table = [[*pair] for pair in zip(headings, costs[self.names[0]], strict=True)]
        if where == "given":
            plan.keywords |= {"setup": plan.setup[self.names[0]], "holding": plan.holding[self.names[0]]}
        elif where == "beside":
            width = max(map(len, rows)) + 1
            rows += [[]] * (len(table) - len(rows))
            rows = [
                row + [""] * (width - len(row)) + side
                for row, side in zip(rows, table + [[]] * len(rows), strict=False)
            ]
        elif where != "inside":
            rows = (
                [*table, [], *rows]
                if where == "above" or (where == "single" and self.chance(0.5))
                else [*rows, [], *table]
            )
        if self.numbered and layout in (self.wide, self.measures, self.blocks):
            plan.keywords["period"] = "week"
        titles = rng.sample((["Demand plan 2024"], ["Exported", "2024-01-05"], ["Plant 2, Hamburg"]), rng.randint(0, 2))
        rows = [*titles, *[[]] * self.chance(0.6), *rows, *[[], ["Source: the planning office"]] * self.chance()]
        indent = [""] * rng.choice((0, 0, 1, 2))
        plan.rows, plan.layout = [indent + row if row else [] for row in rows], f"{layout.__name__}, costs {where}"
        return plan


class Share(float):
    """Shown as a percentage."""


class Money(float):
    """Shown with a currency sign."""


def as_csv(plan, seed):
    rng = random.Random(seed)
    separator, mark = rng.choice(((",", "."), (";", ","), ("\t", ".")))
    padded = rng.random() < 0.5

    def shown(cell):
        if isinstance(cell, str):
            return cell
        text = (
            f"{100 * cell:.10g}%"
            if isinstance(cell, Share)
            else f"${cell:.2f}"
            if isinstance(cell, Money)
            else f"{cell:.10g}"
        )
        return text.replace(".", mark)

    text, width = io.StringIO(), max(map(len, plan.rows))
    csv.writer(text, delimiter=separator).writerows(
        [*map(shown, row), *[""] * (width - len(row)) * padded] for row in plan.rows
    )
    return text.getvalue().encode(rng.choice(("utf-8", "utf-8-sig", "utf-16")))


def as_xlsx(plan):
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        codes = {Share: "0.0%", Money: '"$"#,##0.00', datetime.date: "dd/mm/yyyy"}
        styles = {kind: book.add_format({"num_format": code}) for kind, code in codes.items()}
        for row, cells in enumerate(plan.rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, str) and len(cell) == 10 and cell[4] == cell[7] == "-":
                    cell = datetime.date.fromisoformat(cell)
                sheet.write(row, column, float(cell) if isinstance(cell, float) else cell, styles.get(type(cell)))
    return data.getvalue()
