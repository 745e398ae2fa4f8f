"""Which of several headings gives a field. Money is not a quantity."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from metalot.errors import InputError
from metalot.fields import Dimension
from metalot.files.notes import IGNORED, Notes
from metalot.files.tables import lexicon
from metalot.files.tables.cells import Cell, as_text, quoted
from metalot.files.tables.headings import AMOUNTS, PRICE, Claim, Rank, Vocabulary
from metalot.files.tables.lexicon import key_of
from metalot.files.tables.measures import PRICE_UNITS, unit_of
from metalot.files.tables.numbers import Amounts, is_money, is_percent

_SAMPLE = 400


class Candidate(NamedTuple):
    """A column, a row or a group of columns that claims a field."""

    claim: Claim
    heading: str
    place: str
    cells: Sequence[Cell]


def mostly_money(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells[:_SAMPLE] if cell != ""]
    return 2 * sum(map(is_money, filled)) > len(filled)


def mostly_shares(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells[:_SAMPLE] if cell != ""]
    return 2 * sum(map(is_percent, filled)) > len(filled)


def winners(candidates: Sequence[Candidate], words: Vocabulary, amounts: Amounts, notes: Notes) -> dict[str, int]:
    """For each field, the index of the candidate that gives it."""
    by_field: dict[str, list[int]] = {}
    for index, candidate in enumerate(candidates):
        name, rank = candidate.claim
        money = mostly_money(candidate.cells) or _is_priced(candidate, candidates, amounts)
        if words.dimensions.get(name) in AMOUNTS and rank < Rank.EXACT and money:
            notes.assume(f"did not take money for {name} (--column {name}=HEADING does)", quoted(candidate.heading))
        elif rank is Rank.CHOSEN or not _is_no_amount(candidate, amounts):
            by_field.setdefault(name, []).append(index)
    chosen = {}
    for name, indices in by_field.items():
        others = lexicon.ALTERNATIVES.get(name, ())
        if not (
            candidates[indices[0]].claim.rank is Rank.LOOSE
            and any(other in by_field or other in words.given for other in others)
        ):
            rivals = [candidates[index] for index in indices]
            chosen[name] = indices[_best(name, rivals, words, amounts) if len(rivals) > 1 else 0]
    for index, candidate in enumerate(candidates):
        name, rank = candidate.claim
        if chosen.get(name) != index:
            notes.assume(IGNORED, quoted(candidate.heading))
        elif rank is Rank.LOOSE and name in words.own - words.given:
            notes.assume(f"read {quoted(candidate.heading)} as {name}")
    return chosen


def has_cents(cells: Sequence[Cell], amounts: Amounts) -> bool:
    """Whether the numbers have two decimal places, as sums of money do."""
    numbers = [amounts[cell] for cell in cells[:_SAMPLE]]
    return all(number == round(number, 2) for number in numbers) and any(
        number != round(number, 1) or (number % 1 and str(cell).endswith("0"))
        for number, cell in zip(numbers, cells, strict=False)
    )


def _is_priced(sales: Candidate, candidates: Sequence[Candidate], amounts: Amounts) -> bool:
    """Whether the sales have cents, and are whole multiples of the prices beside them."""
    if "sale" not in key_of(sales.heading) or not has_cents(sales.cells, amounts):
        return False
    return any(
        all(
            amounts[price] > 1 and abs(math.remainder(amounts[cell], amounts[price])) < 0.006
            for cell, price in zip(sales.cells[:_SAMPLE], other.cells, strict=False)
        )
        for other in candidates
        if other.claim.field == PRICE
    )


def _is_no_amount(candidate: Candidate, amounts: Amounts) -> bool:
    """Whether a heading that could name a field stands over counts or codes, as "Setups" and "Storage" may."""
    heading, cells = candidate.heading, [cell for cell in candidate.cells[:_SAMPLE] if cell != ""]
    if is_price_unit(heading, cells, amounts) or are_order_numbers(heading, cells, amounts):
        return True
    word, numbers = heading.casefold().replace("-", ""), [amounts[cell] for cell in cells]
    if word in ("setups", "changeovers"):
        return all(number in range(10) for number in numbers)
    if not cells or not _are_whole(cells):
        return False
    if word == "storage":
        padded = any(len(text) > 1 and text[0] == "0" for text in map(as_text, cells))
        return padded or max(numbers) >= (10 if len(set(numbers)) > 1 else 100)
    return word in ("backorders", "shortages", "stockouts") or (word == "backlog" and 0 in numbers)


def _are_whole(cells: Sequence[Cell]) -> bool:
    return all(as_text(cell).isdigit() and not is_money(cell) for cell in cells[:_SAMPLE] if cell != "")


def are_order_numbers(heading: str, cells: Sequence[Cell], amounts: Amounts) -> bool:
    """Whether "Sales order" heads large whole numbers that lie close together."""
    if not heading.casefold().endswith("order") or "on" in key_of(heading) or not _are_whole(cells):
        return False
    numbers = [amounts[cell] for cell in cells[:_SAMPLE] if cell != ""] or [0]
    return min(numbers) >= 1000 and max(numbers) < 1.2 * min(numbers)


def is_price_unit(heading: str, cells: Sequence[Cell], amounts: Amounts) -> bool:
    """Whether the column says how many units each price is for."""
    if heading.casefold().replace("_", " ") not in ("price unit", "per", "preiseinheit", "pe"):
        return False
    sizes = {as_text(amounts[cell]) for cell in cells if cell != ""}
    return bool(sizes) and sizes <= {*PRICE_UNITS}


def _best(name: str, rivals: list[Candidate], words: Vocabulary, amounts: Amounts) -> int:
    dimension = words.dimensions.get(name)

    def merit(rival: Candidate) -> tuple[bool, bool, bool, int, bool]:
        key, unit = key_of(rival.heading), unit_of(rival.heading)
        money = bool(unit.currency) or mostly_money(rival.cells)
        share = unit.percent or mostly_shares(rival.cells)
        # A cost in money beats a rate and a count, as "Setup cost" beats "Setups".
        suits = (
            not money
            if dimension in AMOUNTS
            else dimension in (Dimension.MONEY, Dimension.HOLDING) and (money or "cost" in key) and not share
        )
        filled = rival.cells.count("") < len(rival.cells)
        return (
            rival.claim.rank is Rank.CHOSEN,
            filled,
            suits,
            rival.claim.rank,
            rival.claim.rank is Rank.LOOSE and _counts(rival),
        )

    order = sorted(range(len(rivals)), key=lambda index: merit(rivals[index]), reverse=True)
    first, second = rivals[order[0]], rivals[order[1]]
    if name in words.given or list(first.cells) == list(second.cells):
        return order[0]
    if "sale" in key_of(first.heading) and first.claim.rank is Rank.SYNONYM and unit_of(first.heading).goods is None:
        counted = [
            index for index in order[1:] if unit_of(rivals[index].heading).goods is not None or _counts(rivals[index])
        ]
        if counted and _is_revenue(first, rivals[counted[0]], amounts):
            return counted[0]
        second = rivals[counted[0]] if counted else second
    else:
        counted = []
    if counted or merit(first) == merit(second):
        both = " and ".join(f"{quoted(rival.heading)} ({rival.place})" for rival in (first, second))
        raise InputError(f"{both} both mean {name}; rename one, or pick one with --column {name}=HEADING")
    return order[0]


def _counts(rival: Candidate) -> bool:
    return any(phrase <= key_of(rival.heading) for phrase in lexicon.QUANTITIES) and "order" not in key_of(
        rival.heading
    )


def _is_revenue(sales: Candidate, quantity: Candidate, amounts: Amounts) -> bool:
    """Whether the sales are the quantities times a price, or have cents beside whole quantities."""
    pairs = [(amounts[one], amounts[other]) for one, other in zip(sales.cells[:_SAMPLE], quantity.cells, strict=False)]
    prices = [round(one / other, 4) for one, other in pairs if other]
    cents = any(one % 1 for one, _ in pairs) and not any(other % 1 for _, other in pairs)
    return cents or (
        len(prices) > 1 and 2 * len(set(prices)) <= len(prices) and not any(one and not other for one, other in pairs)
    )
