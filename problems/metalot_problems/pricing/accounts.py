"""The plain accounting of a priced plan, and its tables."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from metalot.plugin import Solution, Table, require
from metalot_problems.pricing.model import DynamicInstance, PricingInstance


def ledger(instance: PricingInstance, plan: Solution) -> dict[str, np.ndarray]:
    """The price, demand, sales, production and stock of a plan from period 1. Raises CheckError if it is infeasible."""
    production = np.array(plan["production"], float)
    span = slice(len(production))
    require(production.ndim == 1 and 0 < len(production) <= instance.horizon, "the plan does not fit the horizon")
    require(np.shape(plan["price"]) in ((), production.shape), "the plan needs a price for each period")
    price = np.broadcast_to(np.array(plan["price"], float), production.shape)
    low, high = instance.price_limits(span)
    require(((price >= low * (1 - 1e-12)) & (price <= high * (1 + 1e-12))).all(), "a price is out of bounds")
    demand = instance.demand_at(price, span)
    sales = np.array(plan.get("sales", demand), float)
    require(sales.shape == production.shape, "the plan needs sales for each period")
    require(production.min() >= 0 and sales.min() >= 0, "a quantity is negative")
    require(np.isfinite(demand).all(), "demand is infinite at a price of zero")
    rounding = 1e-9 * (demand + instance.base_demand[span])
    require((sales <= demand + rounding).all(), "sales exceed demand")
    dynamic = instance if isinstance(instance, DynamicInstance) else None
    if dynamic is None or dynamic.lost_sale is None:
        require((sales >= demand - rounding).all(), "some demand is not met")
    stock, slack = np.cumsum(production - sales), 1e-9 * sales.sum()
    require(stock.min() >= -slack, f"the stock runs out in period {np.argmax(stock < -slack) + 1}")
    if dynamic is not None and dynamic.shelf_life is not None and dynamic.shelf_life <= len(stock):
        expired = np.cumsum(production)[: len(stock) - dynamic.shelf_life + 1]
        require((expired <= np.cumsum(sales)[dynamic.shelf_life - 1 :] + slack).all(), "stock outlasts its shelf life")
    stock[stock <= 1e-4 * slack] = 0
    return {"price": price, "demand": demand, "sales": sales, "production": production, "stock": stock}


def cycles(solution: Solution) -> list[Solution]:
    """The plans that follow one another, each with its `repeats`. An ordinary solution is one such plan."""
    return list(solution["cycles"]) if "cycles" in solution else [{**solution, "repeats": 1}]


def profit_breakdown(instance: PricingInstance, solution: Solution) -> dict[str, float]:
    """Revenue, and each cost as a negative amount."""
    plans = cycles(solution)
    covered = sum(plan["repeats"] * len(plan["production"]) for plan in plans)
    require(covered == instance.horizon, "the plan needs one entry for each period")
    require(all(plan["repeats"] >= 1 for plan in plans), "a cycle must occur at least once")
    require("cycles" not in solution or instance.is_time_invariant, "cycles need data that do not vary")
    parts: Counter[str] = Counter()
    for plan in plans:
        columns = ledger(instance, plan)
        span, made, sold = slice(len(columns["price"])), columns["production"], columns["sales"]
        require("cycles" not in solution or columns["stock"][-1] <= 1e-9 * made.sum(), "a cycle ends with stock")
        amounts = {
            "revenue": columns["price"] @ sold,
            "setups": -instance.setup[span] @ (made > 0),
            "units": -instance.unit[span] @ made,
            "holding": -instance.holding[span] @ columns["stock"],
        }
        if isinstance(instance, DynamicInstance) and instance.lost_sale is not None:
            amounts["lost sales"] = -instance.lost_sale[span] @ (columns["demand"] - sold)
        parts.update({name: plan["repeats"] * float(amount) + 0.0 for name, amount in amounts.items()})
    return dict(parts)


def tables(instance: PricingInstance, solution: Solution) -> list[Table]:
    plans = cycles(solution)
    ledgers = [ledger(instance, plan) for plan in plans]
    columns: Mapping[str, Any] = {name: np.concatenate([one[name] for one in ledgers]) for name in ledgers[0]}
    if getattr(instance, "lost_sale", None) is None:
        columns = {name: values for name, values in columns.items() if name != "sales"}
    places: dict[str, Any] = {"period": instance.names(instance.horizon)}
    if "cycles" in solution:
        lengths = [len(plan["production"]) for plan in plans]
        places = {
            "cycle": np.repeat(np.arange(1, len(plans) + 1), lengths),
            "repeats": np.repeat([plan["repeats"] for plan in plans], lengths),
            "period of the cycle": np.concatenate([np.arange(1, length + 1) for length in lengths]),
        }
    parts = profit_breakdown(instance, solution)
    profit = {"part": [*parts, "profit"], "amount": [*parts.values(), sum(parts.values())]}
    return [Table("Plan", {**places, **columns}), Table("Profit", profit)]
