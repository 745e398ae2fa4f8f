"""Giving a worker random streams of its own.

A generator that a user's function holds reaches every worker in the same state, whether it is pickled or built
again by an import. All workers would then draw the same numbers.
"""

import gc
import random

import numpy as np

# A function that has drawn nothing in this many tasks is taken to draw nothing at all.
_WATCHED_TASKS = 4


class Streams:
    """Reseeds every generator in this process, and watches whether any is used."""

    def __init__(self) -> None:
        objects = gc.get_objects()
        self._numpy = [each for each in objects if type(each) in _BIT_GENERATORS]
        self._python = [each for each in objects if type(each) is random.Random]
        for bits in self._numpy:
            bits.state = type(bits)().state
        for generator in self._python:
            generator.seed()
        self._untouched, self._looks = self._states(), 0

    def were_drawn_from(self) -> bool:
        self._looks += 1
        return self._looks <= _WATCHED_TASKS and self._states() != self._untouched

    def _states(self) -> list[object]:
        flat = [np.hstack(list(bits.state["state"].values())).tolist() for bits in self._numpy]
        return [*flat, *(generator.getstate() for generator in self._python)]


_BIT_GENERATORS = (np.random.MT19937, np.random.PCG64, np.random.PCG64DXSM, np.random.Philox, np.random.SFC64)
