"""The `figures` key."""

import contextlib
from typing import Literal, Self

from pydantic import Field, model_validator

from hivsim.analyses.analysis import Keys, Runs
from hivsim.errors import InputError
from hivsim.language.fields import Expressions, Name, Number, Section, Values, Words
from hivsim.language.syntax import parse
from hivsim.language.text import Text
from hivsim.model.run_schema import TimeSpec
from hivsim.model.scenario import Scenario
from hivsim.model.schema import ParameterEntry

MAX_CURVES = 200


class FigureSpec(Section):
    """Time series (`x: t`), a phase plane (`x` a state) or measures against a parameter (`x` a parameter)."""

    title: Words | None = None
    x: Name = Text("t")
    y: Expressions = Field(min_length=1)
    by: Name | None = Field(None, description="A parameter; one curve for each of its values.")
    values: Values | None = Field(None, description="The values of `by`; else those under `sweep`.")
    range: Values | None = Field(None, description="The values of `x`, when it is a parameter.")
    starts: list[dict[Name, Number]] = Field([], max_length=MAX_CURVES, description="One curve for each.")
    parameters: dict[Name, ParameterEntry] = Field({}, description="Changes for this figure alone.")
    groups: list[Expressions] = Field(
        [],
        max_length=10,
        description="Age groups to draw beside the PDE: counts of equal groups, or lists of edges.",
    )
    time: TimeSpec | None = None
    scale: Literal["linear", "log"] = Field("linear", description="Of the y axis.")

    @model_validator(mode="after")
    def _values_need_by(self) -> Self:
        if self.values is not None and self.by is None:
            hint = "the values of a parameter on the x axis go under `range`"
            raise ValueError(f"has `values` but no `by`; {hint}")
        return self


class FigureKeys(Keys):
    figures: dict[Words, FigureSpec] = {}

    def add_runs(self, scenario: Scenario, runs: Runs) -> None:
        for figure in self.figures.values():
            runs.open |= {figure.x, figure.by or figure.x, *figure.parameters}
            runs.times += [figure.time] if figure.time else []
            runs.has_age_groups |= bool(figure.groups)
            for text in (*figure.y, *(entry.value for entry in figure.parameters.values() if entry.value)):
                with contextlib.suppress(InputError):  # the analysis refuses it
                    parse(text)  # records its warnings about possible misreadings
