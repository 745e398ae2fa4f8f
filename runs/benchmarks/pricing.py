"""Pricing with lot sizing, the joint setup and disposal, beside plain NumPy, scipy and HiGHS."""

import numpy as np
from harness import arguments, best_seconds, heading, row
from scipy.optimize import differential_evolution

import metalot
from metalot.plugin import Run

FORMS = ("linear", "iso-elastic", "curve")


def numpy_thomas(instance):
    """The recursion as printed, for iso-elastic demand, with one array expression a lot."""
    carried, power = np.cumsum(instance.holding) - instance.holding, instance.elasticity
    best = np.append(0, np.full(instance.horizon, -np.inf))
    for lot in range(instance.horizon):
        cost = instance.unit[lot] + carried[lot:] - carried[lot]
        margins = cost / (power - 1) * instance.demand_scale[lot:] * (power * cost / (power - 1)) ** -power
        best[lot + 1 :] = np.maximum(best[lot + 1 :], best[lot] - instance.setup[lot] + np.cumsum(margins))
    return best[-1]


def seconds_to_prove(problem):
    def work():
        # A fresh problem, so that nothing is remembered from the call before.
        assert metalot.solve(type(problem)(problem.instance), "exact").status == "optimal"

    return best_seconds(work)


def time_row(work, most, seconds, peer):
    row(work, f"≤ {1000 * most:,.0f} ms", f"{1000 * seconds:.1f} ms", seconds <= most, peer)


def dynamic_rows():
    designs = [{"demand": form, "setup": setup} for form in FORMS for setup in (600, 60_000)]
    slowest = max(seconds_to_prove(metalot.generate("pricing-dynamic", periods=1000, **design)) for design in designs)
    problem = metalot.generate("pricing-dynamic", periods=1000, demand="iso-elastic")
    assert np.isclose(numpy_thomas(problem.instance), metalot.solve(problem).objective)
    peer = f"NumPy, iso-elastic: {1000 * best_seconds(lambda: numpy_thomas(problem.instance)):.0f} ms"
    time_row(f"`pricing-dynamic`, 1,000 periods, slowest of {len(designs)}", 0.05, slowest, peer)
    fields = {"elasticity": 2, "demand_scale": 80, "setup": 10, "unit": 2, "holding": 1}
    seconds = best_seconds(lambda: metalot.solve(metalot.load("pricing-dynamic", fields, periods=1_000_001)))
    shorter = metalot.load("pricing-dynamic", fields, periods=10_000).instance
    peer = f"NumPy, 10,000 periods: {1000 * best_seconds(lambda: numpy_thomas(shorter), 1):.0f} ms"
    time_row("`pricing-dynamic`, a million equal periods, with loading", 0.1, seconds, peer)


def bound_row(periods):
    designs = [{"demand": form, "setup": setup} for form in FORMS for setup in (600, 6000, 60_000)]
    problems = [metalot.generate("pricing-dynamic", periods=periods, **design) for design in designs]
    optima = [metalot.solve(problem, "exact").objective for problem in problems]
    error = max((one.bound(Run()) - best) / (best or 1) for one, best in zip(problems, optima, strict=True))
    slowest = max(best_seconds(lambda one=one: type(one)(one.instance).bound(Run()), 1) for one in problems)
    work = f"`pricing-dynamic`, quick bound at {periods:,} periods, worst of {len(designs)}"
    row(work, "≤ 1 %", f"{100 * abs(error):.2f} % in {1000 * slowest:.1f} ms", error <= 0.01)


def constant_row():
    designs = [{"demand": form, "setup": setup} for form in FORMS for setup in (600, 6000)]
    problems = [metalot.generate("pricing-constant", periods=365, cost_noise=0.5, **design) for design in designs]
    encoding = problems[0].encoding(None, Run())
    bounds = [problems[0].instance.price_range()]
    seconds = best_seconds(lambda: differential_evolution(lambda x: -encoding.evaluate(x[None])[0], bounds, rng=1))
    peer = f"scipy's differential evolution, no proof: {1000 * seconds:.0f} ms"
    work = f"`pricing-constant`, 365 periods, slowest of {len(designs)}"
    time_row(work, 0.2, max(map(seconds_to_prove, problems)), peer)


