"""The shortest-path model of Eppen and Martin (1987), whose relaxation is as tight as Manne's programme."""

import numpy as np

from metalot.plugin import LinearModel
from metalot_problems.clsp.model import Shop
from metalot_problems.clsp.paths import FREE, OPEN, useful_arcs


def all_arcs(shop: Shop) -> np.ndarray:
    states = np.full(shop.demand.shape, FREE, np.uint8)
    return arcs_within(shop, np.zeros(len(shop.capacity)), states, np.zeros(states.shape), np.full(len(states), np.inf))


def arcs_within(shop: Shop, prices: np.ndarray, states: np.ndarray, lots: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """The arcs that make up `lots`, and those that cost an item at most its `slack` at these prices."""
    entering = (lots - shop.demand).cumsum(axis=1) - lots + shop.demand
    carries = ((lots > 0) * (1 + (entering > 1e-11))).astype(np.uint8)
    arcs = np.empty((useful_arcs(shop, prices, states, carries, slack, np.empty((0, 5))), 5))
    useful_arcs(shop, prices, states, carries, slack, arcs)
    return arcs


def path_model(
    shop: Shop, states: np.ndarray, arcs: np.ndarray, overtime: bool = False
) -> tuple[LinearModel, np.ndarray]:
    """The model and its variables for the free setups. Every plan is a mix of paths (Proposition 7.4)."""
    count, periods = states.shape
    (item, start, end), quantity, holding = arcs[:, :3].T.astype(np.int64), arcs[:, 3], arcs[:, 4]
    model = LinearModel(float(shop.setup @ (states == OPEN).sum(axis=1)))
    scales = shop.row_scales()
    capacity = model.rows(upper=scales * (shop.capacity - shop.setup_time @ (states == OPEN)))
    if overtime:
        model.add(capacity, model.variables(shop.overtime_price() / scales), -1)
    flows = model.variables(holding, upper=1)
    model.add(capacity[start], flows, scales[start] * shop.unit_time[item] * quantity)
    supply = np.tile(np.arange(periods) == 0, (count, 1))
    nodes, inner = model.rows(supply, supply), end < periods
    model.add(nodes[item, start], flows)
    model.add(nodes[item[inner], end[inner]], flows[inner], -1)
    free_item, free_period = np.nonzero(states == FREE)
    setups = model.variables(shop.setup[free_item], upper=1, integer=True)
    model.add(capacity[free_period], setups, scales[free_period] * shop.setup_time[free_item])
    links = np.full(states.shape, -1)
    links[free_item, free_period] = model.rows(upper=np.zeros(len(setups)))
    model.add(links[free_item, free_period], setups, -1)
    linked = (quantity > 0) & (links[item, start] >= 0)
    model.add(links[item[linked], start[linked]], flows[linked])
    return model, setups
