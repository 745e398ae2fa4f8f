"""A tuning's description, and settling before the first run what its space holds."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from metalot.catalogue import method_name
from metalot.errors import InputError
from metalot.experiments.description import Seed, StudyFile
from metalot.experiments.search_space import METHOD, Dimension, Parameter, SearchSpace, Space, nested
from metalot.experiments.settings import Setting
from metalot.experiments.study import Study
from metalot.experiments.subjects import Subject
from metalot.experiments.tuner.declared import declared_dimensions
from metalot.solving import RunSettings


class TuningFile(StudyFile):
    method: Any = None
    options: dict[str, Any] = {}
    space: Annotated[SearchSpace, Field(min_length=1)] | None = None
    trials: Annotated[int, Field(ge=1, le=100_000)] = 50
    runs: Annotated[int, Field(ge=20)] | None = None
    candidates: Annotated[int, Field(ge=2, le=200)] = 8
    seed: Annotated[Seed, Field(lt=2**32)] = 1
    holdout: Annotated[float, Field(gt=0, lt=1)] = 0.4
    split: Literal["instances", "seeds"] | None = None
    batch: Annotated[int, Field(ge=1)] | None = None


class Tunable:
    """The methods of a tuning and their space. A setting is a dict of `method` and the options that were chosen."""

    def __init__(self, study: Study[TuningFile]) -> None:
        self._study, file = study, study.file
        given = dict(file.space or {})
        methods = given.pop(METHOD).choices if METHOD in given else file.method
        if methods is None or (isinstance(methods, list) and not methods):
            raise InputError(f"{study.source}: the key 'method' is missing; give a method, or a list of them")
        self.methods: list[Any] = methods if isinstance(methods, list) else [methods]
        self._known = [self._option_names(method) for method in self.methods]
        self.defaults = [self._tried({METHOD: method}, "options") for method in self.methods]
        parameters = [Parameter(METHOD, METHOD, {}, self.methods)]
        for name, dimension in given.items():
            parameters.append(self._given(name, dimension, parameters))
        if not given:
            parameters += [
                each for pair in zip(self.methods, self.defaults, strict=True) for each in self._declared(*pair)
            ]
        if len(parameters) == 1 == len(self.methods):
            raise InputError(f"{study.source}: {self.defaults[0].label} declares no option to tune; give a space")
        self.space = Space(parameters, file.options)

    def options(self, chosen: Mapping[str, Any]) -> dict[str, Any]:
        """The method and all its options. Of several methods, each gets the fixed options that it has."""
        own = self._known[self.methods.index(chosen[METHOD])]
        fixed = self._study.file.options.items()
        return nested({name: value for name, value in fixed if self._goes_to(name, own)} | dict(chosen))

    def setting(self, chosen: Mapping[str, Any], name: str, subject: Subject, place: str = "space") -> Setting:
        return self._study.setting({**self.options(chosen), "name": name}, place, subject)

    def _goes_to(self, option: str, own: set[str]) -> bool:
        role = option.partition(".")[0]
        return role in own or not any(role in other for other in self._known)

    def _option_names(self, method: Any) -> set[str]:
        subject = self._study.subjects[0]
        kind = self._study.method(method, subject)
        return {*kind.options_for(subject.kind).model_fields, *RunSettings.model_fields}

    def _tried(self, chosen: Mapping[str, Any], place: str = "space") -> Setting:
        """Raise what a run of this setting would raise on any of the problems."""
        settings = [self.setting(chosen, "trial", subject, place) for subject in self._study.subjects]
        for setting in settings:
            setting.ensure_fit()
        return settings[0]

    def _fits(self, chosen: Mapping[str, Any]) -> bool:
        try:
            self._tried(chosen)
        except InputError:
            return False
        return True

    def _given(self, name: str, dimension: Dimension, earlier: list[Parameter]) -> Parameter:
        source, role, when = f"{self._study.source}: space, {name}", name.partition(".")[0], dimension.conditions()
        choices = {each.option: each.choices for each in earlier}
        for needed in sorted((when.keys() | {role} - {name}) - self._study.file.options.keys() - choices.keys()):
            raise InputError(f"{source}: depends on '{needed}', which must come before it")
        when.setdefault(
            METHOD, [m for m, own in zip(self.methods, self._known, strict=True) if self._goes_to(name, own)]
        )
        parameter = Parameter(
            name, name, when, dimension.choices, dimension.low or 0, dimension.high or 0, dimension.log
        )
        contexts = list(self._contexts(parameter, earlier))
        if not contexts:
            raise InputError(f"{source}: when: no setting of the space meets it")
        if parameter.choices is None:
            fraction = parameter.low + min(parameter.high - parameter.low, 1) / 2
            whole = not all(self._fits(self._completed(context | {name: fraction})) for context in contexts)
            # Operators' parameters declare no types, so two whole numbers mean whole ones there.
            written_whole = isinstance(dimension.low, int) and isinstance(dimension.high, int)
            whole |= role != name and written_whole and (dimension.low, dimension.high) != (0, 1)
            parameter = parameter._replace(whole=whole and parameter.low % 1 == 0 == parameter.high % 1)
        values = parameter.choices or [parameter.value(share) for share in (0, 1, 0.37, 0.5, 0.81)]
        for context, value in itertools.product(contexts, values):
            self._tried(self._completed(context | {name: value}), f"space, {name}")
        return parameter

    def _completed(self, chosen: dict[str, Any]) -> dict[str, Any]:
        """With a value for each parameter of its operators that the space has, since an operator may require them."""
        known, more = self._study.file.options | chosen, {}
        for name, dimension in (self._study.file.space or {}).items():
            role, _, parameter = name.partition(".")
            if parameter and role in known and Parameter(name, name, dimension.conditions()).applies(known):
                more[name] = dimension.choices[0] if dimension.choices else dimension.low
        return chosen if not more or self._fits(chosen) else more | chosen

    def _contexts(self, parameter: Parameter, earlier: list[Parameter]) -> Iterator[dict[str, Any]]:
        """Each combination of the earlier choices that the parameter depends on, and under which it applies."""
        needed = {*parameter.when, parameter.option.partition(".")[0]}
        for other in reversed(earlier):
            needed |= other.when.keys() if other.option in needed else set()
        contexts: list[dict[str, Any]] = [{}]
        for other in (each for each in earlier if each.option in needed):
            values = other.choices or parameter.when.get(other.option) or [other.value(0.5)]
            applying = [other.applies(self._study.file.options | context) for context in contexts]
            contexts = [
                context | {other.option: value} if applies else context
                for context, applies in zip(contexts, applying, strict=True)
                for value in (values if applies else values[:1])
            ]
        return (context for context in contexts if parameter.applies(self._study.file.options | context))

    def _declared(self, method: Any, default: Setting) -> Iterator[Parameter]:
        prefix = f"{method_name(method)}: " * (len(self.methods) > 1)
        for name, dimension in declared_dimensions(default.chosen, default.resolved):
            if name in self._study.file.options:
                continue
            found = Parameter(prefix + name, name, {METHOD: [method]})
            if dimension.choices:
                fitting = [each for each in dimension.choices if self._fits({METHOD: method, name: each})]
                yield from [found._replace(choices=fitting)] * (len(fitting) > 1)
            elif all(self._fits({METHOD: method, name: end}) for end in (dimension.low, dimension.high)):
                low, high = dimension.low or 0, dimension.high or 0
                yield found._replace(low=low, high=high, log=dimension.log, whole=isinstance(dimension.low, int))
