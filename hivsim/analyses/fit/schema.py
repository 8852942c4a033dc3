"""The schema of the fit section."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hivsim.analyses.analysis import Keys, Runs
from hivsim.data.schema import ColumnSpec, FileSpec, OneOrMore
from hivsim.language.fields import Expression, Interval, Name, Number, Section, Whole, Words, listed
from hivsim.model.scenario import Scenario

MAX_UNKNOWNS = 50
MAX_SERIES = 50
MAX_STARTS = 1000


class SharedSpec(FileSpec):
    """The keys that `fit` may give for all its series, and each series for itself."""

    time: OneOrMore | None = Field(None, description="The column of times, or columns such as [Year, Month].")
    first: Interval | None = Field(None, alias="from", description="Earlier times in the file are left out.")
    last: Interval | None = Field(None, alias="to", description="Later times in the file are left out.")
    censored: Literal["limit", "drop"] | None = Field(None, description="What to do with cells like <0.1.")
    replicates: bool = Field(False, description="Whether one time may have several values.")


class ObservedSpec(SharedSpec, ColumnSpec):
    """One series of data, and how it scatters about the model."""

    of: Expression | None = Field(None, description="What is observed; the series' name unless given.")
    noise: Literal["normal", "lognormal", "poisson", "negbin"] = "normal"
    sd: Number | None = Field(None, gt=0, description="In the file's units; of the logarithm, for lognormal.")
    dispersion: Number | None = Field(None, gt=0, description="k of negbin: variance = mean + mean^2/k.")
    per_period: bool = Field(False, description="Each value is a total over a period.")
    period: Number | None = Field(
        None, gt=0, description="A period's length; the rows' spacing unless given."
    )
    time_marks: Literal["start", "end"] = Field("start", description="Which end of its period a time is.")

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        if self.sd is not None and self.noise not in ("normal", "lognormal"):
            other = "; give `dispersion` instead" if self.noise == "negbin" else ""
            raise ValueError(f"has an `sd`, which {self.noise} noise does not take{other}")
        if self.dispersion is not None and self.noise != "negbin":
            raise ValueError("has a `dispersion`, which only negbin noise takes")
        if not self.per_period and self.model_fields_set & {"period", "time_marks"}:
            raise ValueError("describes periods, so it needs `per_period: true`")
        return self


class EstimateSpec(Section):
    """The bounds of a parameter or initial value."""

    low: Number = Field(alias="from", ge=-1e100)
    high: Number = Field(alias="to", le=1e100)
    scale: Literal["log", "linear"] | None = Field(None, description="log, unless `from` is negative.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError(
                "needs `from` below `to`; to fix a value, give it under `parameters` or `initial`"
            )
        if self.scale == "log" and self.low < 0:
            raise ValueError("is on a log scale, so `from` cannot be negative")
        return self


def _column_alone(value: object) -> object:
    return {} if value is None else {"column": value} if isinstance(value, str) else value


def _named_after_themselves(value: object) -> object:
    items = listed(value)
    is_plain = isinstance(items, list) and all(isinstance(item, str) for item in items)
    return {item: item for item in items} if is_plain else value


NamedMeasures = Annotated[
    dict[Words, Expression],
    BeforeValidator(_named_after_themselves, json_schema_input_type=dict[Words, Words] | list[Words] | Words),
]
ObservedEntry = Annotated[
    ObservedSpec, BeforeValidator(_column_alone, json_schema_input_type=ObservedSpec | Words | None)
]


class FitSpec(SharedSpec):
    """Data, and what to estimate from them."""

    observe: dict[Words, ObservedEntry] = Field(min_length=1, max_length=MAX_SERIES)
    estimate: dict[Name, EstimateSpec] = Field(min_length=1, max_length=MAX_UNKNOWNS)
    intervals: NamedMeasures = Field({}, description="Measures that get an interval, besides R0.")
    profiles: bool = Field(True, description="false skips the intervals, which take most of the time.")
    starts: Whole | None = Field(None, ge=1, le=MAX_STARTS, description="How many local searches to run.")
    seed: Whole | None = Field(None, ge=0, le=2**32, description="The scenario's `seed` unless given.")


class FitKeys(Keys):
    fit: FitSpec | None = None

    def add_runs(self, scenario: Scenario, runs: Runs) -> None:
        for name, bounds in self.fit.estimate.items() if self.fit else ():
            runs.add_range(name, bounds.low, bounds.high)
