"""Linear and mixed-integer models on HiGHS, built from arrays and obedient to a run's clock and Ctrl-C."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from metalot.clock import stopwatch
from metalot.errors import InputError, unknown
from metalot.mip_scaling import ENDLESS, Arrays, Scales, scaled
from metalot.run import Run

if TYPE_CHECKING:
    from highspy import Highs, HighsStatus

Option = bool | int | float | str
_DEFAULTS: dict[str, Option] = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
_IN_OBJECTIVE_UNITS = ("mip_abs_gap", "objective_bound", "objective_target")
_FAILURES = ("kNotset", "kPresolveError", "kSolveError", "kPostsolveError", "kUnknown")


@dataclass(frozen=True)
class LinearSolution:
    """What `LinearModel.solve` found. With the status "stopped", a limit or a failure ended it without a proof."""

    status: Literal["optimal", "infeasible", "unbounded", "stopped"]
    """How the solver ended."""
    values: np.ndarray | None = None
    """The best solution found, by variable."""
    objective: float | None = None
    """Its cost."""
    bound: float | None = None
    """No solution costs less."""
    duals: np.ndarray | None = None
    """The price of each row, for a linear programme solved to the end."""


class LinearModel:
    """A linear or mixed-integer minimisation.

    Variables and rows are arrays of indices, and all arguments broadcast. Very small and very large numbers are
    scaled for the solver, and a model that it cannot take whole raises InputError.

    Args:
        constant: A fixed part of the objective.
    """

    def __init__(self, constant: float = 0.0) -> None:
        self._constant = constant
        self._columns = [np.zeros((4, 0))]
        self._rows = [np.zeros((2, 0))]
        self._entries = [[np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)]]
        self.variable_count = 0
        self.row_count = 0

    def variables(
        self, cost: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf, integer: bool = False
    ) -> np.ndarray:
        """Add a variable for each cost, and return their indices in the same shape.

        Args:
            cost: What a unit of each variable adds to the objective.
            lower: Their least values.
            upper: Their greatest values.
            integer: Whether they must be whole.
        """
        block = np.array(np.broadcast_arrays(cost, lower, upper, integer), dtype=float)
        self._columns.append(block.reshape(4, -1))
        first, self.variable_count = self.variable_count, self.variable_count + block[0].size
        return np.arange(first, self.variable_count).reshape(block.shape[1:])

    def rows(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> np.ndarray:
        """Add empty constraints `lower <= row <= upper`, and return their indices.

        Args:
            lower: The least value of each row.
            upper: The greatest value of each row.
        """
        block = np.array(np.broadcast_arrays(lower, upper), dtype=float)
        self._rows.append(block.reshape(2, -1))
        first, self.row_count = self.row_count, self.row_count + block[0].size
        return np.arange(first, self.row_count).reshape(block.shape[1:])

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add terms to rows. Repeated terms add up.

        Args:
            rows: The row of each term, as `rows` returned it.
            variables: Its variable, as `variables` returned it.
            coefficients: The factor of that variable.
        """
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, variables, coefficients)])

    def solve(
        self, run: Run, relax: bool = False, start: tuple[np.ndarray, np.ndarray] | None = None, **options: Option
    ) -> LinearSolution:
        """Solve with no gap allowed.

        Args:
            run: Its time limit and Ctrl-C stop the solver.
            relax: Let the integer variables be fractional.
            start: The variables and values of a known solution, which may be partial.
            **options: Options of HiGHS, such as `mip_rel_gap`.
        """
        solver = new_solver(options)
        if run.expired():
            return LinearSolution("stopped")
        model = self._arrays(relax)
        without_terms = np.bincount(model.rows, minlength=self.row_count) == 0
        if _excludes_zero(model.row_bounds[:, without_terms]):
            return LinearSolution("infeasible")
        if not self.variable_count:
            return LinearSolution("optimal", np.zeros(0), model.constant, model.constant, np.zeros(self.row_count))
        model, scales = scaled(model)
        _load(solver, model)
        for name in options.keys() & _IN_OBJECTIVE_UNITS:
            solver.setOptionValue(name, float(options[name]) * scales.objective)
        if start is not None and model.integer.any():
            variables = _indices(np.ravel(start[0]), self.variable_count, "variable").astype(np.int32)
            # A start is only a hint, so one that the solver turns down does no harm.
            solver.setSolution(len(variables), variables, np.ravel(start[1]) / scales.unit[variables])
        seconds = min(run.seconds_left, float(options.get("time_limit", math.inf)))
        solver.setOptionValue("time_limit", max(seconds, 1e-3))
        for hook in (solver.cbMipInterrupt, solver.cbSimplexInterrupt, solver.cbIpmInterrupt):
            hook.subscribe(lambda event: event.interrupt() if run.interrupted else None)
        return _solve(solver, model, scales, run)

    def _arrays(self, relax: bool) -> Arrays:
        columns, row_bounds = np.hstack(self._columns), np.hstack(self._rows)
        rows, variables, coefficients = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        rows, variables = _indices(rows, self.row_count, "row"), _indices(variables, self.variable_count, "variable")
        if not math.isfinite(self._constant):
            raise InputError(f"LinearModel: the constant must be finite, not {self._constant}")
        for variable in np.flatnonzero(~np.isfinite(columns[0]))[:1]:
            raise InputError(f"LinearModel: the cost of variable {variable} must be finite, not {columns[0, variable]}")
        for term in np.flatnonzero(~np.isfinite(coefficients))[:1]:
            raise InputError(f"LinearModel: a coefficient of row {rows[term]} must be finite, not {coefficients[term]}")
        for kind, (lower, upper) in (("variable", columns[1:3]), ("row", row_bounds)):
            for index in np.flatnonzero(~((lower < np.inf) & (upper > -np.inf)))[:1]:
                raise InputError(f"LinearModel: {kind} {index} cannot lie between {lower[index]} and {upper[index]}")
        cells, position = np.unique(rows * self.variable_count + variables, return_inverse=True)
        summed = np.bincount(position, coefficients)
        # Terms that cancel leave only their rounding error.
        kept = np.abs(summed) > 1e-15 * np.bincount(position, np.abs(coefficients))
        rows, variables = np.divmod(cells[kept], max(self.variable_count, 1))
        integer = (columns[3] != 0) & (not relax)
        return Arrays(self._constant, columns[0], columns[1:3], integer, row_bounds, rows, variables, summed[kept])


