"""Files of method options, as `metalot tune` writes them."""

from pathlib import Path
from typing import Any

from metalot.errors import InputError
from metalot.files.documents import read_document

OPTIONS_FORMAT = 1


def read_options(path: Path) -> dict[str, Any]:
    options = read_document(path)
    version = options.pop("format", OPTIONS_FORMAT)
    if version != OPTIONS_FORMAT:
        raise InputError(f"{path}: format: this metalot reads format {OPTIONS_FORMAT}, not {version!r}")
    return options
