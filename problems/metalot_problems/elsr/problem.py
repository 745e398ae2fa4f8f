from collections.abc import Mapping
from pathlib import Path
from typing import Any

from metalot.plugin import Generator, Method, Tokens, search_method
from metalot_problems.elsr import exact
from metalot_problems.elsr.base import RULE_METHODS, ReturnsProblem
from metalot_problems.elsr.generator import ElsrDesign, draw
from metalot_problems.elsr.model import ElsrInstance
from metalot_problems.elsr.options import BEAM_WIDTH, SetupOptions
from metalot_problems.elsr.thesis_ga import ThesisGa

_SIFALERAS_COSTS = ("setup_remanufacture", "setup_manufacture", "holding_return", "holding_serviceable")


class Elsr(ReturnsProblem):
    """lot sizing with remanufacturing and separate setups"""

    name = "elsr"
    instance_type = ElsrInstance
    encoding_options = SetupOptions
    example = Path(__file__).with_name("example.json")
    variants = [{"capacity": 200.5}, {"initial_returns": 1 / 3}, {"unit_disposal": 1}, {"holding_return": 2}]
    generator = Generator(draw, ElsrDesign)
    methods = {
        "exact": Method(exact.solve_exactly, "dynamic programme where it applies, and otherwise mip"),
        "search": search_method("memetic", "memetic algorithm on the setups", beam_width=BEAM_WIDTH),
        "mip": Method(exact.solve_by_mip, "facility-location model on HiGHS"),
        "thesis-ga": search_method(ThesisGa, decoder="dp", repair=False),
        **RULE_METHODS,
    }

    @classmethod
    def parse_text(cls, text: str) -> Mapping[str, Any] | None:
        """The format of Sifaleras, Konstantaras and Mladenović (2015), in which a capacity may come last."""
        tokens = Tokens.after_count(text)
        if tokens is None:
            return None
        periods = tokens.count("the number of periods")
        fields: dict[str, Any] = {name: tokens.one(name) for name in _SIFALERAS_COSTS}
        fields |= {name: tokens.take(periods, name) for name in ("demand", "returns")}
        if len(tokens) == 1:
            fields["capacity"] = tokens.one("capacity")
        tokens.finish()
        return fields