def new_solver(options: Mapping[str, Option]) -> "Highs":
    """A silent HiGHS on one thread. Raises InputError for an option that it does not take."""
    with stopwatch.paused():
        import highspy

    solver = highspy.Highs()
    for name, value in {**_DEFAULTS, **options}.items():
        if solver.getOptionType(name)[0].name == "kError":
            names = [known for known in dir(solver.getOptions()) if not known.startswith("_")]
            raise InputError(f"LinearModel: {unknown('option', name, names)}")
        plain = value.item() if isinstance(value, np.generic) else value
        if not isinstance(plain, Option) or solver.setOptionValue(name, plain).name == "kError":
            raise InputError(f"LinearModel: HiGHS does not take {value!r} for the option '{name}'")
    return solver


def run_highs(solver: "Highs") -> None:
    if solver.run().name == "kError":
        # HiGHS keeps one thread pool for the process, and refuses a size that differs from its first user's.
        solver.setOptionValue("threads", 0)
        solver.run()


def _indices(indices: np.ndarray, count: int, kind: str) -> np.ndarray:
    for index in indices[~((indices >= 0) & (indices < count) & (indices == np.floor(indices)))][:1]:
        raise InputError(f"LinearModel: there is no {kind} {index:g}; the model has {count}")
    return indices.astype(np.int64)


def _excludes_zero(bounds: np.ndarray) -> bool:
    return bool((bounds[0] > 1e-9).any() or (bounds[1] < -1e-9).any())


def _load(solver: "Highs", model: Arrays) -> None:
    count, row_count = len(model.cost), model.row_bounds.shape[1]
    starts = np.searchsorted(model.rows, np.arange(row_count)).astype(np.int32)
    terms = (len(model.rows), starts, model.variables.astype(np.int32), model.coefficients)
    whole = np.flatnonzero(model.integer).astype(np.int32)
    _accepted(solver.addVars(count, *model.bounds), "the bounds of the variables")
    _accepted(solver.changeColsCost(count, np.arange(count, dtype=np.int32), model.cost), "the costs")
    _accepted(solver.changeObjectiveOffset(model.constant), "the constant")
    _accepted(solver.addRows(row_count, *model.row_bounds, *terms), "the rows")
    _accepted(solver.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8)), "the integer variables")
    if solver.getNumNz() != len(model.rows):
        raise InputError("LinearModel: HiGHS dropped coefficients as too small; lower small_matrix_value")


def _accepted(status: "HighsStatus", part: str) -> None:
    if status.name == "kError":
        raise InputError(f"LinearModel: HiGHS rejected {part}, which hold a number too large for it")


def _solve(solver: "Highs", model: Arrays, scales: Scales, run: Run) -> LinearSolution:
    run_highs(solver)
    if solver.getModelStatus().name in _FAILURES and not run.expired():
        solver.clearSolver()
        solver.setOptionValue("presolve", "off")
        run_highs(solver)
    status = solver.getModelStatus().name
    if status == "kUnboundedOrInfeasible":
        # Without costs the model cannot be unbounded, so any solution settles which it is.
        solver.changeColsCost(len(model.cost), np.arange(len(model.cost), dtype=np.int32), np.zeros(len(model.cost)))
        run_highs(solver)
        status = solver.getModelStatus().name
        if status not in ("kOptimal", "kInfeasible"):
            return LinearSolution("stopped")
        status = "kUnbounded" if status == "kOptimal" else status
    if status in _FAILURES:
        run.note("HiGHS failed on the numbers of a linear model, which is therefore not solved.")
        return LinearSolution("stopped")
    if status == "kInfeasible":
        return LinearSolution("infeasible")
    _refuse_if_a_bound_was_lost(solver, model, status == "kUnbounded")
    if status == "kUnbounded":
        return LinearSolution("unbounded")
    return _read(solver, status == "kOptimal", bool(model.integer.any()), scales)


def _refuse_if_a_bound_was_lost(solver: "Highs", model: Arrays, unbounded: bool) -> None:
    sizes = np.abs(np.hstack([model.bounds, model.row_bounds]))
    if (np.isfinite(sizes) & (sizes >= ENDLESS)).any():
        solution = solver.getSolution()
        if unbounded or np.abs([*solution.col_value, *solution.row_value]).max(initial=0) >= ENDLESS:
            raise InputError(f"LinearModel: the answer depends on a bound of {ENDLESS:g} or more; choose larger units")


def _read(solver: "Highs", solved: bool, integer: bool, scales: Scales) -> LinearSolution:
    info, solution = solver.getInfo(), solver.getSolution()
    bound = info.mip_dual_bound if integer else info.objective_function_value if solved else math.nan
    feasible = solved or info.primal_solution_status == 2
    return LinearSolution(
        "optimal" if solved else "stopped",
        values=np.array(solution.col_value) * scales.unit if feasible else None,
        objective=info.objective_function_value / scales.objective if feasible else None,
        bound=bound / scales.objective if math.isfinite(bound) else None,
        duals=np.array(solution.row_dual) * scales.row / scales.objective if solved and not integer else None,
    )
