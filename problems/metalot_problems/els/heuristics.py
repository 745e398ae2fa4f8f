"""The rules as methods, with their combinations, look-ahead and look-back, and rolling horizons."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from metalot import InputError
from metalot.plugin import Options, Outcome, Run, import_object
from metalot_problems._shared import lot_rules as rules
from metalot_problems.els.decoder import cheapest_lots
from metalot_problems.els.net import NetItem
from metalot_problems.els.planner import Planner, without_capacity
from metalot_problems.els.rolling import Length, against_n_optimal
from metalot_problems.els.varying import Periods, Verdicts, h_star_backward, split_lots


def _rule_or_name(value: Any) -> Any:
    if not isinstance(value, str) and not callable(value):
        raise ValueError(f"must be a rule's name, file.py:name or a function, not {value!r:.60}")
    return value


RuleChoice = Annotated[str | Callable[..., Any], PlainValidator(_rule_or_name)]
Reach = Annotated[int, Field(ge=0, le=1000)]


class RuleOptions(Options):
    combine: RuleChoice | None = None
    """A second rule, such as h-star. A lot starts as soon as either rule says so."""
    split: bool = False
    """Afterwards, add a setup to every lot in which one pays."""
    look_ahead: Reach = 0
    """Periods by which a setup may move later, if that lowers the cost of the periods in view."""
    look_back: Reach = 0
    """Periods by which a setup may move earlier, likewise."""
    horizon: Length | None = None
    """The most periods that a lot may cover. The plan is then measured against the n-optimal one."""
    scaled: bool = False
    """Multiply the demands that your own rule sees by holding / setup, as if both costs were 1."""


class OwnRuleOptions(RuleOptions):
    rule: RuleChoice
    """A function or file.py:name that gets the lot's demands, the period to decide last, and says whether to set up."""


def by_own_rule(problem: Planner, options: OwnRuleOptions, run: Run) -> Outcome:
    return by_rule(options.rule, problem, options, run)


def by_rule(choice: RuleChoice, problem: Planner, options: RuleOptions, run: Run) -> Outcome:
    if problem.item.capacity is not None and choice == "lot-for-lot" and options == RuleOptions():
        return problem.outcome(_as_late_as_possible(problem.item))
    item = without_capacity(problem, choice if isinstance(choice, str) else "rule")
    starts = rule_starts(item, choice, options, run)
    outcome = problem.heuristic_outcome(item.lots_from(starts), run)
    return against_n_optimal(item, outcome, options.horizon, run) if options.horizon else outcome


def by_h_star_backward(problem: Planner, options: Options, run: Run) -> Outcome:
    item = without_capacity(problem, "h-star-backward")
    return problem.heuristic_outcome(item.lots_from(h_star_backward(Periods(item), run)), run)


def _as_late_as_possible(item: NetItem) -> np.ndarray:
    """With every period open and no costs but holding, the cheapest lots are the latest."""
    ones = np.ones(item.periods)
    return cheapest_lots(replace(item, unit=0 * ones, holding=ones), ones.astype(np.uint8))


def rule_starts(item: NetItem, choice: RuleChoice, options: RuleOptions, run: Run) -> list[int]:
    """The periods, counted from 0, in which the rule sets up."""
    periods = Periods(item)
    chosen = [_verdicts(periods, each, options.scaled) for each in (choice, options.combine) if each is not None]
    verdicts = chosen[0] if len(chosen) == 1 else lambda start: map(max, *(each(start) for each in chosen))
    starts = _lot_starts(periods, verdicts, options, run)
    return split_lots(item, starts, run) if options.split else starts


def _verdicts(periods: Periods, choice: RuleChoice, scaled: bool) -> Verdicts:
    if isinstance(choice, str) and ".py" not in choice:
        return periods.verdicts(rules.named_rule(choice))
    test = import_object(choice) if isinstance(choice, str) else choice
    if not callable(test):
        raise InputError(f"{choice}: must be a function, not {test!r:.60}")
    rule, horizon = rules.from_callable(test), periods.at_mean_costs
    if scaled:
        if not horizon.setup or not horizon.holding:
            raise InputError("scaled: needs setup and holding costs above zero")
        demand = periods.item.demand * horizon.holding / horizon.setup
        horizon = rules.Horizon(demand.tolist(), 1.0, 1.0, periods.first)
    return lambda start: rule(horizon, start)


def _lot_starts(periods: Periods, verdicts: Verdicts, options: RuleOptions, run: Run) -> list[int]:
    """Follow the rule, but end a lot that would outgrow its room or the horizon. Out of time, go lot for lot."""
    item, demand = periods.item, periods.demand
    longest = options.horizon or item.periods
    looks = options.look_ahead or options.look_back
    starts = [periods.first] if demand[periods.first] else []
    while starts:
        start = starts[-1]
        room = np.inf if item.room is None else float(item.room[start]) + item.dust
        stock = 0.0
        for period, sets_up in enumerate(verdicts(start), start + 1):
            if run.expired():
                return [*starts, *(period + np.flatnonzero(item.demand[period:])).tolist()]
            stock += demand[period]
            if demand[period] > 0 and (sets_up or stock > room or period - start >= longest):
                starts.append(_best_in_view(periods, start, period, room, options) if looks else period)
                break
        else:
            break
    return starts


def _best_in_view(periods: Periods, start: int, planned: int, room: float, options: RuleOptions) -> int:
    """The period near the planned one whose setup saves most on the demand up to the end of the view."""
    demand, longest = periods.demand, options.horizon or len(periods.demand)
    stop = min(planned + options.look_ahead + 1, len(demand), max(start + longest, planned + 1))
    to_come = np.cumsum(demand[stop - 1 : start : -1])[::-1].tolist()
    savings, stock, carry = {}, 0.0, 0.0
    for period in range(start + 1, stop):
        carry += periods.steps[period - 1]
        if period >= planned - options.look_back and demand[period] > 0 and stock <= room:
            savings[period] = carry * to_come[period - start - 1] - periods.setup[period]
        stock += demand[period]
    best = max(savings, key=savings.__getitem__)
    tie = rules.TIE * (abs(savings[planned]) + periods.setup[planned])
    return best if savings[best] > savings[planned] + tie else planned
