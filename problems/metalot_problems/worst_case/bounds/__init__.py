"""Ratios that no on-line rule can stay below (van den Heuvel, 2006, sections 3.3 and 3.4)."""

from metalot_problems.worst_case.bounds.constructions import play_against, three_halves
from metalot_problems.worst_case.bounds.fixed_demand import OnlineBound
from metalot_problems.worst_case.bounds.iterative import iterative_bound
from metalot_problems.worst_case.bounds.repetition import repetition_bound

__all__ = ["OnlineBound", "iterative_bound", "play_against", "repetition_bound", "three_halves"]
