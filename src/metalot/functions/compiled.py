"""A user's function with `compile`, `deltas`, `moves` or `memory`, as an encoding with a landscape."""

from dataclasses import replace

from metalot.clock import stopwatch
from metalot.errors import InputError
from metalot.functions.encoding import FunctionEncoding, FunctionModel
from metalot.run import Run
from metalot.walks.landscape import Landscape, ensure_sound, points_are_genes


def walk_encoding(model: FunctionModel, run: Run) -> FunctionEncoding:
    """The encoding for a model that has any of those four."""
    calls = model.calls
    landscape = Landscape(
        calls.function,
        calls.args,
        {} if model.deltas is None else model.deltas,
        {} if model.moves is None else model.moves,
        model.memory,
        calls.constraints,
        calls.equalities,
        calls.equality_tolerance or 0.0,
        model.compile,
    )
    ensure_sound(landscape, calls.space)
    obstacle = _obstacle(model, landscape)
    if not model.compile:
        encoding = FunctionEncoding(model, run)
        encoding.landscape = landscape if landscape.names else None
        return encoding
    with stopwatch.paused():
        from metalot.functions.compiled_batches import CompiledEncoding

        encoding = CompiledEncoding(model, run)
    if obstacle or not points_are_genes(calls.space):
        encoding.batched = True
        encoding.landscape = replace(landscape, compile=False) if landscape.names else None
    else:
        encoding.landscape = landscape
    return encoding


def _obstacle(model: FunctionModel, landscape: Landscape) -> str | None:
    """A keyword that the loop cannot honour by itself, so that local search has to ask for its points."""
    calls = model.calls
    given = {
        "vectorized": calls.vectorized,
        "evaluation_timeout": model.evaluation_timeout,
        "repair": model.repair,
        "noisy": model.noisy,
        "skip_infeasible": calls.skip_infeasible,
        "on_error='skip'": calls.skip_errors,
        "several objectives": (model.objectives or 1) > 1,
    }
    obstacle = next((name for name, value in given.items() if value), None)
    if obstacle and landscape.names:
        raise InputError(f"{'deltas' if landscape.deltas else 'moves'}: cannot be combined with {obstacle}")
    if obstacle in ("vectorized", "evaluation_timeout"):
        raise InputError(f"compile: cannot be combined with {obstacle}; it compiles a function of one point")
    return obstacle
