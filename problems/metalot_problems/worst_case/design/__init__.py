"""Designing the threshold tree with the best worst case (van den Heuvel, 2006, section 3.5)."""

from metalot_problems.worst_case.design.problem import DesignRule

__all__ = ["DesignRule"]
