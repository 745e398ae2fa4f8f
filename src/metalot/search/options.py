"""The options that every search method takes."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from metalot.validation import Options

Copies = Annotated[int, Field(ge=1, le=10_000)]


class SearchOptions(Options):
    restarts: Copies | None = None
    """Independent searches that share the budget; by default one for each job under a time limit, else 1."""
    islands: Copies = 1
    """Searches that share the budget and send their best genomes round a ring."""
    migration_interval: Annotated[int, Field(ge=1)] = 20
    """Steps between migrations."""
    migrants: Annotated[int, Field(ge=1)] = 2
    """Genomes that leave each island at a migration."""
    checkpoint: Path | None = None
    """A file to save the search in, and to resume from if it exists."""
    checkpoint_interval: Annotated[float, Field(ge=0)] = 10.0
    """Seconds between saves."""
