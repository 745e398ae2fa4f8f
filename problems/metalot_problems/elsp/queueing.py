"""The batch size for a machine whose orders are not scheduled but queue (section 7.2.3)."""

import math
from typing import NamedTuple

from metalot import InputError


class QueueingBatch(NamedTuple):
    quantity: float
    time_in_system: float


def queueing_batch(demand: float, production_rate: float, setup_time: float) -> QueueingBatch:
    """The batch size with the least mean time in an M/M/1 system, and that time (equations 7.42 and 7.43).

    `demand` is the total of all items. Without a setup time both tend to zero.
    """
    for name, value in (("demand", demand), ("production_rate", production_rate), ("setup_time", setup_time)):
        if not 0 <= value < math.inf:
            raise InputError(f"{name}: must be finite and not negative, not {value}")
    if production_rate <= demand:
        raise InputError(f"production_rate: must be above the demand of {demand:g}, not {production_rate:g}")
    root = math.sqrt(demand / production_rate)
    return QueueingBatch(setup_time * production_rate * root / (1 - root), setup_time / (1 - root) ** 2)
