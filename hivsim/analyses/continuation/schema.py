"""The schema of the continuation section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hivsim.analyses.analysis import Keys, Runs
from hivsim.language.fields import Name, Names, Number, Section, Whole
from hivsim.model.scenario import Scenario

MAX_SEEDS = 5000
NARROWEST = 1e-7  # of the values themselves: in a narrower range, steps would be lost in rounding


class ContinuationSpec(Section):
    """Equilibria across the range of one parameter."""

    parameter: Name = Field(description="A parameter, or a state whose initial value sets a conserved total.")
    start: Number = Field(alias="from")
    stop: Number = Field(alias="to")
    scale: Literal["linear", "log"] | None = Field(None, description="Log if `to` is over 1000 times `from`.")
    axis: Literal["parameter", "R0"] = Field("parameter", description="What the diagram is drawn against.")
    y: Names = Field([], description="The states, definitions or outputs to draw.")
    seeds: Whole | None = Field(
        None, ge=3, le=MAX_SEEDS, description="How many values to seek all equilibria at."
    )

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if abs(self.stop - self.start) <= NARROWEST * max(abs(self.start), abs(self.stop)):
            raise ValueError("needs a range: `from` and `to` must differ within their first seven digits")
        if self.scale == "log" and min(self.start, self.stop) <= 0:
            raise ValueError("is on a log scale, so `from` and `to` must be positive")
        return self


class ContinuationKeys(Keys):
    continuation: ContinuationSpec | None = None

    def add_runs(self, scenario: Scenario, runs: Runs) -> None:
        if spec := self.continuation:
            runs.add_range(spec.parameter, spec.start, spec.stop)
