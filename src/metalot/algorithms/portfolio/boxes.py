"""The plan for one objective on real, integer and mixed spaces. docs/auto.md gives it in words."""

from metalot.algorithms import bayes, sqp
from metalot.algorithms.cmaes import CmaEs, usual_population
from metalot.algorithms.ga import GeneticAlgorithm
from metalot.algorithms.lshade import LShade
from metalot.algorithms.portfolio.member import Member
from metalot.algorithms.portfolio.scan import LINE_COST, Scan, scanned_genes
from metalot.algorithms.unit_box import UnitBox
from metalot.encoding import Encoding

_MOST_MODELLED_EVALUATIONS, _MOST_MODELLED_GENES = 300, 30


def plan(encoding: Encoding, budget: int) -> list[Member]:
    if encoding.space.kind not in CmaEs.spaces:  # what no other plan takes, such as a noisy permutation
        return [Member("ga", GeneticAlgorithm)]
    box = UnitBox(encoding.space)
    # The other methods are slow to learn choices, so with those a model stays ahead for longer.
    modelled = _MOST_MODELLED_EVALUATIONS * (2 if box.choices.any() else 1)
    if budget <= modelled and encoding.space.size <= _MOST_MODELLED_GENES:
        return _with_model(box, budget, encoding)
    if encoding.noisy:
        return _under_noise(box, budget)
    return [*_from_one_point(box, budget, encoding.constrained), *_populations(box, budget)]


def _with_model(box: UnitBox, budget: int, encoding: Encoding) -> list[Member]:
    """A model finds the right region in few evaluations. Only a descent is precise, or lands on an equality."""
    model, reals = Member("bayes", bayes.Bayes, warm=1), len(sqp.moved_genes(box))
    if encoding.noisy or not reals or budget < (8 if encoding.constrained else 20) * (reals + 3):
        return [model]
    if box.whole.any() and not encoding.constrained:  # a descent is wasted until the other genes are right
        return [model, _descent(opening=0, weight=0.5, follows=True, after=0.8)]
    return [_descent(opening=2 * budget // 5, weight=1.0, follows=True, after=0.6), model]


def _descent(opening: int, weight: float, follows: bool = False, after: float = 0.0) -> Member:
    """One descent at the start, and another from each better point that the other members find."""
    options = {"restart": False}
    return Member("descent", sqp.Sqp, options, opening, weight, warm=1, follows=follows, polishes=True, after=after)


def _under_noise(box: UnitBox, budget: int) -> list[Member]:
    """CMA-ES trusts no single value, and the larger its population, the more of the noise averages out."""
    size = box.space.size
    population = min(max(2 * usual_population(size), budget // (40 + 8 * size)), 1000)
    members = [Member("cmaes", CmaEs, {"population": population})]
    return [*members, Member("ga", GeneticAlgorithm)] if (box.unordered & ~box.choices).any() else members


def _from_one_point(box: UnitBox, budget: int, constrained: bool) -> list[Member]:
    """A descent settles a smooth valley at once, a scan independent genes, and more descents a few valleys."""
    members = []
    if scanned := len(scanned_genes(box.space)):
        sweep = LINE_COST * scanned
        opening = min(3 * sweep // 2, budget // 5)
        members.append(Member("scan", Scan, opening=opening, weight=0.06, life=3 * sweep, warm=1))
    reals = len(sqp.moved_genes(box))
    if not 0 < reals <= min(sqp.MOST_GENES, budget // 3):
        return members
    if budget < 10 * reals:  # too little for a population to learn anything, but enough for a few gradients
        return [_descent(opening=2 * budget // 3, weight=0.15), *members]
    first = _descent(opening=min(80 * (reals + 3), budget // 3), weight=0.15)
    opening, weight = (budget // 30, 0.6) if constrained else (0, 0.2)
    return [first, *members, Member("sqp", sqp.Sqp, opening=opening, weight=weight, follows=True)]


def _populations(box: UnitBox, budget: int) -> list[Member]:
    size = box.space.size
    population = 2 * usual_population(size) if budget >= 1000 * size else None
    options: dict[str, object] = {"population": population}
    if size > 100 and budget < 100 * size:  # the best step on a sphere; adapting to it would take most of the budget
        options["sigma"] = 2 / size**0.5
    members = [Member("cmaes", CmaEs, options, warm=1, follows=True)]
    if budget >= 500 * size:
        members.append(Member("lshade", LShade, {"final_population": 12}, weight=0.2))
    if box.whole.any():
        weight = 0.5 + float(box.unordered.mean())
        members.append(Member("ga", GeneticAlgorithm, weight=weight, warm=1, follows=True))
    return members