def joint_rows():
    designs = [
        {"return_rate": rate, "setup": setup, "holding_return": holding}
        for rate in (0.5, 1, 1.2)
        for setup in (200, 2000, 20_000)
        for holding in (0.2, 1)
    ]
    slowest = max(seconds_to_prove(metalot.generate("elsr-joint", periods=100, **design)) for design in designs)
    mip = metalot.solve(metalot.generate("elsr-joint", periods=100), "mip", seed=1, time_limit=10)
    peer = f"`mip` on one: {mip.status} after {mip.seconds:.1f} s"
    time_row(f"`elsr-joint`, 100 periods, slowest of {len(designs)}", 1, slowest, peer)
    problem = metalot.generate("elsr-joint", periods=100, cost_spread=3)
    result = metalot.solve(problem, "exact", seed=1, time_limit=20)
    measured = f"{result.status} after {result.seconds:.1f} s"
    peer = f"its relaxation: {100 * (1 - problem.strong_bound(Run()) / result.objective):.2f} % below"
    holds = result.status == "optimal" and result.seconds <= 1
    row("`elsr-joint`, 100 periods, unit costs that break the lemmas", "≤ 1,000 ms", measured, holds, peer)


def search_row(name, problems, baseline):
    errors = {"search": [], baseline: []}
    for problem in problems:
        exact = metalot.solve(problem, "exact", seed=1)
        if exact.status == "infeasible":
            continue
        # Stopping at the optimum saves time and changes no error.
        target = exact.objective + (1e-9 if problem.sense == "min" else -1e-9) * abs(exact.objective)
        for method, found in errors.items():
            result = metalot.solve(problem, method, seed=1, time_limit=1, target=target)
            found.append(100 * abs(result.objective / exact.objective - 1))
    ours = np.array(errors["search"])
    work, measured = f"`search`, {name}, {len(ours)} of 52 periods, 1 s each", f"{ours.mean():.4f} %"
    peer = f"`{baseline}`: {np.mean(errors[baseline]):.3f} %"
    row(work, "mean ≤ 0.1 %", f"{measured}, worst {ours.max():.2f} %", ours.mean() <= 0.1, peer)


def priced(name, count):
    for seed in range(count):
        yield metalot.generate(name, seed, demand=FORMS[seed % 3], setup=(200, 600, 1200)[seed // 3 % 3])


def with_returns(name, count, rates, design=None, **fields):
    rng = np.random.default_rng(count)
    for seed in range(count):
        setups = ["setup"] if name == "elsr-joint" else ["setup_manufacture", "setup_remanufacture"]
        drawn = {setup: rng.choice([200, 500, 2000]) for setup in setups}
        drawn |= {"holding_return": rng.choice([0.2, 0.5, 0.8]), "return_rate": rates[seed % len(rates)]}
        problem = metalot.generate(name, 1000 + seed, periods=52, demand_deviation=30, **drawn, **(design or {}))
        yield metalot.load(name, problem.instance.to_dict(), **fields)


def main():
    scale = 10 if arguments(__doc__).full else 1
    heading()
    dynamic_rows()
    bound_row(52)
    bound_row(20_000)
    constant_row()
    joint_rows()
    search_row("`pricing-dynamic`", priced("pricing-dynamic", 45 * scale), "part-period")
    search_row("`pricing-constant`", priced("pricing-constant", 45 * scale), "kunreuther-schrage")
    rates = (0.3, 0.5, 0.8, 1.2)
    search_row("`elsr-joint`", with_returns("elsr-joint", 40 * scale, rates), "silver-meal")
    spread = with_returns("elsr-joint", 4 * scale, rates, {"cost_spread": 3})
    search_row("`elsr-joint` with varying unit costs", spread, "silver-meal")
    for name, fields in (("", {"unit_disposal": 2}), (" setups", {"unit_disposal": 1, "setup_disposal": 100})):
        search_row(f"`elsr` with disposal{name}", with_returns("elsr", 24 * scale, rates, **fields), "silver-meal")
    empty = with_returns("elsr", 12 * scale, (0.3, 0.5, 0.7), final_serviceable=0, final_returns=0)
    search_row("`elsr` with empty final stocks", empty, "ga")


if __name__ == "__main__":
    main()
