"""The instance: a rule, a horizon and the largest demand."""

import json
import reprlib
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, field_serializer, model_validator

from metalot.errors import InputError
from metalot.plugin import Instance, Positive, import_object
from metalot_problems.worst_case.built_in import BuiltIn
from metalot_problems.worst_case.stated import LinearRule, ThresholdTree
from metalot_problems.worst_case.subject import BlackBox, Subject

MOST_PERIODS = 500


class WorstCaseInstance(Instance):
    rule: Any
    """A rule's name, my_file.py:rule (which runs that file), a function, or weights or thresholds, also in a .json."""
    periods: Annotated[int, Field(ge=1, le=MOST_PERIODS)]
    """The horizon."""
    max_demand: Annotated[Positive, Field(ge=1e-6, le=1e6)] = 1.0
    """The largest demand of a period, in units of the setup cost over the holding cost."""

    @cached_property
    def subject(self) -> Subject:
        return subject_of(self.rule)

    @model_validator(mode="after")
    def _fits_the_horizon(self) -> Self:
        try:
            if isinstance(self.subject, LinearRule):
                self.subject.to_dict(self.periods)
        except InputError as error:
            raise ValueError(f"rule: {error}") from None
        if self.labels is not None and len(self.labels) != self.periods:
            raise ValueError(f"labels: has {len(self.labels)} entries, but there are {self.periods} periods")
        return self

    @field_serializer("rule")
    def _as_data(self, rule: Any) -> Any:
        return self.subject.to_dict(self.periods) if isinstance(self.subject, LinearRule) else rule


def subject_of(rule: Any) -> Subject:
    """The rule that a name, a file, a function or data stands for."""
    rule = str(rule) if isinstance(rule, Path) else rule
    if isinstance(rule, str) and (".py:" in rule or rule.endswith(".py")):
        reference, rule = rule, import_object(rule)
        if isinstance(rule, str):
            raise InputError(f"{reference}: must be a function, or a dict with weights or thresholds")
    elif isinstance(rule, str):
        return _from_data(_read(Path(rule))) if rule.endswith(".json") else BuiltIn(rule)
    if isinstance(rule, Subject):
        return rule
    return BlackBox(rule) if callable(rule) else _from_data(rule)


def _from_data(rule: Any) -> Subject:
    if isinstance(rule, Mapping) and "weights" in rule:
        return LinearRule(rule["weights"])
    if isinstance(rule, Mapping) and "thresholds" in rule:
        return ThresholdTree(rule["thresholds"])
    raise InputError(f"must be a name, a function, or a table with weights or thresholds, not {reprlib.repr(rule)}")


def _read(path: Path) -> Any:
    """A stated rule, or the result that `design-rule` writes."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON: {error}") from None
    return document.get("solution", document) if isinstance(document, dict) else document
