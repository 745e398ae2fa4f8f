"""Search spaces: what a genome is, how to draw one, and how a user's function sees it."""

from metalot.spaces.base import Space
from metalot.spaces.choice import Choice
from metalot.spaces.combinatorial import Binary, Permutation, Subset
from metalot.spaces.mixed import Mixed
from metalot.spaces.ranges import Integer, Real

__all__ = ["Binary", "Choice", "Integer", "Mixed", "Permutation", "Real", "Space", "Subset"]
