"""The options that tuning may change."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictInt, model_validator

from metalot.validation import Options


class Dimension(Options):
    """A list of `choices`, or a range from `low` to `high`. `when` ties it to earlier choices."""

    choices: Annotated[list[Any], Field(min_length=1)] | None = None
    low: StrictInt | float | None = None
    high: StrictInt | float | None = None
    log: bool = False
    when: dict[str, Any] = {}

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.choices is not None and self.low is None and self.high is None:
            return self
        if self.choices is not None or self.low is None or self.high is None:
            raise ValueError("give either choices, or low and high")
        if self.low > self.high or (self.log and self.low <= 0):
            raise ValueError("low must be at most high, and above 0 on a log scale")
        return self

    def extremes(self) -> list[Any]:
        return self.choices or [self.low, self.high]

    def applies(self, chosen: dict[str, Any]) -> bool:
        allowed = {name: values if isinstance(values, list) else [values] for name, values in self.when.items()}
        return all(name in chosen and chosen[name] in values for name, values in allowed.items())

    def suggest(self, trial: Any, name: str) -> Any:
        if self.choices is not None:
            # By index, because Optuna's categories cannot be tables.
            return self.choices[trial.suggest_categorical(name, range(len(self.choices)))]
        if isinstance(self.low, int) and isinstance(self.high, int) and (self.low, self.high) != (0, 1):
            return trial.suggest_int(name, self.low, self.high, log=self.log)
        return trial.suggest_float(name, self.low, self.high, log=self.log)


SearchSpace = dict[
    str, Annotated[Dimension, BeforeValidator(lambda value: {"choices": value} if isinstance(value, list) else value)]
]


def suggest_options(space: SearchSpace, trial: Any) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    for name, dimension in space.items():
        if dimension.applies(chosen):
            chosen[name] = dimension.suggest(trial, name)
    return chosen


def nested(chosen: dict[str, Any]) -> dict[str, Any]:
    """Turn `selection.size` into a parameter of the chosen `selection` operator."""
    options = {name: value for name, value in chosen.items() if "." not in name}
    for name in sorted(chosen.keys() - options.keys()):
        role, _, parameter = name.partition(".")
        operator = options.get(role)
        options[role] = {**(operator if isinstance(operator, dict) else {"name": operator}), parameter: chosen[name]}
    return options
