"""The field types that all sections of the schema share, and validation with file and line."""

from __future__ import annotations

import math
import re
import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from hivsim.errors import InputError, Location, suggest
from hivsim.language.syntax import Node, is_name, parse
from hivsim.language.text import Text, where_of
from hivsim.language.times import SPELLINGS, Period, period_in
from hivsim.language.tokens import INFINITY

MAX_POINTS = 1_000_000
MAX_NAME_LENGTH = 200

# A whole value has more spellings than a name in an expression.
_INFINITY = re.compile(rf"(?i)([-+−–]?) ?(?:{'|'.join(map(re.escape, INFINITY))}|infinite|\\?infty|oo)")
_ARITHMETIC: dict[str, Any] = {"+": lambda *terms: math.fsum(terms), "neg": lambda x: -x, "^": math.pow}


def to_text(value: Any) -> Text:
    """A single value as `Text`."""
    if not isinstance(value, str):
        raise ValueError("needs a value" if value is None else "should be one value, not a list or mapping")
    return value if isinstance(value, Text) else Text(value)


def to_number(value: Any) -> float:
    """A finite number, or arithmetic on numbers such as `1/70` or `5*365`."""
    if isinstance(value, int | float) and math.isfinite(value):
        return float(value)
    text = to_text(value)

    def evaluate(node: Node) -> float:
        if node.kind == "number":
            return float(node.text)
        if node.kind == "*":  # dividing last keeps 3/10 equal to 0.3
            above = [evaluate(arg) for arg in node.args if arg.kind != "inv"]
            return math.prod(above) / math.prod(evaluate(a.args[0]) for a in node.args if a.kind == "inv")
        if node.kind not in _ARITHMETIC:
            raise InputError(f"expected a number, not '{node.text}'", text.at(node.offset), "Give a number.")
        return _ARITHMETIC[node.kind](*map(evaluate, node.args))

    try:
        number = evaluate(parse(text))
    except (ArithmeticError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"'{text[:40]}' is not a finite number", text.at(0), "Give a number below 1e308.")
    return number


def to_time(value: Any) -> float:
    """A number, arithmetic, or a date or period, which stands for its start as a decimal year."""
    return _to_period(value).start


def _to_period(value: Any) -> Period:
    if isinstance(value, str) and (period := period_in(to_text(value))):
        return period
    try:
        time = to_number(value)
    except InputError as error:
        if not any(map(str.isalpha, value.lower().replace("e", ""))):
            raise
        raise InputError(f"'{value[:40]}' is not a time", error.where, SPELLINGS) from None
    return Period(time, time)


def infinity_in(value: Any) -> float | None:
    """Plus or minus infinity, if a value is one of its spellings."""
    match = _INFINITY.fullmatch(str(value))
    return None if not match else math.inf if match[1] in "+" else -math.inf


def _to_whole(value: Any) -> int:
    number = to_number(value)
    if not number.is_integer():
        raise ValueError("should be a whole number")
    return int(number)


def _to_name(value: Any) -> Text:
    text = to_text(value)
    if not is_name(text) or len(text) > MAX_NAME_LENGTH:
        remedy = f"Use up to {MAX_NAME_LENGTH} letters, digits and underscores, starting with a letter."
        raise InputError(f"'{text[:40]}' is not a valid name", text.where, remedy)
    return text


def listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
Words = Annotated[Text, PlainValidator(to_text), _NUMBER_OR_TEXT]
Expression = Words
Name = Annotated[Text, PlainValidator(_to_name), WithJsonSchema({"type": "string"})]
Number = Annotated[float, BeforeValidator(to_number), _NUMBER_OR_TEXT]
Time = Annotated[float, BeforeValidator(to_time), _NUMBER_OR_TEXT]
Interval = Annotated[Period, PlainValidator(_to_period), _NUMBER_OR_TEXT]
Bound = Annotated[
    float, BeforeValidator(lambda value: infinity_in(value) or to_number(value)), _NUMBER_OR_TEXT
]
Whole = Annotated[int, BeforeValidator(_to_whole), _NUMBER_OR_TEXT]
# One item may stand for a list of one.
Names = Annotated[list[Name], BeforeValidator(listed, json_schema_input_type=list[Name] | Name)]
Expressions = Annotated[list[Words], BeforeValidator(listed, json_schema_input_type=list[Words] | Words)]


