"""The three policies of Table 4 and Figure 17, each valued under the instance's own objective."""

from dataclasses import replace
from typing import Any

from metalot import InputError
from metalot.plugin import Outcome, Run, Solution, Table
from metalot_problems.backlog.accounting import batches_of
from metalot_problems.backlog.exact import solve_exactly
from metalot_problems.backlog.model import Model

POLICIES: dict[str, dict[str, Any]] = {
    "npv": {"objective": "npv", "shortages": True},
    "no-shortage": {"objective": "npv", "shortages": False},
    "average-cost": {"objective": "average-cost", "shortages": True},
}


def solve_variant(changes: dict[str, Any], model: Model, run: Run) -> Outcome:
    """The plan that is optimal once some fields are changed."""
    variant = model.variant(changes)
    if reason := variant.infeasibility():
        raise InputError(f"backlog: {reason}")
    outcome = solve_exactly(variant, run)
    assert outcome.solution is not None
    values = [batch.objective(start) for batch, start in batches_of(model.instance, model.events, outcome.solution)]
    solution = outcome.solution | {"values": values}
    return Outcome(solution, proved=outcome.proved and variant is model, stopped_by=outcome.stopped_by)


def compare_policies(model: Model, run: Run) -> Outcome:
    """The instance's own optimum, with every policy's batches under `policies`."""
    own = solve_exactly(model, run.part(1 / 4))
    policies = {}
    for done, (name, changes) in enumerate(POLICIES.items()):
        variant = model.variant(changes)
        if reason := variant.infeasibility():
            run.note(f"The {name} policy is left out: {reason}.")
            continue
        outcome = own if variant is model else solve_exactly(variant, run.part(1 / (len(POLICIES) - done)))
        assert outcome.solution is not None
        if not outcome.proved:
            run.note(f"The plan of the {name} policy is not proved optimal.")
            own = replace(own, stopped_by=outcome.stopped_by)
        plan = batches_of(variant.instance, variant.events, outcome.solution)
        policies[name] = {
            "starts": outcome.solution["starts"],
            "quantities": outcome.solution["quantities"],
            "npv": [batch.npv(start) for batch, start in plan],
            "cost": [batch.cost(start) for batch, start in plan],
        }
    return replace(own, solution={**(own.solution or {}), "policies": policies})


def policy_tables(solution: Solution) -> list[Table]:
    policies = solution["policies"]
    totals = [sum(policy["npv"]) for policy in policies.values()]
    summary = {
        "policy": list(policies),
        "batches": [len(policy["starts"]) for policy in policies.values()],
        "total cost": [sum(policy["cost"]) for policy in policies.values()],
        "NPV": totals,
        **_gains([totals[0]] * len(totals), totals),
    }
    tables = [Table("Policies, and what the npv policy gains on each", summary)]
    best = policies["npv"]
    for name, other in list(policies.items())[1:]:
        columns = {
            "batch": range(1, len(other["starts"]) + 1),
            "quantity": other["quantities"],
            "start": other["starts"],
            "NPV": other["npv"],
        }
        # Batches can be set side by side only where both policies choose the same structure.
        if other["quantities"] == best["quantities"]:
            delays = [late - early for late, early in zip(best["starts"], other["starts"], strict=True)]
            columns |= {"optimal delay": delays, **_gains(best["npv"], other["npv"])}
        tables.append(Table(f"Batches of the {name} policy", columns))
    return tables


def _gains(best: list[float], others: list[float]) -> dict[str, list[Any]]:
    gains = [one - other for one, other in zip(best, others, strict=True)]
    shares = [round(100 * gain / other, 2) if other > 0 else None for gain, other in zip(gains, others, strict=True)]
    return {"gain": gains, "gain %": shares}
