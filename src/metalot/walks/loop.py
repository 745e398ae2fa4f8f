"""Pricing and judging moves. Every rule of acceptance is an allowance: how much worse a neighbour may be."""

import math

from metalot.scores import USELESS as _LARGEST
from metalot.walks.dice import exponential
from metalot.walks.genes import copy
from metalot.walks.guide import learn
from metalot.walks.moves import apply, draw, scatter, write_candidate
from metalot.walks.tabu import ban_return, is_tabu
from metalot.walks.walker import (
    BINS,
    BINS_AN_OCTAVE,
    BY_DELTA,
    CANDIDATE,
    CURRENT,
    DESCENT,
    LATE,
    LOG_LENGTH,
    METROPOLIS,
    SAVED,
    TABU,
    Walker,
)

INFINITY = math.inf
USELESS = float(_LARGEST)
# A worsening of this many temperatures is refused without spending the random number that would refuse it.
_HOPELESS = 12.0


def walk(w: Walker, count: int) -> None:
    """Spend `count` evaluations, or fewer if the walker halts. Where a call ends has no bearing on the path."""
    last = w.spent + count
    while w.spent < last and not w.halted:
        if not w.drawn:
            draw(w)
        if w.pricings[w.kind] and -INFINITY < w.cost < INFINITY:
            price_by_delta(w)
        else:
            write_candidate(w, w.trial)
            w.new_cost = w.sign * w.evaluate(w.trial)
        if not w.new_cost + w.new_violation < INFINITY:
            _rank_last(w)
        judge(w)


def price_by_delta(w: Walker) -> None:
    if w.stale_memory:
        w.rebuild(w.x)
        w.stale_memory = 0
    w.new_violation = -1.0 if w.constrained else 0.0
    rise = w.sign * (w.change(w.x) if w.pricings[w.kind] == BY_DELTA else _two_flips(w))
    w.new_cost = w.cost + rise
    if w.new_violation < 0.0:
        # The delta did not tell the violation, which matters only if the move has a chance without one.
        if w.tallying or w.best_violation or w.new_cost < w.best_cost or rise <= _room(w):
            write_candidate(w, w.trial)
            w.new_violation = w.excess(w.trial)
        else:
            w.new_violation = 0.0


def _two_flips(w: Walker) -> float:
    """The change that a swap of two bits makes, from the delta of a flip."""
    i = w.i
    if w.x[i] == w.x[w.j]:
        return 0.0
    change = w.change(w.x)
    w.x[i], w.i = 1 - w.x[i], w.j
    change += w.change(w.x)
    w.x[i], w.i = 1 - w.x[i], i
    return change


def _room(w: Walker) -> float:
    """The largest rise in cost that could still be accepted."""
    if w.neighbours > 1 or w.rule == TABU:
        return w.chosen_cost - w.cost if w.seen and not w.chosen_violation else INFINITY
    return w.allowance + w.penalty * w.violation if w.violation else w.allowance


def _rank_last(w: Walker) -> None:
    """Treat NaN and infinity as `scores.to_scores` does."""
    if not 0.0 < w.new_violation < INFINITY:
        invalid = math.isnan(w.new_cost) or math.isnan(w.new_violation)
        w.invalid += int(invalid)
        w.new_violation = INFINITY if invalid else USELESS
    if w.new_violation == INFINITY or math.isnan(w.new_cost):
        w.new_cost = INFINITY


def judge(w: Walker) -> None:
    """Count the move in hand, whose `new_cost` and `new_violation` are known, and make it if the rule allows."""
    w.spent += 1
    w.idle += 1
    w.drawn = 0
    if w.new_violation <= w.best_violation and (
        w.new_violation < w.best_violation or w.new_cost < w.best_cost - w.slack
    ):
        _note_best(w)
    if w.neighbours > 1 or w.rule == TABU or not w.kind:
        _consider(w)
    else:
        rise = worsening(w)
        if w.tallying:
            _tally(w, rise)
        if rise <= w.allowance:
            _take(w, rise)
        elif w.best_at == CANDIDATE:
            _save_candidate(w)
        if w.rule == METROPOLIS and 0.0 < rise < _HOPELESS * w.temperature:
            w.allowance = w.temperature * exponential(w)
    if w.penalty < INFINITY and not w.violation:
        w.feasible_for += 1
    if w.rule == LATE:
        _next_level(w)
    elif w.rule == DESCENT and w.idle >= w.patience and not w.seen:
        settle(w)


def worsening(w: Walker) -> float:
    """How much worse the candidate is than the current point."""
    if w.new_violation == w.violation:
        return w.new_cost - w.cost if w.new_cost != w.cost else 0.0
    if w.penalty == INFINITY or max(w.new_violation, w.violation, w.cost, w.new_cost) >= USELESS:
        return INFINITY if w.new_violation > w.violation else -INFINITY
    return w.new_cost - w.cost + w.penalty * (w.new_violation - w.violation)


def precedes(violation: float, cost: float, other_violation: float, other_cost: float) -> bool:
    return violation < other_violation or (violation == other_violation and cost < other_cost)


