"""How far a run is from the best that is known: as a fraction where that makes sense, and otherwise as a difference."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from metalot.errors import InputError

Origin = Literal["optimum", "best known", "reference", "best found"]
# With fewer pairs, no outcome of a two-sided test of ranks is significant at 5 %.
LEAST_INSTANCES = 6
# A reference counts as zero where a run is this many times as far from it as it is from zero. One that a search
# has merely found may be a zero that it fell short of; one that is tiny may be a zero with a rounding error.
_ZERO_IF_FOUND, _ZERO_IF_KNOWN, _ZERO_IF_TINY = 100.0, 1e9, 0.5
_TINY = 1e-6
# Past this, fractions of a found value are true but say more about that value than about the methods.
_TELLING = 10.0
_ROUNDING = 1e-12


class Yardstick(NamedTuple):
    """What the runs on one instance are measured with. `spread` is the furthest that any is from `reference`."""

    reference: float
    origin: Origin
    sign: int
    spread: float
    certain: bool

    @property
    def is_relative(self) -> bool:
        """Whether fractions of the reference mean something."""
        size = abs(self.reference)
        most = _ZERO_IF_TINY if size < _TINY else _ZERO_IF_KNOWN if self.certain else _ZERO_IF_FOUND
        return self.spread <= most * size

    def absolute(self, objective: float) -> float:
        difference = self.sign * (objective - self.reference)
        return difference if abs(difference) > _ROUNDING * abs(self.reference) else 0.0

    def error(self, objective: float) -> float:
        """A fraction where `is_relative`, and otherwise the difference."""
        return self.absolute(objective) / ((self.is_relative and abs(self.reference)) or 1.0)

    def per_cent(self, instance: str) -> float:
        """The factor from a difference to a percentage."""
        if self.spread and not self.reference:
            raise InputError(f"measure: {instance} is measured from 0, which has no percentages; take absolute or rank")
        return 100 / (abs(self.reference) or 1.0)


def yardstick(objectives: Sequence[float], sign: int, standard: tuple[float, Origin] | None, proved: bool) -> Yardstick:
    """Without a `standard`, the best of the objectives is the reference. `proved` says that it is optimal."""
    reference, origin = standard or ((min if sign > 0 else max)(objectives), "best found")
    spread = max((abs(objective - reference) for objective in objectives), default=0.0)
    return Yardstick(reference, origin, sign, spread, proved or origin in ("optimum", "best known"))


def known_standard(optimum: float | None, best_known: float | None) -> tuple[float, Origin] | None:
    if optimum is not None:
        return optimum, "optimum"
    return None if best_known is None else (best_known, "best known")


def suits_percentages(sticks: Iterable[Yardstick]) -> bool:
    return all(each.is_relative and (each.certain or each.spread <= _TELLING * abs(each.reference)) for each in sticks)
