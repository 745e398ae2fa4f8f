"""The plan for one objective on real, integer and mixed spaces. docs/auto.md gives it in words."""

import math

import numpy as np

from metalot.algorithms import bayes, sqp
from metalot.algorithms.cmaes import CmaEs
from metalot.algorithms.ga import GeneticAlgorithm
from metalot.algorithms.lshade import LShade
from metalot.algorithms.portfolio.member import Member
from metalot.algorithms.portfolio.scan import LINE_COST, Scan, scanned_genes
from metalot.algorithms.unit_box import UnitBox
from metalot.encoding import Encoding

_MOST_MODELLED_EVALUATIONS, _MOST_MODELLED_GENES = 300, 30


def plan(encoding: Encoding, budget: int) -> list[Member]:
    if encoding.space.kind not in CmaEs.spaces:
        return [Member("ga", GeneticAlgorithm)]
    box, size = UnitBox(encoding.space), encoding.space.size
    reals = int(np.count_nonzero(box.free & ~box.whole))
    # A descent needs exact values, and the budget for some steps.
    descends = not encoding.noisy and 0 < reals <= min(sqp.MOST_GENES, budget // 10)
    if budget <= _MOST_MODELLED_EVALUATIONS and size <= _MOST_MODELLED_GENES:
        return [Member("bayes", bayes.Bayes)]
    members = _descents(encoding, reals, budget) if descends else []
    if not encoding.noisy and (scanned := len(scanned_genes(encoding.space))):
        opening = min(3 * LINE_COST * scanned, budget // 5)
        members.insert(1, Member("scan", Scan, opening=opening, weight=0.05, warm=1))
    return members + _populations(encoding, box, budget)


def _descents(encoding: Encoding, reals: int, budget: int) -> list[Member]:
    opening = min(max(budget // 20, 50 * (reals + 3)), budget // 3)
    return [
        Member("sqp", sqp.Sqp, opening=opening, weight=0.6 if encoding.constrained else 0.2, follows=True),
        Member("polish", sqp.Sqp, {"restart": False}, weight=0.15, warm=1, polishes=True),
    ]


def _populations(encoding: Encoding, box: UnitBox, budget: int) -> list[Member]:
    size = encoding.space.size
    usual = int(4 + 3 * math.log(size))
    population = usual * (2 if budget >= 1000 * size or encoding.noisy else 1)
    members = [Member("cmaes", CmaEs, {"population": population}, follows=True)]
    if budget >= 500 * size:
        members.append(Member("lshade", LShade, {"final_population": 12}, weight=0.3))
    if box.whole.any():
        members.append(Member("ga", GeneticAlgorithm, weight=0.5 + box.unordered.mean(), warm=1, follows=True))
    return members
