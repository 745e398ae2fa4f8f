import math
from pathlib import Path

from metalot.plugin import Amount, Generator
from metalot_problems.reorder.generator import NormalDesign, draw_normal
from metalot_problems.reorder.normal import NormalProblem
from metalot_problems.reorder.normal_model import NormalItem, NormalTerms


class NormalInstance(NormalTerms):
    demand_rate: Amount
    """The mean demand in a time unit."""
    demand_deviation: Amount
    """The standard deviation of the demand in a time unit."""
    pack_size: Amount = 0
    """The quantity is a multiple of this; 0 allows any."""


class RqNormal(NormalProblem):
    """reorder point and order quantity for normal demand, by backorder cost or service level"""

    name = "rq-normal"
    instance_type = NormalInstance
    example = Path(__file__).with_name("example-normal.json")
    generator = Generator(draw_normal, NormalDesign)

    def normal_item(self) -> NormalItem:
        data = self.instance
        # Demand cannot be negative, so with a mean of zero it does not vary.
        deviation = data.demand_deviation * math.sqrt(data.lead_time) if data.demand_rate else 0.0
        return NormalItem(data, data.demand_rate, data.demand_rate * data.lead_time, deviation)
