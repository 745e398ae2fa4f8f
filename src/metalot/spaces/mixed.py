"""Several spaces side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from metalot.errors import InputError, unknown
from metalot.spaces.base import Space


class Mixed(Space):
    """Named parts, each a space of its own. A point is a dict of their points; a genome is all parts as floats.

    Args:
        **parts: A space of any other kind for each name.
    """

    kind = "mixed"
    dtype = np.float64
    converts = True

    def __init__(self, /, **parts: Space) -> None:
        if not parts or any(not isinstance(part, Space) or isinstance(part, Mixed) for part in parts.values()):
            raise InputError("Mixed: give one or more named Binary, Integer, Real, Permutation, Choice or Subset parts")
        self.parts = parts
        self.lower = np.concatenate([part.lower for part in parts.values()], dtype=float)
        self.upper = np.concatenate([part.upper for part in parts.values()], dtype=float)
        self.size = len(self.lower)
        ends = np.cumsum([part.size for part in parts.values()]).tolist()
        self.slices = [slice(end - part.size, end) for part, end in zip(parts.values(), ends, strict=True)]
        """Where each part's genes stand in a genome."""
        if any(part.start is not None for part in parts.values()):
            starts = [(part.lower + part.upper) / 2 if part.start is None else part.start for part in parts.values()]
            self.start = self.confine(np.concatenate(starts)[None])[0]

    @property
    def width(self) -> np.ndarray:
        return np.concatenate([part.width for part in self.parts.values()])

    @property
    def gene_kinds(self) -> np.ndarray:
        return np.concatenate([part.gene_kinds for part in self.parts.values()])

    def split(self, population: np.ndarray) -> list[np.ndarray]:
        """Each part's own population."""
        return [block.astype(part.dtype) for part, block in self._blocks(population)]

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.hstack([part.sample(count, rng) for part in self.parts.values()], dtype=float)

    def confine(self, population: np.ndarray) -> np.ndarray:
        return np.hstack([part.confine(block) for part, block in self._blocks(population)], dtype=float)

    def points(self, population: np.ndarray) -> dict[str, np.ndarray]:
        blocks = [part.points(block) for part, block in self._blocks(population)]
        return dict(zip(self.parts, blocks, strict=True))

    def each_point(self, population: np.ndarray) -> list[dict[str, Any]]:
        blocks = [part.each_point(block) for part, block in self._blocks(population)]
        return [dict(zip(self.parts, point, strict=True)) for point in zip(*blocks, strict=True)]

    def identity(self) -> list[Any]:
        # Stored searches know a space of plain numbers and orderings by its bounds alone.
        identities = {name: part.identity() for name, part in self.parts.items()}
        if all(len(identity) == 3 and identity[0] != "subset" for identity in identities.values()):
            return super().identity()
        return [*super().identity(), identities]

    def _blocks(self, population: np.ndarray) -> list[tuple[Space, np.ndarray]]:
        return [(part, population[:, genes]) for part, genes in zip(self.parts.values(), self.slices, strict=True)]

    def _stack(self, points: Any, single: bool) -> np.ndarray:
        if hasattr(points, "columns"):
            points = {name: list(points[name]) for name in points.columns}
        if isinstance(points, Mapping):
            return self._side_by_side(points)
        if not isinstance(points, list | tuple | np.ndarray) or not all(isinstance(one, Mapping) for one in points):
            raise TypeError(f"each point is a dict with the keys {', '.join(self.parts)}")
        return np.vstack([np.empty((0, self.size)), *map(self._side_by_side, points)])

    def _side_by_side(self, columns: Mapping[str, Any]) -> np.ndarray:
        """The rows for a dict that holds one point, or for each part the values of several."""
        for name in (name for name in self.parts if name not in columns):
            extra = [key for key in columns if key not in self.parts]
            raise ValueError(unknown("part", extra[0], self.parts) if extra else f"the part {name!r} is missing")
        for single in (True, False):
            blocks = {}
            for name, part in self.parts.items():
                try:
                    blocks[name] = part._stack(columns[name], single)
                except (TypeError, ValueError) as error:
                    raise ValueError(f"{name}: {error}") from None
            if len({len(block) for block in blocks.values()}) == 1:
                return np.hstack(list(blocks.values()))
        counts = ", ".join(f"{len(block)} in {name}" for name, block in blocks.items())
        raise ValueError(f"the parts hold different numbers of points: {counts}")

    def _encode(self, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        blocks, outside = zip(*(part._encode(block) for part, block in self._blocks(given)), strict=True)
        return np.hstack(blocks, dtype=float), np.any(outside, axis=0)

    def __repr__(self) -> str:
        return f"Mixed({', '.join(f'{name}={part!r}' for name, part in self.parts.items())})"
