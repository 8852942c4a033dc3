"""The schema of the sensitivity section."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hivsim.analyses.analysis import Keys, Runs
from hivsim.language.fields import Name, Names, Number, Section, Whole, listed
from hivsim.model.scenario import Scenario

MAX_SAMPLES = 2**22
Method = Literal["local", "prcc", "sobol"]


class RangeSpec(Section):
    """The uncertainty in one parameter or initial value."""

    start: Number = Field(alias="from")
    stop: Number = Field(alias="to")
    scale: Literal["linear", "log"] = Field("linear", description="On which the distribution holds.")
    distribution: Literal["uniform", "triangular", "normal"] = Field(
        "uniform", description="For `normal`, `from` and `to` enclose 95%."
    )
    mode: Number | None = Field(None, description="The peak of `triangular`; the middle unless given.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.stop <= self.start:
            raise ValueError(f"must have `from` below `to`, but runs from {self.start:g} to {self.stop:g}")
        if self.scale == "log" and self.start <= 0:
            raise ValueError("is on a log scale, so `from` and `to` must be positive")
        if self.mode is not None and self.distribution != "triangular":
            raise ValueError("has a `mode`, which only `distribution: triangular` takes")
        if self.mode is not None and not self.start <= self.mode <= self.stop:
            raise ValueError("has its `mode` outside `from` and `to`")
        return self


def _pair_as_range(value: Any) -> Any:
    if isinstance(value, dict | Section):
        return value
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("should be a range: `{from: 0.5, to: 2}`, or `[0.5, 2]`")
    return {"from": value[0], "to": value[1]}


def _lower_case_list(value: Any) -> Any:
    words = listed(value)
    return [w.lower() if isinstance(w, str) else w for w in words] if isinstance(words, list) else words


Range = Annotated[RangeSpec, BeforeValidator(_pair_as_range, json_schema_input_type=RangeSpec | list[Number])]
Methods = Annotated[
    list[Method],
    Field(min_length=1),
    BeforeValidator(_lower_case_list, json_schema_input_type=list[Method] | Method),
]


class SensitivitySpec(Section):
    """How the measures depend on the parameters."""

    methods: Methods | None = Field(None, description="By default local, and prcc if there are ranges.")
    ranges: dict[Name, Range] = Field({}, description="The parameters or initial values that are uncertain.")
    parameters: Names | None = Field(
        None, description="Further names to vary. With no names and no ranges, all parameters vary."
    )
    spread: Number = Field(0.25, gt=0, le=1, description="A name without a range varies by this share.")
    samples: Whole = Field(1024, ge=8, le=MAX_SAMPLES, description="Sobol takes this × (names + 2) runs.")
    seed: Whole = Field(0, ge=0, le=2**32)


class SensitivityKeys(Keys):
    sensitivity: SensitivitySpec | None = None

    def add_runs(self, scenario: Scenario, runs: Runs) -> None:
        if not (spec := self.sensitivity):
            return
        model = scenario.written
        for name, limits in spec.ranges.items():
            runs.add_range(name, limits.start, limits.stop)
        for key in set[str](spec.parameters or (() if spec.ranges else model.free)) & set(model.free):
            value = float(model.parameters[key].expression)
            runs.add_values(key, (value * (1 - spec.spread), value * (1 + spec.spread)))
