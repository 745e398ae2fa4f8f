"""One row of figures for each generation."""

import numpy as np

from metalot.search.record import Record


def generation_row(record: Record, scores: np.ndarray, sign: float | np.ndarray) -> dict[str, float | None]:
    """Figures over the feasible members of a population. With several objectives, each name ends in its number."""
    values = sign * scores[(scores[:, 0] == 0) & np.isfinite(scores).all(axis=1), 1:] if len(scores) else scores
    row: dict[str, float | None] = {
        "generation": record.steps - 1,
        "evaluations": record.evaluations,
        "seconds": record.seconds,
        "size": len(scores),
        "feasible": len(values),
    }
    width, found = record.scores.shape[1] - 1, record.scores[0, 0] == 0
    best = sign * record.scores[:, 1:].min(axis=0)
    for index in range(width):
        suffix = f"_{index + 1}" if width > 1 else ""
        row[f"best{suffix}"] = float(best[index]) + 0.0 if found else None
        for name, figure in (("min", np.min), ("mean", np.mean), ("max", np.max), ("std", np.std)):
            row[name + suffix] = float(figure(values[:, index])) + 0.0 if len(values) else None
    return row
