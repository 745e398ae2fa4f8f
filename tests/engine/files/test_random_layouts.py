import numpy as np
import pytest

import metalot
from tests.engine.files import layouts


@pytest.mark.parametrize("seeds", [range(start, start + 60) for start in range(0, 300, 60)], ids=str)
def test_a_known_plan_is_read_right_or_refused_but_never_wrong(read, seeds):
    refused = 0
    for seed in seeds:
        plan = layouts.Writer(seed).write()
        content = layouts.as_xlsx(plan) if seed % 10 == 0 else layouts.as_csv(plan, seed)
        try:
            items = read(content, **plan.keywords)
        except metalot.InputError:
            refused += 1
            continue
        # A lone item's block has no need of its name.
        items = dict(zip(plan.demand, items.values(), strict=True)) if list(items) == [""] else items
        where = f"seed {seed}: {plan.layout}"
        assert {name: item.demand.tolist() for name, item in items.items()} == plan.demand, where
        for name, item in items.items():
            assert np.allclose(item.setup, plan.setup[name]) and np.allclose(item.holding, plan.holding[name]), where
    assert refused <= 1, "these layouts have only one reading"
