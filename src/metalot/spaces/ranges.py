"""Numbers between bounds. The genome lives in whichever coordinate makes the range a plain, finite box."""

from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metalot.errors import InputError
from metalot.spaces.base import Space, whole_count

_LARGEST_WHOLE = 2**53
# An unbounded gene counts scales from its start: nearly evenly for this many, and ever more coarsely beyond.
_EVEN_SCALES = 10.0
_FARTHEST_SCALES = 1e15
# The share of a step by which a value may miss the grid through rounding.
_OFF_GRID = 1e-9


class _Range(Space):
    """`least` and `most` bound the points, as `lower` and `upper` do the genomes."""

    _point_type: type

    def __init__(self, lower: ArrayLike, upper: ArrayLike, size: int | None, **settings: ArrayLike | None) -> None:
        self._settings = {name: value for name, value in settings.items() if value is not None and value is not False}
        given = self._by_gene(size, lower=lower, upper=upper, **self._settings)
        self.least, self.most = given.pop("lower"), given.pop("upper")
        self.size = len(self.least)
        self._given = given
        self._log = given.get("log", np.zeros(self.size)) != 0
        self._step = given.get("step", np.full(self.size, np.nan))
        self._check_range()
        if self._point_type is np.int64:
            self._step = np.nan_to_num(self._step, nan=1.0)
        self._stepped = ~np.isnan(self._step)
        self._open = np.isinf(self.least) | np.isinf(self.most)
        self._any_log, self._any_open = bool(self._log.any()), bool(self._open.any())
        self._any_stepped = bool(self._stepped.any())
        counts_steps = self._stepped.all() and not self._any_log
        self.kind, self.dtype = ("integer", np.int64) if counts_steps else ("real", np.float64)
        gridded = self._any_stepped and (self._point_type is np.float64 or bool((self._step != 1).any()))
        self.converts = self._any_log or self._any_open or gridded
        self.lower, self.upper = self.least.astype(float), self.most.astype(float)
        if gridded or (self._any_log and self._any_stepped):
            self._lay_grid()
        self.lower, self.upper = self.lower.astype(self.dtype), self.upper.astype(self.dtype)
        if self._any_log:
            np.log(self.lower, out=self.lower, where=self._log)
            np.log(self.upper, out=self.upper, where=self._log)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if self.kind == "integer":
            return rng.integers(self.lower, self.upper, size=(count, self.size), endpoint=True)
        return rng.uniform(self.lower, self.upper, size=(count, self.size))

    def points(self, population: np.ndarray) -> np.ndarray:
        if not self.converts:
            return population.astype(self._point_type)
        if self.kind == "integer":
            return self._on_grid(population).astype(self._point_type, copy=False)
        values = self._unfolded(population.astype(float))
        if self._any_stepped:
            values = np.where(self._stepped, self._on_grid(self._nearest_steps(values)), values)
        return values.astype(self._point_type, copy=False)

    def identity(self) -> list[Any]:
        if not self.converts and self.start is None:
            return super().identity()
        # As text, since JSON has no infinity.
        given = {"lower": self.least, "upper": self.most, **self._given}
        described = {name: list(map(repr, values.tolist())) for name, values in given.items()}
        return [*super().identity(), {"space": type(self).__name__, **described}]

    def _by_gene(self, size: int | None, **arguments: ArrayLike) -> dict[str, np.ndarray]:
        name, listed = type(self).__name__, " and ".join(", ".join(arguments).rsplit(", ", 1))
        shape = np.empty(1 if size is None else whole_count(size, name))
        try:
            *columns, _ = np.broadcast_arrays(*(np.array(value, float) for value in arguments.values()), shape)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{name}: {listed} must be numbers, or lists of one length") from None
        if columns[0].ndim != 1 or not columns[0].size:
            raise InputError(f"{name}: {listed} must be numbers or flat, non-empty lists")
        return {argument: column.copy() for argument, column in zip(arguments, columns, strict=True)}

    def _check_range(self) -> None:
        low, high, step = self.least, self.most, self._step
        with np.errstate(all="ignore"):
            if self._given.keys() & {"start", "scale"}:
                overflows = np.isfinite(low) & np.isfinite(high) & np.isinf(high - low)
                faults = {"holds no number": ~((low < np.inf) & (high > -np.inf)), "is too wide": overflows}
            else:
                way_out = ", unless `start` and `scale` say where to search" if self._point_type is np.float64 else ""
                faults = {f"must be finite{way_out}": ~np.isfinite(high - low)}
            faults["has lower above upper"] = low > high
            faults["must lie above 0 for `log`"] = self._log & (low <= 0)
            faults["needs a finite `step` above 0"] = (step <= 0) | np.isinf(step)
            if self._point_type is np.int64:
                faults["must be whole"] = (low != np.rint(low)) | (high != np.rint(high))
                faults["must lie within ±2**53"] = np.maximum(-low, high) > _LARGEST_WHOLE
                faults["needs a whole `step`"] = step % 1 > 0
            faults["has more than 2**53 steps"] = (high - low) / step > _LARGEST_WHOLE
        self._refuse(faults)

    def _refuse(self, faults: dict[str, np.ndarray]) -> None:
        for cause, genes in faults.items():
            for gene in np.flatnonzero(genes)[:1]:
                bounds = f"[{self.least[gene]:g}, {self.most[gene]:g}]"
                raise InputError(f"{type(self).__name__}: the range {bounds} of gene {gene + 1} {cause}")

    def _lay_grid(self) -> None:
        slack = _OFF_GRID if self._point_type is np.float64 else 0.0
        self._last_step = np.floor((self.most - self.least) / self._step + slack)
        # Counting in the last decimal place that the user wrote gives 0.3, where 3 * 0.1 does not.
        places = np.maximum(_decimal_places(self.least), _decimal_places(self._step))
        unit = 10.0 ** np.minimum(places, 22)
        exact = (places <= 22) & (np.maximum(-self.least, self.most) < _LARGEST_WHOLE / 4 / unit)
        self._unit = np.where(exact, unit, 1.0)
        self._first_units = np.where(exact, np.rint(self.least * self._unit), self.least)
        self._step_units = np.where(exact, np.rint(self._step * self._unit), self._step)
        if self.kind == "integer":
            self.lower, self.upper = np.zeros(self.size), self._last_step
            return
        # Half a step beyond each end gives the outermost values their full share.
        below = np.where(self._log, np.minimum(self._step, self.least), self._step) / 2
        self.lower = np.where(self._stepped, self.least - below, self.least)
        self.upper = np.where(self._stepped, self._on_grid(self._last_step) + self._step / 2, self.most)

    def _on_grid(self, steps: np.ndarray) -> np.ndarray:
        return np.minimum((self._first_units + steps * self._step_units) / self._unit, self.most)

    def _nearest_steps(self, values: np.ndarray) -> np.ndarray:
        return np.clip(np.rint((values - self.least) / self._step), 0, self._last_step)

    def _unfolded(self, genes: np.ndarray) -> np.ndarray:
        """The values of real genes, before any rounding to a step. A gene at its bound gives the bound exactly."""
        values = self._stretched(genes)
        at_least, at_most = genes <= self.lower, genes >= self.upper
        if self._any_open:
            at_least, at_most = at_least & np.isfinite(self.least), at_most & np.isfinite(self.most)
        inside = np.minimum(np.maximum(values, self.least), self.most)
        return np.where(at_least, self.least, np.where(at_most, self.most, inside))

    def _stretched(self, genes: np.ndarray) -> np.ndarray:
        return np.exp(genes, out=genes.copy(), where=self._log)

    def _folded(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `_stretched`."""
        return np.log(values, out=values.copy(), where=self._log)

    def _encode(self, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not self.converts:
            return super()._encode(given)
        values = np.clip(np.where(np.isnan(given), self.least, given), self.least, self.most)
        outside = (values != given) | np.isinf(given)
        if self._any_stepped:
            steps = self._nearest_steps(values)
            values = np.where(self._stepped, self._on_grid(steps), values)
            missed = ~(np.abs(values - given) <= _OFF_GRID * self._step + 4 * np.spacing(np.abs(values)))
            outside = np.where(self._stepped, missed, outside)
            if self.kind == "integer":
                return steps.astype(np.int64), outside.any(axis=1)
        return self.confine(self._folded(values)), outside.any(axis=1)

    def __repr__(self) -> str:
        settings = "".join(f", {name}={np.asarray(value).tolist()}" for name, value in self._settings.items())
        return f"{type(self).__name__}({self.least.min():g}..{self.most.max():g}, size={self.size}{settings})"


class Integer(_Range):
    """Whole genes from `lower` to `upper` inclusive.

    Each argument but `size` is one value for all genes, or a list with one for each.

    Args:
        lower: The least value.
        upper: The greatest value.
        size: The number of genes; by default the length of the lists, or 1.
        log: Search on a logarithmic scale, for which `lower` must be above 0.
        step: Allow only `lower`, `lower + step` and so on.
    """

    # Those of a plain range. With `log` the genome is real.
    kind, dtype = "integer", np.int64
    _point_type = np.int64

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        size: int | None = None,
        *,
        log: ArrayLike = False,
        step: ArrayLike | None = None,
    ) -> None:
        super().__init__(lower, upper, size, log=log, step=step)


class Real(_Range):
    """Real genes from `lower` to `upper`.

    Each argument but `size` is one value for all genes, or a list with one for each.

    Args:
        lower: The least value, which may be infinite if `start` or `scale` is given.
        upper: The greatest value, which may be infinite if `start` or `scale` is given.
        size: The number of genes; by default the length of the lists, or 1.
        log: Search on a logarithmic scale, for which `lower` must be above 0.
        step: Allow only `lower`, `lower + step` and so on.
        start: Where the search begins.
        scale: The deviation of the first points from `start`.
    """

    # Those of a plain range. With a `step` on every gene the genome is whole.
    kind, dtype = "real", np.float64
    _point_type = np.float64

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        size: int | None = None,
        *,
        log: ArrayLike = False,
        step: ArrayLike | None = None,
        start: ArrayLike | None = None,
        scale: ArrayLike | None = None,
    ) -> None:
        if (start is not None or scale is not None) and (step is not None or np.any(log)):
            raise InputError("Real: `start` and `scale` go with neither `log` nor `step`; give the search `starts`")
        super().__init__(lower, upper, size, log=log, step=step, start=start, scale=scale)
        if start is not None or scale is not None:
            self._centre_on_start()

    @property
    def width(self) -> np.ndarray:
        return super().width if self.start is None else np.minimum(super().width, 4 * self._deviation)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if self.start is None:
            return super().sample(count, rng)
        drawn = self.start + self._deviation * rng.standard_normal((count, self.size))
        # Mirrored at the bounds, on which clipping would pile the draws up.
        drawn = np.where(drawn < self.lower, 2 * self.lower - drawn, drawn)
        return self.confine(np.where(drawn > self.upper, 2 * self.upper - drawn, drawn))

    def _centre_on_start(self) -> None:
        low, high = self.least, self.most
        quarter = np.where(self._open | (low == high), 1.0, (high - low) / 4)
        self._scale = self._given.get("scale", quarter)
        self._refuse({"needs a `scale` above 0 and below 1e280": ~((self._scale > 0) & (self._scale < 1e280))})
        middle = np.where(self._open, np.clip(0.0, low + self._scale, high - self._scale), low + 2 * quarter)
        self._origin = self._given.get("start", np.clip(middle, low, high))
        inside = (low <= self._origin) & (self._origin <= high) & np.isfinite(self._origin)
        self._refuse({"does not hold its `start`": ~inside})
        reach = np.where(self._open, _FARTHEST_SCALES * self._scale, np.inf)
        self.lower = self._folded(np.where(np.isinf(low), self._origin - reach, low))
        self.upper = self._folded(np.where(np.isinf(high), self._origin + reach, high))
        self.start = self._folded(self._origin)
        self._deviation = np.where(self._open, 1.0, np.minimum(self._scale, (high - low) / 2))

    def _stretched(self, genes: np.ndarray) -> np.ndarray:
        if not self._any_open:
            return super()._stretched(genes)
        scales = _EVEN_SCALES * np.sinh(np.where(self._open, genes, 0.0) / _EVEN_SCALES)
        return np.where(self._open, self._origin + self._scale * scales, genes)

    def _folded(self, values: np.ndarray) -> np.ndarray:
        if not self._any_open:
            return super()._folded(values)
        scales = (values - self._origin) / self._scale
        return np.where(self._open, _EVEN_SCALES * np.arcsinh(scales / _EVEN_SCALES), values)


def _decimal_places(values: np.ndarray) -> np.ndarray:
    distinct, positions = np.unique(np.nan_to_num(values), return_inverse=True)
    places = [max(0, -int(Decimal(repr(value)).normalize().as_tuple().exponent)) for value in distinct.tolist()]
    return np.array(places)[positions]
