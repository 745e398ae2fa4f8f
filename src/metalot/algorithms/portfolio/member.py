"""What a plan is made of. A plan is a list of members, chosen from the encoding and the budget alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from metalot.algorithms.base import Algorithm


@dataclass(frozen=True)
class Member:
    """One method in a portfolio, and when it runs.

    First each member with an `opening` runs, in the order of the plan. Then those with a `weight` take turns. A member
    that has `finished()`, or has spent its `life`, begins anew at its next turn.
    """

    # The label in the result, usually the method's name. No two members of a plan share one.
    name: str
    kind: type[Algorithm]
    options: Mapping[str, object] = field(default_factory=dict)
    # The evaluations of its first turn, which ends sooner if the member does.
    opening: int = 0
    # Its share of the turns beside the others' weights. Progress raises the share.
    weight: float = 1.0
    # The evaluations that its schedule (`fraction`) is spread over; by default all that are left when it begins.
    life: int | None = None
    # How many of the best genomes so far it begins with. With 0 it begins at random, unless it is the first to run.
    warm: int = 0
    # Whether it takes in the best genome, through `immigrate`, whenever another member has improved on that.
    follows: bool = False
    # Whether it begins anew only once another member has improved the best genome.
    polishes: bool = False
    # The share of the budget that must be spent before it takes turns.
    after: float = 0.0
    # The evaluations without progress after which it is taken to be stuck, and gets few turns until it makes some.
    patience: float = math.inf
