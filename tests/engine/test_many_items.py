import metalot
from metalot import many


def test_items_in_workers_get_what_they_would_get_alone(monkeypatch):
    monkeypatch.setattr(many, "_WORKER_START_SECONDS", 0)
    monkeypatch.setattr(many, "_LEAST_ITEM_SECONDS", 0)
    monkeypatch.setattr(many, "_CHUNK_SECONDS", 1e-9)
    problems = {f"item {size}": metalot.FunctionProblem(sum, metalot.Binary(size)) for size in range(30, 35)}
    settings = {"seed": 1, "max_evaluations": 150}
    found = {name: result.solution for name, result in many.solve_items(problems, "ga", 2, settings)}
    assert found == {name: metalot.solve(problem, "ga", **settings).solution for name, problem in problems.items()}
