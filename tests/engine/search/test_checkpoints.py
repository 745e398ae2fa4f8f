import json

import numpy as np
import pytest

import metalot
from metalot.algorithms import ALGORITHMS
from tests.engine.functions.cases import SLOW, SPACES, bowl


def two_bowls(x):
    return bowl(x), bowl(-x)


def essence(result):
    return result.solution, result.objective, result.evaluations, [(row[0], row[2]) for row in result.history]


def after(evaluations):
    return lambda progress: progress.evaluations >= evaluations


@pytest.mark.parametrize("method", [name for name in ALGORITHMS if name not in SLOW])
def test_a_resumed_run_equals_the_unbroken_one(method, tmp_path):
    calls = iter(range(10**6))

    def objective(x):
        if next(calls) == 1500 + 777:
            raise KeyboardInterrupt  # in the middle of a batch of the second run
        return two_bowls(x) if ALGORITHMS[method].multi_objective else bowl(x)

    def run(**options):
        space = SPACES["real" if "real" in ALGORITHMS[method].spaces else "binary"]
        return metalot.minimize(objective, space, method, seed=1, max_evaluations=1500, **options)

    unbroken, path = run(), tmp_path / "state.npz"
    assert run(checkpoint=path, callback=after(300)).stopped_by == "callback"
    assert run(checkpoint=path).stopped_by == "interrupt"
    assert essence(run(checkpoint=path, callback=lambda progress: None)) == essence(unbroken)
    assert essence(run(checkpoint=path)) == essence(unbroken)


@pytest.mark.parametrize(
    "options", [{"method": "search"}, {"method": "thesis-ga", "pool": 1}, {"method": "ga", "islands": 2}], ids=str
)
def test_resuming_in_a_new_process(options, cli, tmp_path):
    problem, path = metalot.load("elsr", "example"), tmp_path / "state.npz"
    options = {**options, "seed": 1, "max_evaluations": 150_000}
    assert metalot.solve(problem, checkpoint=path, callback=after(2000), **options).stopped_by == "callback"
    flags = [f"--option={name}={value}" for name, value in options.items()]
    resumed = json.loads(cli("solve", "elsr", "example", "--json", f"--option=checkpoint={path}", *flags).stdout)
    unbroken = metalot.solve(problem, **options)
    assert (resumed["solution"], resumed["evaluations"]) == (unbroken.solution, unbroken.evaluations)


def test_a_foreign_or_damaged_checkpoint_is_refused_and_kept(tmp_path):
    path = tmp_path / "state.npz"

    def run(space=SPACES["real"], **options):
        return metalot.minimize(bowl, space, "ga", **{"seed": 1, "max_evaluations": 200, "checkpoint": path, **options})

    run()
    saved = path.read_bytes()
    with np.load(path, allow_pickle=False) as archive:
        assert json.loads(archive["header"].tobytes())["format"] == 2
    for change, named in (
        ({"seed": 2}, "seed"),
        ({"population": 7}, "population"),
        ({"space": SPACES["binary"]}, "data"),
    ):
        with pytest.raises(metalot.InputError, match=named):
            run(**change)
    with pytest.raises(metalot.InputError, match="another function"):
        metalot.minimize(lambda x: bowl(x) + 1, SPACES["real"], "ga", checkpoint=path)
    assert path.read_bytes() == saved
    assert metalot.minimize(lambda x: bowl(x), SPACES["real"], "ga", checkpoint=path, max_evaluations=250).seed == 1
    path.write_bytes(saved[:200])
    with pytest.raises(metalot.InputError, match="damaged"):
        run()
