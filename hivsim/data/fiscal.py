"""Years that do not start in January, and their quarters and months."""

from __future__ import annotations

import calendar
import re

from hivsim.data.cells import folded
from hivsim.data.schema import CalendarSpec
from hivsim.errors import InputError, Location
from hivsim.language import times


def is_fiscal(heading: str) -> bool:
    """Whether a heading is that of fiscal years."""
    return bool(re.search(r"fiscal|financial|\bfy\b", folded(heading)))


def split_year(text: str) -> int | None:
    """The first of two years such as 2019/20."""
    return next((int(period.start) for period in times.readings(text) if period.is_split_year), None)


def first_year(year: int, spec: CalendarSpec, where: Location | None) -> int:
    """The calendar year in which the fiscal year of this number starts."""
    if spec.year_starts in (None, 1):
        return year
    if spec.year_named is None:
        month = calendar.month_name[spec.year_starts or 1]
        cause = f"with `year_starts`, the year {year} could start in {month} {year - 1} or in {month} {year}"
        remedy = (
            f"Add `year_named: end` for {year - 1}, as in PEPFAR's fiscal years, or `year_named: start` for {year}."
            " For calendar years, give `year_starts: January`."
        )
        raise InputError(cause, where, remedy)
    return year - (spec.year_named == "end")


def on_calendar(year: int, first_month: int, unit: str, number: int) -> str:
    """A quarter, or a month of the calendar, of the fiscal year that starts in `year`."""
    if unit == "month":
        return f"{year + (number < first_month)}-M{number}"
    ends = (divmod(12 * year + first_month - 1 + 3 * (number - 1) + k, 12) for k in (0, 2))
    return " - ".join(f"{calendar.month_name[month + 1]} {y}" for y, month in ends)
