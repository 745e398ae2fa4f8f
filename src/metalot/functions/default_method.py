"""What `auto` means for a function, where the options or a checkpoint ask for something other than the portfolio."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from metalot.algorithms import ALGORITHMS
from metalot.errors import nearest
from metalot.search.checkpoint import Checkpoint
from metalot.search.options import SearchOptions
from metalot.spaces import Space

PORTFOLIO = "portfolio"


def default_for(space: Space, objectives: int | None, options: Mapping[str, Any]) -> str | None:
    """The method that wrote the checkpoint, or the one among `ga`, `de` and `nsga2` whose options these are."""
    classics = ["nsga2"] if (objectives or 1) > 1 else ["de", "ga"] if space.kind == "real" else ["ga", "de"]
    if isinstance(path := options.get("checkpoint"), str | os.PathLike):
        writer = ALGORITHMS.name_of(Checkpoint(Path(path)).algorithm or "")
        if writer in classics:
            return writer
    own = [name for name in options if name not in SearchOptions.model_fields]
    if not own:
        return None
    fields = {method: ALGORITHMS[method].options_type.model_fields for method in classics}
    # A misspelt option counts a little, so that the error comes from the method that can give the hint.
    fit = {
        method: sum(2 * (name in known) + bool(nearest(name, known)) for name in own)
        for method, known in fields.items()
    }
    return max(classics, key=fit.__getitem__) if any(fit.values()) else None
