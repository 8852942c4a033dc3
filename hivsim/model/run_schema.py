"""The schema of one run: its times, solver and events."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hivsim.language.fields import MAX_POINTS, Expression, Expressions, Name, Number, Section, Time, Whole
from hivsim.language.text import Text

MAX_EVENT_TIMES = 10_000


class TimeSpec(Section):
    """Evenly spaced output times, ends included."""

    start: Time = Field(0.0, ge=-1e100)
    end: Time = Field(100.0, le=1e100)
    points: Whole = Field(201, ge=2, le=MAX_POINTS)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"must end after it starts, but runs from {self.start:g} to {self.end:g}")
        return self


class SolverSpec(Section):
    """How to integrate; `auto` switches between stiff and non-stiff methods by itself."""

    method: Literal["auto", "lsoda", "rk45", "dop853", "radau", "bdf", "rk4"] = "auto"
    rtol: Number = Field(1e-10, ge=1e-14, le=0.1)
    atol: Number | None = Field(None, gt=0, description="Unless given, it follows each state's size.")
    step: Number | None = Field(None, gt=0, description="The largest step of rk4.")
    age_step: Number | None = Field(
        None, gt=0, description="The width of a PDE's age cells; chosen unless given."
    )
    age_tolerance: Number | None = Field(
        None, ge=1e-12, le=0.1, description="The error that a chosen age grid aims at."
    )

    @model_validator(mode="before")
    @classmethod
    def _any_case(cls, document: object) -> object:
        if isinstance(document, dict) and isinstance(document.get("method"), str):
            return {**document, "method": document["method"].lower()}
        return document

    @model_validator(mode="after")
    def _step_goes_with_rk4(self) -> Self:
        if self.step is not None and self.method != "rk4":
            raise ValueError("has a `step`, which only `method: rk4` takes")
        if self.age_step is not None and self.age_tolerance is not None:
            raise ValueError("takes either `age_step` or `age_tolerance`, not both")
        return self


class EventSpec(Section):
    """An instant change; every right-hand side is evaluated before any is set."""

    at: Expressions | None = Field(None, description="A time or an expression of parameters, or a list.")
    every: Expression | None = Field(None, description="The time between repeats.")
    first: Expression | None = Field(
        None, alias="from", description="The first repeat; the start unless given."
    )
    last: Expression | None = Field(None, alias="to", description="No repeat comes after this time.")
    when: Expression | None = Field(
        None, description="A condition; the event happens each time it turns true."
    )
    once: bool = Field(False, description="Whether only the first time counts.")
    at_start: bool | None = Field(None, description="Whether a condition that holds at the start counts.")
    delay: Expression | None = Field(None, description="From the condition turning true to the change.")
    persistent: bool = Field(True, description="false cancels the change if the condition ends before it.")
    priority: Expression | None = Field(None, description="Of events at one time, the highest goes first.")
    set: dict[Name, Expression] = Field(min_length=1)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [key for key in ("at", "every", "when") if getattr(self, key) is not None]
        if len(forms) != 1:
            both = f"has both `{forms[0]}` and `{forms[1]}`, but " if forms else ""
            raise ValueError(f"{both}needs one of `at`, `every` and `when`")
        if self.at is not None and not 0 < len(self.at) <= MAX_EVENT_TIMES:
            raise ValueError(f"needs from 1 to {MAX_EVENT_TIMES:,} times under `at`")
        if self.every is None and (self.first or self.last):
            other = "; to limit a condition, add `and t >= ...` to it" if self.when else ""
            raise ValueError(f"has `{'from' if self.first else 'to'}`, which goes with `every`{other}")
        stray = self.model_fields_set & {"once", "at_start", "delay", "persistent"}
        if stray and self.when is None:
            raise ValueError(f"has `{min(stray)}`, which goes with `when`")
        return self

    @property
    def texts(self) -> list[Text]:
        """Every expression in the event."""
        single = (self.every, self.first, self.last, self.when, self.delay, self.priority)
        return [*(self.at or ()), *filter(None, single), *self.set.values()]
