import pytest

import metalot


@pytest.fixture
def read(tmp_path):
    """The instances in a file with this content, by item."""

    def items(content, problem="els", name="plan.csv", **keywords):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return {name: each.instance for name, each in metalot.load_items(problem, path, **keywords).items()}

    return items
