"""The facility-location model: each demand and each return is assigned to a setup.

Assignments more than a window apart go through a pooled stock instead, which keeps the model exact and its size
linear in the horizon.
"""

import numpy as np

from metalot.plugin import LinearModel
from metalot_problems.elsr.network import (
    CAPACITY,
    COST_DISPOSE,
    COST_MAKE,
    DEMANDED,
    RETURNED,
    SETUP_DISPOSE,
    SETUP_MAKE,
    Network,
)
from metalot_problems.elsr.precision import smallest_positive

_WIDEST_WINDOW = 24
_MOST_ASSIGNMENTS = 30_000


def is_well_scaled(network: Network, cost: float) -> bool:
    """Whether the solver's tolerances are too small to hide a quantity, or to matter to a plan of this cost."""
    quantities = np.concatenate([network.demand, network.returns, network.data[CAPACITY]])
    mean = network.flow / network.periods
    return mean <= 1e5 * smallest_positive(quantities) and mean * network.dearest <= 1e3 * cost


def facility_location(network: Network) -> tuple[LinearModel, np.ndarray]:
    """The model and its setup variables, in the order of a genome."""
    periods = network.periods
    window = min(periods, _WIDEST_WINDOW, max(3, _MOST_ASSIGNMENTS // periods))
    # Quantities near 1 keep the solver's tolerances meaningful.
    scale = max(network.demand.mean(), network.returns.mean()) or 1.0
    demand, returns = network.demand / scale, network.returns / scale
    demanded, returned = network.data[[DEMANDED, RETURNED]] / scale
    unit = network.data[COST_MAKE : COST_MAKE + 2, :periods] * scale
    model = LinearModel(network.constant)
    setup_rows = [SETUP_MAKE, SETUP_MAKE + 1, SETUP_DISPOSE][: network.kinds]
    genome = model.variables(network.data[setup_rows, :periods], upper=1, integer=True)
    # With a joint setup this is one row, which then limits the sum of both processes.
    setups = genome[:2]
    earlier, gap = np.divmod(np.arange(periods * window), window)
    earlier, later = earlier[earlier + gap < periods], (earlier + gap)[earlier + gap < periods]

    def limited(cost: np.ndarray, setup: np.ndarray, most: np.ndarray) -> np.ndarray:
        flows = model.variables(cost, upper=most)
        rows = model.rows(upper=np.zeros(np.broadcast(setup, most).shape))
        model.add(rows, flows)
        model.add(rows, setup, -most)
        return flows

    def pool(inflows: np.ndarray, outflows: np.ndarray, may_keep: bool) -> None:
        """A stock that units enter one window after their period."""
        if not may_keep:
            emptied = model.rows(0, 0)
            model.add(emptied, inflows)
            model.add(emptied, outflows, -1)
        stock, balance = model.variables(np.zeros(periods)), model.rows(np.zeros(periods), 0)
        model.add(balance, stock)
        model.add(balance[1:], stock[:-1], -1)
        model.add(balance[window:], inflows[..., : periods - window], -1)
        model.add(balance, outflows)

    served = limited(unit[:, earlier], setups[:, earlier], demand[later])
    distant = demanded[-1] - demanded[np.minimum(np.arange(periods) + window, periods)]
    # Remanufacturing more than is ever demanded pays only at a negative cost, or to be rid of returns.
    surplus = network.may_make_surplus & ((unit[1] < 0) | (not network.may_keep_returns))
    most_remade = np.where(surplus, returned[:-1], np.minimum(distant, returned[:-1]))
    stored, drawn = limited(unit, setups, np.array([distant, most_remade])), model.variables(np.zeros(periods))
    pool(stored, drawn, network.may_make_surplus)
    if network.has_capacity:
        capacity = np.minimum(network.data[CAPACITY, :periods], network.flow) / scale
        # One row for each setup, and one for both processes together.
        own = np.broadcast_to(model.rows(upper=np.zeros(setups.shape)), (2, periods))
        model.add(own[: len(setups)], setups, -capacity)
        for rows in (own, np.broadcast_to(model.rows(upper=capacity), (2, periods))):
            model.add(rows[:, earlier], served)
            model.add(rows, stored)
    met = model.rows(demand, demand)
    model.add(met[later], served)
    model.add(met, drawn)

    used = limited(np.zeros(len(later)), setups[-1, later], returns[earlier])
    old_returns = np.concatenate([np.zeros(window), returned[: periods - window]])
    kept, fetched = model.variables(np.zeros(periods)), limited(np.zeros(periods), setups[-1], old_returns)
    arrived = model.rows(returns, returns)
    model.add(arrived[earlier], used)
    model.add(arrived, kept)
    outflows = [fetched]
    if network.may_dispose:
        disposal = network.data[COST_DISPOSE, :periods] * scale
        allowed = genome[2] if network.kinds == 3 else model.variables(np.zeros(periods), lower=1, upper=1)
        model.add(arrived[earlier], limited(disposal[later], allowed[later], returns[earlier]))
        outflows.append(limited(disposal, allowed, old_returns))
    pool(kept, np.array(outflows), network.may_keep_returns)

    remade = model.rows(np.zeros(periods), 0)
    model.add(remade[later], used)
    model.add(remade, fetched)
    model.add(remade[earlier], served[1], -1)
    model.add(remade, stored[1], -1)
    return model, genome.ravel()
