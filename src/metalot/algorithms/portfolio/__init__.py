"""The default search for a function: several methods that share one budget. `plans.py` chooses them."""

from metalot.algorithms.portfolio.member import Member
from metalot.algorithms.portfolio.running import Portfolio

__all__ = ["Member", "Portfolio"]
