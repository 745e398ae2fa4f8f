"""Other readings of the thesis's methods, on a sample of Table 7.3, to see what explains its Table 7.4."""

import numpy as np
from harness import arguments, heading, row

import metalot
from metalot_problems.elsr.decoders import price, workspace
from metalot_problems.elsr.encoding import SetupEncoding
from metalot_problems.elsr.problem import Elsr

SETUPS = [200, 500, 2000]
LEVELS = {
    "demand_pattern": range(1, 11),
    "return_pattern": range(1, 23),
    "demand_draw": range(4),
    "return_draw": range(4),
    "setup_manufacture": SETUPS,
    "setup_remanufacture": SETUPS,
    "holding_return": [0.2, 0.5, 0.8],
}


class StrictSetups(SetupEncoding):
    """A genome with a setup that produces nothing has no plan."""

    def evaluate(self, population):
        costs, (lots, *scratch) = np.empty(len(population)), workspace(self.periods)
        plans = np.empty((len(population), 2, self.periods))
        for at, genome in enumerate(population):
            costs[at], plans[at] = price(self.network.data, self.decoder, genome, lots, *scratch), lots[:2]
        idle = (population > (plans.reshape(population.shape) > 0)).any(axis=1)
        return np.where(idle, np.inf, costs + self.network.constant)


class StrictElsr(Elsr):
    def encoding(self, options, run):
        return StrictSetups(self.instance, self.network, options, run)


def lot_choices(instance, start, stock):
    """For each last period: the setup cost, holding cost and remanufactured units of the cheaper kind of lot."""
    make, remake, rate = instance.setup_manufacture[0], instance.setup_remanufacture[0], instance.holding_return[0]
    for end in range(start + 1, len(instance.demand) + 1):
        demand, waiting = instance.demand[start:end], instance.returns[start:end].cumsum() - instance.returns[start]
        holding = np.arange(len(demand)) @ demand + rate * (stock + waiting).sum()
        remade = min(stock, demand.sum())
        mixed = (remake + make * (remade < demand.sum()), holding - rate * remade * len(demand), remade)
        yield min((make, holding, 0), mixed, key=lambda lot: lot[0] + lot[1])


def part_period_cost(instance, choose):
    start = stock = total = 0
    while start < len(instance.demand):
        stock += instance.returns[start]
        setups, holdings, remade = np.array(list(lot_choices(instance, start, stock))).T
        last = choose(holdings - setups)
        total += setups[last] + holdings[last]
        stock += instance.returns[start + 1 : start + last + 1].sum() - remade[last]
        start += last + 1
    return total


def main():
    count, rng = 5000 if arguments(__doc__).full else 1000, np.random.default_rng(0)
    designs = [{name: rng.choice(levels) for name, levels in LEVELS.items()} for _ in range(count)]
    problems = [metalot.generate("elsr", seed=0, **design) for design in designs]
    optima = np.array([metalot.solve(problem, "exact").objective for problem in problems])

    def report(name, costs, printed):
        errors = 100 * (np.array(costs) / optima - 1)
        row(name, "", f"{errors.mean():.2f} %, worst {errors.max():.1f} %", peer=f"Table 7.4: {printed} %")

    heading()
    report("PPB as built in", [metalot.solve(each, "part-period", bound="none").objective for each in problems], 19.8)
    for name, choose in {
        "the best balance of all lot lengths": lambda excess: np.abs(excess).argmin(),
        "stopping before holding exceeds the setup cost": lambda excess: np.append(excess[1:] > 0, True).argmax(),
    }.items():
        report(f"PPB, {name}", [part_period_cost(each.instance, choose) for each in problems], 19.8)
    for pool, printed in {2: 1.78, 4: 0.75, 6: 0.51}.items():
        for name, kind in {" as built in": Elsr, ", refusing idle setups": StrictElsr}.items():
            results = (
                metalot.solve(kind(each.instance), "thesis-ga", pool=pool, seed=seed, bound="none")
                for seed, each in enumerate(problems)
            )
            report(f"GA{pool}{name}", [result.objective for result in results], printed)


if __name__ == "__main__":
    main()
