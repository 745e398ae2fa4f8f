from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from metalot.plugin import Generator, Method, Outcome, Solution, Table, Tokens, cost_table
from metalot_problems._shared.capacity import capacity_shortfall
from metalot_problems._shared.lot_rules import RULES
from metalot_problems._shared.netting import net_requirements
from metalot_problems._shared.unequal import ensure_small_demands_are_held
from metalot_problems.els.analysis import constant_demand, lot_holding
from metalot_problems.els.generator import ElsDesign, draw
from metalot_problems.els.heuristics import OwnRuleOptions, by_h_star_backward, by_own_rule
from metalot_problems.els.model import ElsInstance, production_and_stock
from metalot_problems.els.net import NetItem, dust_of
from metalot_problems.els.plot import plot_plan
from metalot_problems.els.rolling import HorizonOptions, by_n_optimal, by_rolling
from metalot_problems.els.single_item import SingleItem, common_methods, period_name, tidy

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


class Els(SingleItem[ElsInstance]):
    """economic lot sizing of one item (Wagner-Whitin), with optional limits on the stock and the lots"""

    name = "els"
    instance_type = ElsInstance
    lots_key = "production"
    example = Path(__file__).with_name("example.json")
    variants = ({"capacity": 300, "safety_stock": 10}, {"max_stock": 200})
    generator = Generator(draw, ElsDesign)
    methods = {
        **common_methods("Wagner-Whitin in O(T log T), or a dynamic programme where a limit binds", RULES),
        "h-star-backward": Method(by_h_star_backward, "h-star from the last period to the first", baseline=True),
        "rule": Method(by_own_rule, "your own rule, given as the option rule", OwnRuleOptions),
        "rolling": Method(by_rolling, "plan the next periods optimally, keep the first lot, roll on", HorizonOptions),
        "n-optimal": Method(by_n_optimal, "the best plan with no lot longer than a horizon", HorizonOptions),
    }

    @cached_property
    def _netted(self) -> tuple[np.ndarray, np.ndarray]:
        given = self.instance
        return net_requirements(given.demand, given.initial_stock, given.receipts, given.safety_stock)

    def net_item(self) -> NetItem:
        given, (demand, left) = self.instance, self._netted
        supplies = [amounts for amounts in (given.receipts, given.safety_stock) if amounts is not None]
        # The requirements include the safety stock, so they can be larger than the demand.
        dust = max(dust_of(given.demand, given.initial_stock, *supplies), dust_of(demand) if supplies else 0.0)
        item = NetItem(
            demand, given.setup, given.unit, given.holding, dust=dust, constant=float(given.holding.dot(left))
        )
        item = item if given.max_stock is None else item.limited(given.max_stock - left)
        return item if given.capacity is None else item.capped(given.capacity)

    def infeasibility(self) -> str | None:
        given, left = self.instance, self._netted[1]
        if given.max_stock is not None:
            for period in np.flatnonzero(left > given.max_stock + self.item.dust)[:1]:
                alone = given.receipts is None and given.safety_stock is None
                cause = "The initial stock leaves" if alone else "Stocks and receipts leave at least"
                return (
                    f"{cause} {left[period]:,.10g} at the end of {period_name(given, period)}, "
                    f"where max_stock is {given.max_stock[period]:,.10g}."
                )
        if given.capacity is None:
            return None
        room = None if given.max_stock is None else np.maximum(given.max_stock - left, 0)
        return capacity_shortfall(self.item.demand, given.capacity, given.labels, room, self.item.dust)

    def costs(self, solution: Solution) -> dict[str, float]:
        given = self.instance
        production, stock = production_and_stock(given, solution)
        costs = {
            "setups": float(given.setup.dot(np.sign(production))),
            "units": float(given.unit.dot(production)),
            "holding": float(given.holding.dot(stock)),
        }
        inflow = production if given.receipts is None else production + given.receipts
        ensure_small_demands_are_held(given.demand, inflow, stock, given.holding, sum(costs.values()))
        return costs

    def outcome(self, production: np.ndarray) -> Outcome:
        outcome = super().outcome(production)
        if lots := lot_holding(self.item, production):
            outcome.details["holding_bound"] = {"largest_share": lots.largest_share, "lots_over": lots.lots_over}
        return outcome

    def tables(self, solution: Solution) -> Sequence[Table]:
        production, stock = production_and_stock(self.instance, solution)
        names = self.instance.names(len(stock))
        receipts = {} if self.instance.receipts is None else {"receipts": self.instance.receipts}
        plan = {"period": names, "demand": self.instance.demand, **receipts, "production": tidy(production)}
        tables = [Table("Plan", {**plan, "stock": tidy(stock)})]
        if lots := lot_holding(self.item, production):
            columns = {
                "period": [names[start] for start in lots.starts],
                "quantity": tidy(production[lots.starts]),
                "covers": lots.lengths,
                "holding cost": tidy(lots.holding),
                "most in an optimal lot": lots.bound,
            }
            tables.append(Table("Lots", columns))
        return [*tables, *self._constant_demand_tables(), cost_table(self.costs(solution))]

    def _constant_demand_tables(self) -> list[Table]:
        given = self.instance
        steady = self.item.has_constant_costs and bool((given.demand == given.demand[0]).all())
        steady &= all(other is None for other in (given.max_stock, given.capacity, given.receipts, given.safety_stock))
        if not steady or given.demand[0] * given.holding[0] < 1e-200:
            return []
        found = constant_demand(given.demand[0], given.setup[0], given.holding[0])
        columns = {
            "policy": ["best", "h-star"],
            "periods between setups": [found.best_interval, found.h_star_interval],
            "setup and holding per period": [found.best_cost, found.h_star_cost],
            "ratio": [1.0, found.ratio],
        }
        return [Table("If this demand went on for ever", columns)]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        production, stock = production_and_stock(self.instance, solution)
        flows = {"production": production, "demand": self.instance.demand}
        given = self.instance
        flows |= {} if given.receipts is None else {"receipts": given.receipts}
        limits = {"limit": given.max_stock, "capacity": given.capacity, "floor": given.safety_stock}
        plot_plan(figure, given.labels, flows, {"stock": stock}, **limits)

    @classmethod
    def parse_text(cls, text: str) -> Mapping[str, Any] | None:
        """The number of periods; their demands, unit costs and setup costs; and one holding cost."""
        tokens = Tokens.after_count(text)
        if tokens is None:
            return None
        periods = tokens.count("the number of periods")
        fields: dict[str, Any] = {name: tokens.take(periods, name) for name in ("demand", "unit", "setup")}
        fields["holding"] = tokens.one("holding")
        tokens.finish()
        return fields
