"""A schedule for people to read."""

import numpy as np

from metalot.plugin import Table
from metalot_problems.elsp import simulation
from metalot_problems.elsp.bounds import capacity_bound, independent
from metalot_problems.elsp.model import ElspInstance
from metalot_problems.elsp.schedule import period_loads
from metalot_problems.elsp.varying.simulation import Rota, simulate


def timetable_tables(timetable: simulation.Timetable) -> list[Table]:
    instance, costs, period = timetable.instance, simulation.simulate(timetable), timetable.period
    schedule = {
        "item": instance.names(len(timetable.offsets)),
        "multiplier": timetable.multipliers,
        "offset": timetable.offsets,
        "cycle": timetable.cycles,
        "quantity": timetable.lots,
        "first setup": timetable.starts,
        "run time": timetable.run_times,
        "opening stock": timetable.opening_stocks,
        "cost": costs["setups"] + costs["holding"],
    }
    loads = period_loads(instance.coefficients(), timetable.multipliers, timetable.offsets, period)
    slots = np.arange(len(loads))
    by_period = {"period": slots, "start": slots * period, "load": loads, "load %": (100 * loads / period).round(2)}
    return [Table("Schedule", schedule), Table("Loads", by_period), _summary(instance, {"basic period": period}, costs)]


def rota_tables(rota: Rota) -> list[Table]:
    costs, names = simulate(rota), rota.instance.names(len(rota.instance.demand))
    idle = np.where(rota.idle_times > 1e-10 * rota.cycle, rota.idle_times, 0.0)
    runs = {
        "run": range(1, len(rota.sequence) + 1),
        "item": [names[item] for item in rota.sequence],
        "setup starts": rota.starts,
        "quantity": rota.quantities,
        "run time": rota.run_times,
        "idle after": idle,
    }
    lots = [rota.quantities[own] for own in rota.runs_by_item()]
    items = {
        "item": names,
        "runs": rota.frequencies,
        "smallest lot": [own.min() for own in lots],
        "largest lot": [own.max() for own in lots],
        "opening stock": rota.opening_stocks(),
        "cost": costs["setups"] + costs["holding"],
    }
    figures = {"cycle": rota.cycle, "idle time in a cycle": idle.sum()}
    return [Table("Runs", runs), Table("Items", items), _summary(rota.instance, figures, costs)]


def _summary(instance: ElspInstance, first: dict[str, float], costs: dict[str, np.ndarray]) -> Table:
    summary = first | {
        "utilisation": instance.utilisation,
        "setup cost": costs["setups"].sum(),
        "holding cost": costs["holding"].sum(),
        "independent bound": independent(instance.coefficients()).cost,
        "capacity bound": capacity_bound(instance.coefficients()).cost,
    }
    return Table("Summary", {"figure": list(summary), "value": list(summary.values())})
