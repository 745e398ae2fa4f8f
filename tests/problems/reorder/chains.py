"""Policies priced from first principles: SciPy's Poisson law, and the Markov chain of the inventory position."""

import numpy as np
from scipy.stats import poisson

SUPPORT = 150


def compound(customers, sizes):
    total, power = np.zeros(SUPPORT), np.eye(SUPPORT)[0]
    for probability in poisson.pmf(np.arange(SUPPORT), customers):
        total += probability * power
        power = np.convolve(power, [0, *sizes])[:SUPPORT]
    return total


def laws(fields):
    """Epochs a time unit, the demand of an epoch, and the demand until a position is charged for."""
    period, lead_time = fields.get("review_period"), fields["lead_time"]
    if "demand_probabilities" in fields:
        pmf = fields["demand_probabilities"]
        return 1, np.array(pmf), np.polynomial.polynomial.polypow(pmf, lead_time + 1)
    rate, sizes = fields["arrival_rate"], fields["size_probabilities"]
    if period is None:
        return rate, np.array([0, *sizes]), compound(rate * lead_time, sizes)
    exposure = compound(rate * (lead_time + period), sizes)
    if fields.get("charged") == "continuously":
        nodes, weights = np.polynomial.legendre.leggauss(12)
        exposure = weights / 2 @ [compound(rate * (lead_time + period * (node + 1) / 2), sizes) for node in nodes]
    return 1 / period, compound(rate * period, sizes), exposure


def costs(kind, fields, lows, span):
    """The cost of the policy with each reorder point in `lows`, and `span` positions above it."""
    rate, demand, exposure = fields["laws"]
    moves, setups = np.zeros((span, span)), np.zeros(span)
    for deficit in range(span):
        after = deficit + np.arange(len(demand))
        np.add.at(moves[deficit], after % span if kind == "rq" else np.where(after < span, after, 0), demand)
        setups[deficit] = demand @ (after // span if kind == "rq" else after >= span)
    # The lazy chain from a full position, which also settles where the demands share a divisor.
    shares = np.linalg.matrix_power((moves / moves.sum(axis=1, keepdims=True) + np.eye(span)) / 2, 2**16)[0]
    levels = (np.asarray(lows)[:, None] + span - np.arange(span))[:, :, None] - np.arange(len(exposure))
    rates = np.where(levels > 0, fields["holding"] * levels, -fields["backorder"] * levels) @ exposure
    return rates @ shares + fields["setup"] * rate * (shares @ setups)


def random_fields(seed):
    rng = np.random.default_rng(seed)
    weights = rng.random(4) * (rng.random(4) < 0.6)
    weights[rng.integers(1, 4)] += 0.2
    fields = {"setup": rng.choice([0, 1, 8]), "holding": rng.choice([1, 2.5]), "backorder": rng.choice([0.7, 1, 12])}
    if seed % 4 == 0:
        return fields | {"demand_probabilities": weights / weights.sum(), "lead_time": int(rng.integers(3))}
    fields |= {"arrival_rate": rng.uniform(0.1, 1.5), "size_probabilities": weights / weights.sum()}
    review = [{}, {"review_period": 1.5}, {"review_period": 0.7, "charged": "continuously"}][seed % 4 - 1]
    return fields | review | {"lead_time": rng.choice([0, 0.4, 2])}
