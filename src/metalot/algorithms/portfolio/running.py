"""Running a plan: whose turn it is, what each member begins with, and what it has achieved."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from metalot.algorithms.base import Algorithm, Batch, State
from metalot.algorithms.portfolio.member import Member
from metalot.algorithms.portfolio.plans import plan_for, suits_any_budget
from metalot.algorithms.portfolio.turns import Account, new_account, next_member, settle
from metalot.scores import beats, best_row
from metalot.validation import Options
from metalot.walks.stretch import Allowance, Stretch

_KEPT = 32
_TURNS = 100
# Under a time limit alone, doubling batches are timed until they reach either of these. The first batch never
# decides, as a function's first call often loads or compiles something.
_PROBE_SHARE, _PROBE_ROWS = 0.02, 100
# About what the engine spends on an evaluation, which a large batch of a cheap function does not show.
_LEAST_SECONDS = 1e-5
# Plans for small budgets think long about each point. That does not pay for a function that is quicker than this.
_QUICK_SECONDS, _SMALL_BUDGET = 0.02, 2000


@dataclass
class PortfolioState(State):
    """`genomes` are the best so far. Costs are in evaluations, to which seconds are converted by `budget`."""

    # What the plan was chosen for; 0 until that is known.
    budget: int = 0
    probed: list[int] = field(default_factory=list)
    fraction: float = 0.0
    spent: float = 0.0
    accounts: list[Account] = field(default_factory=list)
    current: int = -1
    openings_done: int = 0
    turn_began: float = 0.0
    turn_ends: float = 0.0
    # How often the best genome has improved, and the member that found it.
    version: int = 0
    finder: int = -1
    # The last finder that is not a polisher, which only finishes another's work.
    leader: int = -1


class Portfolio(Algorithm[Options, PortfolioState]):
    """methods that suit the space and the budget, which goes to those that make progress"""

    state_type = PortfolioState
    multi_objective = None
    uses_limits = True

    def prepare(self) -> None:
        self._plan: list[Member] = []
        self._advances = False
        # The members that are running, and the state that they were built from.
        self._live: dict[int, Algorithm[Any, Any]] = {}
        self._built_from: PortfolioState | None = None

    def ask(self, fraction: float) -> Batch:
        state = self.state
        if not state.budget and not self._find_budget(fraction):
            return Batch(self._probe())
        account, member = self._due(fraction)
        batch = member.ask(self._fraction_of(state.current))
        member.seeds, account["state"] = None, vars(member.state)
        account["evaluations"] += min(len(batch.genomes), int((self.budget or 2**62) - state.spent))
        return batch

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        if self.state.current < 0:
            self._offer(genomes, scores)
            return
        member = self._member(self.state.current)
        member.limits = self.limits
        member.tell(genomes, scores)
        self._book(member, genomes, scores)

    def advance(self, allowance: Allowance) -> Stretch | None:
        state = self.state
        self._load_plan()
        if not self._advances:
            return None
        account, member = self._due(allowance.fraction)
        allowance = allowance._replace(fraction=self._fraction_of(state.current))
        if len(self._plan) > 1:
            turn = math.ceil(state.turn_ends - state.spent)
            allowance = allowance._replace(evaluations=min(allowance.evaluations, turn))
        if stretch := member.advance(allowance):
            account["evaluations"] += stretch.evaluations
            self._book(member, stretch.genomes, stretch.scores)
        return stretch

    def immigrate(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        self._offer(genomes, scores)
        if len(self._plan) == 1 and (member := self._running()) and member.migrates:
            member.immigrate(genomes, scores)
            self.state.accounts[0]["state"] = vars(member.state)

    def emigrants(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        member = self._running()
        return member.emigrants(count) if member and len(self._plan) == 1 else super().emigrants(count)

    def population(self) -> tuple[np.ndarray, np.ndarray]:
        member = self._running()
        return member.population() if member else super().population()

    def details(self) -> dict[str, Any]:
        state, shown = self.state, ("method", "evaluations", "starts", "improvements")
        members = [{key: dict(account)[key] for key in shown} for account in state.accounts if account["starts"]]
        if state.probed:
            members.insert(0, dict(zip(shown, ("timing", sum(state.probed), 1, 0), strict=True)))
        best_by = state.accounts[state.finder]["method"] if state.finder >= 0 else members and members[0]["method"]
        ranked = members and not self.encoding.multi_objective
        return {"members": members, "planned_evaluations": state.budget} | ({"best_by": best_by} if ranked else {})

    def _due(self, fraction: float) -> tuple[Account, Algorithm[Any, Any]]:
        """The member that takes the next step. Asking again at the same fraction changes nothing."""
        state = self.state
        self._load_plan()
        self._charge(fraction)
        if state.current < 0 or state.spent >= state.turn_ends or not state.accounts[state.current]["alive"]:
            self._next_turn()
        return state.accounts[state.current], self._member(state.current)

    def _book(self, member: Algorithm[Any, Any], genomes: np.ndarray, scores: np.ndarray) -> None:
        """Note what the current member's step has found."""
        state = self.state
        account = state.accounts[state.current]
        account["state"] = vars(member.state)
        if len(scores) and self._offer(genomes, scores):
            state.finder = state.current
            state.leader = state.leader if self._plan[state.current].polishes else state.current
            account["improvements"] += 1
            account["improved"], account["seen"] = True, state.version
        if member.finished():
            self._end(state.current)

    def _offer(self, genomes: np.ndarray, scores: np.ndarray) -> bool:
        """Keep a batch's best genomes if it beats the best so far, and say whether it does."""
        state = self.state
        if not beats(scores[best_row(scores)], state.scores):
            return False
        if self.started:
            genomes, scores = np.concatenate([genomes, state.genomes]), np.concatenate([scores, state.scores])
        self.keep_best(genomes, scores, _KEPT)
        state.version += 1
        return True

    def _find_budget(self, fraction: float) -> bool:
        """Settle the budget to plan for, unless more evaluations must be timed first."""
        state = self.state
        if self.budget or not self.time_limit or (not state.probed and suits_any_budget(self.encoding)):
            state.budget = self.budget or self.encoding.default_evaluations
        elif len(state.probed) > 1 and (fraction >= _PROBE_SHARE or sum(state.probed) >= _PROBE_ROWS):
            seconds = max((fraction - state.fraction) * self.time_limit / state.probed[-1], _LEAST_SECONDS)
            state.budget = max(int(self.time_limit / seconds), _SMALL_BUDGET if seconds < _QUICK_SECONDS else 1)
        state.fraction = fraction
        return state.budget > 0

    def _probe(self) -> np.ndarray:
        probed = self.state.probed
        count = self.jobs * 2 ** max(0, len(probed) - 1)
        genomes = self.encoding.sample(count, self.rng) if probed else self.first_population(count)
        probed.append(len(genomes))
        return genomes

    def _load_plan(self) -> None:
        """Choose the plan once the budget is known, and again for a state from a checkpoint."""
        state = self.state
        if not state.budget or self._built_from is state:
            return
        self._plan, self._live, self._built_from = plan_for(self.encoding, state.budget), {}, state
        self._advances = any(member.kind.advance is not Algorithm.advance for member in self._plan)
        # A checkpoint of another plan keeps the members that both have.
        saved = {account["method"]: account for account in state.accounts}
        if list(saved) != [member.name for member in self._plan]:
            state.accounts = [saved.get(member.name) or new_account(member.name) for member in self._plan]
            state.current = state.finder = state.leader = -1

    def _charge(self, fraction: float) -> None:
        """Book what has been spent since the last ask to the member that asked."""
        state = self.state
        if self.budget:
            spent = float(round(fraction * self.budget))
        elif self.time_limit:
            spent = max(state.spent, fraction * state.budget)
        else:
            spent = state.spent + (fraction - state.fraction) % 1 * state.budget
        if state.current >= 0 and state.accounts[state.current]["alive"]:
            account, life = state.accounts[state.current], self._plan[state.current].life
            account["age"] += spent - state.spent
            if life and account["age"] >= life:
                self._end(state.current)
        state.spent, state.fraction = spent, fraction

    def _next_turn(self) -> None:
        state, plan = self.state, self._plan
        if state.current >= 0:
            cost = state.spent - state.turn_began
            settle(state.accounts[state.current], plan[state.current], cost, state.leader == state.current)
        waiting = [index for index in range(state.openings_done, len(plan)) if plan[index].opening]
        if waiting:
            state.current, state.openings_done, length = waiting[0], waiting[0] + 1, plan[waiting[0]].opening
        else:
            state.current = next_member(state.accounts, plan, state.spent / self._total(), state.version)
            length = max(1, state.budget // _TURNS)
        state.turn_began, state.turn_ends = state.spent, state.spent + length
        account = state.accounts[state.current]
        account["opening"] = bool(waiting)
        if not account["alive"]:
            self._begin(state.current)
        elif plan[state.current].follows and account["seen"] < state.version and (member := self._running()):
            member.immigrate(state.genomes[:1].copy(), state.scores[:1].copy())
            account["seen"], account["state"] = state.version, vars(member.state)

    def _begin(self, index: int) -> None:
        state, planned, account = self.state, self._plan[index], self.state.accounts[index]
        share = planned.weight / (sum(member.weight for member in self._plan) or 1)
        left = self._total() - state.spent if self.budget or self.time_limit else state.budget
        account["budget"] = planned.life or max(1, int(planned.opening + share * max(0, left - planned.opening)))
        account["alive"], account["born"], account["age"], account["seen"] = True, state.spent, 0.0, state.version
        account["starts"] += 1

    def _end(self, index: int) -> None:
        account = self.state.accounts[index]
        account["alive"], account["state"] = False, {}
        self._live.pop(index, None)

    def _member(self, index: int) -> Algorithm[Any, Any]:
        if index not in self._live:
            planned, account = self._plan[index], self.state.accounts[index]
            options = planned.kind.options_type(**planned.options)
            budget = self.budget if len(self._plan) == 1 and not planned.life else account["budget"]
            member = self._live[index] = planned.kind(options, self.encoding, self.rng, budget)
            member.time_limit, member.jobs = self.time_limit, self.jobs
            if account["state"]:
                member.state = member.resume(account["state"], 2)
            elif sum(other["starts"] for other in self.state.accounts) > 1:  # the first has the problem's starts
                member.seeds = self.state.genomes[: planned.warm].copy()
        return self._live[index]

    def _running(self) -> Algorithm[Any, Any] | None:
        """The member whose turn it is, once it holds genomes."""
        state = self.state
        self._load_plan()
        if state.current < 0 or not state.accounts[state.current]["alive"]:
            return None
        return member if (member := self._member(state.current)).started else None

    def _total(self) -> int:
        return self.budget or self.state.budget

    def _fraction_of(self, index: int) -> float:
        """How far a member is in its own schedule."""
        state, account, life = self.state, self.state.accounts[index], self._plan[index].life
        if life:
            return account["age"] / life
        if not (self.budget or self.time_limit):
            return (state.spent - account["born"]) / state.budget % 1
        return min(1.0, (state.spent - account["born"]) / max(1.0, self._total() - account["born"]))