class Section(BaseModel):
    """A mapping in a user's file: frozen, with unknown keys refused and its place remembered."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    _where: Location | None = None

    @property
    def where(self) -> Location | None:
        return self._where

    @model_validator(mode="wrap")
    @classmethod
    def _remember_place(cls, value: Any, handler: Callable[[Any], Any]) -> Any:
        if not isinstance(value, dict):
            return handler(value)
        # An empty key (`events:` above commented-out lines) means the same as an absent one.
        keys = _keys(cls)
        section = handler({key: item for key, item in value.items() if item is not None or key not in keys})
        section._where = where_of(value) or next(filter(None, map(where_of, value.values())), None)
        return section


def shorthand(section: type[Section], key: str, short: Any = Words) -> BeforeValidator:
    """Lets a bare value stand for `{key: value}`."""
    return BeforeValidator(
        lambda value: value if isinstance(value, dict | Section | None) else {key: value},
        json_schema_input_type=section | short,
    )


class ValuesSpec(Section):
    """Values of one parameter: a list, or `from`, `to` and `points`."""

    values: Annotated[list[Number], Field(min_length=1)] | None = None
    start: Number | None = Field(None, alias="from")
    stop: Number | None = Field(None, alias="to")
    points: Whole = Field(11, ge=1, le=MAX_POINTS)
    scale: typing.Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _complete(self) -> ValuesSpec:
        if self.values is not None:
            if self.model_fields_set & {"start", "stop", "points"}:
                raise ValueError("takes either `values` or `from` and `to`, not both")
        elif self.start is None or self.stop is None:
            raise ValueError("needs a list of values, or both `from` and `to`")
        elif self.scale == "log" and min(self.start, self.stop) <= 0:
            raise ValueError("is on a log scale, so `from` and `to` must be positive")
        return self

    def numbers(self) -> tuple[float, ...]:
        if self.start is None or self.stop is None:
            return tuple(self.values or ())
        spaced = (np.geomspace if self.scale == "log" else np.linspace)(self.start, self.stop, self.points)
        return tuple(float(f"{value:.15g}") for value in spaced)  # 0.3, not 0.30000000000000004


Values = Annotated[
    ValuesSpec,
    BeforeValidator(
        lambda value: value if isinstance(value, dict | Section) else {"values": listed(value)},
        json_schema_input_type=ValuesSpec | list[Number] | Number,
    ),
]

S = TypeVar("S", bound=Section)


def validate(section: type[S], document: Any) -> S:
    """`document` as a section, or an `InputError` at the first line that is wrong."""
    try:
        return section.model_validate(document)
    except ValidationError as error:
        # A misspelt key also leaves a required one missing; the misspelling is the cause.
        problem = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
        raise _explain(section, document, dict(problem)) from None


def _explain(section: type[Section], document: Any, problem: dict[str, Any]) -> InputError:
    path, kind = problem["loc"], problem["type"]
    where, found, value = where_of(document), [], document
    for step in path:
        if isinstance(value, dict) and step in value:
            where, value = where_of(next(key for key in value if key == step)) or where, value[step]
        elif isinstance(value, list) and isinstance(step, int) and step < len(value):
            where, value = where_of(value[step]) or where, value[step]
        else:
            continue
        found.append(f"item {step + 1}" if isinstance(step, int) else str(step))
    subject = f"'{' > '.join(found)}'" if found else "the file"
    if kind == "extra_forbidden":
        remedy = suggest(str(path[-1]), _keys_at(section, path[:-1]))
        return InputError(f"unknown key '{path[-1]}'", where, remedy)
    if kind == "missing":
        return InputError(f"{subject} lacks the key '{path[-1]}'", where, f"Add `{path[-1]}:`.")
    if kind == "literal_error":
        choices = [word.strip("' ") for word in problem["ctx"]["expected"].replace(" or ", ", ").split(",")]
        return InputError(f"{subject} cannot be '{value}'", where, suggest(str(value), choices))
    if value is None:
        return InputError(f"{subject} has no value", where, "Give it one, or remove the line.")
    if kind in ("model_type", "dict_type"):
        return InputError(f"{subject} should be a mapping", where, "Write it as `{key: value, ...}`.")
    if kind == "list_type":
        return InputError(f"{subject} should be a list", where, "Write `[a, b]`, or one `- item` a line.")
    if kind == "less_than_equal":
        return InputError(f"{subject} is above the limit of {problem['ctx']['le']:,}", where, "Lower it.")
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return InputError(f"{subject} {message[0].lower()}{message[1:]}", where)


def _keys(section: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in section.model_fields.items()}


def _keys_at(annotation: Any, path: tuple[Any, ...]) -> list[str]:
    """The keys that the schema allows at `path`."""
    origin, args = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (list, dict):
        return _keys_at(args[-1], path[1:]) if path else []
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return _keys_at(_keys(annotation).get(path[0]), path[1:]) if path else list(_keys(annotation))
    return next(filter(None, (_keys_at(option, path) for option in args)), [])  # a union, or `Annotated`