def _note_best(w: Walker) -> None:
    w.best_cost, w.best_violation, w.best_at, w.improved_at = w.new_cost, w.new_violation, CANDIDATE, w.spent
    if not w.new_violation:
        w.log_evaluations[w.logged], w.log_costs[w.logged] = w.spent, w.new_cost
        w.logged += 1
        if w.logged == LOG_LENGTH or w.new_cost <= w.target + w.slack:
            w.halted = 1


def _save_candidate(w: Walker) -> None:
    write_candidate(w, w.best)
    w.best_at = SAVED


def leave(w: Walker) -> None:
    """Call this before the current point changes."""
    if w.best_at == CURRENT:
        copy(w.best, w.x, w.size)
        w.best_at = SAVED


def _take(w: Walker, rise: float) -> None:
    if rise < -w.slack:
        w.idle = 0
        w.gains += 1
        gain = -rise if rise > -INFINITY else w.violation - w.new_violation
        w.rewards[w.kind] += gain if gain < 1e150 else 0.0
    leave(w)
    make(w)
    w.cost, w.violation = w.new_cost, w.new_violation
    if w.best_at == CANDIDATE:
        w.best_at = CURRENT
    if w.learns:
        learn(w, rise != 0.0)


def make(w: Walker) -> None:
    """Make the move in hand on the current point."""
    if w.updated[w.kind] and not w.stale_memory and not w.given:
        w.update(w.x)
    else:
        w.stale_memory = w.remembers
    if w.given:
        copy(w.x, w.trial, w.size)
    else:
        apply(w, w.x)


def _consider(w: Walker) -> None:
    """Keep the best allowed neighbour of this step, and move there when the step is over."""
    record = w.best_at == CANDIDATE
    if record:
        _save_candidate(w)
    if not w.kind:
        w.cost, w.violation, w.arriving = w.new_cost, w.new_violation, 0
        return
    if not w.seen:
        w.chosen_kind, w.chosen_cost, w.chosen_violation = 0, INFINITY, INFINITY
    w.seen += 1
    leads = not w.chosen_kind or precedes(w.new_violation, w.new_cost, w.chosen_violation, w.chosen_cost)
    if leads and (w.rule != TABU or record or not is_tabu(w)):
        w.chosen_kind, w.chosen_i, w.chosen_j, w.chosen_k, w.chosen_value = w.kind, w.i, w.j, w.k, w.value
        w.chosen_cost, w.chosen_violation, w.chosen_given = w.new_cost, w.new_violation, w.given
        if w.given:
            copy(w.chosen, w.trial, w.size)
    if w.pending or (w.seen < w.neighbours and not w.hasty):
        return
    worse = precedes(w.violation, w.cost, w.chosen_violation, w.chosen_cost)
    if w.seen >= w.neighbours or not worse:
        w.seen = 0
        w.steps += 1
        if w.chosen_kind and (w.rule == TABU or not worse):
            _take_chosen(w)


def _take_chosen(w: Walker) -> None:
    w.kind, w.i, w.j, w.k, w.value = w.chosen_kind, w.chosen_i, w.chosen_j, w.chosen_k, w.chosen_value
    w.new_cost, w.new_violation, w.given = w.chosen_cost, w.chosen_violation, w.chosen_given
    if w.given:
        copy(w.trial, w.chosen, w.size)
    if w.rule == TABU:
        ban_return(w)
    _take(w, worsening(w))


def _tally(w: Walker, rise: float) -> None:
    if w.guided[w.kind]:
        return
    w.tallied += 1
    if w.slack < rise < INFINITY:
        w.tally[min(max(int(BINS_AN_OCTAVE * math.log2(rise) + BINS // 2), 0), BINS - 1)] += 1
    if w.violation < w.new_violation < USELESS:
        w.breaches += 1
        w.breach_sum += w.new_violation - w.violation


def _next_level(w: Walker) -> None:
    """Late acceptance (Burke and Bykov, 2017): allow the cost that the walk had one round of `levels` ago."""
    if not w.violation and w.cost < w.levels[w.level]:
        w.levels[w.level] = w.cost
    w.level = w.level + 1 if w.level + 1 < w.level_count else 0
    w.allowance = w.levels[w.level] - w.cost if not w.violation and w.levels[w.level] > w.cost else 0.0


def settle(w: Walker) -> None:
    """End a descent: keep its end as the home base unless that is better, and kick the home base for the next."""
    leave(w)
    gained = precedes(w.violation, w.cost + w.slack, w.home_violation, w.home_cost)
    w.failures = 0 if gained else w.failures + 1
    if not precedes(w.home_violation, w.home_cost, w.violation, w.cost):
        copy(w.home, w.x, w.size)
        w.home_cost, w.home_violation = w.cost, w.violation
    w.idle = 0
    if not w.kicks_itself:
        w.resting = w.halted = 1
        return
    copy(w.x, w.home, w.size)
    for _ in range(kick_length(w)):
        w.stale_positions = 1
        scatter(w)
        draw(w)
        apply(w, w.x)
    w.drawn, w.block_left, w.arriving, w.stale_positions, w.stale_memory = 0, 0, 1, 1, w.remembers


def kick_length(w: Walker) -> int:
    return w.least_kick + w.failures % (w.most_kick - w.least_kick + 1)
