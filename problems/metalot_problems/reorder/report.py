"""What all four problems report about a policy."""

from metalot.plugin import Solution, Table

_COSTS = ("setup_cost", "holding_cost", "backorder_cost")


def total_cost(solution: Solution) -> float:
    return sum(solution[name] for name in _COSTS)


def policy_tables(solution: Solution, leading: tuple[str, ...]) -> list[Table]:
    """The policy in one row, so that many items stack into a sheet, and then every other figure."""
    shown = (*leading, "safety_stock", "fill_rate")
    policy = {name: [solution[name]] for name in shown} | {"cost": [total_cost(solution)]}
    others = [name for name in solution if name not in shown]
    figures = {"figure": [name.replace("_", " ") for name in others], "value": [solution[name] for name in others]}
    return [Table("Policy", policy), Table("Averages, with rates and costs for a time unit", figures)]
