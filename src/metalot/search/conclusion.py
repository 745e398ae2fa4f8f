"""From the record of a finished search to its outcome."""

import math

import numpy as np

from metalot.encoding import Encoding
from metalot.method import Outcome
from metalot.result import Population
from metalot.run import Run
from metalot.scores import INVALID, USELESS
from metalot.search.archipelago import Archipelago
from metalot.search.contest import contest_verdict
from metalot.search.island import Island
from metalot.search.record import Record

Sign = float | np.ndarray
# Above this many objectives a hypervolume is dear, and the history keeps only a few early fronts.
_CHEAP_OBJECTIVES = 3
_DEAR_FRONTS = 3


def conclude(archipelago: Archipelago, contest: Island | None, run: Run) -> Outcome:
    record, encoding, sign = archipelago.record(whole=True), archipelago.encoding, archipelago.islands[0].sign
    outcome = Outcome(None, evaluations=record.evaluations, stopped_by=archipelago.stopped_by or "caller")
    outcome.error = next((island.error for island in (*archipelago.islands, contest) if island and island.error), None)
    outcome.details.update(archipelago.leader().algorithm.details())
    outcome.population = _population(*archipelago.population(), encoding, sign)
    outcome.statistics = record.statistics
    if run.hall_of_fame:
        kept = slice(run.hall_of_fame)
        outcome.hall_of_fame = _population(record.famous[kept], record.famous_scores[kept], encoding, sign)
    if record.invalid:
        outcome.details["nan_evaluations"] = record.invalid
        run.note(f"{record.invalid:,} of {record.evaluations:,} evaluations {encoding.no_value} and were ranked worst.")
    if not len(record.scores):
        return outcome
    violation = float(record.scores[0, 0])
    if violation >= USELESS:
        nothing = f"Every evaluation {encoding.no_value}."
        run.note(nothing if violation == INVALID else "No feasible solution was found.")
        return outcome
    if encoding.multi_objective:
        _describe_front(outcome, record, encoding, sign, run)
    elif encoding.noisy and not violation:
        _describe_estimate(outcome, record, contest, encoding, float(sign), run)
    else:
        _describe_point(outcome, record.genomes[0], float(sign * record.scores[0, 1]), encoding)
        outcome.history = [(int(spent), seconds, float(sign * cost)) for spent, seconds, cost in record.history]
        if outcome.history and outcome.objective is not None:
            # A sum of deltas differs by rounding from the objective, which is computed afresh.
            outcome.history[-1] = (*outcome.history[-1][:2], outcome.objective)
    if violation:
        outcome.violation = violation
        if outcome.objective is not None and not math.isfinite(outcome.objective):
            outcome.objective = None
        run.note(f"No feasible solution was found; this one breaks the constraints least, by {violation:g}.")
    return outcome


def _population(genomes: np.ndarray, scores: np.ndarray, encoding: Encoding, sign: Sign) -> Population | None:
    if not len(genomes):
        return None
    objectives = sign * scores[:, 1:] + 0.0
    objectives[scores[:, 0] == INVALID] = np.nan
    single = objectives.shape[1] == 1
    return Population(
        encoding.space.each_point(genomes), objectives[:, 0] if single else objectives, scores[:, 0].copy()
    )


def _describe_point(outcome: Outcome, genome: np.ndarray, objective: float, encoding: Encoding) -> None:
    outcome.solution, outcome.objective = encoding.decode(genome.copy()), objective + 0.0
    outcome.x = encoding.space.each_point(genome[None])[0]


def _describe_estimate(
    outcome: Outcome, record: Record, contest: Island | None, encoding: Encoding, sign: float, run: Run
) -> None:
    verdict = contest_verdict(contest)
    if contest:
        outcome.evaluations += contest.record.evaluations
        if contest.stopped_by in ("interrupt", "error"):
            outcome.stopped_by = contest.stopped_by
    if verdict is None:
        _describe_point(outcome, record.genomes[0], sign * float(record.scores[0, 1]), encoding)
        run.note("The search ended before its best points were evaluated again, so the objective is a lucky draw.")
        return
    _describe_point(outcome, verdict.genome, sign * verdict.mean, encoding)
    outcome.details.update(standard_error=verdict.standard_error, replications=verdict.draws)
    if verdict.broken:
        run.note(f"The point broke a constraint in {verdict.broken:,} of its {verdict.draws:,} fresh evaluations.")
    if verdict.lost:
        run.note(f"The estimate leaves out {verdict.lost:,} fresh evaluations of the point that had no finite value.")
    # The record's own history is one of lucky draws.
    outcome.history = [(outcome.evaluations, run.seconds, sign * verdict.mean)]


def reference_corner(costs: np.ndarray, encoding: Encoding, sign: Sign) -> np.ndarray:
    """The corner that bounds a hypervolume, in costs; by default a tenth beyond the front's worst values."""
    if encoding.reference_point is not None:
        return sign * np.array(encoding.reference_point)
    finite = np.isfinite(costs)
    worst, best = costs.max(axis=0, where=finite, initial=-np.inf), costs.min(axis=0, where=finite, initial=np.inf)
    return np.where(finite.any(axis=0), worst, 0.0) + 0.1 * np.where(worst > best, worst - best, 1.0)


def _describe_front(outcome: Outcome, record: Record, encoding: Encoding, sign: Sign, run: Run) -> None:
    """The objective of a front is its hypervolume."""
    from metalot.pareto import hypervolume, is_exact

    ranked = record.scores[:, 1].argsort(kind="stable")
    genomes, costs = record.genomes[ranked], record.scores[ranked, 1:]
    corner = reference_corner(costs, encoding, sign)
    volume = hypervolume(costs, corner)
    if not is_exact(costs):
        run.note(f"With {costs.shape[1]} objectives the hypervolume is an estimate, as the exact one takes too long.")
    outcome.objective, outcome.sense, outcome.x = volume, "max", encoding.space.each_point(genomes)
    decoded = [encoding.decode(genome) for genome in genomes]
    outcome.solution = {
        "front": sign * costs + 0.0,
        **{key: [point.get(key) for point in decoded] for key in decoded[0]},
        "hypervolume": volume,
        "reference_point": sign * corner,
    }
    if record.scores[0, 0]:
        return
    earlier = [row for row in record.fronts if row[0] < record.improved_at]
    if costs.shape[1] > _CHEAP_OBJECTIVES:
        earlier = earlier[:: -(1 + len(earlier) // _DEAR_FRONTS)][::-1]
    for spent, seconds, front in earlier:
        then = hypervolume(front, corner)
        if (outcome.history[-1][2] if outcome.history else -math.inf) < then < volume:
            outcome.history.append((spent, seconds, then))
    outcome.history.append((record.improved_at, record.seconds, volume))
