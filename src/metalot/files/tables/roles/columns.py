"""The role of each column, from its heading, its unit and its values together."""

from collections.abc import Sequence
from functools import cache

from metalot.errors import InputError
from metalot.files.tables import lexicon
from metalot.files.tables.cells import as_text, quoted
from metalot.files.tables.headings import Claim, Kind, Rank, Vocabulary, same_text
from metalot.files.tables.labels import (
    are_periods,
    counts_up,
    grain_named,
    is_dated,
    is_period,
    is_year,
    names_period,
    parse_label,
)
from metalot.files.tables.measures import is_unit, is_value, unit_of
from metalot.files.tables.numbers import DASHES, is_number, is_text
from metalot.files.tables.roles.across import Dated, dated_columns
from metalot.files.tables.table import Column, Table

_MOST_MEASURES = 200


class Columns:
    """Sorts a table's columns. What is left in `loose` holds numbers under a heading that says nothing known."""

    def __init__(self, table: Table, words: Vocabulary) -> None:
        self.table, self.words = table, words
        self.distinct = cache(lambda column: [cell for cell in dict.fromkeys(column.cells) if cell != ""])
        self._free = list(table.columns)
        self.claims = {column: claim for column in table.columns if (claim := self._claim(column))}
        # The column whose cells name fields, as in "Pump, demand, 10, 20".
        self.measure = self._take(self._measure())
        self.across: list[Dated] = self._chosen_span()
        self.item = self._take(self._named_item())
        self.periods = self._period_columns()
        self._find_across()
        self._adopt_names()
        self._find_items_of_log()
        self.claims = {column: claim for column, claim in self.claims.items() if column in self._free}
        rest = [column for column in self._free if column not in self.claims]
        self.loose = [column for column in rest if self.has_numbers(column) and self._role(column) in (None, "total")]
        self.texts = [column for column in rest if column not in self.loose]

    def has_numbers(self, column: Column) -> bool:
        return any(map(is_value, self.distinct(column)))

    def _take(self, column: Column | None) -> Column | None:
        if column:
            self._free.remove(column)
        return column

    def _role(self, column: Column) -> str | None:
        # Among other letters, as in "M, T, W", a "T" is no heading for the time.
        lettered = len(column.title) == 1 and column is not self.table.columns[0] and not counts_up(column.cells[:3])
        if column in self.claims or (
            lettered
            and not same_text(column.title, self.words.columns.get("labels", ""))
            and not any(map(is_dated, column.cells[:1]))
        ):
            return None
        return next(filter(None, map(self.words.role, (column.title, *column.parts))), None)

    def _claim(self, column: Column) -> Claim | None:
        words, parts = self.words, [part for part in column.parts if part != ""]
        claims = list(filter(None, map(words.claim, (column.title, *parts))))
        chosen = [claim for claim in claims if claim.rank is Rank.CHOSEN]
        if chosen or not parts:
            return next(iter(chosen), None)
        if len(parts) > 1 and not words.claim(column.title):
            # A heading above several columns names their field only where their own headings are periods or items.
            naming = [part for part in parts if not is_unit(part)]
            unit = " ".join(as_text(part) for part in parts if is_unit(part))
            claims = [claim for part in naming if (claim := words.claim(f"{part} ({unit})" if unit else part))]
            if any(map(words.role, parts[:1])) or (not words.claim(parts[0]) and lexicon.is_other_measure(parts[0])):
                return None
        claim = next(iter(claims), None) or words.dated_claim(column.heading)
        texts = self.distinct(column)[:50]
        if (
            claim
            and texts
            and words.kinds[claim.field] not in (Kind.OTHER, Kind.RECORD)
            and not self.has_numbers(column)
        ):
            # "Unit" over a column of "pcs" is no cost, and "Demand" over the items' names is the table's title.
            wordy = all(str(text).replace(".", "").isalpha() for text in texts)
            is_corner = column is self.table.columns[0] and len(self.table.columns) > 2
            if (
                is_corner
                or (claim.rank is Rank.LOOSE and not str(texts[0])[0].isdigit())
                or (wordy and "unit" in lexicon.key_of(column.title) | {claim.field})
            ):
                return None
        return claim

    def _measure(self) -> Column | None:
        words = self.words
        if any(
            claim.field in words.series
            and claim.rank > Rank.LOOSE
            and not parse_label(column.heading).has_period
            and len(column.parts) < 2
            for column, claim in self.claims.items()
        ):
            return None
        for column in self._free:
            names = self.distinct(column)
            if (
                column in self.claims
                or not names
                or (len(names) > _MOST_MEASURES and not words.field(names[0]) and not words.field(names[1]))
            ):
                continue
            names = names[:_MOST_MEASURES]
            fields = [field for name in names if not is_unit(name) and (field := words.field(name))]
            loose = [
                claim.field
                for name in names
                if (claim := words.claim(name)) and not lexicon.says(name, lexicon.QUANTITIES)
            ]
            sure = any(name in words.series or name == words.main for name in fields) and (
                self._role(column) != "item" or 3 * len(fields) >= len(names)
            )
            counted = (
                self._role(column) != "item"
                and column is self.table.columns[0]
                and any(lexicon.says(name, lexicon.QUANTITIES) for name in names)
            )
            if (
                sure
                or counted
                or (fields and 2 * len(loose) > len(names))
                or (fields and not words.dated and self._role(column) != "item")
            ):
                return column
        return None

    def _chosen_span(self) -> list[Dated]:
        """The columns of `--column demand=FIRST:LAST`."""
        span = self.words.columns.get(self.words.main or "", "")
        for cut in (index for index, sign in enumerate(span) if sign == ":"):
            ends = [
                [at for at, column in enumerate(self._free) if same_text(column.heading, end)]
                for end in (span[:cut], span[cut + 1 :])
            ]
            if all(ends):
                chosen = self._free[ends[0][0] : ends[1][-1] + 1]
                return [Dated(column, column.heading, "") for column in chosen if self._take(column)]
        return []

    def _named_item(self) -> Column | None:
        """Of several, such as a product and its SKU, the one that tells most rows apart."""
        found = [column for column in self._free if self._role(column) == "item" and self.distinct(column)]
        return max(
            found,
            key=lambda column: (lexicon.key_of(column.title) != {"name"}, len(self.distinct(column))),
            default=None,
        )

    def _period_columns(self) -> list[Column]:
        """The columns that together label a row's period, the coarsest first."""
        found = [column for column in self._free if self._role(column) == "period" and self.distinct(column)]
        dated = [column for column in found if are_periods(column.cells)]
        if not dated and not self.words.columns.get("labels"):
            dated = [column for column in self._free if column not in self.claims and self._holds_dates(column)][:1]
        years = [
            column
            for column in dated
            if all(map(is_year, self.distinct(column)[:1])) and grain_named(column.title) in ("year", None)
        ][:1]
        finer = [column for column in dated if column not in years]
        if not finer:
            return years or found[:1]
        days = [column for column in finer if grain_named(column.title) == "day"]
        finest = max([*days, *finer], key=lambda column: len(self.distinct(column)))
        self._ensure_one_date(finer)
        if len(parse_label(self.distinct(finest)[0]).numbers) > 1:
            return [finest]
        months = [column for column in finer if grain_named(column.title) == "month" and column is not finest]
        if months and (finest in days or len(self.distinct(finest)) < 6):
            return [*years, months[0], finest]
        return [*years, finest]

    def _holds_dates(self, column: Column) -> bool:
        """Whether the cells say by themselves that they are periods, as dates and months do."""
        cells = self.distinct(column)[:20]
        telling = [
            cell
            for cell in cells
            if is_period(cell)
            and not is_number(cell)
            and (parse_label(cell).grain or len(parse_label(cell).numbers) > 1)
        ]
        dates = any(parse_label(cell).month is not None or parse_label(cell).grain == "day" for cell in telling)
        return 2 * len(telling) > len(cells) and (
            self._role(column) is None and (dates or column is self.table.columns[0])
        )

    def _ensure_one_date(self, columns: Sequence[Column]) -> None:
        full = [column for column in columns if len(parse_label(self.distinct(column)[0]).numbers) > 2]
        events = [
            column
            for column in full
            if lexicon.key_of(column.title).isdisjoint(("start", "end", "ending", "week", "month", "from", "to"))
        ]
        if len(events) > 1 and events[0].cells != events[1].cells and self.words.dated:
            one, other = (quoted(column.heading) for column in events[:2])
            raise InputError(f"{one} and {other} both date the rows; pick one, as in --column labels={other}")

    def _find_across(self) -> None:
        words = self.words
        if words.dated and not self.across:
            free = [column for column in self._free if self._role(column) != "item" and (column not in self.periods)]
            free = [
                column
                for column in free
                if self.claims.get(column, Claim("", Rank.LOOSE)).rank is not Rank.CHOSEN
                or len(column.parts) > 1
                or parse_label(column.heading).has_period
            ]
            self.across = dated_columns(free, words)
            if self._runs_down():
                self.across = []
            for entry in self.across:
                self._take(entry.column)
        if self.across and not self._nests():
            self.periods = []
        for column in self.periods:
            self._take(column)

    def _nests(self) -> bool:
        """Whether both directions are periods: years and their months, or weeks and their days."""
        if len(self.periods) != 1 or len(self.across) < 2:
            return False
        down, across = self.distinct(self.periods[0]), [entry.label for entry in self.across]
        if all(map(is_year, across[:2])) and not is_year(down[0]):
            cycle = {"month": (12,), "quarter": (4,), "week": (52, 53)}
            grain = parse_label(down[0]).grain or grain_named(self.periods[0].title)
            whole = sum(map(is_period, down)) in cycle.get(grain or "", ())
            return len(parse_label(down[0]).numbers) == 1 and (whole or parse_label(down[0]).month is not None)
        weekdays = all(parse_label(label).weekday and not parse_label(label).numbers for label in across)
        return is_period(down[0]) and (
            weekdays
            or (is_year(down[0]) and len(parse_label(across[0]).numbers) == 1 and not parse_label(across[0]).stem)
        )

    def _runs_down(self) -> bool:
        """Whether headings that look like periods are rather items' numbers, or fields with a year."""
        named = any(
            claim.field == self.words.main
            and claim.rank > Rank.LOOSE
            and column not in [entry.column for entry in self.across]
            for column, claim in self.claims.items()
        )
        plain = [entry.label for entry in self.across if is_period(entry.label)]
        telling = sum(
            parse_label(label).grain not in (None, "year") or len(parse_label(label).numbers) > 1 for label in plain
        )
        if self._nests():
            return False
        if self.periods and are_periods(self.periods[0].cells):
            return not ((self.item or self.measure) and (telling > 1 or counts_up(plain)))
        return (
            named
            and not self.measure
            and (
                len(self.across) < 2
                or not (telling or counts_up(plain) or (self.item and self.words.field(self.across[0].group)))
            )
        )

    def _adopt_names(self) -> None:
        """A first column of names or counting numbers labels the rows, whatever its heading."""
        words = self.words
        candidates = [column for column in self._free if column not in self.claims and self.distinct(column)]
        if self.measure:
            before = [
                column
                for column in candidates
                if column.position < self.measure.position and not is_unit(self.distinct(column)[0])
            ]
            self.item = self.item or self._take(next(iter(before), None))
            return
        first = next((column for column in candidates if column is self.table.columns[0]), None)
        if (
            first is None
            or (self.item and self.periods)
            or (words.columns.get("item") == "" and (self.periods or self.across or not words.dated))
        ):
            return
        cells = [cell for cell in first.cells if cell != ""]
        texts = is_text(cells[0]) and cells[0] not in DASHES and not (is_value(cells[0]) and unit_of(str(cells[0])))
        if self.across or not words.dated:
            if (
                not self.item
                and not self.periods
                and (
                    texts
                    or counts_up(cells)
                    or (self.across and not lexicon.is_other_measure(first.heading))
                    or lexicon.key_of(first.title) <= lexicon.NAMING
                )
            ):
                self.item = self._take(first)
        elif self.periods:
            repeats = len(set(zip(*(column.cells for column in self.periods), strict=True))) < len(first.cells)
            if (
                not (self.item or words.sums)
                and texts
                and repeats
                and 1 < len(self.distinct(first)) < len(cells)
                and not lexicon.is_other_measure(first.heading)
                and not are_periods(cells)
            ):
                self.item = self._take(first)
        elif counts_up(cells) or (
            texts and (2 * len(set(cells)) > len(cells) or is_period(cells[0]) or names_period(cells[0]))
        ):
            self.periods = [first]
            self._take(first)

    def _find_items_of_log(self) -> None:
        """Adding up the rows of a period must not merge the items that a column of text tells apart."""
        words = self.words
        if self.item or not self.periods or not words.dated or "item" in words.columns:
            return
        for column in self._free:
            key = lexicon.key_of(column.title)
            if column in self.claims or not key or len(names := self.distinct(column)) < 2:
                continue
            described = not key.isdisjoint(lexicon.DESCRIPTIONS)
            if described and words.role(" ".join(sorted(key - lexicon.DESCRIPTIONS))) == "item":
                self.item = self._take(column)
                return
            repeats = len(names) < len(column.cells) - column.cells.count("")
            known = lexicon.is_attribute(key) or key in lexicon.UNIT_HEADINGS | lexicon.CANCELLED
            worded = not self._role(column) and not self.has_numbers(column) and not any(map(is_dated, names[:2]))
            coded = not key.isdisjoint(lexicon.BARCODES) or (repeats and key == {"code"})
            if words.sums and (coded or (worded and (described or (repeats and not known)))):
                name = quoted(column.heading)
                raise InputError(
                    f"{self.table.column_name(column)}: {name} may name items (--column item={name}), "
                    "or be nothing to tell the rows apart by (--column item=)"
                )
