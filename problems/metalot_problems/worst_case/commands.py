"""The commands. They import the rest of the plugin only when they run, which keeps `metalot --help` quick."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from metalot.cli.flags import FILE, solving_flags

_periods = click.option("--periods", "-T", type=int, required=True, metavar="T", help="The horizon.")


def _output(command: Callable[..., None]) -> Callable[..., None]:
    command = click.option("--out", type=FILE, metavar="FILE", help="Write it to a .json or .csv file.")(command)
    return click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else.")(command)


def _solve(problem: Any, fields: Mapping[str, Any], flags: Mapping[str, Any]) -> None:
    from metalot.cli.answer import answer
    from metalot.loading import load_items

    answer(lambda: load_items(problem, fields), **flags)


def _show(document: Any, title: str, columns: Mapping[str, Any], verdict: str, as_json: bool, out: Path | None) -> None:
    import json

    from metalot.files.atomic import ensure_writable
    from metalot.files.writers import write_csv, write_json
    from metalot.plugin import Table
    from metalot.report.terminal import print_table

    if as_json:
        print(json.dumps(document))
    else:
        print_table(Table(title, columns), most_rows=800)
        print(verdict)
    if out:
        ensure_writable(out, (".json", ".csv"))
        write_json(out, document) if out.suffix.lower() == ".json" else write_csv(out, Table(title, columns))


def _show_demand(bound: Any, verdict: str, **output: Any) -> None:
    periods = [period for period, amount in enumerate(bound.demand, 1) if amount]
    demand = [bound.demand[period - 1] for period in periods]
    held = [(period - 1) * amount for period, amount in zip(periods, demand, strict=True)]
    columns = {"period": periods, "demand": demand, "cost if held from period 1": held}
    _show(vars(bound), "Periods with demand", columns, verdict, **output)


@click.command("worst-case")
@click.argument("rule")
@_periods
@click.option("--max-demand", type=float, default=1.0, metavar="D", help="The largest demand of a period (1).")
@solving_flags
def worst_case(rule: str, periods: int, max_demand: float, **flags: Any) -> None:
    """Find the demand on which a lot-sizing rule does worst.

    RULE is lot-for-lot, silver-meal, least-unit-cost, part-period, bmy, h, h-star, h3, h4, eoq or poq; or
    my_file.py:rule, a function that gets the demands of the current lot and returns True to start a new lot in
    their last period; or a .json file of weights or thresholds. A setup costs 1, and so does holding a unit.
    """
    _solve("worst-case", {"rule": rule, "periods": periods, "max_demand": max_demand}, flags)


@click.command("design-rule")
@_periods
@solving_flags
def design_rule(periods: int, **flags: Any) -> None:
    """Design the threshold rule with the best worst case.

    The bound holds for every on-line rule. With --out rule.json, `metalot worst-case rule.json` reads the rule.
    """
    from metalot_problems.worst_case.design import DesignRule

    _solve(DesignRule, {"periods": periods}, flags)


@click.group("online-bound")
def online_bound() -> None:
    """Find ratios that no on-line lot-sizing rule can stay below."""


@online_bound.command()
@_periods
@click.option("--first", type=int, metavar="N", help="The first period after period 1 with demand; else the best.")
@_output
def iterative(periods: int, first: int | None, **output: Any) -> None:
    """W'(T, n) and its demand, by the iterative procedure."""
    from metalot_problems.worst_case.bounds import iterative_bound

    bound = iterative_bound(periods, first)
    verdict = f"Every on-line rule has a worst case of at least W'({periods}, {bound.first}) = {bound.ratio:.6f}."
    _show_demand(bound, verdict, **output)


@online_bound.command()
@click.option("--periods", "-T", type=click.IntRange(3, 40), default=20, help="The longest horizon (20).")
@_output
def table(periods: int, **output: Any) -> None:
    """W'(T, n) for every n and every horizon up to T."""
    from metalot_problems.worst_case.bounds import iterative_bound

    bounds = [iterative_bound(horizon, first) for horizon in range(3, periods + 1) for first in range(2, horizon)]
    columns = {name: [getattr(each, name) for each in bounds] for name in ("periods", "first", "ratio", "iterations")}
    verdict = f"The highest is {max(columns['ratio']):.6f}."
    _show({"bounds": [vars(bound) for bound in bounds]}, "W'(periods, first)", columns, verdict, **output)


@online_bound.command()
@_periods
@solving_flags
def search(periods: int, **flags: Any) -> None:
    """Search for the demand with the highest R*(d, T)."""
    from metalot_problems.worst_case.bounds import OnlineBound

    _solve(OnlineBound, {"periods": periods}, flags)


@online_bound.command()
@click.option("--periods", "-T", type=int, default=19, metavar="T", help="The demands on offer, less one (19).")
@_output
def repetition(periods: int, **output: Any) -> None:
    """The MIP bound for rules that see only their current lot."""
    from metalot_problems.worst_case.bounds import repetition_bound

    bound = repetition_bound(periods)
    verdict = f"Every rule that decides from its current lot has a worst case of at least {bound.ratio:.6f}."
    _show(vars(bound), "The offer", {"step": range(periods + 1), "holding cost": bound.holding}, verdict, **output)


@online_bound.command("three-halves")
@click.option("--size", type=int, default=20, metavar="N", help="Gives N² + N + 1 periods (20).")
@_output
def three_halves(size: int, **output: Any) -> None:
    """The demand whose ratio tends to 3/2 for every on-line rule."""
    from metalot_problems.worst_case import bounds

    bound = bounds.three_halves(size)
    verdict = f"Every on-line rule has a worst case of at least {bound.ratio:.6f} in {len(bound.demand):,} periods."
    _show_demand(bound, verdict, **output)


@online_bound.command()
@click.argument("rule")
@click.option("--size", type=int, default=20, metavar="N", help="Each offer is 2N + 2 demands after a wait (20).")
@click.option("--lots", type=int, default=60, metavar="N", help="The most lots to play (60).")
@_output
def play(rule: str, size: int, lots: int, **output: Any) -> None:
    """Play the adaptive adversary against a rule.

    RULE is as for `metalot worst-case`. The ratio tends to 2 or more if it decides from its current lot.
    """
    import sys
    from contextlib import redirect_stdout
    from itertools import pairwise

    from metalot_problems.worst_case.bounds import play_against

    with redirect_stdout(sys.stderr):
        game = play_against(rule, size, lots)
    spans = list(pairwise([*game.rule_setups, len(game.demand) + 1]))
    columns = {
        "setup": game.rule_setups,
        "periods": [end - start for start, end in spans],
        "holding cost": [
            sum(age * at for age, at in enumerate(game.demand[start - 1 : end - 1])) for start, end in spans
        ],
    }
    verdict = f"Over {len(game.demand):,} periods the rule costs {game.ratio:.6f} times the optimum."
    _show(vars(game), "The rule's lots", columns, verdict, **output)
