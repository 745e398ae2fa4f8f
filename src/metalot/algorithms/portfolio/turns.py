"""Sharing the turns. Each member runs up a debt for what it spends, and the one with the least goes next.

A weight divides the debt, and so does progress. As that reward is bounded, a member that creeps along one valley
cannot starve those that look for a better one.
"""

from collections.abc import Sequence
from typing import Any, TypedDict

from metalot.algorithms.portfolio.member import Member

# The factors on a member's weight for a turn that improved the best genome, and for having found that genome.
_FOR_IMPROVING, _FOR_LEADING = 3.0, 2.0
# The factor for a member that has run out of patience.
_FOR_STUCK = 0.1


class Account(TypedDict):
    """What a portfolio knows of one member. It is a dict so that a checkpoint can hold it."""

    method: str
    evaluations: int
    starts: int
    improvements: int
    debt: float
    # What it has spent since its last turn that improved the best genome.
    idle: float
    # Whether the turn in hand is its opening, and whether that turn has improved the best genome.
    opening: bool
    improved: bool
    # The version of the best genome that it last saw.
    seen: int
    # Its present life: the fields of its state, the budget that it was given, when it began and what it has spent.
    alive: bool
    state: dict[str, Any]
    budget: int
    born: float
    age: float


def new_account(method: str) -> Account:
    counts = {"evaluations": 0, "starts": 0, "improvements": 0, "debt": 0.0, "idle": 0.0, "seen": -1}
    life = {"alive": False, "state": {}, "budget": 0, "born": 0.0, "age": 0.0}
    return Account(method=method, opening=False, improved=False, **counts, **life)  # type: ignore[typeddict-item]


def settle(account: Account, member: Member, cost: float, leads: bool) -> None:
    """End a turn. An opening is free."""
    account["idle"] = 0.0 if account["improved"] else account["idle"] + cost
    if member.weight and not account["opening"]:
        reward = (_FOR_IMPROVING if account["improved"] else 1.0) * (_FOR_LEADING if leads else 1.0)
        reward *= _FOR_STUCK if account["idle"] > member.patience else 1.0
        account["debt"] += max(cost, 1.0) / (member.weight * reward)
    account["improved"] = False


def next_member(accounts: Sequence[Account], plan: Sequence[Member], fraction: float, version: int) -> int:
    """The index of the member whose turn it is. Where none is due, the last of the plan runs."""
    due = [
        index
        for index, (account, member) in enumerate(zip(accounts, plan, strict=True))
        if member.weight
        and fraction >= member.after
        and (account["alive"] or not member.polishes or account["seen"] < version)
    ]
    chosen = min(due, key=lambda index: accounts[index]["debt"], default=len(plan) - 1)
    # A member saves nothing up while it waits, or it would take every turn when it joins.
    for account in accounts:
        account["debt"] = max(account["debt"], accounts[chosen]["debt"])
    return chosen
