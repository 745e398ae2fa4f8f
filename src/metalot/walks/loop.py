"""Pricing and judging moves. Every rule of acceptance is an allowance: how much worse a neighbour may be."""

import math

from metalot.scores import USELESS as _LARGEST
from metalot.walks.genes import copy
from metalot.walks.guide import learn, next_block
from metalot.walks.moves import apply, draw, draw_one, scatter, write_candidate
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
    LUCKS,
    METROPOLIS,
    QUEUE_LENGTH,
    SAVED,
    SWAP,
    TABU,
    Walker,
)

INFINITY = math.inf
USELESS = float(_LARGEST)


def walk(w: Walker, count: int) -> None:
    """Spend `count` evaluations, or fewer if the walker halts. Where a call ends has no bearing on the path."""
    last = w.spent + count
    while w.spent < last and not w.halted:
        if not w.drawn:
            draw(w)
        if w.pricings[w.kind] and -INFINITY < w.cost < INFINITY:
            price_by_delta(w, last - w.spent - 1)
        else:
            write_candidate(w, w.trial)
            w.new_cost = w.sign * w.evaluate(w.trial)
        if not w.new_cost + w.new_violation < INFINITY:
            _rank_last(w)
        judge(w)


def price_by_delta(w: Walker, most: int) -> None:
    """Price the move in hand. The hook may pass over up to `most` moves that are refused, and price the next."""
    if w.stale_memory:
        w.rebuild(w.x)
        w.stale_memory = 0
    w.new_violation = -1.0 if w.constrained else 0.0
    if w.pricings[w.kind] == BY_DELTA:
        at = w.at
        w.until = min(w.queued, at + min(most, _uneventful(w)))
        rise = w.sign * w.change(w.x)
        w.until = 0
        if w.at > at:
            _pass_over(w, w.at - at)
    else:
        rise = w.sign * _two_flips(w)
    w.new_cost = w.cost + rise
    if w.new_violation < 0.0:
        # The delta did not tell the violation, which matters only if the move has a chance without one.
        if w.tallying or w.best_violation or w.new_cost < w.best_cost or rise <= _room(w):
            write_candidate(w, w.trial)
            w.new_violation = w.excess(w.trial)
        else:
            w.new_violation = 0.0


def _uneventful(w: Walker) -> int:
    """How many moves could be refused from now on with nothing to do but count them."""
    if w.tallying or w.best_violation or (w.violation and w.penalty == INFINITY) or w.violation >= USELESS:
        return 0
    most = w.patience - w.idle - 1 if w.rule == DESCENT else w.level_count - w.level - 1 if w.rule == LATE else 1 << 30
    if w.neighbours > 1 or w.rule == TABU:
        return min(most, w.neighbours - w.seen - 1) if w.seen and w.chosen_kind and not w.chosen_violation else 0
    return most


def is_refused(w: Walker, change: float, violation: float, ahead: int) -> bool:
    """Whether `judge` would refuse such a move after `ahead` other refusals, and find no new best in it."""
    cost = w.cost + w.sign * change
    rise = cost - w.cost
    if violation != w.violation:
        rise += w.penalty * (violation - w.violation)
    bar = w.chosen_cost - w.cost if w.seen else allowance(w, ahead)
    return rise > bar and (violation > 0.0 or cost >= w.best_cost)


def _pass_over(w: Walker, count: int) -> None:
    """Count the moves that the hook has refused, and take the one that it stopped at in hand."""
    w.spent += count
    w.idle += count
    if w.seen:
        w.seen += count
    if w.penalty < INFINITY and not w.violation:
        w.feasible_for += count
    for _ in range(count if w.rule == LATE else 0):
        _next_level(w)
    at = w.at - 1
    w.i, w.j, w.k, w.value = w.queue_i[at], w.queue_j[at], w.queue_k[at], w.queue_value[at]


def allowance(w: Walker, ahead: int) -> float:
    """How much worse a neighbour may be, `ahead` moves after the one in hand."""
    if w.rule == METROPOLIS:
        return w.temperature * w.lucks[(w.luck + w.spent + ahead) & (LUCKS - 1)]
    if w.rule == LATE:
        level = w.levels[w.level + ahead]
        return level - w.cost if level > w.cost and not w.violation else 0.0
    return w.allowance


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
    return allowance(w, 0) + (w.penalty * w.violation if w.violation else 0.0)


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
    allowed = allowance(w, 0)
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
        rise = w.new_cost - w.cost
        if w.new_violation != w.violation or w.new_cost == w.cost:
            rise = worsening(w)
        if w.tallying:
            _tally(w, rise)
        if rise <= allowed:
            _take(w, rise)
        elif w.best_at == CANDIDATE:
            _save_candidate(w)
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
    w.cost, w.violation, w.moved_at = w.new_cost, w.new_violation, w.spent
    if w.best_at == CANDIDATE:
        w.best_at = CURRENT
    if w.codes[w.kind] == SWAP and w.batches[w.kind] < QUEUE_LENGTH:
        w.queued = 0  # the genes of a waiting swap may have become equal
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
    if leads and (w.rule != TABU or record or not (_is_idle_move(w) or is_tabu(w))):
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


def _is_idle_move(w: Walker) -> bool:
    """Bans cannot drive a walk off a wide plateau, such as a tour's rotations. After a while its moves are barred."""
    return w.idle > 2 * w.neighbours and w.new_violation == w.violation and abs(w.new_cost - w.cost) <= w.slack


def _take_chosen(w: Walker) -> None:
    w.kind, w.i, w.j, w.k, w.value = w.chosen_kind, w.chosen_i, w.chosen_j, w.chosen_k, w.chosen_value
    w.new_cost, w.new_violation, w.given = w.chosen_cost, w.chosen_violation, w.chosen_given
    if w.given:
        copy(w.trial, w.chosen, w.size)
    if w.rule == TABU:
        ban_return(w)
        w.idle = 0 if w.new_cost > w.cost + w.slack else w.idle
    if w.batches[w.block_kind] < QUEUE_LENGTH:
        w.queued = 0  # the chosen move may have changed the genes that the waiting ones were drawn for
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
        next_block(w)
        draw_one(w, w.block_kind)
        apply(w, w.x)
    w.drawn, w.arriving, w.stale_positions, w.stale_memory = 0, 1, 1, w.remembers


def kick_length(w: Walker) -> int:
    return w.least_kick + w.failures % (w.most_kick - w.least_kick + 1)
