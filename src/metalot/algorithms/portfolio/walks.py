"""The plan for permutations, and for problems that price their own moves."""

from metalot.algorithms.annealing import Annealing
from metalot.algorithms.portfolio.member import Member
from metalot.encoding import Encoding
from metalot.walks.kinds import has_fine_steps
from metalot.walks.landscape import points_are_genes


def plan(encoding: Encoding, budget: int) -> list[Member] | None:
    """Annealing alone. It begins as a descent, which is all that a small budget has time for."""
    space, landscape = encoding.space, encoding.landscape
    if encoding.multi_objective or encoding.noisy:
        return None
    # On real genes and wide ranges, compiled speed does not make up for what methods with a model of the function gain.
    walks = landscape and (landscape.names or (points_are_genes(space) and not has_fine_steps(space)))
    return [Member("annealing", Annealing)] if walks or space.kind == "permutation" else None
