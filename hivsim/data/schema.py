"""The keys that say where in a data file a series is, and how its times are read."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hivsim.language.fields import Expressions, Interval, Number, Section, Words, to_text
from hivsim.language.periods import month_number
from hivsim.language.text import Text

ANY_COLUMN = Text("*")
MAX_NAMES = 1000

OneOrMore = Annotated[Expressions, Field(min_length=1, max_length=MAX_NAMES)]


def _any_column(value: Any) -> Any:
    return {ANY_COLUMN: value} if isinstance(value, str | list) else value


def _to_month(value: Any) -> int:
    text = to_text(str(value) if isinstance(value, int) else value)
    month = int(text) if text.isdecimal() and len(text) < 3 else month_number(text)
    if not month or month > 12:
        raise ValueError("should be a month, such as July or 7")
    return month


Filter = Annotated[
    dict[Words, OneOrMore],
    BeforeValidator(_any_column, json_schema_input_type=dict[Words, OneOrMore] | OneOrMore),
]


class CalendarSpec(Section):
    """Where times count from, and what their spelling leaves open."""

    origin: Interval | None = Field(None, description="The time in the table that is t = 0 in the model.")
    dates: Literal["day-first", "month-first", "year-first"] | None = Field(
        None, description="The order of dates such as 01/07/2020."
    )
    year_starts: Annotated[int, BeforeValidator(_to_month, json_schema_input_type=int | str)] | None = Field(
        None, description="The month in which a year such as 2015/16 starts."
    )
    year_named: Literal["start", "end"] | None = Field(
        None, description="With `year_starts`: whether the year 2016 is the one to start or to end in 2016."
    )


class FileSpec(CalendarSpec):
    """A data file and the rows of it that count."""

    data: Words | None = Field(None, description="A CSV, TSV or xlsx file, relative to this file.")
    rows: Filter = Field({}, alias="where", description="{column: values}, or a value to find in any column.")
    sum: Expressions = Field(
        [], max_length=MAX_NAMES, description="Columns, such as sex, to add rows up over."
    )
    missing: Literal["drop", "zero"] | None = Field(None, description="What a gap does to a `sum`.")
    sheet: Words | None = Field(None, description="The sheet of a workbook, where several would do.")
    decimal: Literal["point", "comma"] | None = Field(None, description="Where the file does not show it.")
    encoding: Words | None = Field(None, description="The code page, where it is not recognised.")


class ColumnSpec(FileSpec):
    """One series in a data file."""

    column: OneOrMore | None = Field(
        None, description="The column of values; in a wide file, the row's label or the sub-column."
    )
    scale: Number | None = Field(None, gt=0, description="The file holds this multiple of the quantity.")
