"""One walk's whole state, in a form that Python, compiled code and a checkpoint can all read.

Numbers are attributes and arrays are flat. Python reads the arrays through memoryviews, whose items are plain numbers
and therefore quick. Compiled code gets a pointer to the same fields, in the order of the annotations here.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

import numpy as np

if TYPE_CHECKING:
    Genes: TypeAlias = Any
    Wholes: TypeAlias = Any
    Reals: TypeAlias = Any
else:
    Genes, Wholes, Reals = (type(name, (), {}) for name in ("Genes", "Wholes", "Reals"))

# What a move does. STAY prices the current point itself, and OUTSIDE takes its candidate from an operator.
STAY, FLIP, SWAP, INVERSION, INSERTION, ASSIGN, CREEP, NUDGE, REPLACE, SHAKE, OWN, OUTSIDE = range(12)
# How a move is priced.
BY_OBJECTIVE, BY_DELTA, BY_TWO_FLIPS = range(3)
# How the allowance for a worse neighbour comes about. FIXED leaves it as it was set.
FIXED, METROPOLIS, LATE, TABU, DESCENT = range(5)
# Where the best genome is. It is copied only when the walk leaves it.
SAVED, CURRENT, CANDIDATE = range(3)
# What a walk learns in order to guide its moves.
NOTHING, NEIGHBOURS, LIVELY_BITS = range(3)

PARTNERS = 8
MOST_GUIDED = 0.93
LOG_LENGTH = QUEUE_LENGTH = 256
LUCKS = 4096
# The tally of worsenings has this many bins for each doubling, and 1.0 in the middle.
BINS, BINS_AN_OCTAVE = 512, 3


class Numbers:
    """The fields that are single numbers."""

    size: int
    sign: float
    target: float
    constrained: int
    dice: int
    spent: int
    invalid: int
    # Set when the loop needs its caller: at the target, with a full log, or at the end of a descent.
    halted: int

    cost: float
    violation: float
    # Whether the current point still has to be priced, and whether the memory and `positions` lag behind it.
    arriving: int
    stale_memory: int
    stale_positions: int
    remembers: int

    # The move in hand. `given` says that its result stands in `trial`, which then counts instead of the move.
    drawn: int
    kind: int
    i: int
    j: int
    k: int
    value: Genes
    given: int
    new_cost: float
    new_violation: float

    # Moves are drawn in blocks of one kind.
    kinds: int
    # A kind's weight beside the most successful one's never falls below this, so that it can come back.
    least_weight: float
    # The largest share of the blocks that are of guided moves.
    most_guided: float
    block_kind: int
    block_left: int
    learns: int
    # They wait in a queue, which holds `queued` and goes on `at` one of them. A delta's hook may go on `until` another.
    queued: int
    at: int
    until: int
    moved_at: int

    rule: int
    allowance: float
    temperature: float
    luck: int
    # What a unit of violation costs. At infinity, violation ranks before cost.
    penalty: float
    feasible_for: int
    idle: int

    best_cost: float
    best_violation: float
    best_at: int
    improved_at: int
    # What a running sum of deltas may be off by, so that a smaller gain is none.
    slack: float
    logged: int

    # A step that chooses among several neighbours. A hasty one ends at the first that is no worse.
    neighbours: int
    hasty: int
    pending: int
    seen: int
    chosen_kind: int
    chosen_i: int
    chosen_j: int
    chosen_k: int
    chosen_value: Genes
    chosen_given: int
    chosen_cost: float
    chosen_violation: float

    # Annealing measures the moves around it to find its temperatures.
    tallying: int
    tallied: int
    gains: int
    breaches: int
    breach_sum: float

    # Late acceptance.
    level: int
    level_count: int

    # Tabu search.
    steps: int
    least_tenure: int
    most_tenure: int
    ban_count: int

    # Descents. The kick between two grows from the least to the most moves while they fail.
    patience: int
    kicks_itself: int
    least_kick: int
    most_kick: int
    failures: int
    resting: int
    home_cost: float
    home_violation: float


class Tables:
    """The arrays that change."""

    x: Genes
    trial: Genes
    best: Genes
    chosen: Genes
    home: Genes
    queue_i: Wholes
    queue_j: Wholes
    queue_k: Wholes
    queue_value: Genes
    # By kind of move: where its sweep stands, and its recent moves and what they gained.
    cursors: Wholes
    gaps: Wholes
    tries: Reals
    rewards: Reals
    # For each item of a permutation: where it stands, and the items that it has lately stood beside.
    # For bits: the rank of each, and the bits by rank.
    positions: Wholes
    partners: Wholes
    log_evaluations: Wholes
    log_costs: Reals
    tally: Wholes
    levels: Reals
    ban_keys: Reals
    ban_ends: Wholes


class Constants:
    """The arrays that follow from the space and the options."""

    # Quantiles of the exponential distribution in a random order, which cost less than drawing from it.
    lucks: Reals
    # By gene.
    lower: Genes
    upper: Genes
    widths: Reals
    whole: Wholes
    # By kind of move.
    codes: Wholes
    firsts: Wholes
    spans: Wholes
    gap_counts: Wholes
    gap_strides: Wholes
    guided: Wholes
    batches: Wholes
    names: Wholes
    pricings: Wholes
    updated: Wholes
    ranges: Wholes


# The calls into the user's functions. Each takes genes, reads the move in hand from the walker, and returns a number.
HOOKS = ("evaluate", "excess", "change", "make_own", "update", "rebuild")
Hook = Callable[[Genes], float]


class Saved(TypedDict):
    """A walker as a state holds it."""

    numbers: dict[str, Any]
    tables: dict[str, np.ndarray]
    memory: list[np.ndarray]


if TYPE_CHECKING:

    class _Fields(Numbers, Tables, Constants):
        pass
else:

    class _Fields:
        __slots__ = (*Tables.__annotations__, *Constants.__annotations__, *HOOKS, "saved", "__dict__")


class Walker(_Fields):
    """A view of a saved walker: whatever is done to it is done to `saved`."""

    # The objective of the genes, which also sets `new_violation`; their violation alone; the delta of the move.
    evaluate: Hook
    excess: Hook
    change: Hook
    # Make a move of the user's own; update the memory for the move; build the memory anew.
    make_own: Hook
    update: Hook
    rebuild: Hook

    def __init__(self, saved: Saved, constants: dict[str, np.ndarray]) -> None:
        self.saved, self.__dict__ = saved, saved["numbers"]
        for name, array in (saved["tables"] | constants).items():
            setattr(self, name, memoryview(array.data))

    def resize(self, name: str, array: np.ndarray) -> None:
        """Replace one of the tables."""
        self.saved["tables"][name] = array
        setattr(self, name, memoryview(array.data))


def blank(size: int, gene_type: type, kinds: int, learns: int, seed: int) -> Saved:
    """A walker that stands nowhere yet, and takes any move that is no worse."""
    numbers: dict[str, Any] = {name: 0.0 if kind is float else 0 for name, kind in Numbers.__annotations__.items()}
    worst = ("penalty", "best_cost", "best_violation", "home_cost", "home_violation")
    numbers |= dict.fromkeys(worst, math.inf) | {"size": size, "sign": 1.0, "target": -math.inf, "dice": seed}
    numbers |= {"kinds": kinds, "neighbours": 1, "learns": learns, "most_guided": MOST_GUIDED}
    lengths = dict.fromkeys(("cursors", "gaps", "tries", "rewards"), kinds)
    lengths |= dict.fromkeys(("log_evaluations", "log_costs"), LOG_LENGTH)
    lengths |= dict.fromkeys(("queue_i", "queue_j", "queue_k", "queue_value"), QUEUE_LENGTH)
    types = {Genes: gene_type, Wholes: np.int64, Reals: np.float64}
    tables: dict[str, np.ndarray] = {
        name: np.zeros(lengths.get(name, size if kind is Genes else 0), types[kind])
        for name, kind in Tables.__annotations__.items()
    }
    if learns:
        tables["positions"] = np.arange(size, dtype=np.int64)
        tables["partners"] = tables["positions"].repeat(PARTNERS if learns == NEIGHBOURS else 1)
    return Saved(numbers=numbers, tables=tables, memory=[])
