"""Linear and mixed-integer models on HiGHS, built from arrays and obedient to a run's clock and Ctrl-C."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from metalot.clock import stopwatch
from metalot.run import Run


@dataclass(frozen=True)
class LinearSolution:
    status: Literal["optimal", "infeasible", "stopped"]
    values: np.ndarray | None = None
    objective: float | None = None
    bound: float | None = None
    # The price of each row, for a linear programme solved to the end.
    duals: np.ndarray | None = None


class LinearModel:
    """A minimisation. Variables and rows are arrays of indices, and all arguments broadcast."""

    def __init__(self, constant: float = 0.0) -> None:
        self._constant = constant
        self._columns: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self._entries: list[list[np.ndarray]] = []
        self.variable_count = 0
        self.row_count = 0

    def variables(self, cost: Any, lower: Any = 0.0, upper: Any = np.inf, integer: bool = False) -> np.ndarray:
        """Add a variable for each cost, and return their indices in the same shape."""
        block = np.array(np.broadcast_arrays(cost, lower, upper, integer), dtype=float)
        self._columns.append(block.reshape(4, -1))
        first, self.variable_count = self.variable_count, self.variable_count + block[0].size
        return np.arange(first, self.variable_count).reshape(block.shape[1:])

    def rows(self, lower: Any = -np.inf, upper: Any = np.inf) -> np.ndarray:
        """Add empty constraints `lower <= row <= upper`, and return their indices."""
        block = np.array(np.broadcast_arrays(lower, upper), dtype=float)
        self._rows.append(block.reshape(2, -1))
        first, self.row_count = self.row_count, self.row_count + block[0].size
        return np.arange(first, self.row_count).reshape(block.shape[1:])

    def add(self, rows: Any, variables: Any, coefficients: Any = 1.0) -> None:
        """Add terms to rows. Repeated terms add up."""
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, variables, coefficients)])

    def solve(
        self, run: Run, relax: bool = False, start: tuple[np.ndarray, np.ndarray] | None = None, **options: Any
    ) -> LinearSolution:
        """Solve with no gap allowed. `start` is (variables, values) of a known solution, which may be partial."""
        with stopwatch.paused():
            import highspy

        if run.expired():
            return LinearSolution("stopped")
        solver = highspy.Highs()
        settings = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0, **options}
        for name, value in settings.items():
            solver.setOptionValue(name, value)
        integer = self._load(solver, relax)
        if start is not None and integer:
            solver.setSolution(start[0].size, start[0].astype(np.int32).ravel(), start[1].astype(float).ravel())
        solver.setOptionValue("time_limit", max(run.seconds_left, 1e-3))
        for hook in (solver.cbMipInterrupt, solver.cbSimplexInterrupt, solver.cbIpmInterrupt):
            hook.subscribe(lambda event: event.interrupt() if run.interrupted else None)
        run_highs(solver)
        return _read(solver, highspy.HighsModelStatus, integer)

    def _load(self, solver: Any, relax: bool) -> bool:
        cost, lower, upper, integer = np.hstack(self._columns)
        rows, variables, coefficients = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        cells, position = np.unique(rows * self.variable_count + variables, return_inverse=True)
        rows, variables = np.divmod(cells, self.variable_count)
        starts = np.searchsorted(rows, np.arange(self.row_count)).astype(np.int32)
        solver.addVars(self.variable_count, lower, upper)
        solver.changeColsCost(self.variable_count, np.arange(self.variable_count, dtype=np.int32), cost)
        solver.changeObjectiveOffset(self._constant)
        summed = np.bincount(position, coefficients)
        solver.addRows(self.row_count, *np.hstack(self._rows), len(cells), starts, variables.astype(np.int32), summed)
        whole = np.flatnonzero(integer * (not relax)).astype(np.int32)
        solver.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        return bool(len(whole))


def run_highs(solver: Any) -> None:
    if solver.run().name == "kError":
        # HiGHS keeps one thread pool for the process, and refuses a size that differs from its first user's.
        solver.setOptionValue("threads", 0)
        solver.run()


def _read(solver: Any, statuses: Any, integer: bool) -> LinearSolution:
    status, info, solution = solver.getModelStatus(), solver.getInfo(), solver.getSolution()
    if status == statuses.kInfeasible:
        return LinearSolution("infeasible")
    solved = status == statuses.kOptimal
    bound = info.mip_dual_bound if integer else info.objective_function_value if solved else math.nan
    feasible = info.primal_solution_status == 2
    return LinearSolution(
        "optimal" if solved else "stopped",
        values=np.array(solution.col_value) if feasible else None,
        objective=info.objective_function_value if feasible else None,
        bound=bound if math.isfinite(bound) else None,
        duals=np.array(solution.row_dual) if solved and not integer else None,
    )
