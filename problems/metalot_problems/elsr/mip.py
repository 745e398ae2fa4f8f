"""The facility-location model: each demand and each return is assigned to a setup.

Assignments more than a window apart go through a pooled stock instead, which keeps the model exact and its size
linear in the horizon.
"""

import numpy as np

from metalot.plugin import LinearModel
from metalot_problems.elsr.model import COST_MAKE, DEMANDED, RETURNED, SETUP_MAKE, Network

_WIDEST_WINDOW = 24
_MOST_ASSIGNMENTS = 30_000


def facility_location(network: Network) -> tuple[LinearModel, np.ndarray]:
    """The model and its setup variables, in the order of a genome."""
    periods = network.periods
    window = min(periods, _WIDEST_WINDOW, max(3, _MOST_ASSIGNMENTS // periods))
    # Quantities near 1 keep the solver's tolerances meaningful.
    scale = max(network.demand.mean(), network.returns.mean()) or 1.0
    demand, returns = network.demand / scale, network.returns / scale
    demanded, returned = network.data[[DEMANDED, RETURNED]] / scale
    unit = network.data[COST_MAKE:, :periods] * scale
    model = LinearModel(network.constant)
    setups = model.variables(network.data[SETUP_MAKE : SETUP_MAKE + 2, :periods], upper=1, integer=True)
    earlier, gap = np.divmod(np.arange(periods * window), window)
    earlier, later = earlier[earlier + gap < periods], (earlier + gap)[earlier + gap < periods]

    def limited(cost: np.ndarray, setup: np.ndarray, most: np.ndarray) -> np.ndarray:
        flows = model.variables(cost, upper=most)
        rows = model.rows(upper=np.zeros(flows.shape))
        model.add(rows, flows)
        model.add(rows, setup, -most)
        return flows

    def pool(inflows: np.ndarray, outflows: np.ndarray) -> None:
        """A stock that units enter one window after their period."""
        stock, balance = model.variables(np.zeros(periods)), model.rows(np.zeros(periods), 0)
        model.add(balance, stock)
        model.add(balance[1:], stock[:-1], -1)
        model.add(balance[window:], inflows[..., : periods - window], -1)
        model.add(balance, outflows)

    served = limited(unit[:, earlier], setups[:, earlier], demand[later])
    distant = demanded[-1] - demanded[np.minimum(np.arange(periods) + window, periods)]
    # Remanufacturing more than is ever demanded pays only at a negative cost.
    most_remade = np.where(unit[1] < 0, returned[:-1], np.minimum(distant, returned[:-1]))
    stored, drawn = limited(unit, setups, np.array([distant, most_remade])), model.variables(np.zeros(periods))
    pool(stored, drawn)
    met = model.rows(demand, demand)
    model.add(met[later], served)
    model.add(met, drawn)

    used = limited(np.zeros(len(later)), setups[1, later], returns[earlier])
    old_returns = np.concatenate([np.zeros(window), returned[: periods - window]])
    kept, fetched = model.variables(np.zeros(periods)), limited(np.zeros(periods), setups[1], old_returns)
    pool(kept, fetched)
    arrived = model.rows(returns, returns)
    model.add(arrived[earlier], used)
    model.add(arrived, kept)

    remade = model.rows(np.zeros(periods), 0)
    model.add(remade[later], used)
    model.add(remade, fetched)
    model.add(remade[earlier], served[1], -1)
    model.add(remade, stored[1], -1)
    return model, setups.ravel()
