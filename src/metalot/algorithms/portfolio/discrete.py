"""The plan for bits, choices and subsets, and for several objectives on any space."""

from metalot.algorithms.bayes import Bayes
from metalot.algorithms.ga import GeneticAlgorithm
from metalot.algorithms.gomea import MOST_GENES, Gomea
from metalot.algorithms.nsga2 import Nsga2
from metalot.algorithms.one_plus_lambda import OnePlusLambda
from metalot.algorithms.portfolio.member import Member
from metalot.encoding import Encoding
from metalot.spaces import Choice, Subset

# A model pays for its time up to this budget and this many genes.
_MODELLED_BUDGET, _MODELLED_GENES = 300, 30


def plan(encoding: Encoding, budget: int) -> list[Member] | None:
    """The members for about `budget` evaluations, or None for a search that another plan serves."""
    space = encoding.space
    if encoding.multi_objective:
        return [_for_fronts(encoding.objectives or 2, budget)]
    if space.kind not in ("binary", "choice", "subset"):
        return None
    if budget <= _MODELLED_BUDGET and space.size <= _MODELLED_GENES and space.kind in Bayes.spaces:
        return [Member("bayes", Bayes)]
    if encoding.noisy:
        # A lone parent would cling to one lucky draw.
        return [Member("ga", GeneticAlgorithm, _population(budget, 20, most=50))]
    # What a method needs grows with the changes that one gene can make, so budgets are counted in sweeps over those.
    if isinstance(space, Subset):
        return _with_crossover(space.items, budget, generations=space.items)
    sweep = space.size * (max(1, len(space.options) - 1) if isinstance(space, Choice) else 1)
    if encoding.constrained:
        return _with_crossover(sweep, budget, generations=3 * sweep)
    return _with_linkage(sweep, budget, space.size <= MOST_GENES)


def _for_fronts(objectives: int, budget: int) -> Member:
    if objectives == 2:
        return Member("nsga2", Nsga2, _population(budget, 20))
    from metalot.algorithms.nsga3 import Nsga3

    return Member("nsga3", Nsga3, _population(budget, 20))


def _population(budget: int, generations: int, most: int = 100) -> dict[str, int]:
    """The option for as large a population as leaves that many generations."""
    return {"population": min(max(budget // generations, 12), most)}


def _with_crossover(sweep: int, budget: int, generations: int) -> list[Member]:
    """Where every good change needs others to make room for it, a population finds them by crossover."""
    climber = Member("one-plus-lambda", OnePlusLambda, opening=10 * sweep, follows=True, after=0.5)
    if budget < 50 * sweep:
        return [climber]
    life = min(budget, 400 * sweep)
    return [climber, Member("ga", GeneticAlgorithm, _population(life, generations, most=200), life=life)]


def _with_linkage(sweep: int, budget: int, comparable: bool) -> list[Member]:
    """A climber settles easy functions at once, crossover sees through ruggedness, and linkage through deception."""
    members = [Member("one-plus-lambda", OnePlusLambda, opening=12 * sweep, follows=True, patience=15 * sweep)]
    if budget >= 120 * sweep:
        members.append(Member("ga", GeneticAlgorithm, _population(sweep, 1), opening=36 * sweep, weight=0))
    if budget >= 100 * sweep and comparable:
        members.append(Member("gomea", Gomea, weight=0.8, follows=True))
    return members
