"""The demand behind Theorems 3.13 and 3.18: a long wait, and then a short run of small, rising holding costs."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from metalot_problems._shared.wagner_whitin import wagner_whitin
from metalot_problems.worst_case.bounds.arguments import ensure_within
from metalot_problems.worst_case.bounds.iterative import first_setup_ratio
from metalot_problems.worst_case.costs import plan_cost, rational
from metalot_problems.worst_case.model import subject_of
from metalot_problems.worst_case.subject import Context, Subject

_OPENING = 1e-9


@dataclass(frozen=True)
class Construction:
    """Every on-line rule reaches `ratio` on some prefix of `demand`."""

    ratio: float
    demand: list[float]


@dataclass(frozen=True)
class Game:
    """The demand that the adversary ended up giving, with both plans. Periods count from 1."""

    ratio: float
    demand: list[float]
    rule_setups: list[int]
    optimal_setups: list[int]


def _after_a_wait(wait: int, holding: list[float]) -> list[float]:
    """The demands that follow a setup: none until age `wait`, and then those with the given holding costs."""
    return [0.0] * (wait - 1) + [cost / age for age, cost in enumerate(holding, wait)]


def three_halves(size: int) -> Construction:
    """Theorem 3.13 over size² + size + 1 periods. The ratio tends to 3/2."""
    ensure_within("size", size, 2, 100)
    demand = [1.0, *_after_a_wait(size**2 - 1, [*((2 / 3) ** step / 3 for step in range(size + 1)), 1.0])]
    return Construction(float(first_setup_ratio(rational(demand))), demand)


def play_against(rule: Any, size: int = 20, lots: int = 60) -> Game:
    """The adversary of Theorem 3.18, which forces a ratio near 2 on any rule that decides from its current lot.

    It makes its offer until the rule sets up and then begins the offer anew, for at most `lots` lots. The game is
    cut off after the setup at which the ratio is highest.
    """
    ensure_within("size", size, 1, 40)
    ensure_within("lots", lots, 1, 200)
    subject = subject_of(rule)
    holding = [*(0.5**step / 6 for step in range(size)), *[2 / (3 * size)] * size, 1.0, 1.0]
    offer = _after_a_wait(4 * size**2, holding)
    demand, starts, context, ends = [_OPENING], [0], subject.opening, []
    replies: dict[tuple[Context, float], int | None] = {}
    for _ in range(lots):
        if (context, demand[-1]) not in replies:
            replies[context, demand[-1]] = _first_setup(subject, context, [demand[-1], *offer])
        age = replies[context, demand[-1]]
        demand += offer[:age]
        ends.append(len(demand))
        if age is None:
            break
        starts.append(len(demand) - 1)
        context = subject.advance(context, age)
    # The rival's best plan repeats within a few lots, so the best end is among the first or the last few.
    games = (_score(subject, demand[:end], starts) for end in sorted({*ends[:3], *ends[-3:]}))
    return max(games, key=lambda game: game.ratio)


def _first_setup(subject: Subject, context: Context, lot: list[float]) -> int | None:
    ages = (age for age in range(1, len(lot)) if lot[age])
    return next((age for age in ages if subject.surely_sets_up(context, lot[: age + 1])), None)


def _score(subject: Subject, demand: list[float], starts: list[int]) -> Game:
    # A rule that looks ahead replied to the lot alone, and gets to see the whole demand now.
    starts = [start for start in starts if start < len(demand)] if subject.online else subject.starts(demand)
    ones = np.ones(len(demand))
    optimal = np.flatnonzero(wagner_whitin(np.array(demand), ones, 0 * ones, ones)[1]).tolist()
    exact = [amount and Fraction(amount) for amount in demand]
    ratio = Fraction(plan_cost(starts, exact)) / plan_cost(optimal, exact)
    return Game(float(ratio), demand, [start + 1 for start in starts], [start + 1 for start in optimal])
