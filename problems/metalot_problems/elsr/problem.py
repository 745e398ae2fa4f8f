from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from metalot.plugin import Generator, Method, Tokens, search_method
from metalot_problems.elsr import exact
from metalot_problems.elsr.base import RULE_METHODS, ReturnsProblem
from metalot_problems.elsr.beam import beam_setups
from metalot_problems.elsr.encoding import BEAM_WIDTH, SetupOptions
from metalot_problems.elsr.generator import ElsrDesign, draw
from metalot_problems.elsr.model import ElsrInstance
from metalot_problems.elsr.network import DEMANDED, DUST, RETURNED
from metalot_problems.elsr.thesis_ga import ThesisGa

_SIFALERAS_COSTS = ("setup_remanufacture", "setup_manufacture", "holding_return", "holding_serviceable")


class Elsr(ReturnsProblem):
    """lot sizing with remanufacturing and separate setups"""

    name = "elsr"
    instance_type = ElsrInstance
    encoding_options = SetupOptions
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, ElsrDesign)
    methods = {
        "exact": Method(exact.solve_exactly, "dynamic programme where it applies, and otherwise mip"),
        "search": search_method("memetic", "memetic algorithm on the setups", beam_width=BEAM_WIDTH),
        "mip": Method(exact.solve_by_mip, "facility-location model on HiGHS"),
        "thesis-ga": search_method(ThesisGa, decoder="dp", repair=False),
        **RULE_METHODS,
    }

    def quick_setups(self) -> np.ndarray:
        network = self.network
        setups = network.genome(beam_setups(network.data, 2, 0.0))
        if not network.may_keep_returns and self.cost_of(setups) == np.inf:
            setups[-1] = 1
            return setups if self.cost_of(setups) < np.inf else np.ones_like(setups)
        return setups

    def exact_is_quick(self) -> bool:
        return exact.is_quick(self)

    def infeasibility(self) -> str | None:
        """Only fixed final stocks can rule out every plan."""
        instance, terms, network = self.instance, self.instance.terms, self.network
        left = instance.initial_serviceable - instance.demand.sum()
        if terms.final_serviceable is not None and left > terms.final_serviceable + DUST * instance.demand.sum():
            return f"final_serviceable is {terms.final_serviceable:g}, but the initial stock alone leaves {left:g}."
        returned = instance.initial_returns + instance.returns.sum()
        if terms.final_returns is not None and terms.final_returns > returned * (1 + DUST):
            return f"final_returns is {terms.final_returns:g}, but there are only {returned:g} returns in all."
        if network.may_keep_returns or network.may_dispose or network.may_make_surplus:
            return None
        demanded, arrived = network.data[[DEMANDED, RETURNED]]
        excess = (arrived[-1] - np.append(0, arrived[:-2])) - (demanded[-1] - demanded[:-1])
        if excess.max() <= DUST * (demanded[-1] + arrived[-1]):
            return None
        period = instance.names(network.periods)[int(excess.argmax())]
        return (
            f"From period {period} on, the returns exceed the demand and the final stocks by {excess.max():g}; "
            "raise a final stock, or allow disposal."
        )

    @classmethod
    def parse_text(cls, text: str) -> Mapping[str, Any] | None:
        """The format of Sifaleras, Konstantaras and Mladenović (2015)."""
        tokens = Tokens.after_count(text)
        if tokens is None:
            return None
        periods = tokens.count("the number of periods")
        fields: dict[str, Any] = {name: tokens.one(name) for name in _SIFALERAS_COSTS}
        fields |= {name: tokens.take(periods, name) for name in ("demand", "returns")}
        tokens.finish()
        return fields
