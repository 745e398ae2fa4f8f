"""Attack every bundled heuristic in its problem's arena, and write the witnesses. Arguments pick some,
such as `jrp` or `els.bmy`.

The table that it prints covers all witnesses on disk. `--table` prints it without attacking.
"""

import json
import sys
import tomllib
from pathlib import Path

import metalot
from metalot.registry import find_problem

HERE = Path(__file__).parent
ARENAS = tomllib.loads((HERE / "arenas.toml").read_text(encoding="utf-8"))
FIGURES = HERE / "witnesses" / "figures.json"


def heuristics(problem: str) -> dict[str, dict]:
    """The baselines, and the other methods that the arena names, each with its options."""
    baselines = {name: {} for name, method in find_problem(problem).methods.items() if method.baseline}
    return baselines | ARENAS[problem].get("also", {})


def attack(problem: str, method: str, options: dict) -> dict:
    arena = ARENAS[problem]
    settings = {"vary": arena["vary"], "measure": arena.get("measure", "ratio"), "options": options}
    found = metalot.attack(problem, arena["base"], method, **settings, max_evaluations=arena["evaluations"], seed=1)
    for failure in found.details["failures"]:
        print(problem, failure, file=sys.stderr)
    document = {"format": 1, "problem": problem, **found.solution["instance"]}
    (FIGURES.parent / f"{problem}.{method}.json").write_text(json.dumps(document) + "\n", encoding="utf-8")
    facts = {name: found.details[name] for name in ("measure", "proved", "seeds") if name in found.details}
    return {"figure": found.objective, **facts, "options": options}


def cell(method: str, facts: dict) -> str:
    verb = "loses " if facts["measure"] == "difference" else ""
    return f"`{method}` {verb}{facts['figure']:,.4g}{'' if facts['proved'] else '†'}"


def table(figures: dict) -> str:
    lines = ["| problem | instances tried | worst found |", "|---|---|---|"]
    for problem, methods in sorted(figures.items()):
        cells = [cell(*pair) for pair in sorted(methods.items(), key=lambda pair: pair[1]["figure"])]
        lines.append(f"| `{problem}` | {ARENAS[problem]['evaluations']:,} | {', '.join(cells)} |")
    return "\n".join(lines)


def published() -> dict:
    return json.loads(FIGURES.read_text(encoding="utf-8")) if FIGURES.exists() else {}


if __name__ == "__main__":
    FIGURES.parent.mkdir(exist_ok=True)
    everything = [name for name, arena in ARENAS.items() if "evaluations" in arena]
    for chosen in [] if sys.argv[1:] == ["--table"] else sys.argv[1:] or everything:
        problem, _, only = chosen.partition(".")
        for method in [only] if only else heuristics(problem):
            facts, figures = attack(problem, method, heuristics(problem)[method]), published()
            figures.setdefault(problem, {})[method] = facts
            FIGURES.write_text(json.dumps(figures, indent=1, sort_keys=True) + "\n", encoding="utf-8")
            print(f"Attacked {method} on {problem}.", file=sys.stderr)
    print(table(published()))
