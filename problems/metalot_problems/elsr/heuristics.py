"""Silver-Meal, least unit cost and part-period balancing with returns (Teunter, Bayındır and Van den Heuvel, 2006).

Each lot takes the cheaper of manufacturing only, and remanufacturing what is there and manufacturing the rest.
It grows for as long as the rule's measure does not get worse.
"""

from collections.abc import Callable

import numpy as np

from metalot_problems.elsr.model import ReturnsInstance
from metalot_problems.elsr.network import SETUP_MAKE, SETUP_REMAKE, Network

# From a lot's setup cost, holding cost, periods and units.
Measure = Callable[[float, float, int, float], float]

RULES: dict[str, Measure] = {
    "silver-meal": lambda setup, holding, periods, units: (setup + holding) / periods,
    "least-unit-cost": lambda setup, holding, periods, units: (setup + holding) / units,
    "part-period": lambda setup, holding, periods, units: abs(holding - setup),
}


def rule_lots(instance: ReturnsInstance, network: Network, measure: Measure) -> np.ndarray:
    demand, returns = network.demand.tolist(), network.returns.tolist()
    hold_serviceable, hold_return = instance.holding_serviceable.tolist(), instance.holding_return.tolist()
    lots = np.zeros((3, len(demand)))
    start, stock, dust = 0, 0.0, network.dust
    while start < len(demand):
        stock += returns[start]
        if not demand[start]:
            start += 1
            continue
        setup_make = float(network.data[SETUP_MAKE, start])
        setup_remake = float(network.data[SETUP_REMAKE, start])
        unit_saving = float(instance.unit_manufacture[start] - instance.unit_remanufacture[start])
        best, end, lot = np.inf, start, (0.0, 0.0)
        units = carrying = holding = return_carrying = arrivals = 0.0
        for period in range(start, len(demand)):
            arrivals += returns[period] if period > start else 0.0
            units += demand[period]
            holding += carrying * demand[period] + hold_return[period] * (stock + arrivals)
            carrying += hold_serviceable[period]
            return_carrying += hold_return[period]
            remade = units if stock >= units - dust else stock * (stock > dust)
            setup = setup_remake + setup_make * (remade < units and network.kinds > 1)
            if not remade or setup - (return_carrying + unit_saving) * remade >= setup_make:
                remade, setup = 0.0, setup_make
            value = measure(setup, holding - return_carrying * remade, period + 1 - start, units)
            if value > best:
                break
            best, end, lot = value, period + 1, (units - remade, remade)
        lots[:2, start] = lot
        stock = max(stock - lot[1], 0.0) + sum(returns[start + 1 : end])
        start = end
    return lots
